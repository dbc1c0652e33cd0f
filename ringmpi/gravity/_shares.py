"""Dealing consecutive parcels of tiles to the ranks, so that each gets the same cost."""

import numpy as np
from numpy.typing import NDArray

from ringmpi._elements import Array
from ringmpi.parallel import Team

_TOLERATED = 1.01  # the dearest share over the mean
_PATIENCE = 8  # evaluations between two deals


def cuts(costs: Array, before: float, total: float, ranks: int) -> NDArray[np.int64]:
    """For each boundary between shares, how many of these parcels lie before it.

    `before` is the cost of all earlier parcels. The counts add up over consecutive runs of parcels.
    """
    midpoints = before + np.cumsum(costs) - costs / 2
    return np.searchsorted(midpoints, total * np.arange(1, ranks) / ranks)


class Shares:
    """This rank's parcels, and what each cost last time. No rank holds the costs of all."""

    def __init__(self, parcels: int, team: Team) -> None:
        self._team, self._since_deal = team, _PATIENCE
        self._take(team.share_of(parcels))
        self._parcels = parcels

    def _take(self, own: range) -> None:
        self.own, self.costs = own, np.zeros(len(own))

    def rebalance(self, totals: NDArray[np.int64]) -> None:
        """Given every rank's cost, deal again if they differ much. Collective."""
        team = self._team
        self._since_deal += 1
        if self._since_deal > _PATIENCE and totals.max() * team.size > _TOLERATED * totals.sum():
            boundaries = cuts(self.costs, totals[: team.rank].sum(), totals.sum(), team.size)
            team.sum(boundaries)
            bounds = [0, *boundaries.tolist(), self._parcels]
            self._take(range(bounds[team.rank], bounds[team.rank + 1]))
            self._since_deal = 0
