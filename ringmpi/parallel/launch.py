"""Joining the other ranks of a launch."""

import os
import sys
from functools import cache
from typing import Any

from ringmpi.parallel.team import Team

_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE", "MV2_COMM_WORLD_RANK")


def join(comm: Any = None) -> Team:
    """The team of an mpi4py communicator, or of every rank of the launch if it is None."""
    return Team(_world() if comm is None else comm)


@cache
def _world() -> Any:
    launched = any(name in os.environ for name in _SIZE_VARIABLES + _RANK_VARIABLES)
    if not launched and "mpi4py.MPI" not in sys.modules:
        return None
    from mpi4py import MPI

    return MPI.COMM_WORLD
