"""Private: from a configuration to a run that is written, stopped and resumed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ringmpi.run.config import load_config
    from ringmpi.run.interface import resume_run, write_run
    from ringmpi.run.stopping import RunStopped

__all__ = ["RunStopped", "load_config", "resume_run", "write_run"]

_HOMES = {
    "RunStopped": "stopping",
    "load_config": "config",
    "resume_run": "interface",
    "write_run": "interface",
}


def __getattr__(name: str) -> Any:
    # Reading a configuration should not load numba and HDF5.
    if name not in _HOMES:
        raise AttributeError(f"module 'ringmpi.run' has no attribute {name!r}")
    return getattr(import_module(f"ringmpi.run.{_HOMES[name]}"), name)
