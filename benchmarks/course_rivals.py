"""Other ways to a cohort's network over time. Each gets our cleaning, measures and shift test."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import single
from single.course import Course

# A box of five bins holds as many samples as our Gaussian, which is three wide at half its height.
_BINS_IN_WINDOW = 5


class Estimate(NamedTuple):
    precision: np.ndarray
    converged: bool = True


def _as_graphs(correlations: np.ndarray) -> Any:
    """Return matrices that have these for their partial correlations."""
    graphs = -correlations.astype(float)
    np.einsum("tii->ti", graphs)[...] = 1
    return Estimate(graphs)


def _fields(course: Course) -> dict[str, Any]:
    return {each.name: getattr(course, each.name) for each in fields(Course)}


class SlidingWindow(Course):
    """The plain correlations of everyone's volumes in a window."""

    def fit(self, lags: np.ndarray | None = None, people: np.ndarray | None = None) -> Any:
        return _as_graphs(self.alignment.correlations(self.series, False, lags, people))


def sliding_window(course: Course) -> Course:
    kernel = course.alignment.kernel
    offsets = np.arange(kernel.shape[1]) - kernel.argmax(axis=1)[:, None]
    box = replace(course.alignment, kernel=1.0 * (np.abs(offsets) <= _BINS_IN_WINDOW // 2))
    return replace(SlidingWindow(**_fields(course)), alignment=box)


@dataclass(frozen=True)
class Averaged(Course):
    """Each run has a network at every volume, (volumes, p, p); those of a moment are averaged."""

    networks: np.ndarray

    @cached_property
    def _moment_of_sample(self) -> np.ndarray:
        alignment = self.alignment
        return alignment.slot // alignment.bin_ends[0] - alignment.kernel[0].argmax()

    def fit(self, lags: np.ndarray | None = None, people: np.ndarray | None = None) -> Any:
        alignment, moment, p = self.alignment, self._moment_of_sample, self.series.shape[1]
        used = (moment >= 0) & (moment < len(self.moments))
        used &= True if people is None else people[alignment.person][alignment.run]
        shares = (
            alignment.weight[used] / np.bincount(moment[used], alignment.weight[used])[moment[used]]
        )
        places, shape = alignment.places(lags)[used], (len(self.moments), len(self.networks))
        means = sparse.csr_array((shares, (moment[used], places)), shape, np.float32)
        return _as_graphs((means @ self.networks.reshape(-1, p * p)).reshape(-1, p, p))


def _averaged(course: Course, runs: list[np.ndarray]) -> Course:
    return Averaged(**_fields(course), networks=np.concatenate(runs, dtype=np.float32))


def timecorr_course(course: Course) -> Course:
    """Each person's dynamic correlations by the package timecorr, under a Gaussian of our width.

    Its correlations between people would be blind here: the hubs share no signal.
    """
    import timecorr

    variance = (course.fwhm / course.alignment.tr[0]) ** 2 / (8 * np.log(2))
    runs = []
    for own in course.alignment.by_run(course.series.astype(float)):
        weights = timecorr.gaussian_weights(len(own), {"var": variance})
        runs.append(timecorr.helpers.wcorr(own, own, weights).transpose(2, 0, 1))
    return _averaged(course, runs)


def design_course(course: Course, arguments: dict[str, Any]) -> Course:
    """Each run's own networks under `preset: design`."""
    config = {"cleaning": {"confounds": "none"}, "test": {"permutations": 100}}
    result = single.analyze(**arguments, config=config, progress=False)
    return _averaged(course, [each.partial_correlation for each in result.networks.values()])
