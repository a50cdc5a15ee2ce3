"""Kernels on tiles: eight volumes' matrices at a time, one volume in each lane of a vector.

Factorisations work in a square scratch matrix whose side is a multiple of 3, on 3 x 3 blocks held
in registers. Each kernel handles the tiles `first` to `last`, and fills their rows of `sums`.
"""

import math
from typing import Any

import numpy as np

from single.jit import compiled
from single.solver.simd import (
    LANES,
    absolute,
    as_single,
    clip,
    lane_product,
    lane_sum,
    repeat,
    sqrt,
    transpose,
    vectors,
    widen,
)

BLOCK = 3
# Rows that are worked on together, so that they stay in the cache while the others stream by.
PANEL = 8 * BLOCK


def square_side(p: int) -> int:
    """The side of the scratch matrices for p regions. Their three spare rows need two blocks."""
    return max(2, -(-p // BLOCK)) * BLOCK


@compiled(forceinline=True)
def _less_products(C: Any, A: Any, B: Any, n: int, start: int, stop: int) -> Any:
    """Return the block C - A[:, start:stop] B[:, start:stop]', for rows `n` apart."""
    c00, c01, c02 = C[0], C[1], C[2]
    c10, c11, c12 = C[n], C[n + 1], C[n + 2]
    c20, c21, c22 = C[2 * n], C[2 * n + 1], C[2 * n + 2]
    for k in range(start, stop):
        b0, b1, b2 = B[k], B[n + k], B[2 * n + k]
        a0, a1, a2 = A[k], A[n + k], A[2 * n + k]
        c00, c01, c02 = c00 - a0 * b0, c01 - a0 * b1, c02 - a0 * b2
        c10, c11, c12 = c10 - a1 * b0, c11 - a1 * b1, c12 - a1 * b2
        c20, c21, c22 = c20 - a2 * b0, c21 - a2 * b1, c22 - a2 * b2
    return (c00, c01, c02), (c10, c11, c12), (c20, c21, c22)


@compiled(forceinline=True)
def _substitute(row: Any, D: Any, n: int, out: Any) -> None:
    """Solve out D' = row, for a diagonal block D of the factor."""
    x0 = row[0] * D[0]
    x1 = (row[1] - x0 * D[n]) * D[n + 1]
    x2 = (row[2] - x0 * D[2 * n] - x1 * D[2 * n + 1]) * D[2 * n + 2]
    out[0], out[1], out[2] = x0, x1, x2


@compiled(forceinline=True)
def _eliminate(C: Any, rows: Any, L: Any, n: int, start: int, j: int) -> None:
    """Fill in the block at column j of X, where X L' = C and `rows` are three rows of X."""
    top, middle, bottom = _less_products(C, rows, L + j * n, n, start, j)
    D = L + (j * n + j)
    _substitute(top, D, n, rows + j)
    _substitute(middle, D, n, rows + (n + j))
    _substitute(bottom, D, n, rows + (2 * n + j))


@compiled
def _cholesky(L: Any, p: int, n: int) -> float:
    """Factorise in place, leaving reciprocals on the diagonal, and return the summed logdet.

    That is not finite unless all eight matrices are positive definite.
    """
    for i in range(p, n):
        for j in range(i + 1):
            L[i * n + j] = 1.0 if i == j else 0.0
    logdet = 0.0
    for panel in range(0, n, PANEL):
        end = min(panel + PANEL, n)
        for j in range(0, end, BLOCK):
            if j >= panel:
                D = L + (j * n + j)
                top, middle, bottom = _less_products(D, L + j * n, L + j * n, n, 0, j)
                r0 = 1.0 / sqrt(top[0])
                l10, l20 = middle[0] * r0, bottom[0] * r0
                r1 = 1.0 / sqrt(middle[1] - l10 * l10)
                l21 = (bottom[1] - l20 * l10) * r1
                r2 = 1.0 / sqrt(bottom[2] - l20 * l20 - l21 * l21)
                D[0], D[n], D[n + 1] = r0, l10, r1
                D[2 * n], D[2 * n + 1], D[2 * n + 2] = l20, l21, r2
                logdet -= 2 * math.log(lane_product(widen(r0 * r1 * r2)))
            for i in range(max(panel, j + BLOCK), end, BLOCK):
                _eliminate(L + (i * n + j), L + i * n, L, n, 0, j)
    return logdet


@compiled
def _negated_inverse(L: Any, U: Any, n: int) -> None:
    """Replace the factor L by -inverse(L L'). U is scratch, of n + 3 rows, zero at first."""
    identity = U + n * n
    zero = identity + BLOCK
    identity[0] = identity[n + 1] = identity[2 * n + 2] = 1.0
    for panel in range(0, n, PANEL):  # U = inverse(L')
        for j in range(panel, n, BLOCK):
            for i in range(panel, min(panel + PANEL, j + 1), BLOCK):
                _eliminate(identity if i == j else zero, U + i * n, L, n, i, j)
    for panel in range(0, n, PANEL):
        end = min(panel + PANEL, n)
        for j in range(0, end, BLOCK):
            for i in range(max(panel, j), end, BLOCK):
                top, middle, bottom = _less_products(zero, U + i * n, U + j * n, n, i, n)
                out = L + (i * n + j)
                out[0], out[1], out[2] = top
                out[n], out[n + 1], out[n + 2] = middle
                out[2 * n], out[2 * n + 1], out[2 * n + 2] = bottom


@compiled
def invert(
    first: int,
    last: int,
    scratch: np.ndarray,
    S: np.ndarray,
    previous: np.ndarray,
    current: np.ndarray,
    trial: np.ndarray,
    gradient: np.ndarray,
    spare: np.ndarray,
    roots: np.ndarray,
    length: float,
    momentum: float,
    sums: np.ndarray,
) -> None:
    """Replace `spare`, the gradient at `previous`, by the one at `trial`: inverse(S + trial).

    `gradient` is the one at `current`. `sums` gets logdet(S + trial) and the other terms of
    `dual.Progress`, in the norm set by `roots`: the square root of the reach, and its reciprocal.
    """
    n, entries, p = scratch.shape[1], S.shape[1], roots.shape[2]
    L = vectors(scratch)
    for tile in range(first, last):
        at = tile * entries
        Y0, Y1, Y2 = vectors(previous) + at, vectors(current) + at, vectors(trial) + at
        covariance, P1, P = vectors(S) + at, vectors(gradient) + at, vectors(spare) + at
        e = 0
        for i in range(p):
            for j in range(i + 1):
                L[i * n + j] = covariance[e] + Y2[e]
                e += 1
        sums[tile, 0] = _cholesky(L, p, n)
        _negated_inverse(L, L + n * n, n)

        up, down = vectors(roots) + tile * p, vectors(roots) + (len(S) + tile) * p
        yy = yg = sh = hh = rr = repeat(np.float32(0))
        e = 0
        for i in range(p):
            for j in range(i + 1):
                once = np.float32(0.5**0.5 if i == j else 1.0)  # the others stand twice
                for_P, for_Y = once * up[i] * up[j], once * down[i] * down[j]
                inverse = 0.0 - L[i * n + j]
                y, g = (Y2[e] - Y1[e]) * for_Y, (P1[e] - inverse) * for_P
                s = y - momentum * (Y1[e] - Y0[e]) * for_Y
                h = g - momentum * (P[e] - P1[e]) * for_P
                r = g - s * (1 / length)
                yy, yg, sh, hh, rr = yy + y * y, yg + y * g, sh + s * h, hh + h * h, rr + r * r
                P[e] = inverse
                e += 1
        for column, total in enumerate((yy, yg, sh, hh, rr)):
            sums[tile, column + 1] = 2 * lane_sum(total)


@compiled
def diagonal_step(
    first: int,
    last: int,
    scratch: np.ndarray,
    S: np.ndarray,
    dual: np.ndarray,
    gradient: np.ndarray,
    series: np.ndarray,
    shifts: np.ndarray,
) -> None:
    """Give `shifts` (tiles, p, 8) a Newton step on the diagonal of Z, for the duality gap.

    With W = S + Y and E = inverse(W) - Z, the step d solves (W * W) d = diag(W E W). `scratch` is
    that of `certify`.
    """
    n, entries, length, p = scratch.shape[1], S.shape[1], series.shape[2], shifts.shape[1]
    W = as_single(vectors(scratch))
    E, d, zero = W + n * n, W + 2 * n * n, W + (2 * n + 1) * n
    turned = zero + BLOCK * n
    for tile in range(first, last):
        for k in range((2 * n + 1 + BLOCK) * n):
            W[k] = 0.0
        at = tile * entries
        covariance, Y, P = vectors(S) + at, vectors(dual) + at, vectors(gradient) + at
        e = 0
        for i in range(p):
            for j in range(i + 1):
                if e % LANES == 0:
                    transpose(vectors(series) + (e // LANES * length + tile * LANES), turned)
                W[i * n + j] = W[j * n + i] = covariance[e] + Y[e]
                E[i * n + j] = E[j * n + i] = P[e] - turned[e % LANES]
                e += 1
        for panel in range(0, n, PANEL):
            for j in range(0, n, BLOCK):
                for i in range(panel, min(panel + PANEL, n), BLOCK):
                    for k, row in enumerate(_less_products(zero, W + i * n, E + j * n, n, 0, n)):
                        w = W + ((i + k) * n + j)
                        d[i + k] = d[i + k] - row[0] * w[0] - row[1] * w[1] - row[2] * w[2]
        for k in range(n * n):
            W[k] = W[k] * W[k]
        _cholesky(W, p, n)
        for i in range(p):
            for j in range(i):
                d[i] = d[i] - W[i * n + j] * d[j]
            d[i] = d[i] * W[i * n + i]
        for i in range(p - 1, -1, -1):
            vectors(shifts)[tile * p + i] = step = d[i] * W[i * n + i]
            for j in range(i):
                d[j] = d[j] - W[i * n + j] * step


@compiled
def certify(
    first: int,
    last: int,
    scratch: np.ndarray,
    p: int,
    S: np.ndarray,
    dual: np.ndarray,
    series: np.ndarray,
    penalties: np.ndarray,
    volumes: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Give `sums` the loss and the penalty of Z, and logdet(S + Y), in double precision.

    Y is rebuilt from its two parts, each clipped to its bound, so that it is feasible whatever
    rounding did. `series` is the pair (Z, V) of `fusion.project`. The rows of `volumes` are 1
    where a volume exists, and where it is linked to the next.
    """
    n, entries, length = scratch.shape[1], S.shape[1], series.shape[2]
    primal = vectors(scratch)
    shifted, turned = primal + n * n, as_single(primal + 2 * n * n)
    for tile in range(first, last):
        covariance, Y = vectors(S) + tile * entries, vectors(dual) + tile * entries
        exists, link = vectors(volumes)[tile], vectors(volumes)[len(S) + tile]
        trace = penalty = repeat(0.0)
        e = 0
        for i in range(p):
            for j in range(i + 1):
                lane = e % LANES
                if lane == 0:
                    Z = vectors(series) + (e // LANES * length + tile * LANES)
                    V = Z + series.shape[1] * length
                    transpose(Z, turned)
                    transpose(Z + 1, turned + LANES)
                    transpose(V, turned + 2 * LANES)
                    transpose(V + -1, turned + 3 * LANES)
                l1, l2, copies = penalties[0, e], penalties[1, e], 1.0 if i == j else 2.0
                z, z_next = widen(turned[lane]), widen(turned[LANES + lane])
                flow = clip(widen(turned[3 * LANES + lane]), l2) - clip(
                    widen(turned[2 * LANES + lane]), l2
                )
                shifted[i * n + j] = covariance[e] + flow + clip(widen(Y[e]) - flow, l1)
                primal[i * n + j] = z + (1.0 - exists) if i == j else z
                trace = trace + copies * covariance[e] * z
                penalty = penalty + copies * (l1 * absolute(z) + l2 * link * absolute(z_next - z))
                e += 1
        sums[tile, 0] = lane_sum(trace) - _cholesky(primal, p, n)
        sums[tile, 1] = lane_sum(penalty)
        sums[tile, 2] = _cholesky(shifted, p, n)


# Compiled with simd.py 45c6606ce298: a change here makes numba compile this file again.
