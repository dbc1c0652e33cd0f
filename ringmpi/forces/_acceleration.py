"""A force that the user writes."""

import os
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ringmpi._bodies import Bodies
from ringmpi._elements import Array
from ringmpi.errors import InputError
from ringmpi.forces._base import AddRates, Force
from ringmpi.forces._user_code import load, name_of


@dataclass(frozen=True)
class Acceleration(Force):
    """Any perturbing acceleration, conservative or not, averaged over each moving ring's orbit.

    Parameters
    ----------
    function
        ``function(r, v, t)``, or its name as ``"module:function"``. It gets positions and velocities
        relative to the central mass, both (n, 3), and the time; it returns the (n, 3) accelerations.
        Each row of the result must depend on that row and the time alone.
    tolerance
        The error of each ring's (dL/dt, dA/dt, d ln a/dt), relative to the norm of that vector.
    potential
        For a steady conservative force, ``potential(r)`` or its name: the (n,) potential per unit mass.
        `energy()` then counts it.
    directory
        Where to look first for modules given by name.

    Notes
    -----
    A run stores the function's name, not its code. Resuming imports it again; if it has no importable
    name, pass the forces to `ringmpi.resume_run`.
    """

    kind: ClassVar[str] = "acceleration"
    function: Callable[..., Any] | str
    _: KW_ONLY
    tolerance: float = 1e-10
    potential: Callable[..., Any] | str | None = None
    directory: str | None = None

    def __post_init__(self) -> None:
        self._check_number("tolerance", at_least=1e-14, below=1)
        if self.directory is not None:
            if not isinstance(self.directory, str | os.PathLike):
                raise InputError(f"directory must be a path, not {self.directory!r}")
            self._set("directory", os.path.abspath(self.directory))
        _ = self._code  # refuse now what cannot be imported

    @cached_property
    def _code(self) -> dict[str, Callable[..., Any]]:
        keys = ["function"] if self.potential is None else ["function", "potential"]
        return {key: load(key, getattr(self, key), self.directory) for key in keys}

    def __getstate__(self) -> dict[str, Any]:
        """The settings alone: each rank imports what is given by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _to_spec(self) -> dict[str, Any]:
        names = {key: name_of(getattr(self, key)) for key in self._code}
        return {"kind": self.kind, **self.__getstate__(), **names}

    def _bind(self, bodies: Bodies) -> AddRates:
        from ringmpi.forces._perturbation import mean_rates  # only its users pay for compiling it

        _ = self._code

        def add_rates(t: float, state: Array, rates: Array) -> None:
            def acceleration(r: Array, v: Array) -> Array:
                return self._call("function", r.shape, r, v.copy(), t)

            rates += mean_rates(acceleration, bodies, state, self.tolerance)

        return add_rates

    def _energy(self, bodies: Bodies, state: Array) -> Array | None:
        from ringmpi.forces._perturbation import mean_potential

        if self.potential is None:
            return None
        return bodies.m * mean_potential(
            lambda r: self._call("potential", (len(r),), r), bodies, state, self.tolerance
        )

    def _call(self, key: str, shape: tuple[int, ...], r: Array, *others: Any) -> Array:
        """The user's result, checked. The function gets copies, which it is free to overwrite."""
        result = np.asarray(self._code[key](r.copy(), *others))
        if result.shape != shape or result.dtype.kind not in "fiu":
            found = (
                "None" if result.shape == () and result.item() is None else f"{result.dtype} {result.shape}"
            )
            problem = f"must return real numbers of shape {shape} for positions {r.shape}, not {found}"
        elif not np.isfinite(result).all():
            row = np.argwhere(~np.isfinite(result))[0, 0]
            when = f", t = {others[-1]:.9g}" if others else ""
            problem = f"must be finite, but is {result[row].tolist()} at r = {r[row].tolist()}{when}"
        else:
            return np.require(result, float, "CW")
        raise InputError(f"the acceleration's {key} ({name_of(getattr(self, key))}) {problem}")
