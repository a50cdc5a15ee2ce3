"""Kernels on tiles: several volumes' matrices at a time, one volume in each lane of a vector.

Factorisations work in square scratch matrices of side n, on blocks X held in registers. Each kernel
handles the tiles `first` to `last`, and fills their columns of `sums` (terms, volumes). No lane
depends on another, but for the fusion penalty.
"""

from typing import Any

import numpy as np

from single.jit import compiled
from single.solver.simd import (
    LANES,
    absolute,
    clip,
    following,
    inlined,
    local,
    log,
    repeat,
    sqrt,
    transpose,
    vectors,
    where_less,
    widen,
)

# A block and the vectors that feed it must fit in the registers: 32 with wide vectors, else 16.
BLOCK = 4 if LANES == 16 else 3
AREA = BLOCK * BLOCK
# Rows that are worked on together, so that they stay in the cache while the others stream by.
PANEL = 24


def scratch_shape(p: int) -> tuple[int, ...]:
    """Two squares whose side is a whole number of blocks, and a spare row."""
    n = -(-p // BLOCK) * BLOCK
    return 2 * n + 1, n, LANES


@inlined
def _set_diagonal(X: Any, value: float) -> None:
    for k in range(AREA):
        X[k] = value if k % (BLOCK + 1) == 0 else 0.0


@inlined
def _subtract_products(X: Any, A: Any, B: Any, n: int, count: int) -> None:
    """X -= A[:, :count] B[:, :count]', for a block of rows of each."""
    for k in range(count):
        for r in range(BLOCK):
            for c in range(BLOCK):
                X[r * BLOCK + c] -= A[r * n + k] * B[c * n + k]


@inlined
def _substitute(X: Any, D: Any, n: int, out: Any) -> None:
    """Solve out D' = X, for a diagonal block D of the factor."""
    for c in range(BLOCK):
        for r in range(BLOCK):
            out[r * n + c] = x = X[r * BLOCK + c] * D[c * n + c]
            for later in range(BLOCK):
                if later > c:
                    X[r * BLOCK + later] -= x * D[later * n + c]


@inlined
def _factorise_block(X: Any, n: int, D: Any) -> None:
    for c in range(BLOCK):
        D[c * n + c] = reciprocal = 1.0 / sqrt(X[c * BLOCK + c])
        for r in range(BLOCK):
            if r > c:
                D[r * n + c] = x = X[r * BLOCK + c] * reciprocal
                for later in range(BLOCK):
                    if c < later <= r:
                        X[r * BLOCK + later] -= x * D[later * n + c]


@compiled(no_cpython_wrapper=True)
def _cholesky(L: Any, p: int, n: int) -> Any:
    """Factorise in place, leaving reciprocals on the diagonal, and return each logdet.

    That is not finite unless the matrix is positive definite.
    """
    for i in range(p, n):
        for j in range(i + 1):
            L[i * n + j] = 1.0 if i == j else 0.0
    X, logdet = local(L, AREA), repeat(0.0)
    for panel in range(0, n, PANEL):
        end = min(panel + PANEL, n)
        for j in range(0, end, BLOCK):
            for i in range(max(panel, j), end, BLOCK):
                block = L + (i * n + j)
                for k in range(AREA):
                    X[k] = block[k // BLOCK * n + k % BLOCK]
                _subtract_products(X, L + i * n, L + j * n, n, j)
                if i == j:
                    _factorise_block(X, n, block)
                else:
                    _substitute(X, L + (j * n + j), n, block)
        product = repeat(1.0)
        for i in range(panel, end):
            product = product * widen(L[i * n + i])
        logdet = logdet - 2.0 * log(product)
    return logdet


@inlined
def _negated_inverse(L: Any, U: Any, n: int) -> None:
    """Replace the factor L by -inverse(L L'). U is scratch."""
    X = local(L, AREA)
    for panel in range(0, n, PANEL):  # U = inverse(L')
        for j in range(panel, n, BLOCK):
            for i in range(panel, min(panel + PANEL, j + 1), BLOCK):
                _set_diagonal(X, 1.0 if i == j else 0.0)
                _subtract_products(X, U + (i * n + i), L + (j * n + i), n, j - i)
                _substitute(X, L + (j * n + j), n, U + (i * n + j))
    for panel in range(0, n, PANEL):
        end = min(panel + PANEL, n)
        for j in range(0, end, BLOCK):
            for i in range(max(panel, j), end, BLOCK):
                _set_diagonal(X, 0.0)
                _subtract_products(X, U + (i * n + i), U + (j * n + i), n, n - i)
                for k in range(AREA):
                    L[(i + k // BLOCK) * n + j + k % BLOCK] = X[k]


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
    reach: np.ndarray,
    pace: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Replace `spare`, the gradient at `previous`, by the one at `trial`: inverse(S + trial).

    `gradient` is the one at `current`. `pace` holds the length and momentum of each volume's step,
    and `sums` gets the terms that `steering.steer` reads, in the norm of the step's `reach`. The
    dual's curvature in the entry (k, l) is near P_kk P_ll, so the next reach is 1 / P_kk.
    """
    n, (tiles, entries, _), p = scratch.shape[1], S.shape, reach.shape[1]
    L = vectors(scratch)
    stiffness = L + 2 * n * n
    for tile in range(first, last):
        at, out = tile * entries, vectors(sums) + tile
        Y0, Y1, Y2 = vectors(previous) + at, vectors(current) + at, vectors(trial) + at
        covariance, P1, P = vectors(S) + at, vectors(gradient) + at, vectors(spare) + at
        e = 0
        for i in range(p):
            for j in range(i + 1):
                L[i * n + j] = covariance[e] + Y2[e]
                e += 1
        out[0] = _cholesky(L, p, n)
        _negated_inverse(L, L + n * n, n)

        R = vectors(reach) + tile * p
        per_length, momentum = 1.0 / vectors(pace)[tile], vectors(pace)[tiles + tile]
        yy = yg = sh = hh = rr = repeat(np.float32(0))
        e = 0
        for i in range(p):
            stiffness[i] = 1.0 / R[i]
            for j in range(i + 1):
                for_P, for_Y = R[i] * R[j], stiffness[i] * stiffness[j]
                inverse = 0.0 - L[i * n + j]
                y, g = Y2[e] - Y1[e], P1[e] - inverse
                s, h = y - momentum * (Y1[e] - Y0[e]), g - momentum * (P[e] - P1[e])
                r = g - s * for_Y * per_length
                yy, yg, sh = yy + y * y * for_Y, yg + y * g, sh + s * h
                hh, rr = hh + h * h * for_P, rr + r * r * for_P
                P[e] = inverse
                e += 1
        for i in range(p):
            R[i] = -1.0 / L[i * n + i]
        out[tiles], out[2 * tiles], out[3 * tiles] = widen(yy), widen(yg), widen(sh)
        out[4 * tiles], out[5 * tiles] = widen(hh), widen(rr)


@compiled
def polish_diagonal(
    first: int,
    last: int,
    scratch: np.ndarray,
    p: int,
    S: np.ndarray,
    dual: np.ndarray,
    gradient: np.ndarray,
    estimate: np.ndarray,
) -> None:
    """Take a Newton step on the diagonal of the estimate Z, for the duality gap.

    With W = S + Y and E = inverse(W) - Z, the step d solves (W * W) d = diag(W E W). E is kept as
    its lower triangle, with the mirror image added in, which gives the same diagonal.
    """
    n, entries = scratch.shape[1], S.shape[1]
    W = vectors(scratch)
    E, d, X = W + n * n, W + 2 * n * n, local(W, AREA)
    for tile in range(first, last):
        for k in range((2 * n + 1) * n):
            W[k] = 0.0
        at = tile * entries
        covariance, Y = vectors(S) + at, vectors(dual) + at
        P, Z = vectors(gradient) + at, vectors(estimate) + at
        e = 0
        for i in range(p):
            for j in range(i + 1):
                W[i * n + j] = W[j * n + i] = covariance[e] + Y[e]
                E[i * n + j] = (P[e] - Z[e]) * (1.0 if i == j else 2.0)
                e += 1
        for panel in range(0, n, PANEL):
            for j in range(0, n, BLOCK):
                for i in range(panel, min(panel + PANEL, n), BLOCK):
                    _set_diagonal(X, 0.0)
                    _subtract_products(X, W + i * n, E + j * n, n, j + BLOCK)
                    for k in range(AREA):
                        d[i + k // BLOCK] -= X[k] * W[(i + k // BLOCK) * n + j + k % BLOCK]
        for k in range(n * n):
            W[k] *= W[k]
        _cholesky(W, p, n)
        for i in range(p):
            for j in range(i):
                d[i] -= W[i * n + j] * d[j]
            d[i] *= W[i * n + i]
        for i in range(p - 1, -1, -1):
            step = d[i] * W[i * n + i]
            Z[i * (i + 3) // 2] += step
            for j in range(i):
                d[j] -= W[i * n + j] * step


@compiled
def certify(
    first: int,
    last: int,
    scratch: np.ndarray,
    S: np.ndarray,
    dual: np.ndarray,
    estimate: np.ndarray,
    flows: np.ndarray,
    weights: np.ndarray,
    linked: np.ndarray,
    largest: float,
    penalize_diagonal: bool,
    sums: np.ndarray,
) -> None:
    """Give `sums` the loss and the penalty of the estimate Z, and logdet(S + Y), in float64.

    Y is rebuilt from its two parts, each clipped to its bound, so that it is feasible whatever
    rounding did. `flows` is that of `fusion.project`, and empty if nothing is fused. The two
    penalties of an entry are products of `weights` (2, tiles, p, LANES), up to `largest`.
    """
    n, (tiles, entries, _), p = scratch.shape[1], S.shape, weights.shape[2]
    primal = vectors(scratch)
    shifted = primal + n * n
    outflows, inflows = local(vectors(flows), LANES), local(vectors(flows), LANES)
    for tile in range(first, last):
        at, out, link = tile * entries, vectors(sums) + tile, vectors(linked)[tile]
        covariance, Y, Z = vectors(S) + at, vectors(dual) + at, vectors(estimate) + at
        Z_next = Z + (entries if tile + 1 < tiles else 0)
        w1, w2 = vectors(weights) + tile * p, vectors(weights) + (tiles + tile) * p
        trace = penalty = flow = repeat(0.0)
        e = 0
        for i in range(p):
            for j in range(i + 1):
                copies, cap = 1.0 if i == j else 2.0, largest if i != j or penalize_diagonal else 0
                z, l1 = widen(Z[e]), clip(w1[i] * w1[j], cap)
                if len(flows):
                    if e % LANES == 0:
                        V = vectors(flows) + (e // LANES * flows.shape[1] + tile * LANES)
                        transpose(V, outflows)
                        transpose(V + -1, inflows)
                    l2 = clip(w2[i] * w2[j], cap)
                    flow = clip(widen(inflows[e % LANES]), l2) - clip(
                        widen(outflows[e % LANES]), l2
                    )
                    change = absolute(widen(following(Z[e], Z_next[e])) - z)
                    penalty = penalty + where_less(0.0, l2 * link, copies * l2 * change, 0.0)
                shifted[i * n + j] = covariance[e] + flow + clip(widen(Y[e]) - flow, l1)
                primal[i * n + j] = z
                trace = trace + copies * covariance[e] * z
                penalty = penalty + copies * l1 * absolute(z)
                e += 1
        out[0], out[tiles] = trace - _cholesky(primal, p, n), penalty
        out[2 * tiles] = _cholesky(shifted, p, n)


# Compiled with simd.py 30f568e6c9b9: a change here makes numba compile this file again.
