"""Least squares across subjects, with p values by permutation (Freedman and Lane 1983).

nilearn's `permuted_ols` tests one column at a time and gives corrected p values only, so it
cannot serve a factor of three levels, or the false discovery rate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from single.group import NOISE

_VALUES_PER_BATCH = 2**22
# A permutation that only reorders a sum must count as a tie.
_TIE = 1 - 1e-9


class TermTest(NamedTuple):
    """Arrays have one value for each feature.

    Attributes
    ----------
    estimate, error : the coefficient and its standard error; NaN for several columns.
    statistic : t for one column, F for several; 0 for a feature that the rest explains wholly.
    p : the share of permutations with as large a statistic.
    p_largest : that share for the largest statistic over the features, which bounds the chance of
        any false finding among them.
    """

    estimate: np.ndarray
    error: np.ndarray
    statistic: np.ndarray
    p: np.ndarray
    p_largest: np.ndarray


def assess_term(
    design: np.ndarray, columns: Sequence[int], values: np.ndarray, permutations: int, seed: int
) -> TermTest:
    """Test `columns` of a full-rank `design` (subjects, q), for `values` (subjects, features).

    What the other columns leave unexplained is shuffled among subjects. Shuffling cannot move a
    mean, so the signs are flipped too where the other columns hold no intercept.
    """
    n, q = design.shape
    size = len(columns)
    others = np.delete(design, columns, axis=1)
    basis, triangle = np.linalg.qr(np.column_stack([others, design[:, columns]]))
    nuisance = basis[:, : q - size]
    residuals = values - nuisance @ (nuisance.T @ values)
    norms = np.linalg.norm(residuals, axis=0)
    varies = norms > NOISE
    unit = residuals[:, varies] / norms[varies]

    def f_statistics(bases: np.ndarray) -> np.ndarray:
        """(draws, q, subjects) -> (draws, features)."""
        shares = np.square(bases.reshape(-1, n) @ unit).reshape(len(bases), q, -1)
        left = np.maximum(1 - shares.sum(axis=1), np.finfo(float).eps)
        return shares[:, q - size :].sum(axis=1) / left * ((n - q) / size)

    observed = f_statistics(basis.T[None])[0]
    rng = np.random.default_rng(seed)
    orders = rng.permuted(np.tile(np.arange(n), (permutations, 1)), axis=1)
    has_intercept = np.isclose(np.square(nuisance.sum(axis=0)).sum(), n)
    signs = np.ones(orders.shape) if has_intercept else rng.choice([-1.0, 1.0], orders.shape)
    reached, largest = np.zeros(len(observed)), np.empty(permutations)
    batch = max(1, _VALUES_PER_BATCH // (q * max(n, len(observed))))
    for first in range(0, permutations, batch):
        draws = slice(first, first + batch)
        drawn = f_statistics((basis[orders[draws]] * signs[draws, :, None]).mT)
        reached += (drawn >= _TIE * observed).sum(axis=0)
        largest[draws] = drawn.max(axis=1, initial=0.0)
    passed = permutations - np.searchsorted(np.sort(largest), _TIE * observed)

    statistic, (p, p_largest) = np.zeros(len(norms)), np.ones((2, len(norms)))
    statistic[varies] = observed
    p[varies], p_largest[varies] = (1 + np.array([reached, passed])) / (1 + permutations)
    if size > 1:
        unknown = np.full(len(norms), np.nan)
        return TermTest(unknown, unknown, statistic, p, p_largest)
    estimate = basis[:, -1] @ residuals / triangle[-1, -1]
    unexplained = np.linalg.norm(residuals - basis @ (basis.T @ residuals), axis=0)
    error = unexplained / np.sqrt(n - q) / abs(triangle[-1, -1])
    return TermTest(estimate, error, np.sign(estimate) * np.sqrt(statistic), p, p_largest)
