"""Names and quantities as text, for plots and reports."""

from ringmpi.units import SCALES, Units

_YEARS = ("yr", "kyr", "Myr", "Gyr")


def printable(text: str, width: int = 32) -> str:
    """A user's text on one line, short, and without control characters."""
    clean = "".join(letter if letter.isprintable() else " " for letter in text)
    return clean if len(clean) <= width else f"{clean[: width - 11]}...{clean[-8:]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def time_unit(units: Units | None, span: float) -> tuple[str, float]:
    """The unit in which times up to `span` read best, and its size in the run's unit."""
    if units is None:
        return "", 1.0
    if units.time not in _YEARS:
        return units.time, 1.0
    sizes = {name: SCALES["time"][name] / SCALES["time"][units.time] for name in _YEARS}
    name = max((name for name in _YEARS if 2 * sizes[name] <= span), key=_YEARS.index, default="yr")
    return name, sizes[name]


def time_text(t: float, units: Units | None, span: float) -> str:
    name, size = time_unit(units, span)
    return f"t = {t / size:.5g} {name}".strip()


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit or 'G = 1'}]"
