"""Tests by relabelling subjects: their signs are flipped, or their groups shuffled.

Either way a relabelling is a unit vector over subjects. Its product with a feature's unit vector
is a correlation, which rises with that feature's t.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from math import comb

import numpy as np
from scipy import sparse

from single.group import denoised, subset_means
from single.roles import edge_matrix

_ENTRIES_PER_BATCH = 2**19
# Relabellings that tie in exact arithmetic must tie here.
_TIE = 1e-9
# Where all subjects agree exactly, t would be infinite.
_LEAST_UNEXPLAINED = 1e-6


@dataclass(frozen=True)
class Relabellings:
    """`rows` is (relabellings, subjects), and the first is the labelling that was observed."""

    rows: np.ndarray
    centred: bool

    @classmethod
    def of_signs(cls, n: int, count: int, seed: int) -> "Relabellings":
        """Swap task and baseline in random subjects, or in every way if `count` allows."""
        if 2 ** (n - 1) <= count:  # Tests are two-sided, so the first subject can stay.
            signs = np.array([(1, *rest) for rest in product((1, -1), repeat=n - 1)])
        else:
            signs = np.random.default_rng(seed).choice((1, -1), (count, n))
            signs[0] = 1
        return cls(signs / np.sqrt(n), centred=False)

    @classmethod
    def of_groups(cls, n_a: int, n_b: int, count: int, seed: int) -> "Relabellings":
        """Deal subjects anew to two groups, the first of which holds the first `n_a`."""
        subjects = np.arange(n_a + n_b)
        if comb(n_a + n_b, n_a) <= count:
            members = np.array([np.isin(subjects, a) for a in combinations(subjects, n_a)])
        else:
            members = np.tile(subjects < n_a, (count, 1))
            members[1:] = np.random.default_rng(seed).permuted(members[1:], axis=1)
        return cls(_unit_columns((members - n_a / len(subjects)).T).T, centred=True)

    def correlations(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """Yield batches (relabellings, features) for `values` (subjects, features)."""
        unit = _unit_columns(denoised(values - values.mean(axis=0) if self.centred else values))
        size = max(1, _ENTRIES_PER_BATCH // values.shape[1])
        for first in range(0, len(self.rows), size):
            yield self.rows[first : first + size] @ unit

    def squared_t(self, correlations: np.ndarray) -> np.ndarray:
        """Return the square of the one-sample t, or of the two-sample t with pooled variance."""
        freedom = max(self.rows.shape[1] - (2 if self.centred else 1), 1)
        explained = correlations**2
        return freedom * explained / np.maximum(1 - explained, _LEAST_UNEXPLAINED)

    def observed_t(self, values: np.ndarray) -> np.ndarray:
        observed = next(self.correlations(values))[0]
        return np.sign(observed) * np.sqrt(self.squared_t(observed))


def adjusted_p(scores: np.ndarray, relabellings: Relabellings) -> np.ndarray:
    """Return two-sided p values that bound the chance of any false finding among the columns.

    `scores` is (subjects, features): signed ranks give Wilcoxon's test, and differences the t test.
    """
    return step_down(map(np.abs, relabellings.correlations(scores)))


def step_down(batches: Iterator[np.ndarray]) -> np.ndarray:
    """Compare each observed statistic with the largest of those that were observed no larger.

    This is Westfall and Young's procedure. Batches are (relabellings, features), and the first row
    of the first was observed.
    """
    first = next(batches)
    order = np.argsort(first[0], kind="stable")
    observed = first[0, order] - _TIE

    def reached(batch: np.ndarray) -> np.ndarray:
        return (np.maximum.accumulate(batch[:, order], axis=1) >= observed).sum(axis=0)

    counts, total = reached(first), len(first)
    for batch in batches:
        counts, total = counts + reached(batch), total + len(batch)
    p = np.empty(len(order))
    p[order] = np.maximum.accumulate(counts[::-1])[::-1] / total
    return p


def both_p(batches: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the uncorrected p and that of `step_down`, in one pass over the batches."""
    observed, reached, total = None, 0, 0

    def counted() -> Iterator[np.ndarray]:
        nonlocal observed, reached, total
        for batch in batches:
            observed = batch[0] - _TIE if observed is None else observed
            reached, total = reached + (batch >= observed).sum(axis=0), total + len(batch)
            yield batch

    adjusted = step_down(counted())
    return np.divide(reached, total), adjusted


@dataclass(frozen=True)
class Permuted:
    """A family of tests under relabellings, of which the first was observed.

    Attributes
    ----------
    observed, p, p_largest : each feature's statistic, its own p, and that of `step_down`.
    largest : the family's largest statistic under each relabelling.
    at_best : the same, had one more feature shown the strongest effect that the test can see.
    """

    observed: np.ndarray
    p: np.ndarray
    p_largest: np.ndarray
    largest: np.ndarray
    at_best: np.ndarray

    @classmethod
    def of(
        cls, batches: Iterable[np.ndarray], strongest: Iterable[np.ndarray] | None = None
    ) -> "Permuted":
        """`strongest` has that feature's batches, where the statistic has a ceiling."""
        firsts, maxima = list[np.ndarray](), list[np.ndarray]()

        def recorded() -> Iterator[np.ndarray]:
            for batch in batches:
                if not maxima:
                    firsts.append(batch[0].copy())
                maxima.append(batch.max(axis=1))
                yield batch

        p, p_largest = both_p(recorded())
        largest = np.concatenate(maxima)
        if strongest is None:
            at_best = np.where(np.abs(largest - largest[0]) <= _TIE, 1 / _TIE, largest)
        else:
            at_best = np.maximum(largest, np.vstack(list(strongest))[:, 0])
        return cls(firsts[0], p, p_largest, largest, at_best)

    @property
    def floor(self) -> float:
        """The smallest `p_largest` that any effect could have reached beside these features."""
        return float(share_as_large(self.at_best))

    def lifted(self, adjusted: np.ndarray, alpha: float) -> np.ndarray:
        """Mend Holm's or Benjamini and Hochberg's p, where a lone finding could not pass `alpha`.

        Own p values stop at one over the relabellings. Those that lie there get `p_largest` if it
        is smaller, since that bounds any false finding too.
        """
        count = len(self.largest)
        stuck = (self.p * count < 1.5) & (len(self.p) / count > alpha)
        return np.where(stuck, np.minimum(adjusted, self.p_largest), adjusted)


def p_over_families(
    observed: np.ndarray, largest: np.ndarray, others: Sequence[np.ndarray]
) -> np.ndarray:
    """Correct a family's `observed` statistics over itself and the `others`, weighed alike.

    `largest` and each of the others is a family's `Permuted.largest`, under the same relabellings.
    Families are compared by their own corrected p (Tippett's rule), and where those tie by z.
    """

    def extremity(statistics: np.ndarray, null: np.ndarray) -> np.ndarray:
        z = (statistics - null.mean()) / max(null.std(), _TIE)
        surpassed = np.searchsorted(np.sort(null), statistics - _TIE)
        return surpassed + np.arctan(z) / np.pi

    best = np.sort(np.max([extremity(null, null) for null in (largest, *others)], axis=0))
    surpassed = np.searchsorted(best, extremity(observed, largest) - _TIE)
    return (len(best) - surpassed) / len(best)


def rewiring(changes: np.ndarray, n_regions: int, relabellings: Relabellings) -> np.ndarray:
    """Sum each region's squared t over its edges: (subjects, edges) -> (relabellings, regions)."""
    batches = relabellings.correlations(changes)
    return region_sums(map(relabellings.squared_t, batches), n_regions)


def region_sums(batches: Iterable[np.ndarray], n_regions: int) -> np.ndarray:
    """Sum batches (relabellings, edges), in the order of `numpy.triu_indices`, by region."""
    touches = _incidence(n_regions)
    return np.vstack([batch @ touches for batch in batches])


def _incidence(n_regions: int) -> sparse.csr_array:
    """Return (edges, regions), 1 where the edge ends at the region."""
    ends = np.concatenate(np.triu_indices(n_regions, 1))
    edges = np.tile(np.arange(len(ends) // 2), 2)
    return sparse.csr_array((np.ones(len(ends)), (edges, ends)))


def subset_rewiring(changes: np.ndarray, subsets: np.ndarray) -> np.ndarray:
    """Return each region's mean squared t in each subset of the subjects, up to a common factor.

    Edges that a subset lacks are left out: their zeros would pass for agreement between subsets.
    """
    means, squares = subset_means(changes, subsets) ** 2, subset_means(changes**2, subsets)
    present, touches = squares > 0, _incidence(len(edge_matrix(changes[0])))
    ratios = means / np.where(present, np.maximum(squares - means, _LEAST_UNEXPLAINED * squares), 1)
    return (ratios @ touches) / np.maximum(present @ touches, 1)


def standardised(statistics: np.ndarray) -> np.ndarray:
    """Put the columns of (relabellings, features) on one scale, as z scores."""
    centred = statistics - statistics.mean(axis=0)
    spread = centred.std(axis=0)
    return centred / np.where(spread > _TIE * np.abs(statistics).max(axis=0), spread, np.inf)


def share_as_large(statistics: np.ndarray) -> np.ndarray:
    """Return each column's uncorrected p, for (relabellings, features)."""
    return (statistics >= statistics[0] - _TIE).mean(axis=0)


def _unit_columns(values: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(values, axis=0)
    return values / np.where(lengths > 0, lengths, 1.0)
