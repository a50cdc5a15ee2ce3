"""From a table of events to task and baseline volumes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from single.conditions import BASELINE, NEITHER, TASK
from single.errors import InputError
from single_fmri.inputs.trial_types import REST, UNTYPED, Side, side_of_gaps, sides_of
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.contrasts import pools_runs
from single_fmri.tables.text_files import listed

# In a table of events, this opens the name of a column that a modulator reads.
NUMBER = "number:"
# Events that are counted in volumes end before this share of the scan, from a TR of 1.5 s.
_EARLY_END = 0.7
_LONGEST_LAST_REST_S = 60.0


@dataclass(frozen=True)
class Events:
    """Checked events, in seconds and in order of onset. `types` label the volumes.

    Events with the same `responses` share their regressors of evoked activity. `files` are those
    of `stim_file`, or empty. `numbers` are the columns that a modulator reads, by name.
    """

    onsets: np.ndarray
    durations: np.ndarray
    types: np.ndarray
    responses: np.ndarray
    files: np.ndarray
    numbers: Mapping[str, np.ndarray]

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> "Events":
        """Take `onset`, `duration` and, if present, `trial_type`."""
        for column in ("onset", "duration"):
            if column not in table:
                raise InputError(f"the events have no `{column}` column, only {list(table)}.")
        try:
            onsets = table["onset"].to_numpy(dtype=float)
            durations = table["duration"].to_numpy(dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"onsets and durations must be numbers ({error}).") from None
        # BIDS allows n/a for an unknown duration: such an event is an instant.
        durations = np.where(np.isnan(durations), 0.0, durations)
        bad = np.flatnonzero(~np.isfinite(onsets + durations) | (durations < 0))
        if len(bad):
            raise InputError(
                f"event {bad[0] + 1} has onset {onsets[bad[0]]} and duration {durations[bad[0]]}; "
                "both must be finite, and the duration not negative."
            )
        types = table["trial_type"] if "trial_type" in table else ["task"] * len(table)
        names = np.array([UNTYPED if pd.isna(name) else str(name) for name in types], dtype=str)
        responses = names
        if "evokes" in table:
            responses = np.char.add(table["evokes"].to_numpy(dtype=str), np.char.add("\t", names))
        order = np.argsort(onsets, kind="stable")
        files = np.array(table["stim_file"] if "stim_file" in table else [""] * len(table), str)
        numbers = {
            name.removeprefix(NUMBER): table[name].to_numpy(dtype=float)[order]
            for name in map(str, table)
            if name.startswith(NUMBER)
        }
        timing = onsets[order], durations[order]
        return cls(*timing, names[order], responses[order], files[order], numbers)

    @property
    def is_rest(self) -> np.ndarray:
        return np.char.lower(self.types) == REST

    @property
    def spans(self) -> np.ndarray:
        """Rows of (start, end)."""
        return np.column_stack([self.onsets, self.onsets + self.durations])

    def sides(self, contrast: Contrast) -> np.ndarray:
        """Say what each event counts as."""
        side_by_type = sides_of(set(self.types.tolist()), contrast)
        return np.array([side_by_type[name] for name in self.types.tolist()], dtype=str)

    def blocks(self, chosen: np.ndarray, merge_gap_s: float, tr: float) -> np.ndarray:
        """Merge the chosen events into blocks, as rows of (start, end)."""
        onsets = self.onsets[chosen]
        if not len(onsets):
            return np.empty((0, 2))
        ends = np.maximum.accumulate(onsets + self.durations[chosen])
        gaps = onsets[1:] - ends[:-1]
        blocks = []
        for trials in np.split(np.arange(len(onsets)), np.flatnonzero(gaps > merge_gap_s) + 1):
            start, end = onsets[trials[0]], ends[trials[-1]]
            pause = np.median(gaps[trials[:-1]]) if len(trials) > 1 else 0.0
            if pause > end - onsets[trials[-1]]:
                end += pause  # A brief last trial has the same pause after it as the others.
            blocks.append((start, max(end, start + tr)))
        return np.array(blocks)


def label_volumes(
    events: Events, frame_times: np.ndarray, tr: float, contrast: Contrast
) -> tuple[np.ndarray, list[str]]:
    """Return TASK, BASELINE or NEITHER for each of `frame_times` (seconds), and any warnings."""
    warnings = _check_range(events, frame_times, tr)
    types = events.types.tolist()
    side_by_type, sides = sides_of(set(types), contrast), events.sides(contrast)
    # Rounding keeps a volume that lies exactly on an edge from depending on floating-point noise.
    times = np.round(frame_times - contrast["delay_s"], 6)

    def during(chosen: np.ndarray) -> np.ndarray:
        starts, ends = np.round(events.blocks(chosen, contrast["merge_gap_s"], tr).T, 6)
        return np.searchsorted(starts, times, "right") > np.searchsorted(ends, times, "right")

    task, baseline = during(sides == "task"), during(sides == "baseline")
    between = ~(task | baseline | during((sides == "neither") & ~events.is_rest))
    if side_of_gaps(contrast) == "baseline":
        baseline |= between
    elif side_of_gaps(contrast) == "task":
        task |= between
    if (task & baseline).any():
        warnings.append(
            f"{(task & baseline).sum()} volumes lie in both a task and a baseline event, "
            "and count for neither."
        )
    warnings += _type_warnings(types, side_by_type, contrast)
    labels = np.select([task & ~baseline, baseline & ~task], [TASK, BASELINE], NEITHER)
    return labels.astype(np.int8), warnings


def _type_warnings(types: list[str], sides: dict[str, Side], contrast: Contrast) -> list[str]:
    warnings = []
    named = [*(contrast["task"] or ()), *(contrast["baseline"] or ())]
    absent = [name for name in named if name not in sides and name.lower() != REST]
    if absent and not pools_runs(contrast):
        warnings.append(
            f"the contrast names {', '.join(absent)}, but the events hold only "
            f"{listed(sorted(sides), 20)}."
        )
    if UNTYPED in sides and UNTYPED not in (*named, *contrast["ignore"]):
        fate = (
            "count as task. To leave them out, name the task's types under `contrast.task`"
            if sides[UNTYPED] == "task"
            else "label no volume"
        )
        warnings.append(f"{types.count(UNTYPED)} events have no trial type, and {fate}.")
    return warnings


def _check_range(events: Events, frame_times: np.ndarray, tr: float) -> list[str]:
    scan_start, scan_end = min(frame_times[0], 0), frame_times[-1] + tr
    ends, count = events.onsets + events.durations, len(events.onsets)
    late = events.onsets >= scan_end
    if late.sum() > count / 2 or (events.durations > 10 * scan_end).any():
        raise InputError(
            f"the events run to {ends.max():g} s and {late.sum()} of {count} start after the "
            f"scan's end at {scan_end:g} s. Are they in milliseconds (`events.unit`), do they "
            "count from the start of an earlier run, or is the TR wrong?"
        )
    outside = {
        "start after the scan's end and are left out": late,
        "run past the scan's end and are cut short": ~late & (ends > scan_end + tr),
        "are over before the scan starts": (events.onsets < scan_start) & (ends <= scan_start),
    }
    warnings = [
        f"{chosen.sum()} of {count} events {fate}."
        for fate, chosen in outside.items()
        if chosen.any()
    ]
    if ends.max() < _EARLY_END * scan_end and scan_end - ends.max() > _LONGEST_LAST_REST_S:
        warnings.append(
            f"the last event ends at {ends.max():g} s, in a scan of {scan_end:g} s. If that is not "
            "so, are the events counted in volumes or minutes (`events.unit`), or is the TR wrong?"
        )
    return warnings
