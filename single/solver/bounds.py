"""Kernels that keep each entry of a tiled Y within its lambda1, one volume in each lane.

The lambda1 of the entry (k, l) is `weights[k] * weights[l]`, for `weights` (tiles, p, LANES).
"""

import numpy as np

from single.jit import compiled
from single.solver.simd import absolute, clip, sqrt, vectors, where_less


@compiled
def shrink_covariances(
    first: int,
    last: int,
    scratch: np.ndarray,
    S: np.ndarray,
    weights: np.ndarray,
    penalize_diagonal: bool,
    out: np.ndarray,
) -> None:
    """Give `out` a feasible Y that keeps S + Y definite: entry (k, l) of S keeps a share a_k a_l.

    Each region gives up as much as its largest covariance allows.
    """
    entries, p, share = S.shape[1], weights.shape[1], vectors(scratch)
    for tile in range(first, last):
        covariance, Y = vectors(S) + tile * entries, vectors(out) + tile * entries
        w = vectors(weights) + tile * p
        for i in range(p):
            share[i], row = 0.0, covariance + i * (i + 1) // 2
            for j in range(i):
                size, l1 = absolute(row[j]), w[i] * w[j]
                least = where_less(l1, size, sqrt(absolute(1.0 - l1 / size)), 0.0)
                share[i] = where_less(share[i], least, least, share[i])
                share[j] = where_less(share[j], least, least, share[j])
        for i in range(p):
            e = i * (i + 1) // 2
            for j in range(i):
                Y[e + j] = clip((share[i] * share[j] - 1.0) * covariance[e + j], w[i] * w[j])
            Y[e + i] = w[i] * w[i] * (1.0 if penalize_diagonal else 0.0)


@compiled
def threshold(
    first: int,
    last: int,
    previous: np.ndarray,
    current: np.ndarray,
    gradient: np.ndarray,
    reach: np.ndarray,
    out: np.ndarray,
    weights: np.ndarray,
    penalize_diagonal: bool,
    pace: np.ndarray,
    estimate: bool,
) -> None:
    """Do what `fusion.project` does where nothing is fused, at each volume's own `pace`."""
    (tiles, entries, _), p = current.shape, reach.shape[1]
    for tile in range(first, last):
        at = tile * entries
        before, Y, P = vectors(previous) + at, vectors(current) + at, vectors(gradient) + at
        R, w, result = vectors(reach) + tile * p, vectors(weights) + tile * p, vectors(out) + at
        length, momentum = vectors(pace)[tile], vectors(pace)[tiles + tile]
        e = 0
        for i in range(p):
            for j in range(i + 1):
                step = length * R[i] * R[j]
                target = Y[e] + momentum * (Y[e] - before[e]) + step * P[e]
                inside = clip(target, w[i] * w[j] * (1.0 if i != j or penalize_diagonal else 0.0))
                result[e] = (target - inside) / step if estimate else inside
                e += 1


# Compiled with simd.py 30f568e6c9b9: a change here makes numba compile this file again.
