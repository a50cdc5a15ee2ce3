"""Tests and corrections across subjects. Arrays are (subjects, features)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy  # Loads `stats` on first use, which those who only read tables never pay for.

# Measures lie within a few units of zero, so a smaller difference is rounding noise.
NOISE = 1e-10
_EXACT_UP_TO = 60


def denoised(values: np.ndarray) -> np.ndarray:
    """Round so that values which differ by rounding noise alone tie, or are zero."""
    return np.round(values / NOISE) * NOISE


def kin_sums(values: np.ndarray, kin: np.ndarray | None) -> np.ndarray:
    """Add up relatives, so that the rows are independent. `kin` numbers their families from 0."""
    if kin is None:
        return values
    sums = np.zeros((kin.max() + 1, *values.shape[1:]))
    np.add.at(sums, kin, values)
    return sums


def signed_ranks(differences: np.ndarray) -> np.ndarray:
    """Rank each column's differences by size, and keep their signs. Zeros take no rank."""
    differences = denoised(differences)
    n_zero = (differences == 0).sum(axis=0)
    return np.sign(differences) * (scipy.stats.rankdata(np.abs(differences), axis=0) - n_zero)


def pooled_ranks(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Rank two samples together, and return `first`'s rows above `second`'s."""
    return scipy.stats.rankdata(denoised(np.vstack([first, second])), axis=0)


def signed_rank(differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Wilcoxon's statistic (the smaller rank sum) and its two-sided p for each column.

    Zeros are dropped. Up to 60 differences the p is exact, with ties too.
    """
    signed = signed_ranks(differences)
    ranks = np.abs(signed)
    total, positive = ranks.sum(axis=0), np.maximum(signed, 0).sum(axis=0)
    statistic = np.minimum(positive, total - positive)
    spread = np.sqrt(np.maximum((ranks**2).sum(axis=0), 1) / 4)
    p = 2 * scipy.special.ndtr((statistic - total / 2) / spread)
    exact = np.flatnonzero(np.count_nonzero(ranks, axis=0) <= _EXACT_UP_TO)
    doubled = np.sort(2 * ranks[:, exact], axis=0).T.astype(int).tolist()
    for column, own in zip(exact, doubled, strict=True):
        p[column] = 2 * _rank_sum_distribution(tuple(filter(None, own)))[int(2 * statistic[column])]
    return statistic, np.minimum(p, 1.0)


@lru_cache(maxsize=256)
def _rank_sum_distribution(ranks: tuple[int, ...]) -> np.ndarray:
    """Return the cumulative distribution of the sum of a random subset of `ranks`."""
    counts = np.zeros(sum(ranks) + 1)
    counts[0] = 1.0
    for rank in ranks:
        counts[rank:] += counts[:-rank].copy()
    return np.cumsum(counts) / 2.0 ** len(ranks)


def rank_sum(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the Mann-Whitney U of `first` and its two-sided p for each column."""
    first, second = denoised(first), denoised(second)
    statistic = np.full(first.shape[1], len(first) * len(second) / 2)
    p = np.ones(first.shape[1])
    pooled = np.sort(np.vstack([first, second]), axis=0)
    tied = (np.diff(pooled, axis=0) == 0).any(axis=0)
    varies = pooled[0] != pooled[-1]
    # SciPy picks one method for all columns, so a tie in one would change the p of the others.
    for columns in (varies & tied, varies & ~tied):
        if columns.any():
            statistic[columns], p[columns] = scipy.stats.mannwhitneyu(
                first[:, columns], second[:, columns]
            )
    return statistic, p


def holm(p: np.ndarray) -> np.ndarray:
    """Return Holm's adjusted p values, which bound the chance of any false finding."""
    order = np.argsort(p, kind="stable")
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


def fdr(p: np.ndarray) -> np.ndarray:
    """Return Benjamini-Hochberg adjusted p values."""
    return scipy.stats.false_discovery_control(p)


def subjects_needed(n_tests: int, alpha: float, statistic: str = "signed-rank") -> int:
    """Return the fewest subjects with which one of `n_tests` can survive Holm's correction."""
    test = {
        "signed-rank": lambda values: signed_rank(values),
        "rank-sum": lambda values: rank_sum(values, -values),
    }[statistic]
    n = 1
    while test(np.arange(1.0, n + 1)[:, None])[1][0] * n_tests > alpha:
        n += 1
    return n


def split_half_agreement(
    values: np.ndarray,
    effect: Callable[[np.ndarray, np.ndarray], np.ndarray],
    splits: int,
    seed: int,
    kin: np.ndarray | None = None,
) -> np.ndarray:
    """Correlate, over features, the `effect` in random halves of the subjects: one r a split.

    `effect` takes the arguments of `subset_means`. An r is NaN where a half's effect is flat.
    Those who share a number in `kin` stay in one half.
    """
    rng, kin = np.random.default_rng(seed), np.arange(len(values)) if kin is None else kin
    first = rng.permuted(np.tile(np.arange(kin.max() + 1) % 2 == 0, (splits, 1)), axis=1)[:, kin]
    a, b = (effect(values, halves) for halves in (first, ~first))
    a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
    varies = np.minimum(np.ptp(a, axis=1), np.ptp(b, axis=1)) > NOISE
    lengths = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    return (a * b).sum(axis=1) / np.where(varies, lengths, np.nan)


def subset_means(values: np.ndarray, subsets: np.ndarray) -> np.ndarray:
    """Average over each subset of the subjects: (subsets, subjects) booleans."""
    return subsets / subsets.sum(axis=1, keepdims=True) @ values
