"""Least squares across subjects, with p values by permutation (Freedman and Lane 1983).

nilearn's `permuted_ols` tests one column at a time and gives corrected p values only, so it
cannot serve a factor of three levels, the false discovery rate, or sums over edges.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse, special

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

    @property
    def interval_freedom(self) -> float:
        """The degrees of freedom of `coefficient`'s standard error."""
        return self.residual_freedom

    @property
    def pattern(self) -> np.ndarray:
        """Values (subjects, 1) that this term explains wholly, and the others not at all."""
        return self._basis[:, -1:]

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


class UnequalTerm(Term):
    """A term for subjects whose values differ in noise, and so cannot be shuffled.

    Each subject's own residual stands for their variance (HC2), and relabellings flip the signs of
    the other terms' residuals, as a wild bootstrap does. For two groups, F is Welch's t squared.
    Relatives share a number in `kin`, from 0. Their residuals count and flip together (CR2).
    """

    def __init__(
        self,
        design: np.ndarray,
        columns: Sequence[int],
        values: np.ndarray,
        kin: np.ndarray | None = None,
    ) -> None:
        super().__init__(design, columns, values)
        self._kin = np.arange(len(design)) if kin is None else kin

    @classmethod
    def about_median(
        cls, design: np.ndarray, column: int, values: np.ndarray, kin: np.ndarray | None = None
    ) -> "UnequalTerm":
        """For a design of that column and a constant: flip the values about their median.

        Subjects who lack an edge all lie there. About the mean, flips would set them apart.
        """
        term = cls(design, [column], values, kin)
        term._residuals = values - np.median(values, axis=0)
        return term

    @cached_property
    def _weights(self) -> sparse.csr_array:
        """What each product of two residuals adds to the variance of the term's projections."""
        weights = np.zeros((len(self._kin), len(self._kin)))
        for family in range(self._kin.max() + 1):
            rows = np.flatnonzero(self._kin == family)
            own = self._basis[rows]
            free, axes = np.linalg.eigh(np.eye(len(rows)) - own @ own.T)
            reach = axes / np.sqrt(np.where(free > NOISE, free, np.inf)) @ axes.T @ own
            weights[np.ix_(rows, rows)] = reach[:, -self.size :] @ reach[:, -self.size :].T
        return sparse.csr_array(weights)

    def _variance(self, residuals: np.ndarray) -> np.ndarray:
        return np.maximum((residuals * (self._weights @ residuals)).sum(axis=0), 0)

    @property
    def interval_freedom(self) -> float:
        """Satterthwaite's count: a few subjects may carry the whole term."""
        weighted = self._weights @ (np.eye(len(self._basis)) - self._basis @ self._basis.T)
        return float(np.trace(weighted) ** 2 / max((weighted * weighted.T).sum(), NOISE**2))

    def coefficient(self) -> tuple[np.ndarray, np.ndarray]:
        projections, scale = self._basis.T @ self._residuals, self._triangle[-1, -1]
        variance = self._variance(self._residuals - self._basis @ projections)
        return projections[-1] / scale, np.sqrt(variance) / abs(scale)

    def f_statistics(self, count: int, seed: int) -> Iterator[np.ndarray]:
        (n, q), rng = self._basis.shape, np.random.default_rng(seed)
        signs = rng.choice([-1.0, 1.0], (count, 1, self._kin.max() + 1))[..., self._kin]
        signs[0] = 1.0
        unit = self._residuals / np.maximum(np.linalg.norm(self._residuals, axis=0), NOISE)
        # The weighted sum of squared residuals then needs these projections alone.
        weighted = (self._weights @ self._basis).T
        crossed = 2 * weighted - weighted @ self._basis @ self._basis.T
        both, total = np.vstack([self._basis.T, crossed]), self._variance(unit)
        size = max(1, _VALUES_PER_BATCH // (2 * q * max(unit.shape)))
        for first in range(0, count, size):
            flipped = signs[first : first + size] * both
            projections = (flipped.reshape(-1, n) @ unit).reshape(len(flipped), 2, q, -1)
            variance = total - (projections[:, 0] * projections[:, 1]).sum(axis=1)
            explained = np.square(projections[:, 0, -self.size :]).sum(axis=1)
            yield explained / np.maximum(variance, _LEAST_UNEXPLAINED)


def holds_mean(design: np.ndarray, columns: Sequence[int]) -> bool:
    """Whether a value that all subjects share would count as an effect of these `columns`."""
    estimates = np.linalg.lstsq(design / np.linalg.norm(design, axis=0), np.ones(len(design)))[0]
    return bool(np.abs(estimates[list(columns)]).max() > NOISE**0.5)


def association(values: np.ndarray, basis: np.ndarray, centred: bool = True) -> tuple[float, float]:
    """Return the length of the part of `values` (subjects,) in an orthonormal `basis`, and F's p.

    A `centred` basis is orthogonal to the constant, and the values' mean is set aside.
    """
    values = values - values.mean() if centred else values
    size, freedom = basis.shape[1], len(values) - basis.shape[1] - centred
    explained = float(np.square(basis.T @ values).sum())
    if explained <= NOISE or freedom < 1:
        return 0.0, 1.0
    unexplained = max(values @ values - explained, _LEAST_UNEXPLAINED * explained)
    f = explained / size / (unexplained / freedom)
    return explained**0.5, float(special.fdtrc(size, freedom, f))


def centred_basis(columns: np.ndarray) -> np.ndarray:
    """Return orthonormal columns that span how `columns` (subjects, k) vary between subjects."""
    scaled = columns / np.maximum(np.abs(columns).max(axis=0), NOISE)
    vectors, sizes, _ = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    return vectors[:, sizes > NOISE * 10]


def noise_levels(design: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the log of each subject's residual variance, averaged over features of equal weight.

    It is NaN for a subject whom the design fits exactly.
    """
    basis = np.linalg.qr(design)[0]
    squares = np.square(values - basis @ (basis.T @ values))
    variances = (squares / np.maximum(squares.sum(axis=0), NOISE**2)).mean(axis=1)
    free = 1 - np.square(basis).sum(axis=1)
    return np.log(np.maximum(variances, NOISE) / np.where(free > NOISE, free, np.nan))
