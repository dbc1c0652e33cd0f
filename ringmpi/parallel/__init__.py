"""Private: the only place that imports mpi4py."""

from ringmpi.parallel.launch import join
from ringmpi.parallel.team import Team, stop_request

__all__ = ["Team", "join", "stop_request"]
