"""Rings against REBOUND's unaveraged orbits: where averaging works, and where it fails.

python benchmarks/nbody_validation.py [CASE ...]
"""

import argparse
import ctypes
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
import rebound

import ringmpi
from ringmpi import Rings

Array = np.ndarray
ELEMENTS = ("a", "e", "inc", "Omega", "omega")
NUCLEUS, PLANETS = ringmpi.Units("pc", "yr", "Msun"), ringmpi.Units("au", "yr", "Msun")


class History(NamedTuple):
    """Elements at each time, (times, bodies). Angles are in degrees."""

    a: Array
    e: Array
    inc: Array
    Omega: Array
    omega: Array


class Setup(NamedTuple):
    rings: Rings
    central_mass: float
    units: ringmpi.Units
    times: Array
    softening: float = 0.0


@numba.extending.intrinsic
def address_as_void_pointer(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), generate


def history(snapshots: list[list[Any]]) -> History:
    a, e, *angles = np.moveaxis(np.array(snapshots), 1, 0)
    return History(a, e, *np.degrees(angles))


def averaged(setup: Setup) -> History:
    gravity = ringmpi.gravity.Direct(softening=setup.softening)
    sim, snapshots = ringmpi.Simulation(setup.rings, setup.central_mass, setup.units, gravity), []
    for t in setup.times:
        sim.integrate(t)
        snapshots.append([getattr(sim.rings, key) for key in ELEMENTS])
    return history(snapshots)


def unaveraged(setup: Setup, steps_per_orbit: float | None, anomaly: float = 1.0) -> History:
    """By WHFast, or by IAS15 if no step is given. The rings must be in order of size."""
    rings, sim, snapshots = setup.rings, rebound.Simulation(), []
    sim.G = setup.units.G
    sim.add(m=setup.central_mass)
    for row in range(len(rings)):
        origin = sim.particles[0] if setup.softening else sim.com()
        elements = {key: getattr(rings, key)[row] for key in ELEMENTS}
        sim.add(m=rings.m[row], M=anomaly * (row + 1), primary=origin, **elements)
    sim.move_to_com()
    if setup.softening:
        sim.N_active, sim.testparticle_type = (
            1,
            1,
        )  # REBOUND's own softening would weaken the central pull too
        pull = softened_pull(sim, setup.softening)
        sim.additional_forces = pull.address
    period, mapping = sim.particles[1].P, False
    for t in setup.times:
        # Bodies that both pass close to the centre, and move it, are too much for a fixed step.
        plunging = bool(setup.softening and snapshots and max(snapshots[-1][1]) > 0.8)
        if mapping != (wanted := bool(steps_per_orbit) and not plunging):
            sim.synchronize()
            sim.integrator, sim.dt = "whfast" if wanted else "ias15", period / (steps_per_orbit or 1)
            if mapping := wanted:
                sim.integrator.safe_mode = 0
                sim.integrator.coordinates = "democraticheliocentric" if setup.softening else "jacobi"
        sim.integrate(t, exact_finish_time=0)
        orbits = sim.orbits(primary=sim.particles[0] if setup.softening else None)
        snapshots.append([[getattr(orbit, key) for orbit in orbits] for key in ELEMENTS])
    return history(snapshots)


def softened_pull(sim: rebound.Simulation, softening: float) -> Any:
    """A compiled callback that adds the Plummer force between the second and third particles."""
    inner, outer = (ctypes.addressof(sim.particles[index]) for index in (1, 2))
    Gm_inner, Gm_outer = (sim.G * sim.particles[index].m for index in (1, 2))
    x, ax = rebound.Particle.x.offset // 8, rebound.Particle.ax.offset // 8

    @numba.cfunc("void(voidptr)")
    def pull(_: Any) -> None:
        one, two = (
            numba.carray(address_as_void_pointer(inner), ax + 3, np.float64),
            numba.carray(address_as_void_pointer(outer), ax + 3, np.float64),
        )
        apart = (two[x] - one[x], two[x + 1] - one[x + 1], two[x + 2] - one[x + 2])
        square = apart[0] ** 2 + apart[1] ** 2 + apart[2] ** 2 + softening**2
        for axis in range(3):
            field = apart[axis] / (square * np.sqrt(square))
            one[ax + axis] += Gm_outer * field
            two[ax + axis] -= Gm_inner * field

    return pull


def report(quantity: str, measure: Callable[[History], float], ring: History, *bodies: History) -> None:
    direct = ", ".join(f"{measure(each):.5g}" for each in bodies)
    print(f"  {quantity:<44} rings {measure(ring):<12.5g} N-body {direct}")


def report_differences(ring: History, body: History, until: int | None = None) -> None:
    e, inc = np.abs(ring.e - body.e)[:until, 0].max(), np.abs(ring.inc - body.inc)[:until, 0].max()
    print(f"  largest differences: {e:.2g} in e, {inc:.2g} degrees in inclination")


def first_time(times: Array, happened: Array) -> float:
    return times[happened.argmax()] if happened.any() else np.nan


def kozai() -> None:
    """The paper's star in a black-hole binary, over one cycle. Softening is negligible at 10 pc."""
    rings = Rings.from_elements(
        [1.0, 1e7], [0.1, 10.0], [0.01, 0.5], [np.pi / 3, 0], 0, np.pi / 2, fixed=[0, 1]
    )
    setup = Setup(rings, 1e7, NUCLEUS, np.linspace(0, 7.5e8, 1501))
    ring, body = averaged(setup), unaveraged(setup, 20.3)
    report("greatest e", lambda h: h.e[:, 0].max(), ring, body)
    report("its time (Myr)", lambda h: setup.times[h.e[:, 0].argmax()] / 1e6, ring, body)
    report("least inclination (degrees)", lambda h: h.inc[:, 0].min(), ring, body)
    report_differences(ring, body)


def two_rings() -> None:
    """The paper's counter-rotating pair for one cycle, 100 times heavier to shorten the N-body run."""
    rings = Rings.from_elements(1e3, [0.5, 1.0], 0.01, np.radians([179.0, 0.0]))
    setup = Setup(rings, 1e7, NUCLEUS, np.linspace(0, 3e9, 3001), softening=0.3)
    ring, body = averaged(setup), unaveraged(setup, 20.3)
    report("inner e reaches 0.5 (Myr)", lambda h: first_time(setup.times, h.e[:, 0] > 0.5) / 1e6, ring, body)
    report("inner ring flips (Myr)", lambda h: first_time(setup.times, h.inc[:, 0] < 90) / 1e6, ring, body)
    report("greatest inner e", lambda h: h.e[:, 0].max(), ring, body)
    report("inner e at 2,000 Myr", lambda h: h.e[2000, 0], ring, body)
    report("greatest change of a (%)", lambda h: 100 * np.abs(h.a / h.a[0] - 1).max(), ring, body)
    print("  until e = 0.9,", end="")
    report_differences(ring, body, (ring.e[:, 0] > 0.9).argmax())


def octupole_flip() -> None:
    """An eccentric test orbit 5 degrees from its companion's plane, which a quadrupole cannot flip."""
    rings = Rings.from_elements(
        [0, 0.01], [1.0, 15.0], [0.8, 0.6], np.radians([5, 0]), [np.pi, 0], fixed=[0, 1]
    )
    setup = Setup(rings, 1.0, PLANETS, np.linspace(0, 4e5, 4001))
    ring, body = averaged(setup), unaveraged(setup, 40.3)
    report("first flip (kyr)", lambda h: first_time(setup.times, h.inc[:, 0] > 90) / 1e3, ring, body)
    report("greatest inclination (degrees)", lambda h: h.inc[:, 0].max(), ring, body)
    report("least e", lambda h: h.e[:, 0].min(), ring, body)
    report_differences(ring, body)


def resonance() -> None:
    """Two planets of 1e-4 solar masses, away from and at the 2:1 resonance, from two starting phases."""
    for period_ratio in (2.3, 2.0):
        rings = Rings.from_elements(
            1e-4, [1.0, period_ratio ** (2 / 3)], [0.05, 0.02], [0.02, 0], 0, [0, 2.0]
        )
        setup = Setup(rings, 1.0, PLANETS, np.linspace(0, 3e4, 3001))
        ring, bodies = averaged(setup), [unaveraged(setup, 30.3, anomaly) for anomaly in (1.0, 2.5)]
        print(f"  period ratio {period_ratio}")
        report("greatest inner e", lambda h: h.e[:, 0].max(), ring, *bodies)
        for body in bodies:
            report_differences(ring, body)


def close_encounters() -> None:
    """Two planets of 1e-4 solar masses on crossing orbits, from three starting phases."""
    rings = Rings.from_elements(1e-4, [1.0, 1.23], [0.3, 0.2], [0.1, 0], 0, [0, 2.0])
    setup = Setup(rings, 1.0, PLANETS, np.linspace(0, 1e4, 1001))
    ring = averaged(setup._replace(softening=0.003))
    bodies = [unaveraged(setup, None, anomaly) for anomaly in (1.0, 2.5, 4.0)]
    report("greatest change of a (%)", lambda h: 100 * np.abs(h.a / h.a[0] - 1).max(), ring, *bodies)
    report("final e of the first", lambda h: h.e[-1, 0], ring, *bodies)


def moon() -> None:
    """The Moon, whose secular period is only 18 orbits of the Sun that drives it."""
    rings = Rings.from_elements([0.0123, 332946], [3.844e5, 1.496e8], [0.055, 0.0167], [0.09, 0])
    setup = Setup(rings, 1.0, ringmpi.Units("km", "yr", "Mearth"), np.linspace(0, 100, 5001))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ring, body = averaged(setup), unaveraged(setup, None, anomaly=2.5)

    def period(angle: Array) -> float:
        return 360 / abs(np.polyfit(setup.times, np.unwrap(angle[:, 0], period=360), 1)[0])

    report("period of the node (yr)", lambda h: period(h.Omega), ring, body)
    report("period of the perigee (yr)", lambda h: period(h.Omega + h.omega), ring, body)
    print("  warnings:", *(warning.message for warning in caught))


def main() -> None:
    cases = {
        case.__name__: case for case in (kozai, two_rings, octupole_flip, resonance, close_encounters, moon)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(cases)}; all by default")
    chosen = parser.parse_args().cases or list(cases)
    if unknown := set(chosen) - set(cases):
        parser.error(f"unknown case {unknown.pop()!r}; choose from {', '.join(cases)}")
    for name in chosen:
        start = time.process_time()
        print(f"{name}: {cases[name].__doc__}")
        cases[name]()
        print(f"  ({time.process_time() - start:.0f} CPU seconds)\n", flush=True)


if __name__ == "__main__":
    main()
