"""Drift and task-evoked regressors, evaluated at true frame times."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammainc

from single.grading import INSTANT_S, PEAK_S, Step, convolved, squared_response
from single_fmri.inputs.events import Events
from single_fmri.inputs.modulators import Modulator
from single_fmri.inputs.tracks import Track
from single_fmri.inputs.trial_types import side_of_gaps
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.contrasts import BY_TRIAL_TYPE

# Seconds after a trial for which `fir` frees the response's shape, and the least length of a bin.
_FREE_SHAPE_S, _SHORTEST_BIN_S = 16.0, 2.0
# By then a response has died away to rounding noise.
_REACH_S = 80.0
_MOST_VOLUMES_SPENT = 1 / 3
# Blocks last this long. Responses to trials that follow each other sooner run into one another.
SLOW_S = 10.0
# Trials that go on for longer than this without a pause are rapid ones, and no block.
_LONGEST_BLOCK_S = 60.0
# The size of rapid trials is free to change over about this long.
_DRIFT_S = 120.0
# A type's regressors if sizes vary: its response, its burst, and what a filter took of them.
_VARYING_COST = 8
_MOST_GRADED_KINDS = 4
DRIFT_HZ = 0.008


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
    steps = _steps(model, tr)
    kinds, shared = _kinds(events, times, len(steps), contrast)
    columns = [_summed(step, events.spans[kind], times) for kind in kinds for step in steps]
    return np.column_stack([np.empty((len(times), 0)), *columns]), shared


def graded_regressors(modulator: Modulator, tr: float, model: str) -> np.ndarray:
    """Model the activation that grows with the modulator, or with what is held constant."""
    tracks = [x for x in (modulator.track, *modulator.held) if x.name != BY_TRIAL_TYPE]
    times, columns = modulator.times, [np.empty((len(modulator.times), 0))]
    slow = drift_regressors(len(times), tr, DRIFT_HZ)
    for track in (part for each in tracks for part in _by_kind(each) if part.varies):
        steps = _steps("hrf" if track.is_rating else model, tr)
        linear = convolved(track.spans, track.scores, times, steps)
        # An earlier high-pass has taken the slow part from the activation too.
        columns += [linear, slow @ np.linalg.lstsq(slow, linear[:, :1])[0]]
        # Responses saturate, and those without a value may differ from all the others.
        others = [track.scores**2 - 1] * (len(np.unique(track.values)) > 2)
        others += [np.ones(len(track.spans))] * (track.is_rating or track.coverage < 1)
        columns += [convolved(track.spans, heights, times, [_canonical]) for heights in others]
    return np.hstack(columns)


def _by_kind(track: Track) -> list[Track]:
    """Many trial types share their regressors, which would otherwise use up the run."""
    if track.kinds is None or len(kinds := np.unique(track.kinds)) > _MOST_GRADED_KINDS:
        return [track]
    marks = (track.kinds == kind for kind in kinds)
    return [replace(track, spans=track.spans[own], values=track.values[own]) for own in marks]


def free_shape_cost(events: Events, tr: float) -> int:
    """Count the regressors of `fir`, if each trial type has its own."""
    return len(np.unique(events.responses[~events.is_rest])) * len(_steps("fir", tr))


def burst_regressors(
    events: Events, times: np.ndarray, tr: float, contrast: Contrast
) -> np.ndarray:
    """Model a brief response at the onset of each type's blocks, as (T, k)."""
    kinds = _kinds(events, times, _VARYING_COST, contrast)[0]
    by_kind = (events.blocks(kind, contrast["merge_gap_s"], tr) for kind in kinds)
    onsets = [blocks[:, [0, 0]] for blocks in by_kind if np.median(np.diff(blocks)) >= SLOW_S]
    columns = [_summed(step, own, times) for own in onsets for step in _canonical_steps()]
    return np.column_stack([np.empty((len(times), 0)), *columns])


class Pace(NamedTuple):
    """One type's trials and blocks, and whether each block may have its own size of response."""

    trials: np.ndarray
    blocks: np.ndarray
    has_own_sizes: bool


def paces(events: Events, times: np.ndarray, tr: float, contrast: Contrast) -> list[Pace]:
    kinds = _kinds(events, times, _VARYING_COST, contrast)[0]
    by_kind = [events.blocks(kind, contrast["merge_gap_s"], tr) for kind in kinds]
    ignored = events.sides(contrast) == "ignored"
    paced = [own[:, 0] for own, kind in zip(by_kind, kinds, strict=True) if not ignored[kind].all()]
    spacings = np.diff(np.unique(np.concatenate([[], *paced])))
    is_slow = not len(spacings) or np.median(spacings) >= SLOW_S
    found = []
    for kind, blocks in zip(kinds, by_kind, strict=True):
        trials, length = events.spans[kind], np.median(np.diff(blocks))
        is_stream = length > _LONGEST_BLOCK_S and len(trials) > len(blocks)
        is_apart = length >= SLOW_S or (is_slow and not ignored[kind].all())
        found.append(Pace(trials, blocks, bool(is_apart and not is_stream)))
    return found


def trial_responses(
    events: Events, times: np.ndarray, tr: float, contrast: Contrast, any_shape: bool
) -> list[np.ndarray]:
    """Split each type's response into the parts that may differ in size, as (T, parts, shapes).

    Those are its blocks or slow trials. Rapid trials overlap too much, and get a size that drifts.
    The first shape is the canonical one. With `any_shape`, blocks and slow trials get others too.
    """
    responses = []
    for trials, blocks, has_own_sizes in paces(events, times, tr, contrast):
        shapes = [(step, trials) for step in (*_canonical_steps(), _undershoot)]
        if np.median(np.diff(blocks)) >= SLOW_S and len(trials) == len(blocks):
            shapes.append((_canonical, trials[:, [0, 0]]))
        if has_own_sizes:
            block_of = np.searchsorted(blocks[:, 0], trials[:, 0], "right") - 1
            sizes, used = np.eye(len(blocks))[:, block_of], shapes if any_shape else shapes[:1]
        else:
            sizes, used = _drifting_sizes(trials[:, 0]), shapes[:1]
        responses.append(np.stack([_by_trial(*each, times) @ sizes.T for each in used], axis=2))
    return responses


def _drifting_sizes(onsets: np.ndarray) -> np.ndarray:
    """Return (knots, trials): sizes that change along straight lines between the knots."""
    knots = np.linspace(onsets[0], onsets[-1], max(round(np.ptp(onsets) / _DRIFT_S), 1) + 1)
    return np.array([np.interp(onsets, knots, peak) for peak in np.eye(len(knots))])


def _kinds(
    events: Events, times: np.ndarray, n_steps: int, contrast: Contrast
) -> tuple[list[np.ndarray], bool]:
    """Mark the events of each modelled response, and say whether trial types share one."""
    modelled, kinds = ~events.is_rest & (events.onsets < times[-1]), events.responses
    n_kinds = len(np.unique(kinds[modelled]))
    if n_kinds * n_steps > _MOST_VOLUMES_SPENT * len(times):
        kinds = events.sides(contrast)
    marks = [modelled & (kinds == kind) for kind in np.unique(kinds[modelled])]
    return marks, len(marks) < n_kinds


def condition_shares(events: Events, times: np.ndarray, contrast: Contrast) -> np.ndarray:
    """Return how far each volume reflects the task and the baseline, (2, T), from 0 to about 1."""
    sides = events.sides(contrast)
    trials, gaps = events.spans + contrast["delay_s"] - PEAK_S, side_of_gaps(contrast)
    shares = {
        side: _summed(squared_response, trials[sides == side], times)
        for side in ("task", "baseline", "neither")
        if side != gaps
    }
    shares[gaps] = 1 - sum(shares.values(), np.zeros(len(times)))
    return np.array([shares["task"], shares["baseline"]])


def block_response(blocks: np.ndarray, times: np.ndarray, delay: float = 0.0) -> np.ndarray:
    """Convolve (start, end) blocks with SPM's double-gamma response, in closed form."""
    return _summed(_canonical, blocks + delay, times)


def _canonical(lag: np.ndarray, dispersion: float = 1.0) -> np.ndarray:
    lag = np.maximum(lag, 0)
    return gammainc(6 / dispersion, lag / dispersion) - gammainc(16, lag) / 6


def _undershoot(lag: np.ndarray) -> np.ndarray:
    return gammainc(16, np.maximum(lag, 0))


def _steps(model: str, tr: float) -> list[Step]:
    return _canonical_steps() + (_free_steps(tr) if model == "fir" else [])


def _canonical_steps() -> list[Step]:
    """The canonical response, and its derivatives in time and in dispersion."""
    return [
        _canonical,
        lambda lag: _canonical(lag - 0.1) - _canonical(lag),
        lambda lag: _canonical(lag, dispersion=1.01) - _canonical(lag),
    ]


def _free_steps(tr: float) -> list[Step]:
    """A bin for each lag. Bins alone leave a staircase, so they correct the canonical shape."""
    width = max(tr, _SHORTEST_BIN_S)

    def binned(lag: np.ndarray, start: float) -> np.ndarray:
        return np.clip(lag - start, 0, width)

    return [partial(binned, start=start) for start in np.arange(0, _FREE_SHAPE_S, width)]


def _summed(step: Step, trials: np.ndarray, times: np.ndarray) -> np.ndarray:
    return _by_trial(step, trials, times) @ np.ones(len(trials))


def _by_trial(step: Step, trials: np.ndarray, times: np.ndarray) -> sparse.csc_array:
    """Return the responses (T, trials) to (start, end) `trials`, over the volumes each reaches."""
    starts, instant = trials[:, 0], trials[:, 1] == trials[:, 0]
    ends, weights = trials[:, 1] + INSTANT_S * instant, np.where(instant, 1 / INSTANT_S, 1.0)
    first = np.searchsorted(times, starts)
    counts = np.searchsorted(times, ends + _REACH_S) - first
    trial = np.repeat(np.arange(len(trials)), counts)
    volume = np.arange(counts.sum()) + (first - np.cumsum(counts) + counts)[trial]
    responses = step(times[volume] - starts[trial]) - step(times[volume] - ends[trial])
    entries = weights[trial] * responses, volume, np.append(0, np.cumsum(counts))
    return sparse.csc_array(entries, (len(times), len(trials)))
