"""Drift and task-evoked regressors, evaluated at true frame times."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gammainc

from single_fmri.inputs.events import Events
from single_fmri.inputs.trial_types import side_of_gaps, sides_of
from single_fmri.settings.analysis import Contrast

# Seconds after a trial for which `fir` frees the response's shape, and the least length of a bin.
_FREE_SHAPE_S, _SHORTEST_BIN_S = 16.0, 2.0
# By then a response has died away to rounding noise.
_REACH_S = 80.0
# An event without a duration is this brief, and weighs as much as one that lasts a second.
_INSTANT_S = 0.01
_MOST_VOLUMES_SPENT = 1 / 3
_PEAK_S = 5.0


def drift_regressors(n_volumes: int, tr: float, high_pass_hz: float | None) -> np.ndarray:
    """Return a constant and the discrete cosines up to `high_pass_hz`, as (n_volumes, k)."""
    order = min(int(2 * n_volumes * tr * (high_pass_hz or 0)), n_volumes - 1)
    return np.cos(np.outer(np.arange(n_volumes) + 0.5, np.arange(order + 1)) * np.pi / n_volumes)


def evoked_regressors(
    events: Events, times: np.ndarray, tr: float, model: str, contrast: Contrast
) -> tuple[np.ndarray, bool]:
    """Model each trial's response by `hrf` or `fir`. Return (T, k), and whether types share one.

    Where a response for each type would cost over a third of the volumes, the types on each side
    of the contrast share one.
    """
    trials = np.column_stack([events.onsets, events.onsets + events.durations])
    modelled = ~events.is_rest & (events.onsets < times[-1])
    steps = _canonical_steps() + (_free_steps(tr) if model == "fir" else [])
    kinds = events.responses
    n_kinds = len(np.unique(kinds[modelled]))
    if n_kinds * len(steps) > _MOST_VOLUMES_SPENT * len(times):
        kinds = _sides(events, contrast)
    groups = [trials[modelled & (kinds == kind)] for kind in np.unique(kinds[modelled])]
    columns = [_summed(step, group, times) for group in groups for step in steps]
    return np.column_stack([np.empty((len(times), 0)), *columns]), len(groups) < n_kinds


def condition_shares(events: Events, times: np.ndarray, contrast: Contrast) -> np.ndarray:
    """Return how far each volume reflects the task and the baseline, (2, T), from 0 to about 1."""
    sides = _sides(events, contrast)
    trials = np.column_stack([events.onsets, events.onsets + events.durations])
    trials, gaps = trials + contrast["delay_s"] - _PEAK_S, side_of_gaps(contrast)
    shares = {
        side: _summed(_squared, trials[sides == side], times)
        for side in ("task", "baseline", "neither")
        if side != gaps
    }
    shares[gaps] = 1 - sum(shares.values(), np.zeros(len(times)))
    return np.array([shares["task"], shares["baseline"]])


def _sides(events: Events, contrast: Contrast) -> np.ndarray:
    side_by_type = sides_of(set(events.types.tolist()), contrast)
    return np.array([side_by_type[name] for name in events.types.tolist()])


def block_response(blocks: np.ndarray, times: np.ndarray, delay: float = 0.0) -> np.ndarray:
    """Convolve (start, end) blocks with SPM's double-gamma response, in closed form."""
    return _summed(_canonical, blocks + delay, times)


# A step response: the signal so many seconds after a stimulus that stays on.
_Step = Callable[[np.ndarray], np.ndarray]


def _canonical(lag: np.ndarray, dispersion: float = 1.0) -> np.ndarray:
    lag = np.maximum(lag, 0)
    return gammainc(6 / dispersion, lag / dispersion) - gammainc(16, lag) / 6


def _squared(lag: np.ndarray) -> np.ndarray:
    """A change in covariance reaches the scan through the square of the response's peak."""
    return gammainc(11, 2 * np.maximum(lag, 0))


def _canonical_steps() -> list[_Step]:
    """The canonical response, and its derivatives in time and in dispersion."""
    return [
        _canonical,
        lambda lag: _canonical(lag - 0.1) - _canonical(lag),
        lambda lag: _canonical(lag, dispersion=1.01) - _canonical(lag),
    ]


def _free_steps(tr: float) -> list[_Step]:
    """A bin for each lag. Bins alone leave a staircase, so they correct the canonical shape."""
    width = max(tr, _SHORTEST_BIN_S)

    def binned(lag: np.ndarray, start: float) -> np.ndarray:
        return np.clip(lag - start, 0, width)

    return [partial(binned, start=start) for start in np.arange(0, _FREE_SHAPE_S, width)]


def _summed(step: _Step, trials: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Add up the responses to (start, end) `trials`, each over the volumes that it reaches."""
    starts, instant = trials[:, 0], trials[:, 1] == trials[:, 0]
    ends, weights = trials[:, 1] + _INSTANT_S * instant, np.where(instant, 1 / _INSTANT_S, 1.0)
    first = np.searchsorted(times, starts)
    counts = np.searchsorted(times, ends + _REACH_S) - first
    trial = np.repeat(np.arange(len(trials)), counts)
    volume = np.arange(counts.sum()) + (first - np.cumsum(counts) + counts)[trial]
    responses = step(times[volume] - starts[trial]) - step(times[volume] - ends[trial])
    return np.bincount(volume, weights[trial] * responses, len(times))
