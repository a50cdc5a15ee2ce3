"""One sparse network for each moment of a stimulus, from the volumes of a whole cohort."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from single.alignment import Alignment, Schedule
from single.covariance import as_series
from single.errors import InputError
from single.sharing import intersubject_correlations
from single.solver import Fit, solve
from single.solver.problem import number
from single.spectrum import autocorrelation

# Seconds between networks. The response itself blurs anything finer than the first.
_STEPS_S = (2.5, 4.0, 5.0, 6.0, 8.0, 10.0, 15.0, 20.0)
_STEPS_IN_FWHM = 3
SAMPLES_WANTED = 100
FEWEST_PEOPLE, FEWEST_VOLUMES, SHORTEST_WINDOW_S = 4, 20, 10.0
# Cells are moments times regions. These bound the memory of a fit and of the test.
_MOST_CELLS, _MOST_MOMENTS = 100_000, 1000
# How far a window may reach past the volumes.
_OVERHANG_S = 10.0
# The penalties, in standard errors of a correlation. Lambda1's also grows with the regions.
_SPARSITY, _FUSION = 1.5, 3.0
# However many the samples, a dense network of faint edges hides its hubs.
_LEAST_LAMBDA1, _LARGEST_PENALTY = 0.1, 0.5
# Where nothing repeats, people are shifted over this long.
_LEAST_CYCLE_S, _FWHMS_IN_CYCLE = 120.0, 8
# A change that fills more of the cycle stays in the shifted cohorts, and is explained away.
CHANGES_IN_CYCLE = 3
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Course:
    """A cohort's volumes on one clock, with the width and penalties that they are fitted with.

    Attributes:
        moments: (M,) seconds from time zero.
        precision: (M, p, p), the networks.
        fwhm: The kernel's width in seconds.
        samples: The independent samples under the kernel, at a typical moment.
        series: (volumes of all runs, p), each volume scaled to one length.
        cycle: The seconds over which the test shifts people; with trials, a whole number of them.
        kin: Each person's family, numbered from 0, if any are related.
        together: Whether the test shifts everybody alike, as the scenes of a shared film need.
        members: (p, systems), true where a region belongs to a brain system, if there are any.
        apart: Whether the cells responded so differently that each lost its own shared activity.
    """

    moments: np.ndarray
    fwhm: float
    lambda1: float
    lambda2: float
    samples: float
    keep_shared: bool
    cycle: float
    series: np.ndarray
    alignment: Alignment
    kin: Sequence[int] | None = field(default=None, kw_only=True)
    together: bool = field(default=False, kw_only=True)
    members: np.ndarray | None = field(default=None, kw_only=True)
    apart: bool = field(default=False, kw_only=True)

    @property
    def families(self) -> np.ndarray:
        return np.arange(self.alignment.n_people) if self.kin is None else np.array(self.kin)

    @cached_property
    def precision(self) -> np.ndarray:
        return self.fit().precision

    def fit(self, lags: np.ndarray | None = None, people: np.ndarray | None = None) -> Fit:
        """Fit the marked `people`, or all, each moved in time by their own of `lags`."""
        return self.solved(self.correlations(lags, people))

    def correlations(
        self, lags: np.ndarray | None = None, people: np.ndarray | None = None
    ) -> np.ndarray:
        return self.alignment.correlations(self.series, self.keep_shared, lags, people)

    def solved(self, correlations: np.ndarray, start: Fit | None = None) -> Fit:
        return solve(correlations, self.lambda1, self.lambda2, tol=TOLERANCE, warm_start=start)


def cohort_course(
    series: Sequence[ArrayLike],
    times: Sequence[ArrayLike],
    onsets: Sequence[ArrayLike] | None = None,
    window: Sequence[float] | None = None,
    *,
    people: Sequence[Hashable] | None = None,
    fwhm: float | None = None,
    lambda1: float | None = None,
    lambda2: float | None = None,
    keep_shared: bool = False,
    slowest: float | None = None,
    parts: Sequence[ArrayLike] | None = None,
    cells: ArrayLike | None = None,
) -> Course:
    """Pool every person's volumes by their time since an onset, for one fused network a moment.

    Args:
        series: Each run's cleaned series, (volumes, p), without its censored volumes.
        times: The seconds of each run's volumes.
        onsets: The seconds in each run that are time zero. Without them, the runs share a clock.
        window: The first and last second to follow. It is needed with `onsets`.
        people: Whose each run is. People weigh equally. By default each has one run.
        fwhm: The kernel's width in seconds. By default, the least that holds enough samples.
        lambda1/lambda2: The penalties. By default they follow from those samples.
        keep_shared: Whether activity that people share at a moment may count as connection.
        slowest: The seconds that a change may last and still be found. See `Course.cycle`.
        parts: For each run, the number of each onset's part, from 0. A part is one person's
            session or condition, and can get a course of its own. By default a person is one.
        cells: A number for each part, the same for those of one group, session and condition.

    Raises:
        InputError: If an argument is unusable, or a moment has too few volumes.
    """
    runs = _schedules(times, onsets, people, len(series))
    if parts is not None:
        runs = [run._replace(parts=np.ravel(own)) for run, own in zip(runs, parts, strict=True)]
    stacked = _standardised(series, runs)
    if window is None and onsets is not None:
        raise InputError("with onsets, give the window: the first and last second to follow.")
    window, p = reach(runs) if window is None else window, stacked.shape[1]
    options = usable_alignments(runs, window, p, None if fwhm is None else number("fwhm", fwhm))
    squares = [
        autocorrelation(own, run.frames, run.tr) ** 2
        for own, run in zip(options[0][2].by_run(stacked), runs, strict=True)
    ]
    for option in options:
        if (samples := _independent_samples(option[2], runs, squares)) >= SAMPLES_WANTED:
            break
    moments, fwhm, alignment = option
    apart = not keep_shared and _remove_shared(stacked, alignment, cells)
    # At one length, a spike or a restless person weighs no more than any other volume.
    stacked /= np.sqrt(np.maximum(np.einsum("tp,tp->t", stacked, stacked) / p, 1e-12))[:, None]
    by_chance = NormalDist().inv_cdf(1 - 1 / max(p - 1, 4))
    sparsity = max(_SPARSITY * by_chance / math.sqrt(samples), _LEAST_LAMBDA1)
    sparsity = _given_or("lambda1", lambda1, sparsity)
    fusion = _given_or("lambda2", lambda2, _FUSION / math.sqrt(samples))
    cycle = _cycle(runs, moments[-1] - moments[0], fwhm, slowest)
    chosen = moments, fwhm, sparsity, fusion, samples, keep_shared, cycle
    return Course(*chosen, stacked, alignment, apart=apart)


def _remove_shared(series: np.ndarray, alignment: Alignment, cells: ArrayLike | None) -> bool:
    """Return whether it was removed cell by cell, which is done only if need be.

    Left in, a response that only one group has would pass for a difference in connections. But
    a cell's own mean ties its people together a little, which the test across them cannot know.
    """
    before = None if cells is None or not np.ptp(cells) else series.copy()
    alignment.without_shared(series)
    if before is None:
        return False
    for cell in np.unique(cells := np.asarray(cells)):
        if len(parts := np.flatnonzero(cells == cell).tolist()) >= FEWEST_PEOPLE:
            left, chance = intersubject_correlations(alignment.slot_means(series, k) for k in parts)
            if left.max() > chance:
                series[:] = before
                alignment.without_shared(series, cells)
                return True
    return False


def _given_or(name: str, given: float | None, chosen: float) -> float:
    return min(round(chosen, 3), _LARGEST_PENALTY) if given is None else number(name, given)


def reach(runs: Sequence[Schedule]) -> tuple[float, float]:
    """Return the earliest and latest seconds from an onset at which a typical run has volumes."""
    ends = [(run.times[0] - run.onsets.max(), run.times[-1] - run.onsets.min()) for run in runs]
    first, last = np.median(ends, axis=0).tolist()
    return first, last


def usable_alignments(
    runs: Sequence[Schedule], window: Sequence[float], p: int, fwhm: float | None
) -> list[tuple[np.ndarray, float, Alignment]]:
    """Return moments, width and alignment for each width that leaves no moment short of volumes.

    The narrowest is first. Raises if there is none.
    """
    if (count := len({run.person for run in runs})) < FEWEST_PEOPLE:
        raise InputError(f"a cohort's course needs {FEWEST_PEOPLE} people or more; got {count}.")
    (start, end), (first, last) = window, reach(runs)
    named = f"the window from {start:g} to {end:g} s"
    if not end - start >= SHORTEST_WINDOW_S:
        raise InputError(f"{named} holds too few samples. It must span {SHORTEST_WINDOW_S:g} s.")
    if start < first - _OVERHANG_S or end > last + _OVERHANG_S:
        raise InputError(
            f"{named} has too few samples: a typical run has volumes only from {first:.0f} to "
            f"{last:.0f} s. Shorten the window."
        )
    options = []
    for step, width in _steps_and_widths(end - start, p, fwhm):
        moments = np.round(step * np.arange(math.ceil(start / step), end // step + 1), 6)
        alignment = Alignment.of(runs, moments, width)
        if (volumes := alignment.volumes).min() >= FEWEST_VOLUMES:
            options.append((moments, width, alignment))
    if not options:
        raise InputError(
            f"{named} has too few samples: a kernel of {width:g} s holds {volumes.min():.0f} "
            f"volumes of all people at {moments[volumes.argmin()]:g} s, and needs "
            f"{FEWEST_VOLUMES}. Add people, or change the window or the kernel's width."
        )
    return options


def _steps_and_widths(span: float, p: int, fwhm: float | None) -> list[tuple[float, float]]:
    """A kernel spans at most half of the window, unless it is the narrowest."""
    least = math.ceil(2 * span / min(_MOST_CELLS / p, _MOST_MOMENTS)) / 2
    if fwhm == 0:
        raise InputError("fwhm must be above 0; got 0.")
    if fwhm is not None and least > fwhm:
        raise InputError(
            f"a kernel of {fwhm:g} s is too narrow for {span:.0f} s of {p} regions, whose networks "
            f"must lie {least:g} s apart to fit in memory. Widen it to {least:g} s or more, or "
            f"follow {span * fwhm // (least + 0.5):.0f} s at a time."
        )
    if fwhm is not None:
        return [(max(round(min(fwhm / _STEPS_IN_FWHM, span / 4), 1), least), fwhm)]
    steps = [step for step in _STEPS_S if least <= step <= span / (2 * _STEPS_IN_FWHM)]
    return [(step, _STEPS_IN_FWHM * step) for step in steps or [max(least, _STEPS_S[0])]]


def _independent_samples(
    alignment: Alignment, runs: Sequence[Schedule], squares: Sequence[np.ndarray]
) -> float:
    """Bartlett's count for a correlation, given each run's squared autocorrelation."""
    counts = []
    for moment in np.linspace(0, len(alignment.kernel) - 1, 7)[1:-1].astype(int):
        weights, variance = alignment.weights_at(moment), 0.0
        for own, run, square in zip(alignment.by_run(weights), runs, squares, strict=True):
            power = np.abs(np.fft.rfft(np.bincount(run.frames, own), 2 * len(square))) ** 2
            lagged = np.fft.irfft(power)[: len(square)]
            variance += 2 * lagged @ square - lagged[0] * square[0]
        counts.append(weights.sum() ** 2 / variance)
    return float(np.median(counts))


def _cycle(runs: Sequence[Schedule], span: float, fwhm: float, slowest: float | None) -> float:
    """Shifts no longer than need be leave slow changes, such as tiredness, in the null."""
    whole = float(np.median([run.times[-1] - run.times[0] + run.tr for run in runs]))
    spacings = np.concatenate([np.diff(np.unique(run.onsets)) for run in runs])
    asked = CHANGES_IN_CYCLE * (0 if slowest is None else number("slowest", slowest))
    if not len(spacings):
        return min(max(asked or _LEAST_CYCLE_S, _FWHMS_IN_CYCLE * fwhm), whole)
    spacing = float(np.median(spacings))
    return min(spacing * math.ceil(max(span, asked) / spacing), whole)


def _schedules(
    times: Sequence[ArrayLike],
    onsets: Sequence[ArrayLike] | None,
    people: Sequence[Hashable] | None,
    count: int,
) -> list[Schedule]:
    onsets = [0.0] * count if onsets is None else onsets
    people = range(count) if people is None else people
    if not count or {len(times), len(onsets), len(people)} != {count}:
        raise InputError("series, times, onsets and people need one entry for each run.")
    numbers = {person: place for place, person in enumerate(dict.fromkeys(people))}
    runs = []
    for place, (person, *seconds) in enumerate(zip(people, times, onsets, strict=True), 1):
        volumes, zeros = (np.ravel(np.asarray(each, dtype=float)) for each in seconds)
        if len(volumes) < 2 or not (np.isfinite(volumes).all() and (np.diff(volumes) > 0).all()):
            raise InputError(f"run {place}: times must be finite, and rise from volume to volume.")
        if not (len(zeros) and np.isfinite(zeros).all()):
            raise InputError(f"run {place}: it needs at least one onset, and all must be finite.")
        runs.append(Schedule(numbers[person], volumes, zeros))
    return runs


def _standardised(series: Sequence[ArrayLike], runs: Sequence[Schedule]) -> np.ndarray:
    """Lay the runs end to end in single precision, which halves a large cohort's memory."""
    p, ends = as_series(series[0]).shape[1], np.cumsum([len(run.times) for run in runs])
    stacked = np.empty((ends[-1], p), np.float32)
    for place, (own, rows) in enumerate(zip(series, np.split(stacked, ends[:-1]), strict=True), 1):
        if (values := as_series(own)).shape != rows.shape:
            raise InputError(f"run {place}: expected the shape {rows.shape}, got {values.shape}.")
        if not (deviations := values.std(axis=0)).all():
            raise InputError(f"run {place}: region {deviations.argmin() + 1} is constant.")
        rows[:] = (values - values.mean(axis=0)) / deviations
    return stacked
