"""Least squares across subjects, with p values by permutation (Freedman and Lane 1983).

nilearn's `permuted_ols` tests one column at a time and gives corrected p values only, so it
cannot serve a factor of three levels, the false discovery rate, or sums over edges.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from single.group import NOISE

_VALUES_PER_BATCH = 2**20
# Where the model explains a feature wholly, F would be infinite.
_LEAST_UNEXPLAINED = 1e-12


class Term:
    """Some `columns` of a full-rank `design` (subjects, q), fitted to `values` (subjects, m)."""

    def __init__(self, design: np.ndarray, columns: Sequence[int], values: np.ndarray) -> None:
        self.size, self.residual_freedom = len(columns), design.shape[0] - design.shape[1]
        others = np.delete(design, columns, axis=1)
        self._basis, self._triangle = np.linalg.qr(np.column_stack([others, design[:, columns]]))
        self._nuisance = self._basis[:, : -self.size]
        self._residuals = values - self._nuisance @ (self._nuisance.T @ values)
        self._residuals[:, np.linalg.norm(self._residuals, axis=0) <= NOISE] = 0.0

    def coefficient(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimate of a term of one column, and its standard error."""
        projections, scale = self._basis.T @ self._residuals, self._triangle[-1, -1]
        unexplained = np.linalg.norm(self._residuals - self._basis @ projections, axis=0)
        return projections[-1] / scale, unexplained / np.sqrt(self.residual_freedom) / abs(scale)

    def f_statistics(self, count: int, seed: int) -> Iterator[np.ndarray]:
        """Yield batches (permutations, m) of F. The first row of the first was observed.

        What the other columns leave unexplained is shuffled among subjects. Shuffling cannot move
        a mean, so signs are flipped too where the other columns hold no intercept.
        """
        (n, q), rng = self._basis.shape, np.random.default_rng(seed)
        orders, signs = np.tile(np.arange(n), (count, 1)), np.ones((count, n, 1))
        orders[1:] = rng.permuted(orders[1:], axis=1)
        if not np.isclose(np.square(self._nuisance.sum(axis=0)).sum(), n):
            signs[1:] = rng.choice([-1.0, 1.0], signs[1:].shape)
        unit = self._residuals / np.maximum(np.linalg.norm(self._residuals, axis=0), NOISE)
        size = max(1, _VALUES_PER_BATCH // (q * max(unit.shape)))
        for first in range(0, count, size):
            draws = slice(first, first + size)
            bases = (self._basis[orders[draws]] * signs[draws]).mT
            shares = np.square(bases.reshape(-1, n) @ unit).reshape(len(bases), q, -1)
            unexplained = np.maximum(1 - shares.sum(axis=1), _LEAST_UNEXPLAINED)
            explained = shares[:, -self.size :].sum(axis=1)
            yield explained / unexplained * (self.residual_freedom / self.size)
