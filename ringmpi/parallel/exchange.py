"""Collectives that move parts of an array between ranks. `counts` are the parts' sizes, in rank order."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from ringmpi.parallel.team import Team


def shares(team: Team, count: int) -> list[range]:
    """Every rank's `team.share_of(count)`."""
    return [range(count * rank // team.size, count * (rank + 1) // team.size) for rank in range(team.size)]


def sum_parts(team: Team, whole: NDArray[Any], counts: Sequence[int], own: NDArray[Any]) -> None:
    """Fill `own` with this rank's part of the sum of `whole` over the ranks, added in no fixed order."""
    with _communicating(team):
        team.comm.Reduce_scatter(whole, own, counts)


def share_parts(team: Team, whole: NDArray[Any], counts: Sequence[int]) -> None:
    """Complete `whole`, of which each rank has filled its own part."""
    from mpi4py import MPI

    with _communicating(team):
        team.comm.Allgatherv(MPI.IN_PLACE, [whole, counts])


def swap_parts(
    team: Team, sent: NDArray[Any], sent_counts: Sequence[int], received: NDArray[Any], counts: Sequence[int]
) -> None:
    """Send each rank its part of `sent`, and receive a part of `received` from each."""
    with _communicating(team):
        team.comm.Alltoallv([sent, sent_counts], [received, counts])


@contextmanager
def _communicating(team: Team) -> Iterator[None]:
    start = time.perf_counter()
    yield
    team.timings.communication += time.perf_counter() - start
