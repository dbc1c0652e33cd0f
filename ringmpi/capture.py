"""Rings that leave."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from ringmpi._bodies import Bodies
from ringmpi._checks import number
from ringmpi._elements import Array
from ringmpi.errors import InputError
from ringmpi.rings import Rings

if TYPE_CHECKING:
    from ringmpi.integrators._base import Cursor, Step


class Removal(NamedTuple):
    """A ring that left, with the secular energy and the angular momentum that it took away."""

    id: int
    name: str
    t: float
    reason: str  # "periapsis" or "eccentricity"
    energy: float
    angular_momentum: tuple[float, float, float]


class Departure(NamedTuple):
    """The rings that leave at one instant."""

    t: float
    rows: NDArray[Any]
    reasons: list[str]

    def records(self, leaving: Rings, energy: float, momenta: Array) -> list[Removal]:
        """Rings that leave together share the energy by mass."""
        shares = leaving.m / (leaving.m.sum() or 1.0)
        return [
            Removal(int(id), str(name), self.t, reason, float(energy * share), tuple(momentum.tolist()))
            for id, name, reason, share, momentum in zip(
                leaving.id, leaving.name, self.reasons, shares, momenta, strict=True
            )
        ]


@dataclass(frozen=True, kw_only=True)
class Capture:
    """Remove a moving ring when its periapsis falls to `periapsis`, or its e rises to `eccentricity`."""

    periapsis: float | None = None
    eccentricity: float | None = None

    def __post_init__(self) -> None:
        if self.periapsis is None and self.eccentricity is None:
            raise InputError("capture needs a periapsis, an eccentricity or both")
        if self.periapsis is not None:
            object.__setattr__(self, "periapsis", number("periapsis", self.periapsis, above=0))
        if self.eccentricity is not None:
            limit = number("eccentricity", self.eccentricity, above=0, below=1)
            object.__setattr__(self, "eccentricity", limit)

    def _first(self, bodies: Bodies, start: "Cursor", step: "Step") -> Departure | None:
        """The first departure from the start of a step to its end."""
        raise NotImplementedError
