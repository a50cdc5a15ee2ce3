"""How a study's runs lie on the course's clock. The check and the jobs both ask here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from single.alignment import Schedule
from single.course import reach
from single_fmri.inputs.events import Events
from single_fmri.settings.analysis import Contrast, CourseOptions
from single_fmri.settings.course import aligned_types

# The usual window starts before the onset, and lasts until the response has faded.
BEFORE_S, AFTER_S = 5.0, 15.0


class TimedRun(NamedTuple):
    """`times` are those of the uncensored volumes, and `blocks` rows of (start, end)."""

    subject: str
    times: np.ndarray
    blocks: np.ndarray


def trial_names(events: Events) -> np.ndarray:
    """Return each event's `trial_type`, and below it its label, if `contrast.by` gave it one."""
    return np.array([np.char.partition(events.responses, "\t")[:, 0], events.types])


def course_blocks(
    events: Events | None, tr: float, end_s: float, contrast: Contrast, options: CourseOptions
) -> np.ndarray:
    """Return the blocks of the aligned types that start before `end_s`; under `scan`, of all."""
    blocks = [np.empty((0, 2))]
    if events is not None:
        by_type = [(trial_names(events) == name).any(axis=0) for name in aligned_types(options)]
        for chosen in by_type or [~events.is_rest]:
            blocks.append(events.blocks(chosen, contrast["merge_gap_s"], tr))
    joined = np.unique(np.vstack(blocks), axis=0)
    return joined[joined[:, 0] < end_s]


def has_part(run: TimedRun, options: CourseOptions) -> bool:
    return bool(len(run.blocks)) or not aligned_types(options)


def schedules(runs: Sequence[TimedRun], options: CourseOptions) -> list[Schedule]:
    people = {subject: k for k, subject in enumerate(sorted({run.subject for run in runs}))}
    aligned = aligned_types(options)
    return [
        Schedule(people[run.subject], run.times, run.blocks[:, 0] if aligned else np.zeros(1))
        for run in runs
    ]


def stimulus(runs: Sequence[TimedRun], options: CourseOptions) -> list[list[float]]:
    """Return (start, end) on the course's clock: of a typical trial, or of the scan's events."""
    if not aligned_types(options):
        return runs[0].blocks.tolist()
    return [[0.0, float(np.median(np.diff(np.vstack([run.blocks for run in runs]))))]]


def window_of(runs: Sequence[TimedRun], options: CourseOptions) -> list[float]:
    if options["window_s"]:
        return options["window_s"]
    start, end = reach(schedules(runs, options))
    if aligned_types(options):
        start, end = max(start, -BEFORE_S), min(end, stimulus(runs, options)[0][1] + AFTER_S)
    return [round(start, 1), round(end, 1)]
