"""The number that a run's contrast follows, and what is held constant beside it."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from single.errors import InputError
from single.grading import PEAK_S, convolved, graded_design, slow_drift, squared_response
from single.modulation import own_leaning
from single_fmri.inputs.events import Events
from single_fmri.inputs.ratings import Rating, Ratings
from single_fmri.inputs.tracks import Track, rating_track, trial_track
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, modulator_names
from single_fmri.tables.table import name_key
from single_fmri.tables.text_files import listed

# With less of its variance than this beside drift, a number is only another shape of drift.
_LEAST_LEFT = 0.05
_NO_COLUMNS = "The run has no table of events, no _stim.tsv.gz, and nothing under `ratings`."


@dataclass(frozen=True)
class Modulator:
    """`other_events` are the spans of those that have no part, and `times` those of all volumes."""

    track: Track
    held: Sequence[Track]
    other_events: np.ndarray
    times: np.ndarray
    delay_s: float

    def columns(self, times: np.ndarray) -> np.ndarray:
        """Return what `graded_design` takes, with the number in its standard deviations."""

        def seen(spans: np.ndarray, heights: np.ndarray) -> np.ndarray:
            delayed = spans + self.delay_s - PEAK_S
            return convolved(delayed, heights, times, [squared_response])[:, 0]

        tracks, others = (self.track, *self.held), self.other_events
        columns = [seen(x.spans, y) for x in tracks for y in (x.scores, np.ones(len(x.spans)))]
        drift = slow_drift(columns[1], times)
        return np.column_stack([*columns, seen(others, np.ones(len(others))), drift])

    @cached_property
    def _columns(self) -> np.ndarray:
        return self.columns(self.times)

    @cached_property
    def design(self) -> np.ndarray:
        """The design of all volumes. Where the number cannot be followed, none counts."""
        return graded_design(self._columns)[0] * (self.flaw is None)

    def design_of(self, kept: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the `graded_design` of these volumes, which is scaled by what they show."""
        return graded_design(self._columns[kept])

    @property
    def levels(self) -> np.ndarray:
        """The value that each volume reflects, in the number's own units, or else NaN."""
        (leaning, counted), values = self._columns.T[:2], self.track.values
        shown = np.where(counted > counted.max() / 2, counted, np.nan)
        return leaning / shown * values.std() + values.mean() if len(values) else shown

    @cached_property
    def share_left(self) -> float:
        """The share of the number's variance that drift, and what is held constant, leave."""
        whole, left = own_leaning(self._columns[:, :2]), own_leaning(self._columns)
        return float(left @ left / (whole @ whole or 1))

    @property
    def flaw(self) -> str | None:
        """Why the run cannot tell whether its network follows the number."""
        name, values = self.track.name, self.track.values
        if not len(values):
            return (
                f"`{name}` has no value {'in the scan' if self.track.is_rating else 'on a trial'}"
            )
        if not self.track.varies:
            return f"`{name}` is constant, at {values[0]:g}"
        if self.share_left < _LEAST_LEFT:
            held = " and what is held constant" * bool(self.held)
            return f"`{name}` cannot be told from a slow drift{held}"
        return None

    def facts(self, kept: np.ndarray) -> dict[str, float]:
        """`step` is the higher value less the lower, and `trend` the correlation with time."""
        track = self.track
        if self.flaw:
            return {}
        return {
            "mean": float(track.values.mean()),
            "sd": float(track.values.std()),
            "min": float(track.values.min()),
            "max": float(track.values.max()),
            "step": self.design_of(kept)[1] * float(track.values.std()),
            "coverage": track.coverage,
            "trend": float(np.corrcoef(track.scores, track.spans[:, 0])[0, 1]),
            "left": self.share_left,
        }


def require_modulators(contrast: Contrast, ratings: Ratings, of_events: Sequence[str]) -> None:
    """Refuse a name that neither a run's ratings have, nor its events."""
    known = list(dict.fromkeys(filter(None, [*ratings.columns, *of_events])))
    keys = set(map(name_key, of_events))
    for name in modulator_names(contrast):
        if name in ratings.found or name_key(name) in keys:
            continue
        key = (
            "`contrast.modulator`" if name == contrast["modulator"] else "`contrast.hold_constant`"
        )
        close = difflib.get_close_matches(name, known, 1)
        advice = f"Did you mean `{close[0]}`? " if close else ""
        advice += f"The columns at hand: {listed(known, 20)}." if known else _NO_COLUMNS
        raise InputError(
            f"{key} names `{name}`, which is no column of the events or the ratings. "
            + " ".join([advice, *ratings.notes])
        )


def run_modulator(
    events: Events | None,
    ratings: Mapping[str, Rating],
    times: np.ndarray,
    tr: float,
    contrast: Contrast,
    notes: list[str],
) -> Modulator:
    """`times` are those of all volumes. The names have passed `require_modulators`."""
    events = events or Events.from_table(pd.DataFrame({"onset": [], "duration": []}))
    spans, chosen = events.spans, events.sides(contrast) == "task"
    chosen &= (spans[:, 0] < times[-1]) & (spans[:, 1] >= min(times[0], 0))

    def track(name: str) -> Track:
        if name not in ratings:
            return trial_track(name, events, chosen, bool(contrast["task"]), notes)
        if name in events.numbers:
            notes.append(f"both the events and the ratings have `{name}`. The ratings' is used.")
        return rating_track(name, ratings[name], times, tr, notes)

    own, *held = map(track, modulator_names(contrast))
    if own.is_rating and contrast["task"]:
        own = own.during(events.blocks(chosen, contrast["merge_gap_s"], tr))
    if BY_TRIAL_TYPE in contrast["hold_constant"]:
        marks = (
            chosen & (events.responses == name) for name in np.unique(events.responses[chosen])
        )
        held += [Track(BY_TRIAL_TYPE, spans[each], np.ones(each.sum()), 1.0) for each in marks]
    # Scenes of a rated film are no rivals of the rating.
    others = np.zeros(len(spans), bool)
    if not own.is_rating:
        others = ~(chosen & np.isfinite(events.numbers[own.name]) | events.is_rest)
    return Modulator(own, held, spans[others], times, contrast["delay_s"])
