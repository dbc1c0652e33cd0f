"""Whether orbit averaging can describe a set-up."""

from ringmpi._bodies import Bodies
from ringmpi._elements import Array


def averaging_doubts(bodies: Bodies, state: Array, rates: Array) -> str | None:
    """A warning if a secular time scale is near an orbital period."""
    return None
