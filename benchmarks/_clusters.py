"""The clusters that the benchmarks share, and how they are timed."""

import time
from collections.abc import Callable

import numpy as np

import ringmpi
from ringmpi import Rings, Simulation
from ringmpi.gravity import Direct


def disc(count: int = 100, *settings: str) -> Simulation:
    """The counter-rotating-disc example with that many rings, and `--set` settings."""
    counts = [f"rings.{population}.count={count // 2}" for population in (0, 1)]
    return ringmpi.load_config("counter-rotating-disc", [*counts, *settings]).simulation()


def hot_cusp(count: int = 100) -> Simulation:
    """Isotropic and thermal, with a from 0.1 to 10 and b = 0.01."""
    random = np.random.default_rng(1)
    a, e = 10 ** random.uniform(-1, 1, count), np.sqrt(random.random(count))
    inc, (node, periapsis) = np.arccos(random.uniform(-1, 1, count)), random.uniform(0, 2 * np.pi, (2, count))
    return Simulation(Rings.from_elements(1e-2 / count, a, e, inc, node, periapsis), gravity=Direct(0.01))


def solar_system() -> Simulation:
    """The eight planets, unsoftened."""
    return ringmpi.load_config("solar-system").simulation()


def jittered(rings: Rings, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """L and A, with L ± A scattered by about that angle."""
    random = np.random.default_rng(0)
    plus, minus = (rings.L + sign * rings.A + random.normal(0, spread, rings.L.shape) for sign in (1, -1))
    plus, minus = (unit / np.linalg.norm(unit, axis=1, keepdims=True) for unit in (plus, minus))
    return (plus + minus) / 2, (plus - minus) / 2


def best_time(work: Callable[[], object], seconds: float = 1.0) -> float:
    """The shortest of as many calls as fit in that time, and of one at least."""
    best, deadline = np.inf, time.perf_counter() + seconds
    while True:
        start = time.perf_counter()
        work()
        best = min(best, (end := time.perf_counter()) - start)
        if end > deadline:
            return best
