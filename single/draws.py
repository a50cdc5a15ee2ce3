"""The fits behind a course's test: the cohort shifted in time, and its halves.

Each draw has a number and its own seed, so any process can make any of them.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from single.course import Course
from single.errors import ConvergenceWarning
from single.graph import partial_correlation
from single.measures import MEASURES, Graphs, over_time, without_diagonal
from single.solver import Fit
from single.systems import has_company

OF_NETWORKS = tuple(name for name in over_time() if MEASURES[name].source != "correlation")
_ENTRIES_AT_ONCE = 2**18
_FEWEST_SPLITS = 10


class Draw(NamedTuple):
    """One fit's `measures` (k, moments, p), and the summed variance of its edges over time."""

    measures: np.ndarray
    movement: float
    converged: bool


@dataclass(frozen=True)
class Draws:
    """By number: the cohort as it is, its shifts, its halves, and then halves of shifts.

    Unless `first_look` is 0, the shifts after so many are made only for a marginal result.
    """

    shifts: int
    seed: int = 0
    weighted: bool = True
    measures: Sequence[str] = OF_NETWORKS
    first_look: int = 0

    @property
    def early(self) -> range:
        return range(min(self.first_look or self.shifts, self.shifts))

    @property
    def late(self) -> range:
        return range(self.early.stop, self.shifts)

    @property
    def splits(self) -> int:
        return max(len(self.early) // 20, _FEWEST_SPLITS)

    @property
    def halves(self) -> range:
        return range(self.shifts, self.shifts + 2 * self.splits)

    @property
    def shifted_halves(self) -> range:
        return range(self.halves.stop, self.halves.stop + 2 * _FEWEST_SPLITS)

    def __len__(self) -> int:
        return self.shifted_halves.stop

    @property
    def unfitted(self) -> list[int]:
        """The places of the measures that need no fit, and so cost little."""
        return [k for k, name in enumerate(self.measures) if name not in OF_NETWORKS]

    def make(self, course: Course, number: int, fit: bool = True) -> Draw:
        """Without a `fit`, the draw holds only the `unfitted` measures, and NaN as its movement."""
        correlations = course.correlations(*self._drawn(course, number))
        if fit:
            return fitted(course, correlations, self.measures, self.weighted)
        graphs = _graphs(without_diagonal(correlations), course.members, self.weighted)
        measures = [_measure(self.measures[k], graphs) for k in self.unfitted]
        return Draw(np.array(measures), np.nan, True)

    def _drawn(self, course: Course, number: int) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Return the lags, which only relatives share, and the people."""
        kin, lags, people = course.families, None, None
        n, (split, side) = kin.max() + 1, divmod(number - self.shifts, 2)
        if number >= self.shifts:
            people = np.random.default_rng([self.seed, 1, split]).permutation(n)[kin] % 2 == side
        if number and number not in self.halves:
            stream = [0, number] if people is None else [2, split]
            shares = np.random.default_rng([self.seed, *stream]).uniform(-0.5, 0.5, n)
            lags = np.array(course.cycle * shares[0 if course.together else kin])
        return lags, people


def fitted(
    course: Course,
    correlations: np.ndarray,
    names: Sequence[str],
    weighted: bool,
    start: Fit | None = None,
) -> Draw:
    """Fit and measure `correlations` (moments, p, p), which are used up."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fit = course.solved(correlations, start)
    measures = measured(fit.precision, weighted, names, correlations, course.members)
    return Draw(*measures, fit.converged)


def measured(
    precision: np.ndarray,
    weighted: bool,
    names: Sequence[str] = OF_NETWORKS,
    correlations: np.ndarray | None = None,
    members: np.ndarray | None = None,
) -> tuple[np.ndarray, float]:
    """Return the measures of networks (moments, p, p), and how far their edges move."""
    count, p = precision.shape[:2]
    measures = np.zeros((len(names), count, p), np.float32)
    sums, squares, size = np.zeros((p, p)), 0.0, max(_ENTRIES_AT_ONCE // p**2, 1)
    for part in (slice(first, first + size) for first in range(0, count, size)):
        edges = without_diagonal(partial_correlation(precision[part]))
        sums, squares = sums + edges.sum(axis=0), squares + np.vdot(edges, edges)
        for own, name in zip(measures, names, strict=True):
            source = edges
            if MEASURES[name].source == "correlation":
                assert correlations is not None
                source = without_diagonal(correlations[part])
            own[part] = _measure(name, _graphs(source, members, weighted))
    return measures, float(squares - np.vdot(sums, sums) / count) / (2 * count)


def _graphs(edges: np.ndarray, members: np.ndarray | None, weighted: bool) -> Graphs:
    members = np.zeros((edges.shape[1], 0), bool) if members is None else members
    return Graphs(edges, members, weighted, np.float32)


def _measure(name: str, graphs: Graphs) -> np.ndarray:
    values = np.zeros(graphs.edges.shape[:2], np.float32)
    if (regions := measured_regions(name, graphs.members)).any():
        values[:, regions] = MEASURES[name].of(graphs)
    return values


def measured_regions(measure: str, members: np.ndarray) -> np.ndarray:
    """Mark the regions that have this measure. In a draw, the others hold zeros."""
    return has_company(members) if MEASURES[measure].needs_company else np.ones(len(members), bool)
