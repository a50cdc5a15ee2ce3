"""How well estimated networks recover the true edges."""

from typing import NamedTuple

import numpy as np

from single.errors import InputError


class EdgeScores(NamedTuple):
    """One value per volume."""

    precision: np.ndarray
    recall: np.ndarray
    f: np.ndarray


def edge_scores(estimate: np.ndarray, truth: np.ndarray) -> EdgeScores:
    """Compare the non-zero entries above the diagonals of two (T, p, p) arrays.

    A share of nothing counts as 1: reporting no edge is precise, and F is 1 if none is true.
    """
    if np.ndim(truth) != 3 or np.shape(estimate) != np.shape(truth):
        raise InputError(
            f"both arrays must be (T, p, p); got {np.shape(estimate)} and {np.shape(truth)}."
        )
    rows, columns = np.triu_indices(truth.shape[1], 1)
    reported, true = estimate[:, rows, columns] != 0, truth[:, rows, columns] != 0
    hits, n_reported, n_true = (edges.sum(axis=1) for edges in (reported & true, reported, true))
    return EdgeScores(
        _share(hits, n_reported), _share(hits, n_true), _share(2 * hits, n_reported + n_true)
    )


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.ones(len(part)), where=whole > 0)
