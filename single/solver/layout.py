"""How the solver holds T symmetric matrices.

An entry is a place in the lower triangle, counted row by row. Work on matrices takes *tiles* of
eight volumes, (tiles, entries, 8); work along time takes *bundles* of eight entries,
(bundles, volumes, 8). Either way the last axis is one vector. Spare volumes hold identities.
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
        # Where each entry and its mirror image stand in a flattened matrix.
        self.positions = (pairs * p + pairs[::-1]).T[: self.size].astype(np.uint32, order="C")

    def outer(self, values: np.ndarray) -> np.ndarray:
        """Return values[k] * values[l] for each entry (k, l)."""
        return values[self.rows] * values[self.columns]


triangle_of = lru_cache(maxsize=8)(Triangle)


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % 64)


@compiled
def pack(
    first: int,
    last: int,
    full: np.ndarray,
    positions: np.ndarray,
    factor: np.ndarray,
    tiled: np.ndarray,
    summary: np.ndarray,
) -> None:
    """Fill tiles `first` to `last` with `full` (T, p * p) times `factor` (entries,).

    `summary` gets, per volume, the largest off-diagonal size and the scaled asymmetry, which is
    not finite if any entry is not.
    """
    for t in range(first * LANES, last * LANES):
        out = tiled[t // LANES, :, t % LANES]
        largest = asymmetry = 0.0
        if t < len(full):
            matrix = full[t]
            for e in range(len(positions)):
                lower, upper = matrix[positions[e, 0]], matrix[positions[e, 1]]
                out[e] = 0.5 * (lower + upper) * factor[e]
                asymmetry += abs(lower - upper) * factor[e]
                if positions[e, 0] != positions[e, 1] and abs(lower) > largest:
                    largest = abs(lower)
        else:
            for e in range(len(positions)):
                out[e] = positions[e, 0] == positions[e, 1]
        summary[t, 0], summary[t, 1] = largest, asymmetry


@compiled
def narrow(first: int, last: int, tiled: np.ndarray, scale: np.ndarray, single: np.ndarray) -> None:
    """Fill those tiles of `single` with `tiled` times `scale` (tiles, 8), in single precision."""
    for tile in range(first, last):
        for e in range(tiled.shape[1]):
            for lane in range(LANES):
                single[tile, e, lane] = tiled[tile, e, lane] * scale[tile, lane]


@compiled
def unpack(
    first: int,
    last: int,
    bundled: np.ndarray,
    positions: np.ndarray,
    factor: np.ndarray,
    full: np.ndarray,
) -> None:
    """Fill the volumes of those tiles in `full` (T, p * p) with `bundled` times `factor`."""
    for t in range(first * LANES, min(last * LANES, len(full))):
        matrix, volume = full[t], bundled[:, t]
        for e in range(len(positions)):
            matrix[positions[e, 0]] = matrix[positions[e, 1]] = volume[e >> 3, e & 7] * factor[e]


# Compiled with simd.py 45c6606ce298: a change here makes numba compile this file again.
