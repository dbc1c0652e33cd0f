"""The tables and keys of a configuration. docs/configuration.md explains them."""

import hashlib
import json
from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from ringmpi.run.config_quantities import Given, Numbers, Quantity
from ringmpi.run.config_validation import Natural, Positive, Section


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class UnitsSection(Section):
    length: str
    time: str
    mass: str


class CentralSection(Section):
    mass: Positive | None = None


class OutputSection(Section):
    every: Positive | None = None
    checkpoint_seconds: Positive = 600.0


class Span(Section):
    """The keys of [integrator] that belong to no one kind."""

    t_start: float | None = None
    t_end: float


class Document(Section):
    """The top level. Gravity, integrator, forces and capture are checked against their classes."""

    units: UnitsSection | None = None
    central: CentralSection = Field(default_factory=CentralSection)
    gravity: dict[str, Any] = {}
    integrator: dict[str, Any] = {}
    output: OutputSection = Field(default_factory=OutputSection)
    forces: list[dict[str, Any]] = []
    capture: dict[str, Any] | None = None
    rings: list[dict[str, Any]] = []

    _advice = {
        "t_end": "it belongs under [integrator]",
        "softening": "it belongs under [gravity]",
        "every": "it belongs under [output]",
        "seed": "each [[rings]] entry has its own",
    }

    @field_validator("forces", "rings", mode="before")
    @classmethod
    def _in_double_brackets(cls, given: Any) -> Any:
        if isinstance(given, dict):
            raise ValueError("write each entry under a heading in double brackets, such as [[rings]]")
        return given


class ElementsEntry(Section):
    """The keys that single rings, populations and tables share."""

    name: str | None = None
    m: Given | None = None
    a: Given | None = None
    q: Given | None = None
    e: Given | None = None
    inc: Given | None = None
    Omega: Given | None = None
    omega: Given | None = None
    varpi: Given | None = None
    fixed: bool | None = None

    _advice = {
        other: f"did you mean {key!r}?"
        for key, others in {
            "m": "mass",
            "a": "sma semi_major_axis",
            "q": "periapsis",
            "e": "ecc eccentricity",
            "inc": "i inclination",
            "Omega": "om node",
            "omega": "w peri",
            "varpi": "pomega",
            "count": "n N number",
            "file": "path table csv",
        }.items()
        for other in others.split()
    }

    @property
    def quantities(self) -> dict[str, Quantity]:
        return {key: value for key, value in self if isinstance(value, Quantity)}


class SingleRing(ElementsEntry):
    population: str | None = None
    L: Numbers | None = None
    A: Numbers | None = None

    _neighbours = ("count", "file", "run")
    _advice = {
        **ElementsEntry._advice,
        **dict.fromkeys(("seed", "total_mass"), "it belongs to a population, which needs a count"),
    }


class ManyRings(ElementsEntry):
    seed: Natural | None = None
    total_mass: Annotated[float, Field(ge=0)] | None = None

    @property
    def is_random(self) -> bool:
        return any(quantity.is_random for quantity in self.quantities.values())

    def settle_seed(self) -> int:
        """Make a missing seed from the entry itself, so that no other entry can change it."""
        if self.seed is None and self.is_random:
            elements = {key: quantity.as_written() for key, quantity in self.quantities.items()}
            identity = self.name or [PurePath(getattr(self, "file", "")).name, elements]
            digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).digest()
            self.seed = int.from_bytes(digest[:6], "big")
        return self.seed or 0


class Population(ManyRings):
    count: Annotated[Natural, Field(ge=1)]

    _advice = {**ElementsEntry._advice, "population": "a population takes its label from 'name'"}


class TableEntry(ManyRings):
    file: str
    columns: Any = None
    column_units: dict[str, str] = {}
    scale: dict[str, float] = {}
    fill: dict[str, float] = {}
    angles: Literal["deg", "rad"] | None = None
    retrograde_varpi: Literal["Omega-omega", "Omega+omega"] | None = None
    drop_unbound: bool = False
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    skip_lines: Natural = 0

    _advice = {
        **ElementsEntry._advice,
        "count": "a table gives one ring for each row",
        "population": "a table takes its label from 'name', or from a column",
        "units": "did you mean 'column_units'?",
    }

    @field_validator("columns")
    @classmethod
    def _list_or_table(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
            return list(given)
        if isinstance(given, dict) and all(type(place) in (str, int) for place in given.values()):
            return given
        if given is not None:
            raise ValueError('give names in order, ["name", "a", "", "e"], or places, { a = "sma", e = 4 }')
        return None


class Selection(Section):
    population: Annotated[list[str], BeforeValidator(_as_list)] | None = None
    name: Annotated[list[str], BeforeValidator(_as_list)] | None = None
    id: Annotated[list[int], BeforeValidator(_as_list)] | None = None


class SnapshotEntry(Selection):
    run: str
    snapshot: Any = -1
    exclude: Selection | None = None
    fixed: bool | None = None

    _advice = dict.fromkeys(("t", "time"), "give the time as 'snapshot', with a decimal point or an exponent")

    @field_validator("snapshot")
    @classmethod
    def _index_or_time(cls, given: Any) -> Any:
        if type(given) not in (int, float):
            raise ValueError(f"give an index such as -1 or a time such as 2.5e6, not {given!r}")
        return given


Entry = SingleRing | Population | TableEntry | SnapshotEntry


def ring_entry(given: dict[str, Any], where: str) -> Entry:
    """One [[rings]] entry, of the kind that its keys show."""
    kinds: dict[str, type[Entry]] = {"run": SnapshotEntry, "file": TableEntry, "count": Population}
    return next((kind for key, kind in kinds.items() if key in given), SingleRing).checked(given, where)
