"""From a table of events to task and baseline volumes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from single.conditions import BASELINE, NEITHER, TASK
from single.errors import InputError
from single_fmri.settings.analysis import Contrast

REST = "rest"
# Events that are counted in volumes end before this share of the scan, from a TR of 1.5 s.
_EARLY_END = 0.7
_LONGEST_LAST_REST_S = 60.0


@dataclass(frozen=True)
class Events:
    """Checked events, in seconds and in order of onset."""

    onsets: np.ndarray
    durations: np.ndarray
    types: np.ndarray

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
        names = np.array(["n/a" if pd.isna(name) else str(name) for name in types], dtype=str)
        order = np.argsort(onsets, kind="stable")
        return cls(onsets[order], durations[order], names[order])

    @property
    def is_rest(self) -> np.ndarray:
        return np.char.lower(self.types) == REST

    def named(self, names: list[str]) -> np.ndarray:
        """Mark the events of these trial types; `rest` matches in any letter case."""
        return np.isin(self.types, names) | (self.is_rest & _names_rest(names))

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
    warnings = _check_range(events, frame_times[-1] + tr)
    task_names, baseline_names = contrast["task"], contrast["baseline"]
    if baseline_names is None:
        baseline_names = [] if _names_rest(task_names or []) else [REST]
    is_baseline = events.named(baseline_names)
    is_task = ~is_baseline & ~events.is_rest if task_names is None else events.named(task_names)
    if contrast["baseline"] is None and not baseline_names:
        is_baseline = ~is_task

    # Rounding keeps a volume that lies exactly on an edge from depending on floating-point noise.
    times = np.round(frame_times - contrast["delay_s"], 6)

    def during(chosen: np.ndarray) -> np.ndarray:
        starts, ends = np.round(events.blocks(chosen, contrast["merge_gap_s"], tr).T, 6)
        return np.searchsorted(starts, times, "right") > np.searchsorted(ends, times, "right")

    task, baseline = during(is_task), during(is_baseline)
    between = ~(task | baseline | during(~is_task & ~is_baseline & ~events.is_rest))
    if _names_rest(baseline_names):
        baseline |= between
    elif _names_rest(task_names or []):
        task |= between
    if (task & baseline).any():
        warnings.append(
            f"{(task & baseline).sum()} volumes lie in both a task and a baseline event, "
            "and count for neither."
        )
    named = [*(task_names or ()), *baseline_names]
    absent = [name for name in named if name not in events.types and name.lower() != REST]
    if absent:
        warnings.append(
            f"the contrast names {', '.join(absent)}, but the events hold only "
            f"{', '.join(sorted(set(events.types)))}."
        )
    labels = np.select([task & ~baseline, baseline & ~task], [TASK, BASELINE], NEITHER)
    return labels.astype(np.int8), warnings


def _names_rest(names: list[str]) -> bool:
    return any(name.lower() == REST for name in names)


def _check_range(events: Events, scan_end: float) -> list[str]:
    late = events.onsets >= scan_end
    if late.sum() > len(late) / 2 or (events.durations > 10 * scan_end).any():
        raise InputError(
            f"the events run to {(events.onsets + events.durations).max():g} s and {late.sum()} of "
            f"{len(late)} start after the scan's end at {scan_end:g} s. Onsets and durations must "
            "be in seconds: are they in milliseconds, or is the TR wrong?"
        )
    if late.any():
        return [f"{late.sum()} of {len(late)} events start after the scan's end and are left out."]
    end = (events.onsets + events.durations).max()
    if end < _EARLY_END * scan_end and scan_end - end > _LONGEST_LAST_REST_S:
        return [
            f"the last event ends at {end:g} s, in a scan of {scan_end:g} s. If that is not so, "
            "are the events counted in volumes or minutes, or is the TR wrong?"
        ]
    return []
