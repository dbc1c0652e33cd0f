"""Units of length, time and mass, and the constants G and c in them."""

import math
from dataclasses import dataclass

from ringmpi.errors import InputError

_G = 6.67430e-11  # CODATA 2018; it enters only for masses in kg or g
_C = 299_792_458.0
_AU = 149_597_870_700.0
_PARSEC = _AU * 648_000 / math.pi
_YEAR = 365.25 * 86_400

# Metres, seconds, and G times the mass in m³/s², which is known far better than the mass.
SCALES: dict[str, dict[str, float]] = {
    "length": {
        "cm": 0.01,
        "m": 1.0,
        "km": 1e3,
        "Rearth": 6.3781e6,
        "Rjup": 7.1492e7,
        "Rsun": 6.957e8,
        "au": _AU,
        "mpc": _PARSEC / 1e3,
        "pc": _PARSEC,
        "kpc": _PARSEC * 1e3,
    },
    "time": {
        "s": 1.0,
        "hr": 3600.0,
        "day": 86_400.0,
        "yr": _YEAR,
        "kyr": _YEAR * 1e3,
        "Myr": _YEAR * 1e6,
        "Gyr": _YEAR * 1e9,
    },
    "mass": {
        "g": _G / 1e3,
        "kg": _G,
        "Mearth": 3.986004e14,
        "Mjup": 1.2668653e17,
        "Msun": 1.32712440018e20,
    },
}
_OTHER_NAMES = {
    "AU": "au",
    "parsec": "pc",
    "h": "hr",
    "d": "day",
    "days": "day",
    "year": "yr",
    "years": "yr",
    "msun": "Msun",
    "M_sun": "Msun",
    "solMass": "Msun",
    "mjup": "Mjup",
    "mearth": "Mearth",
}


def canonical_name(dimension: str, name: str) -> str:
    """The name of a unit in `SCALES`. Case matters, since Mpc is not mpc."""
    canonical = _OTHER_NAMES.get(name, name) if isinstance(name, str) else None
    if canonical not in SCALES[dimension]:
        raise InputError(f"unknown unit of {dimension} {name!r}; choose from {', '.join(SCALES[dimension])}")
    return canonical


@dataclass(frozen=True)
class Units:
    """The units that every length, time and mass of a simulation is in. A year is a Julian year."""

    length: str
    time: str
    mass: str

    def __post_init__(self) -> None:
        for dimension in SCALES:
            object.__setattr__(self, dimension, canonical_name(dimension, getattr(self, dimension)))

    @property
    def G(self) -> float:
        """The gravitational constant."""
        return SCALES["mass"][self.mass] * SCALES["time"][self.time] ** 2 / SCALES["length"][self.length] ** 3

    @property
    def c(self) -> float:
        """The speed of light."""
        return _C * SCALES["time"][self.time] / SCALES["length"][self.length]
