"""What each force adds to one evaluation of the rates, beside gravity; and what the capture search costs.

python benchmarks/force_cost.py [--rings 2 100 1000] [--massless 100000]
"""

import argparse
import time
import timeit
from collections.abc import Callable

import numpy as np

from ringmpi import Capture, Rings, Simulation, Units, forces, gravity
from ringmpi.integrators._base import Cursor

FORCES = [
    forces.Relativity(),
    forces.LenseThirring((0.0, 0.0, 0.9)),
    forces.Cusp(mass=1e4, radius=1.0, gamma=1.75),
    forces.GalacticTide(density=0.1),
    forces.Oblateness(J2=0.01, radius=1e-3),
    forces.GravitationalWaves(),
    forces.DynamicalFriction(mass=1e4, radius=1.0, gamma=1.75, coulomb_logarithm=10),
    forces.Acceleration(lambda r, v, t: -1e-9 * v),
]


def seconds(call: Callable[[], object]) -> float:
    """CPU time of one call, the best of three batches."""
    call()
    timer = timeit.Timer(call, timer=time.process_time)
    number = 1 + int(0.05 / (timer.timeit(1) + 1e-6))
    return min(timer.repeat(3, number)) / number


def disc(count: int, massive: int, chosen: list) -> Simulation:
    a, e, inc, Omega, omega = np.random.default_rng(1).uniform(size=(5, count))
    m = np.where(np.arange(count) < massive, 1e4 / massive, 0.0)
    rings = Rings.from_elements(m, 1 + 0.2 * a, 0.3 * e, 0.2 * inc, 2 * np.pi * Omega, 2 * np.pi * omega)
    return Simulation(rings, 1e7, Units("pc", "yr", "Msun"), gravity.Direct(softening=0.1), forces=chosen)


def compare(count: int, massive: int) -> None:
    sim = disc(count, massive, [])
    alone = seconds(lambda: sim._equations.rates(0.0, sim._state))
    print(f"{count} rings, {massive} of them massive: gravity takes {alone * 1e6:.1f} µs")
    for force in FORCES:
        blocks = [
            (sim._state[rows], force._bind(sim._initial.select(rows))) for rows in sim._dynamics._own_blocks()
        ]
        calls = [(add_rates, state, np.zeros(state.shape)) for state, add_rates in blocks]
        cost = seconds(
            lambda calls=calls: [add_rates(0.0, state, rates) for add_rates, state, rates in calls]
        )
        print(f"  {force.kind:<22}{cost * 1e6:12.1f} µs {cost / alone:10.2%}")


def capture_search(count: int) -> None:
    sim, capture = disc(count, 4, []), Capture(eccentricity=0.9)
    step = sim._integrator._step(sim._equations, start := Cursor(0.0, sim._state, 1.0, {}))
    cost = seconds(lambda: capture._during(sim._initial, start, step))
    print(f"the capture search takes {cost / count * 1e9:.0f} ns a ring and step, among {count} rings")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rings", type=int, nargs="*", default=[2, 100, 1000])
    parser.add_argument("--massless", type=int, default=100_000, help="rings in a case where four have mass")
    arguments = parser.parse_args()
    for count in arguments.rings:
        compare(count, count)
    compare(arguments.massless, 4)
    capture_search(arguments.massless)


if __name__ == "__main__":
    main()
