"""How the solver holds T symmetric matrices.

An entry is a place in the lower triangle, counted row by row. Work on matrices takes *tiles* of
volumes, (tiles, entries, LANES); work along time takes *bundles* of entries,
(bundles, volumes, LANES). Either way the last axis is one vector. Spare volumes hold identities.
"""

import math
from functools import lru_cache

import numpy as np

from single.jit import compiled
from single.solver.simd import LANES


class Triangle:
    """The entries of a p x p lower triangle, padded to whole bundles."""

    def __init__(self, p: int) -> None:
        self.size = p * (p + 1) // 2
        self.padded = -(-self.size // LANES) * LANES
        pairs = np.pad(np.tril_indices(p), ((0, 0), (0, self.padded - self.size)))
        self.rows, self.columns = pairs
        self.diagonal = np.flatnonzero(self.rows == self.columns)[:p]
        # Indices for kernels are unsigned, which spares a test for counting from the end.
        self.regions = pairs.T.astype(np.uint32, order="C").reshape(-1, LANES, 2)

    def outer(self, values: np.ndarray) -> np.ndarray:
        """Return values[k] * values[l] for each entry (k, l)."""
        return values[self.rows] * values[self.columns]


triangle_of = lru_cache(maxsize=8)(Triangle)


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % 64)


def in_tiles(values: np.ndarray, T: int) -> np.ndarray:
    """Return `values` (T, p), or (1, p) for all volumes alike, as (tiles, p, LANES)."""
    padded = np.zeros((-(-T // LANES) * LANES, values.shape[1]))
    padded[:T] = values
    return padded.reshape(-1, LANES, values.shape[1]).swapaxes(1, 2).copy()


@compiled
def pack(
    first: int,
    last: int,
    full: np.ndarray,
    scale: np.ndarray,
    tiled: np.ndarray,
    asymmetry: np.ndarray,
) -> None:
    """Fill tiles `first` to `last` with `full` (T, p, p), each region times its tiled `scale`.

    `asymmetry` (T,) is scaled too, and is not finite if any entry of the volume is not.
    """
    T, p, _ = full.shape
    for tile in range(first, last):
        start, e = tile * LANES, 0
        used = min(LANES, T - start)
        for i in range(p):
            for j in range(i + 1):
                for lane in range(used):
                    lower, upper = full[start + lane, i, j], full[start + lane, j, i]
                    factor = scale[tile, i, lane] * scale[tile, j, lane]
                    tiled[tile, e, lane] = 0.5 * (lower + upper) * factor
                    asymmetry[start + lane] += abs(lower - upper) * factor
                e += 1
            for lane in range(used, LANES):
                tiled[tile, e - 1, lane] = 1.0


@compiled
def unpack(first: int, last: int, tiled: np.ndarray, scale: np.ndarray, full: np.ndarray) -> None:
    """Fill the volumes of those tiles in `full` (T, p, p), each region times its `scale`."""
    T, p, _ = full.shape
    for tile in range(first, last):
        # A row of all lanes stays in the cache, where a lane of all rows would not.
        for i in range(p):
            row = tiled[tile, i * (i + 1) // 2 :]
            for lane in range(min(LANES, T - tile * LANES)):
                out, own = full[tile * LANES + lane, i], scale[tile, i, lane]
                for j in range(i + 1):
                    out[j] = row[j, lane] * (own * scale[tile, j, lane])
        for t in range(tile * LANES, min((tile + 1) * LANES, T)):
            for i in range(p):
                for j in range(i + 1, p):
                    full[t, i, j] = full[t, j, i]


# Compiled with simd.py 30f568e6c9b9: a change here makes numba compile this file again.
