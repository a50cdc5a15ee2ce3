"""Whether a cohort's network moves in step with the stimulus, and which regions do, when.

The null moves each person's volumes by a random lag, which only relatives share. That keeps all
about a series but its timing. Each draw has its own seed, so any process can make any of them.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from single.course import Course
from single.errors import ConvergenceWarning
from single.graph import partial_correlation
from single.measures import MEASURES as _TABLE
from single.measures import Graphs, over_time, without_diagonal
from single.permutation import Permuted, p_over_families, share_as_large, standardised

MEASURES = tuple(over_time())
# A region's null variance borrows this share from the others: it may have had no path by chance.
_BORROWED = 0.3
_ENTRIES_AT_ONCE = 2**20


class Draw(NamedTuple):
    """One fit's `measures` (k, moments, p), and the summed variance of its edges over time."""

    measures: np.ndarray
    movement: float
    converged: bool


@dataclass(frozen=True)
class Draws:
    """The fits behind a test, by number: the cohort as it is, its shifts, and then its halves."""

    shifts: int
    seed: int = 0
    weighted: bool = True

    @property
    def splits(self) -> int:
        return max(self.shifts // 20, 10)

    def __len__(self) -> int:
        return self.shifts + 2 * self.splits

    def make(self, course: Course, number: int) -> Draw:
        kin, lags, people = course.families, None, None
        n = kin.max() + 1
        if number >= self.shifts:
            split, side = divmod(number - self.shifts, 2)
            people = np.random.default_rng([self.seed, 1, split]).permutation(n)[kin] % 2 == side
        elif number:
            shares = np.random.default_rng([self.seed, 0, number]).uniform(-0.5, 0.5, n)
            lags = np.array(course.cycle * shares[0 if course.together else kin])
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fit = course.fit(lags, people)
        return Draw(*measured(fit.precision, self.weighted), fit.converged)


def measured(precision: np.ndarray, weighted: bool) -> tuple[np.ndarray, float]:
    """Return the `MEASURES` of networks (moments, p, p), and how far their edges move."""
    count, p = precision.shape[:2]
    followed = [_TABLE[name] for name in over_time()]
    measures = np.empty((len(followed), count, p), np.float32)
    sums, squares, size = np.zeros((p, p)), 0.0, max(_ENTRIES_AT_ONCE // p**2, 1)
    for part in (slice(first, first + size) for first in range(0, count, size)):
        edges = without_diagonal(partial_correlation(precision[part]))
        sums, squares = sums + edges.sum(axis=0), squares + np.vdot(edges, edges)
        graphs = Graphs(edges, weighted=weighted, dtype=np.float32)
        measures[:, part] = [each.of(graphs) for each in followed]
    return measures, float(squares - np.vdot(sums, sums) / count) / (2 * count)


@dataclass(frozen=True)
class CourseTest:
    """Arrays are (measures, moments, p), in the order of `MEASURES`. All p values are two-sided.

    Attributes:
        change/z: The value less the region's mean over the window, and that against the shifts.
        value_margin/change_margin: Half of a 95% interval over people.
        p/p_permutation/p_course: Uncorrected; corrected over regions and moments; and over all
            measures and the overall test as well.
        overall_z/overall_p/overall_p_course: Whether the edges move more than shifted ones do.
        agreement: (measures, splits), how the changes in two halves of the cohort correlate.
    """

    value: np.ndarray
    value_margin: np.ndarray
    change: np.ndarray
    change_margin: np.ndarray
    z: np.ndarray
    p: np.ndarray
    p_permutation: np.ndarray
    p_course: np.ndarray
    overall_z: float
    overall_p: float
    overall_p_course: float
    agreement: np.ndarray
    unconverged: int

    @classmethod
    def of(
        cls, read: Callable[[range], Iterable[Draw]], draws: Draws, n_people: int
    ) -> "CourseTest":
        """`read` yields the draws with these numbers. They are gone through several times."""
        shifted, (observed,) = range(draws.shifts), read(range(1))
        sums, squares, movements, converged = *np.zeros((2, *observed.measures.shape)), [], 0
        for draw in read(shifted):
            change = _change(draw.measures)
            sums, squares, converged = (
                sums + change,
                squares + change**2,
                converged + draw.converged,
            )
            movements.append(draw.movement)
        expected = sums / draws.shifts
        spread = _smooth_spread(np.maximum(squares / draws.shifts - expected**2, 0))

        def scores(k: int) -> Iterator[np.ndarray]:
            for draw in read(shifted):
                yield np.abs(_z(draw.measures[k], expected[k], spread[k])).reshape(1, -1)

        tests = [Permuted.of(scores(k)) for k in range(len(expected))]
        overall = standardised(np.array(movements)[:, None])[:, 0]
        nulls, shape = [overall, *(test.largest for test in tests)], expected.shape
        over_all = [p_over_families(test.observed, test.largest, nulls) for test in tests]
        halves = np.array([draw.measures for draw in read(range(draws.shifts, len(draws)))], float)
        # Two halves differ by twice the error of the whole.
        errors = (halves[::2] - halves[1::2]) / 2
        quantile = scipy.special.stdtrit(min(n_people - 1, draws.splits), 0.975)
        return cls(
            value=observed.measures.astype(float),
            value_margin=quantile * np.sqrt((errors**2).mean(axis=0)),
            change=_change(observed.measures),
            change_margin=quantile * np.sqrt((_change(errors) ** 2).mean(axis=0)),
            z=_z(observed.measures, expected, spread),
            p=np.reshape([test.p for test in tests], shape),
            p_permutation=np.reshape([test.p_largest for test in tests], shape),
            p_course=np.reshape(over_all, shape),
            overall_z=float(overall[0]),
            overall_p=float(share_as_large(overall)),
            overall_p_course=float(p_over_families(overall[:1], overall, nulls)[0]),
            agreement=_agreement(_change(halves)),
            unconverged=draws.shifts - converged,
        )


def shift_test(course: Course, shifts: int = 1000, seed: int = 0) -> CourseTest:
    """Test each region's betweenness, flow and strength at each moment against its own mean."""
    draws = Draws(shifts, seed)
    made = [draws.make(course, number) for number in range(len(draws))]
    return CourseTest.of(lambda part: (made[k] for k in part), draws, course.families.max() + 1)


def _change(measures: np.ndarray) -> np.ndarray:
    return measures - measures.mean(axis=-2, keepdims=True, dtype=float)


def _z(measures: np.ndarray, expected: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """What the shifts keep, such as drift or a dip from censoring, may only explain a change away.

    They keep a smear of any real hub too, which would otherwise make a false dip on either side.
    """
    change = _change(measures)
    return (change - np.clip(expected, np.minimum(change, 0), np.maximum(change, 0))) / spread


def _smooth_spread(variance: np.ndarray) -> np.ndarray:
    """Take the null's variance for a profile over time, times a size for each region."""
    whole = variance.mean(axis=(1, 2), keepdims=True)
    by_region = (1 - _BORROWED) * variance.mean(axis=1, keepdims=True) + _BORROWED * whole
    product = by_region * variance.mean(axis=2, keepdims=True) / np.where(whole > 0, whole, 1)
    return np.where(product > 0, np.sqrt(product), np.inf)


def _agreement(changes: np.ndarray) -> np.ndarray:
    """Correlate each pair of halves (2 splits, measures, moments, p). No change gives NaN."""
    first, second = changes[::2], changes[1::2]
    lengths = np.sqrt((first**2).sum(axis=(2, 3)) * (second**2).sum(axis=(2, 3)))
    return ((first * second).sum(axis=(2, 3)) / np.where(lengths > 0, lengths, np.nan)).T
