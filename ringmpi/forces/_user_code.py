"""Naming a user's function as "module:function", and finding it again."""

import hashlib
import importlib
import re
import sys
from collections.abc import Callable
from functools import reduce
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any

from ringmpi.errors import InputError

_NOT_IMPORTABLE = "not importable: "


def name_of(function: Callable[..., Any] | str) -> str:
    """The name that another process can import the function by, or a note that it has none."""
    if isinstance(function, str):
        return function
    module = getattr(function, "__module__", None) or "__main__"
    path = getattr(function, "__qualname__", type(function).__qualname__)
    found = reduce(lambda owner, part: getattr(owner, part, None), path.split("."), sys.modules.get(module))
    importable = module != "__main__" and found is function
    return f"{module}:{path}" if importable else f"{_NOT_IMPORTABLE}{path} in {module}"


def load(key: str, given: Any, directory: str | None) -> Callable[..., Any]:
    """The function that the setting `key` holds or names."""
    if callable(given):
        return given
    if isinstance(given, str) and given.startswith(_NOT_IMPORTABLE):
        raise InputError(
            f"the acceleration's {key} ({given.removeprefix(_NOT_IMPORTABLE)}) cannot be imported, and the "
            "run cannot go on without it: resume from Python, with ringmpi.resume_run(..., forces=[...])"
        )
    if not isinstance(given, str) or not re.fullmatch(r"\w+(\.\w+)*:\w+(\.\w+)*", given):
        raise InputError(f'{key} must be a function, or its name as "module:function", not {given!r}')
    module, path = given.split(":")
    try:
        function = reduce(getattr, path.split("."), _import(module, directory))
    except (Exception, SystemExit) as error:
        places = f"in {directory} or on Python's path" if directory else "on Python's path"
        raise InputError(
            f"cannot import the acceleration's {key} {given!r} ({type(error).__name__}: {error}); "
            f"the run needs it, and its module must be {places}"
        ) from error
    if not callable(function):
        raise InputError(f"the acceleration's {key} {given!r} is not a function")
    return function


def _import(module: str, directory: str | None) -> ModuleType:
    importlib.invalidate_caches()  # the file may be newer than Python's listing of its directory
    top = module.partition(".")[0]
    spec = PathFinder.find_spec(top, [directory]) if directory else None
    if directory is None or spec is None or (spec.origin is None and top == module):
        return importlib.import_module(module)
    if spec.origin is None or spec.origin != getattr(sys.modules.get(top), "__file__", None):
        module = f"{_package_for(directory)}.{module}"
    sys.path.insert(0, directory)  # for the module's own imports
    try:
        return importlib.import_module(module)
    finally:
        sys.path.remove(directory)


def _package_for(directory: str) -> str:
    """A package of the directory's modules, so that none is mistaken for a namesake from elsewhere."""
    name = "ringmpi_user_" + hashlib.sha256(directory.encode(errors="replace")).hexdigest()[:12]
    if name not in sys.modules:
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = [directory]
        sys.modules[name] = module_from_spec(spec)
    return name
