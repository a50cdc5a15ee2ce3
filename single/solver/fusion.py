"""The fused lasso along time: minimise |x - a|^2 / 2 + l1 |x|_1 + l2 |diff(x)|_1.

That is total-variation denoising followed by soft thresholding. `shrink` solves it exactly, one
series at a time. `project` solves a series in each lane, from the jumps it found last.
"""

from typing import Any

import numpy as np

from single.jit import compiled
from single.solver.simd import (
    LANES,
    absolute,
    clip,
    inlined,
    lane_sum,
    prefetch,
    repeat,
    transpose,
    vectors,
    where_less,
)

# One pass is usual. What is left undone, the next iteration takes up.
MAX_PASSES = 30
# How strongly a jump against the sign of V pulls V off its bound, which closes the jump.
CLOSING = 0.125


@compiled
def shrink(
    first: int,
    last: int,
    scratch: np.ndarray,
    A: np.ndarray,
    penalties: np.ndarray,
    linked: np.ndarray,
    Z: np.ndarray,
) -> None:
    """Solve rows `first` to `last` of A (entries, T) into Z, in linear time.

    This is the dynamic programme of Johnson (2013). The derivative of the best cost so far, as a
    function of the latest value, is piecewise linear; its knots are kept in a two-ended queue.
    `penalties` is (2, entries), `linked` is (T,) and ends in 0, and `scratch` is (5, 2 T).
    """
    T = A.shape[1]
    knot, slope, shift, low, high = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for e in range(first, last):
        fusing = 0.0  # any larger penalty fuses the whole series too, but drowns it in rounding
        for t in range(T):
            fusing += 2 * abs(A[e, t])
        l1, l2 = penalties[0, e], min(penalties[1, e], fusing)
        head, tail, previous = T, T - 1, 0.0
        for t in range(T):
            bound = l2 * linked[t]
            a, b = 1.0, -A[e, t] - previous
            while head <= tail and a * knot[head] + b <= -bound:
                a, b, head = a + slope[head], b + shift[head], head + 1
            low[t] = high[t] = (-bound - b) / a
            if bound == 0:
                head, tail = T, T - 1
            else:
                c, d = 1.0, -A[e, t] + previous
                while head <= tail and c * knot[tail] + d >= bound:
                    c, d, tail = c - slope[tail], d - shift[tail], tail - 1
                high[t] = (bound - d) / c
                head, tail = head - 1, tail + 1
                knot[head], slope[head], shift[head] = low[t], a, b + bound
                knot[tail], slope[tail], shift[tail] = high[t], -c, bound - d
            previous = bound
        x = 0.0
        for t in range(T - 1, -1, -1):
            x = min(max(x, low[t]), high[t])
            Z[e, t] = x - min(max(x, -l1), l1)


@inlined
def _fetch(bundle: Any, entries: int, t: int) -> None:
    """Ask for the t-th vector of a bundle in a tiled array."""
    prefetch(bundle + (t // LANES * entries + t % LANES))


@inlined
def _refit_runs(
    A: Any, C: Any, X: Any, V: Any, l1: Any, l2: Any, linked: np.ndarray, soon: Any, entries: int
) -> float:
    """Take one active-set step, and return the squared distance from optimality.

    At the solution, A = C Z + U - diff(V), where U lies within l1 and V within l2. Z is non-zero
    only where U reaches its bound, so X = U + Z holds both. X may jump only where V reaches its
    bound. Given those places, each run of X has a closed form; V then shows which to open or close.

    Meanwhile the four bundles needed `soon` are fetched: the processor cannot foresee so many
    short streams, and this arithmetic hides the wait.
    """
    T, zero = len(linked), repeat(np.float32(0))
    total = count = weight = zero
    for t in range(T):
        _fetch(soon[0], entries, t)
        _fetch(soon[1], entries, t)
        v, bound = V[t], l2 * linked[t]
        total, count, weight = total + A[t], count + 1.0, weight + C[t]
        whole = total + v  # if the run ends here
        excess, most = whole - clip(whole, count * l1), count * l1
        share = where_less(absolute(whole), most, whole, excess)
        share = share / where_less(absolute(whole), most, count, weight)
        X[t] = share + where_less(absolute(whole), most, 0.0, clip(whole, l1))
        total = where_less(absolute(v), bound, total, 0.0 - v)
        count = where_less(absolute(v), bound, count, 0.0)
        weight = where_less(absolute(v), bound, weight, 0.0)
    x = flow = error = zero
    closing = CLOSING * (1.0 + l2)  # or a large V would lose a small pull in rounding
    for t in range(T - 1, -1, -1):
        _fetch(soon[2], entries, t)
        _fetch(soon[3], entries, t)
        prefetch(V + (T + t))  # the next flows
        v, bound, later = V[t], l2 * linked[t], x
        x = where_less(absolute(v), bound, x, X[t])
        flow = where_less(absolute(v), bound, flow, v)
        pull = clip(closing * C[t] * (later - x), bound)  # reaching the other bound would cycle
        v = clip(flow + pull, bound)
        error = error + (v - flow) * (v - flow)
        X[t], V[t] = x, v
        u = clip(x, l1)
        flow = flow + (A[t] - u - C[t] * (x - u))
    return lane_sum(error)


@compiled
def project(
    first: int,
    last: int,
    scratch: np.ndarray,
    previous: np.ndarray,
    current: np.ndarray,
    gradient: np.ndarray,
    reach: np.ndarray,
    out: np.ndarray,
    flows: np.ndarray,
    regions: np.ndarray,
    penalties: np.ndarray,
    linked: np.ndarray,
    length: float,
    momentum: float,
    slack: float,
    estimate: bool,
) -> None:
    """Step from the tiled `current`, and project on the dual's feasible set.

    `out` gets the point reached, or with `estimate` its primal estimate Z. Works on the bundles
    from `first` to `last`. The entry of `regions` (k, l) has the step C = `length * reach[k] *
    reach[l]`, which also weights the projection. `flows` (bundles, volumes, LANES) is the V of
    `_refit_runs`. Passes stop at a squared error of `slack`; the point is feasible, and Z sparse
    and fused, wherever they stop.
    """
    (tiles, entries, _), T = current.shape, len(linked)
    A = vectors(scratch)
    C, X = A + tiles * LANES, A + 2 * tiles * LANES
    for bundle in range(first, last):
        for tile in range(tiles):
            at = tile * entries + bundle * LANES
            before, Y, P = vectors(previous) + at, vectors(current) + at, vectors(gradient) + at
            R = vectors(reach) + tile * reach.shape[1]
            targets, steps = A + tile * LANES, C + tile * LANES
            for e in range(LANES):
                step = length * R[regions[bundle, e, 0]] * R[regions[bundle, e, 1]]
                targets[e], steps[e] = Y[e] + momentum * (Y[e] - before[e]) + step * P[e], step
        for tile in range(2 * tiles):
            transpose(A + tile * LANES, A + tile * LANES)

        V = vectors(flows) + bundle * flows.shape[1]
        if estimate:  # the certificate needs the flows of `current`
            for t in range(T):
                X[T + t] = V[t]
            V = X + T
        l1, l2 = vectors(penalties)[bundle], vectors(penalties)[entries // LANES + bundle]
        at, after = bundle * LANES, (bundle + 1) * LANES
        soon = (
            vectors(previous) + after,
            vectors(current) + after,
            vectors(gradient) + after,
            vectors(out) + at,
        )
        for _ in range(MAX_PASSES):
            if _refit_runs(A, C, X, V, l1, l2, linked, soon, entries) <= slack:
                break
        inflow = repeat(np.float32(0))
        for t in range(T):
            flow, inflow = inflow - V[t], V[t]
            A[t] = X[t] - clip(X[t], l1) if estimate else flow + clip(A[t] - flow, l1)
        for t in range(T, tiles * LANES):
            A[t] = 0.0
        for tile in range(tiles):
            transpose(A + tile * LANES, vectors(out) + (tile * entries + bundle * LANES))


# Compiled with simd.py 30f568e6c9b9: a change here makes numba compile this file again.
