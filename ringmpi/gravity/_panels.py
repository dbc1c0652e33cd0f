"""Gauss–Legendre panels that shrink towards the places where two rings nearly meet.

A panel is judged by the last Legendre coefficients of 1/gap, which has the field's poles and costs a
quarter as much. So the field itself is evaluated only on the panels that are kept.
"""

import math

import numpy as np

from ringmpi._elements import Array
from ringmpi._jit import inline, subroutine
from ringmpi._simd import WIDTH, Lanes, least, load, minimum, polynomial, splat, sqrt, store, total
from ringmpi.gravity._field import cubic, invariants, nearness
from ringmpi.gravity._geometry import Pair, position
from ringmpi.gravity._nodes import FIRST_PANEL_NODE, MOST_PANELS, PANEL_ORDER, store_nodes

_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(PANEL_ORDER)
_LEGENDRE = np.ascontiguousarray(np.polynomial.legendre.legvander(_ABSCISSAE, PANEL_ORDER - 1).T * _WEIGHTS)
_ABSCISSAE, _WEIGHTS = np.ascontiguousarray(_ABSCISSAE), np.ascontiguousarray(_WEIGHTS)
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(11))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(12))

_FIRST_PANELS = 4
_TOUCHING = 1e-22  # a w at which the rings are about 1e-11 a apart
_STACK = PANEL_ORDER  # where panels wait in the scratch space, after the gaps of the current one


@inline
def _half_angle(anomaly: Lanes) -> tuple[Lanes, Lanes]:
    """1 − cos E and sin E, for |E| ≤ π."""
    half = 0.5 * anomaly
    sine, cosine = half * polynomial(_SINE, half * half), polynomial(_COSINE, half * half)
    return 2 * sine * sine, 2 * sine * cosine


@inline
def _project(degree: int, left: Lanes, right: Lanes) -> float:
    row = degree * PANEL_ORDER
    return abs(total(left * load(_LEGENDRE, row) + right * load(_LEGENDRE, row + WIDTH)))


@inline
def _lay_panel(pair: Pair, centre: float, half: float, nodes: Array, first: int, scratch: Array) -> float:
    """Write a panel's nodes to the table and its gaps to the scratch space. Returns the least w."""
    nearest = splat(1.0)
    for offset in range(0, PANEL_ORDER, WIDTH):
        versine, sine = _half_angle(centre + half * load(_ABSCISSAE, offset))
        store_nodes(nodes, first + offset, versine, sine, load(_WEIGHTS, offset) * (half / (2 * math.pi)))
        c = cubic(pair.source, position(pair, versine, sine))
        Q, R = invariants(c)
        w = nearness(c, R, Q * sqrt(Q))
        store(scratch, offset, w * Q)
        nearest = minimum(nearest, w)
    return least(nearest)


@inline
def _roughness(scratch: Array) -> float:
    """The last two Legendre coefficients of 1/gap against the first: the pole's ρ^(-15), roughly."""
    left, right = 1 / load(scratch, 0), 1 / load(scratch, WIDTH)
    tail = _project(PANEL_ORDER - 2, left, right) + _project(PANEL_ORDER - 1, left, right)
    return tail / _project(0, left, right)


@inline
def _nearest_pole(scratch: Array) -> tuple[float, float]:
    """Its real and imaginary part on a panel of [−1, 1], from a parabola through the three least gaps."""
    k = 1
    for node in range(2, PANEL_ORDER - 1):
        if scratch[node] < scratch[k]:
            k = node
    x0, x1, x2 = _ABSCISSAE[k - 1], _ABSCISSAE[k], _ABSCISSAE[k + 1]
    rise_before, rise_after = (
        (scratch[k] - scratch[k - 1]) / (x1 - x0),
        (scratch[k + 1] - scratch[k]) / (x2 - x1),
    )
    bend = (rise_after - rise_before) / (x2 - x0)
    if not bend > 0:
        return 0.0, 1.0
    shift = -0.5 * (rise_before + bend * (x1 - x0)) / bend
    return x1 + shift, math.sqrt(max(scratch[k] / bend - shift * shift, 0.0))


@inline
def _push(scratch: Array, waiting: int, start: float, end: float) -> int:
    scratch[_STACK + 2 * waiting], scratch[_STACK + 2 * waiting + 1] = start, end
    return waiting + 1


@inline
def _split(scratch: Array, waiting: int, start: float, end: float) -> int:
    """Cut a panel at its nearest pole, or close in on a pole that lies at one end."""
    centre, half = 0.5 * (start + end), 0.5 * (end - start)
    place, height = _nearest_pole(scratch)
    if abs(place) > 0.8:
        reach = 0.4 if height < 0.2 else 0.7
        cut = centre + half * math.copysign(1 - reach, place)
    else:
        cut = centre + half * place
    return _push(scratch, _push(scratch, waiting, start, cut), cut, end)


@subroutine
def lay_panels(pair: Pair, accuracy: float, nodes: Array, scratch: Array) -> tuple[int, int]:
    """Fill the table with panels whose error is `accuracy` times the size of the integrand.

    Returns the number of nodes, which is zero if the rings touch, and the number of gaps evaluated.
    """
    smooth_enough = 0.02 * accuracy**0.45
    waiting = count = probes = 0
    for panel in range(_FIRST_PANELS):
        start = math.pi * (2 * panel / _FIRST_PANELS - 1)
        waiting = _push(scratch, waiting, start, math.pi * (2 * (panel + 1) / _FIRST_PANELS - 1))
    while waiting:
        waiting -= 1
        start, end = scratch[_STACK + 2 * waiting], scratch[_STACK + 2 * waiting + 1]
        nearest = _lay_panel(
            pair, 0.5 * (start + end), 0.5 * (end - start), nodes, FIRST_PANEL_NODE + count, scratch
        )
        probes += PANEL_ORDER
        if not nearest > _TOUCHING or count // PANEL_ORDER + waiting + 2 > MOST_PANELS:
            return 0, probes
        if _roughness(scratch) < smooth_enough + 1e-15 / math.sqrt(nearest):
            count += PANEL_ORDER
        else:
            waiting = _split(scratch, waiting, start, end)
    return count, probes
