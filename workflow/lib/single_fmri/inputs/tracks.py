"""A number through a run, from a rating or from a column of the events."""

from dataclasses import dataclass, replace

import numpy as np

from single.errors import InputError
from single_fmri.inputs.events import Events
from single_fmri.inputs.ratings import Rating
from single_fmri.tables.text_files import counted

_BIN_S = 0.5
# A longer time without a sample is a gap, if it also spans so many of the usual steps.
_BRIDGED_S, _BRIDGED_STEPS = 10.0, 3
# A rating may outlast the scan, or fall short of it, by this share or by these seconds.
_SLACK, _SLACK_S = 0.1, 20.0
_LEAST_COVERED = 0.1
_SAME_LENGTH = 0.03
# In median deviations, which is meant to spare a long tail such as that of response times.
_STRAY = 30


@dataclass(frozen=True)
class Track:
    """`values` hold during `spans`, which are rows of (start, end) in seconds.

    `coverage` is the share of the scan, or of the chosen trials, that has a value. `kinds` tell
    the trials that evoke different responses apart, and a rating has none.
    """

    name: str
    spans: np.ndarray
    values: np.ndarray
    coverage: float
    kinds: np.ndarray | None = None

    @property
    def is_rating(self) -> bool:
        return self.kinds is None

    @property
    def varies(self) -> bool:
        return bool(len(self.values) and np.ptp(self.values) > 1e-9 * np.abs(self.values).max())

    @property
    def scores(self) -> np.ndarray:
        """The values as z scores."""
        if not self.varies:
            return np.zeros(len(self.values))
        values = self.values / np.abs(self.values).max()  # Squares of huge units would overflow.
        return (values - values.mean()) / values.std()

    def during(self, blocks: np.ndarray) -> "Track":
        """Keep the part of a rating that lies in these blocks."""
        starts, ends, middles = *blocks.T, self.spans.mean(axis=1)
        inside = np.searchsorted(starts, middles) > np.searchsorted(ends, middles)
        return replace(self, spans=self.spans[inside], values=self.values[inside])


def trial_track(
    name: str, events: Events, chosen: np.ndarray, are_named: bool, notes: list[str]
) -> Track:
    """Unless the `chosen` trials' types `are_named`, those that never have a value are left out."""
    values = events.numbers[name]
    known = chosen & np.isfinite(values)
    wanted = chosen if are_named else chosen & np.isin(events.responses, events.responses[known])
    if known.any() and (lacking := (wanted & ~known).sum()):
        notes.append(f"{lacking} of {wanted.sum()} trials have no `{name}`, and do not count.")
    notes += _stray_values(name, values[known])
    coverage = float(known.sum() / max(wanted.sum(), 1))
    return Track(name, events.spans[known], values[known], coverage, events.responses[known])


def rating_track(
    name: str, rating: Rating, times: np.ndarray, tr: float, notes: list[str]
) -> Track:
    """Average a fast rating in bins, and join the samples of a slow one by straight lines."""
    start, end, known = min(times[0], 0), times[-1] + tr, np.isfinite(rating.values)
    if known.sum() < 2:
        return Track(name, np.empty((0, 2)), np.empty(0), 0.0)
    _check_length(name, rating, times, tr, notes)
    sampled, values = rating.times[known], rating.values[known]
    centres = _BIN_S * np.arange(np.floor(start / _BIN_S), end / _BIN_S)
    bins = np.searchsorted(np.append(centres, centres[-1] + _BIN_S) - _BIN_S / 2, sampled, "right")
    counts, sums = (np.bincount(bins, x, len(centres) + 2)[1:-1] for x in (None, values))
    means = np.where(counts, sums / np.maximum(counts, 1), np.interp(centres, sampled, values))
    step = float(np.median(np.diff(np.unique(sampled)))) if np.ptp(sampled) else 0.0
    around = np.concatenate([[-np.inf], sampled, [np.inf]])
    before, after = (around[np.searchsorted(sampled, centres) + k] for k in (0, 1))
    longest = max(_BRIDGED_S, _BRIDGED_STEPS * step)
    is_near = np.minimum(centres - before, after - centres) <= max(step, _BIN_S) / 2
    covered = is_near | (after - before <= longest)
    coverage = float(covered[centres >= times[0] - _BIN_S].mean())
    if n_missing := (~known & (rating.times >= start) & (rating.times < end)).sum():
        notes.append(
            f"`{name}` lacks {counted(n_missing, 'value')}. Gaps of up to {longest:g} s are "
            "bridged, and longer ones do not count."
        )
    if 1 - coverage > min(_SLACK, _SLACK_S / (end - start)):
        notes.append(f"`{name}` covers only {coverage:.0%} of the scan. The rest does not count.")
    notes += _stray_values(name, values[(sampled >= start) & (sampled < end)])
    spans = centres[covered, None] + _BIN_S * np.array([-0.5, 0.5])
    return Track(name, spans, means[covered], coverage)


def _check_length(
    name: str, rating: Rating, times: np.ndarray, tr: float, notes: list[str]
) -> None:
    (first, last), start, end = rating.times[[0, -1]], min(times[0], 0), times[-1] + tr
    inside, slack = min(last, end) - max(first, start), max(_SLACK * (end - start), _SLACK_S)
    lengths = (
        f"`{name}` runs from {first:g} to {last:g} s, and the scan from {start:g} to {end:g} s"
    )
    is_off = abs(last - end) > slack
    if is_off and abs(last - len(times)) <= max(_SAME_LENGTH * len(times), 1):
        cause = f"Its times seem to count the {len(times)} volumes. Multiply them by the TR."
    elif inside < (last - first) / 2:
        cause = (
            "Are its times in milliseconds, do they go on through several runs, or is the TR wrong?"
        )
    elif inside < _LEAST_COVERED * (end - start):
        cause = "Are its times in minutes, or is the TR wrong?"
    else:
        if is_off:
            notes.append(f"{lengths}. Make sure that both count seconds from the same zero.")
        return
    raise InputError(f"{rating.source}: {lengths}. {cause}")


def _stray_values(name: str, values: np.ndarray) -> list[str]:
    if not len(values):
        return []
    distances = np.abs(values - np.median(values))
    if not 0 < _STRAY * np.median(distances) < distances.max():
        return []
    return [
        f"`{name}` has the value {values[distances.argmax()]:g}, far from all the usual ones. If "
        "that stands for a missing value, write n/a."
    ]
