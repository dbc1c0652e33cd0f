"""The baseline: the paper's formulas, scalar, in numba, with G = M = 1.

Roots of the cubic, the matrix Q, elliptic integrals by the arithmetic-geometric mean, and K doubled from 16
until da/dt vanishes to the tolerance. Only the misprint in dA_z/dt, a missing e′, is corrected.
"""

import math

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
MOST_NODES = 4096


@numba.njit(error_model="numpy")
def elliptic_integrals(k2: float) -> tuple[float, float]:
    a, b, power, deficit = 1.0, math.sqrt(1 - k2), 1.0, k2 / 2
    while abs(a - b) > 1e-15:
        deficit += power * (a - b) ** 2 / 4
        a, b, power = (a + b) / 2, math.sqrt(a * b), 2 * power
    return math.pi / (2 * a), math.pi / (2 * a) * (1 - deficit)


@numba.njit(error_model="numpy")
def eigenvector(root: float, spread: float, sign: float, C: float, B_sin: float, B_cos: float) -> tuple:
    """A column of Q."""
    size = math.sqrt(abs(root * (root + C) / spread))
    return sign * size, sign * size * B_sin / root, sign * size * B_cos / (root + C)


@numba.njit(error_model="numpy")
def ring_force(a: float, e: float, b: float, x: float, y: float, z: float) -> tuple[float, float, float]:
    """In the ring's own frame."""
    j = math.sqrt(1 - e * e)
    A_b, C = x * x + y * y + z * z + a * a + b * b + 2 * a * e * x, (a * e) ** 2
    B_cos, B_sin = a * x + a * a * e, a * j * y
    linear = B_cos**2 + B_sin**2 - A_b * C
    Q = (C - A_b) ** 2 / 9 - linear / 3
    R = (C - A_b) ** 3 / 27 - (C - A_b) * linear / 6 + C * B_sin**2 / 2
    theta = math.acos(min(1.0, max(-1.0, R / math.sqrt(Q**3))))
    l0 = -2 * math.sqrt(Q) * math.cos((theta + 2 * math.pi) / 3) - (C - A_b) / 3
    l1 = -2 * math.sqrt(Q) * math.cos((theta - 2 * math.pi) / 3) - (C - A_b) / 3
    l2 = -2 * math.sqrt(Q) * math.cos(theta / 3) - (C - A_b) / 3
    q0 = eigenvector(l0, (l0 - l1) * (l0 - l2), 1.0, C, B_sin, B_cos)
    q1 = eigenvector(l1, (l0 - l1) * (l1 - l2), 1.0, C, B_sin, B_cos)
    q2 = eigenvector(l2, (l0 - l2) * (l1 - l2), 1.0, C, B_sin, B_cos)
    w0, w1, w2 = q0[0] - e * q0[2], q1[0] - e * q1[2], q2[0] - e * q2[2]
    k2 = (l1 - l2) / (l0 - l2)
    K, E = elliptic_integrals(k2)
    scale = 2 / math.pi * math.sqrt(l0 - l2) / ((l0 - l1) * (l1 - l2))
    of_U, of_V = scale * k2 * E, scale * (E - (1 - k2) * K)
    c0 = of_U * (w0 * q0[0] + w2 * q2[0]) + of_V * (w1 * q1[0] - w2 * q2[0])
    c1 = of_U * (w0 * q0[1] + w2 * q2[1]) + of_V * (w1 * q1[1] - w2 * q2[1])
    c2 = of_U * (w0 * q0[2] + w2 * q2[2]) + of_V * (w1 * q1[2] - w2 * q2[2])
    return a * c2 - (x + a * e) * c0, a * j * c1 - y * c0, -z * c0


@numba.njit(error_model="numpy")
def add_node(sums: Array, E: float, source: Array, ring: Array, turn: Array, b: float) -> None:
    """Add to the Fourier sums of R, S and W: rows, with columns 1, cos E, cos 2E, sin E, sin 2E."""
    (m, a, e), (_, a1, e1), cos, sin = source, ring, math.cos(E), math.sin(E)
    x, y = a1 * (cos - e1), a1 * math.sqrt(1 - e1 * e1) * sin
    fx, fy, fz = ring_force(
        a,
        e,
        b,
        turn[0, 0] * x + turn[0, 1] * y,
        turn[1, 0] * x + turn[1, 1] * y,
        turn[2, 0] * x + turn[2, 1] * y,
    )
    along, across = (
        turn[0, 0] * fx + turn[1, 0] * fy + turn[2, 0] * fz,
        turn[0, 1] * fx + turn[1, 1] * fy + turn[2, 1] * fz,
    )
    r, normal = a1 * (1 - e1 * cos), turn[0, 2] * fx + turn[1, 2] * fy + turn[2, 2] * fz
    for row, part in enumerate(((along * x + across * y) / r, (across * x - along * y) / r, normal)):
        for column, harmonic in enumerate((1.0, cos, 2 * cos * cos - 1, sin, 2 * sin * cos)):
            sums[row, column] += m * part * harmonic


@numba.njit(error_model="numpy")
def all_rates(elements: Array, frames: Array, b: float, tolerance: float) -> Array:
    """dL/dt and dA/dt, from rows (m, a, e) and frames whose rows are the unit vectors x, y and z."""
    rates, sums, turn = np.zeros((len(elements), 6)), np.empty((3, 5)), np.empty((3, 3))
    for i, (m, a, e) in enumerate(elements):
        n, j = math.sqrt((1 + m) / a**3), math.sqrt(1 - e * e)
        for k in range(len(elements)):
            if k == i:
                continue
            sums[:], turn[:], count = 0.0, 0.0, 16
            for row, column, axis in np.ndindex(3, 3, 3):
                turn[row, column] += frames[k, row, axis] * frames[i, column, axis]
            for node in range(count):
                add_node(sums, 2 * math.pi * node / count, elements[k], elements[i], turn, b)
            while abs(e * sums[0, 3] + j * sums[1, 0]) > tolerance * count * n * n * a and count < MOST_NODES:
                for node in range(count):
                    add_node(sums, 2 * math.pi * (node + 0.5) / count, elements[k], elements[i], turn, b)
                count *= 2
            R, S, W, unit = sums[0], sums[1], sums[2], 1 / (count * n * a)
            torque = (
                j * (W[3] - e * W[4] / 2),
                -((1 + e * e) * W[1] - 1.5 * e * W[0] - e * W[2] / 2),
                (1 + e * e / 2) * S[0] - 2 * e * S[1] + e * e * S[2] / 2,
            )
            stretch = (
                j / 2 * (4 * S[1] - e * S[2] - 3 * e * S[0] + 2 * j * R[3]),
                (2 - e * e) * S[3] - e * S[4] / 2 - j * (R[1] - e * R[0]),
                -e * (W[3] - e * W[4] / 2),
            )
            for row, axis in np.ndindex(3, 3):
                rates[i, axis] += unit * torque[row] * frames[i, row, axis]
                rates[i, 3 + axis] += unit * stretch[row] * frames[i, row, axis]
    return rates
