"""Whether a cohort's network moves in step with the stimulus, and which regions do, when.

The null moves each person's volumes by a random lag, which only relatives share. That keeps all
about a series but its timing.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from single.course import Course
from single.draws import OF_NETWORKS, Draw, Draws
from single.draws import measured as measured  # Earlier releases had it here.
from single.permutation import Permuted, p_over_families, share_as_large, standardised

MEASURES = OF_NETWORKS
# A region's null variance borrows this share from the others: it may have had no path by chance.
_BORROWED = 0.3
# A result is plain if a true p of alpha would give so few or so many shifts this rarely.
_PLAIN = 0.005

# Yields the draws with these numbers. They are gone through several times.
ReadDraws = Callable[[range], Iterable[Draw]]


class ShiftCounts(NamedTuple):
    """How many shifts were made, and how many of them, from the first, were `fitted`."""

    made: int
    fitted: int


class Shifted(NamedTuple):
    """The test by shifts alone. `CourseTest` describes the fields."""

    value: np.ndarray
    change: np.ndarray
    z: np.ndarray
    p: np.ndarray
    p_permutation: np.ndarray
    p_course: np.ndarray
    overall_z: float
    overall_p: float
    overall_p_course: float
    unconverged: int

    @classmethod
    def of(cls, read: ReadDraws, shifts: int) -> "Shifted":
        (observed,) = read(range(1))
        sums, squares, movements, converged = *np.zeros((2, *observed.measures.shape)), [], 0
        for draw in read(range(shifts)):
            change, converged = _change(draw.measures), converged + draw.converged
            sums, squares = sums + change, squares + change**2
            movements.append(draw.movement)
        expected = sums / shifts
        spread = _smooth_spread(np.maximum(squares / shifts - expected**2, 0))

        def scores(k: int) -> Iterator[np.ndarray]:
            for draw in read(range(shifts)):
                yield np.abs(_z(draw.measures[k], expected[k], spread[k])).reshape(1, -1)

        tests = [Permuted.of(scores(k)) for k in range(len(expected))]
        overall = standardised(np.array(movements)[:, None])[:, 0]
        nulls, shape = [overall, *(test.largest for test in tests)], expected.shape
        over_all = [p_over_families(test.observed, test.largest, nulls) for test in tests]
        return cls(
            value=observed.measures.astype(float),
            change=_change(observed.measures),
            z=_z(observed.measures, expected, spread),
            p=np.reshape([test.p for test in tests], shape),
            p_permutation=np.reshape([test.p_largest for test in tests], shape),
            p_course=np.reshape(over_all, shape),
            overall_z=float(overall[0]),
            overall_p=float(share_as_large(overall)),
            overall_p_course=float(p_over_families(overall[:1], overall, nulls)[0]),
            unconverged=shifts - converged,
        )

    def extended(self, read: ReadDraws, shifts: int, unfitted: list[int]) -> "Shifted":
        """Test the `unfitted` measures again, against more shifts. The rest stands.

        The later shifts know nothing of the other tests, so Bonferroni's rule allows for those.
        """

        def theirs(numbers: range) -> Iterator[Draw]:
            for measures, movement, _ in read(numbers):
                yield Draw(measures if np.isnan(movement) else measures[unfitted], 0.0, True)

        more, tests = Shifted.of(theirs, shifts), len(self.z) + 1
        more = more._replace(p_course=np.minimum(more.p_course * tests / len(unfitted), 1))
        mixed = {key: getattr(self, key).copy() for key in ("z", "p", "p_permutation", "p_course")}
        for key, values in mixed.items():
            values[unfitted] = getattr(more, key)
        return self._replace(**mixed)


def is_plain(p: float, shifts: int, alpha: float) -> bool:
    """Whether more shifts would hardly move `p` across `alpha`."""
    beyond, others = round(p * shifts) - 1, shifts - 1
    tails = (
        scipy.special.bdtr(beyond, others, alpha),
        scipy.special.bdtrc(beyond - 1, others, alpha),
    )
    return bool(min(tails) < _PLAIN)


@dataclass(frozen=True)
class CourseTest:
    """Arrays are (measures, moments, p), in the order of `Draws.measures`. P values are two-sided.

    Attributes:
        change/z: The value less the region's mean over the window, and that against the shifts.
        value_margin/change_margin: Half of a 95% interval over people.
        p/p_permutation/p_course: Uncorrected; corrected over regions and moments; and over all
            measures and the overall test as well.
        overall_z/overall_p/overall_p_course: Whether the edges move more than shifted ones do.
        agreement: (measures, splits), how the changes in two halves of the cohort correlate.
        shifted_agreement: The same in shifted cohorts, which is what chance gives.
        blur: (measures,), in moments. The FWHM of a kernel that alone would make the noise as
            smooth as kernel and fusion do.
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
    shifted_agreement: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    blur: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(
        cls, read: ReadDraws, draws: Draws, n_people: int, counts: ShiftCounts | None = None
    ) -> "CourseTest":
        """Without `counts`, every shift was made and fitted."""
        made, fitted = counts or (draws.shifts, draws.shifts)
        test = Shifted.of(read, fitted)
        if made > fitted:
            test = test.extended(read, made, draws.unfitted)
        halves, shifted = (
            np.array([draw.measures for draw in read(numbers)], float)
            for numbers in (draws.halves, draws.shifted_halves)
        )
        # Two halves differ by twice the error of the whole.
        errors = (halves[::2] - halves[1::2]) / 2
        quantile = scipy.special.stdtrit(min(n_people - 1, draws.splits), 0.975)
        return cls(
            **test._asdict(),
            value_margin=quantile * np.sqrt((errors**2).mean(axis=0)),
            change_margin=quantile * np.sqrt((_change(errors) ** 2).mean(axis=0)),
            agreement=_agreement(_change(halves)),
            shifted_agreement=_agreement(_change(shifted)),
            blur=np.array([_blur(own) for own in _change(errors).swapaxes(0, 1)]),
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


def _blur(noise: np.ndarray) -> float:
    """Take (splits, moments, p). A Gaussian kernel halves the autocorrelation at FWHM / √2."""
    variance, last = np.mean(noise**2), 1.0
    for lag in range(1, noise.shape[1] if variance else 0):
        if (here := np.mean(noise[:, lag:] * noise[:, :-lag]) / variance) <= 0.5:
            return float(np.sqrt(2) * (lag - (0.5 - here) / (last - here)))
        last = here
    return np.nan
