"""Whether a contrast belongs to its labels, or would appear wherever they lay in a shared stimulus.

Any two stretches of a film differ in everybody alike, so a test across people passes whatever the
labels are. The null here moves the labels around the film, for everybody together. To fit each
person again for each move would be too slow, so the cohort's mean correlations stand for them.
"""

from collections.abc import Mapping

import numpy as np

from single.permutation import p_over_families

MOVES = 200
# Moved labels that share half of their variance with the true ones cannot be told from them.
_ALIKE = 0.5**0.5
# A row's null variance borrows this share from the others: an edge may be absent in most moves.
_BORROWED = 0.3
_PRODUCTS_AT_ONCE = 2**22


def weighted_products(series: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sum the products of `series` (T, p) under each row of `weights` (k, T).

    The result has a column for each pair of regions, in the order of `numpy.triu_indices(p)`.
    """
    columns, weights = np.ascontiguousarray(series.T, np.float32), weights.astype(np.float32)
    size, sums = max(_PRODUCTS_AT_ONCE // columns.size, 1), []
    for first in range(0, len(columns), size):
        regions = range(first, min(first + size, len(columns)))
        sums.append(weights @ np.vstack([columns[a] * columns[a:] for a in regions]).T)
    return np.hstack(sums)


def against_moves(effects: np.ndarray) -> np.ndarray:
    """Turn effects (moves, rows) into z scores. The first move is none at all."""
    variance = effects.var(axis=0)
    spread = np.sqrt((1 - _BORROWED) * variance + _BORROWED * variance.mean())
    return (effects - effects.mean(axis=0)) / np.where(spread > 0, spread, np.inf)


def timing_floor(likeness: np.ndarray) -> float:
    """Return the smallest p of labels that have these correlations (moves,) with their moves."""
    return float((np.abs(likeness) >= _ALIKE).mean())


def timing_p(statistics: Mapping[str, np.ndarray], likeness: np.ndarray) -> dict[str, np.ndarray]:
    """Correct each family's statistics (moves, rows) over its rows and over all the families.

    Moves that leave the labels much as they were count as ties. Otherwise one scene could pass by
    fitting its own bounds better than a scene that starts a second later.
    """
    distinct = np.abs(likeness) < _ALIKE
    distinct[0] = True
    largest = {name: each[distinct].max(axis=1) for name, each in statistics.items()}
    shares = {
        name: p_over_families(each[0], largest[name], list(largest.values()))
        for name, each in statistics.items()
    }
    return {
        name: (np.rint(share * distinct.sum()) + (~distinct).sum()) / len(distinct)
        for name, share in shares.items()
    }
