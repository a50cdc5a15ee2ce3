"""Each person's share in a cohort's course: how far their volumes pull the course of all others."""

from collections.abc import Iterator, Sequence

import numpy as np

from single.course import Course
from single.covariance import as_correlations
from single.draws import fitted

# A person is given this weight beside all others. Less would drown in the solver's tolerance.
NUDGE = 0.05
# Taking them away may cost a region at most this share of its variance.
_MOST_TAKEN = 0.5
_NOTHING = 1e-12


class Shares:
    """A part's own course is the cohort's, plus its pull for a unit of weight.

    The part is once added to the other people and once taken from them, so its noise pulls both
    ways alike. Noise adds edges: a pull in one way alone, as in the jackknife, would make a
    stronger hub of whoever has less data.
    """

    def __init__(self, course: Course, measures: Sequence[str], weighted: bool = True) -> None:
        self._course, self._measured, self._start = course, (measures, weighted), course.fit()
        self._whole = course.alignment.products(course.series, course.alignment.part)

    def of(self, person: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each part with its pull, (measures, moments, p), if both of its fits converge."""
        course, alignment = self._course, self._course.alignment
        parts = np.unique(alignment.part[alignment.person[alignment.run] == person]).tolist()
        products = [alignment.products(course.series, [part]) for part in parts]
        others = self._whole - sum(products)
        for part, own in zip(parts, products, strict=True):
            # A region that varies less in someone is no less correlated for that.
            gains = np.sqrt(np.einsum("tii->i", others) / np.einsum("tii->i", own).clip(_NOTHING))
            own *= np.outer(gains, gains)
            own *= _scale(own.diagonal(0, 1, 2), others.diagonal(0, 1, 2))[:, None, None]
            both = (
                as_correlations(join(others, own, dtype=float)) for join in (np.add, np.subtract)
            )
            more, less = (fitted(course, each, *self._measured, self._start) for each in both)
            if more.converged and less.converged:
                yield part, (more.measures - less.measures) / np.float32(2 * NUDGE)


def _scale(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Bring a part to the `NUDGE`, by sums of squares (moments, p). Where it has few, to less."""
    others = np.maximum(others, _NOTHING)
    share, largest = own.sum(axis=1) / others.sum(axis=1), (own / others).max(axis=1)
    usual = np.maximum(share, share.mean() / 2 + _NOTHING)
    return np.minimum(NUDGE / usual, _MOST_TAKEN / np.maximum(largest, _NOTHING))
