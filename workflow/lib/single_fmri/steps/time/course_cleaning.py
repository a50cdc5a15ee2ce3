"""Cleaning a study's runs for the course."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from single.errors import naming
from single_fmri.settings.analysis import Contrast, CourseSettings
from single_fmri.settings.course import aligned_types
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.prepared import UnitRecord
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.shared import shared_signals
from single_fmri.steps.time.course_timing import by_scenes, has_part
from single_fmri.steps.time.timed_runs import TimedRun

Raws = Iterable[tuple[RawRun, Contrast]]


class CleanedRun(NamedTuple):
    """`frames` number the volumes that are left. `motion` is each one's framewise displacement.

    Its rows are (seconds, millimetres), for censored volumes too.
    """

    record: UnitRecord
    timed: TimedRun
    frames: np.ndarray
    series: np.ndarray
    motion: np.ndarray


def clean_for_course(runs: Raws, config: CourseSettings) -> Iterator[CleanedRun]:
    options, cleaning, shared = config["course"], config["cleaning"].copy(), {}
    cleaning["standardize"] = "run"  # By condition, it would leave a step at each block's edge.
    if options["activation"] == "keep":
        cleaning["evoked"] = "none"
    elif config["stimulus"] == "shared" and aligned_types(options):
        runs = list(runs)
        # On a film's own clock, the course removes what people share by itself.
        if by_scenes(
            (_timed(raw, raw.times, {**config, "contrast": x}) for raw, x in runs), config
        ):
            cleaning["shared_signal"], shared = "remove", dict(shared_signals(runs, config))
    for raw, contrast in runs:
        settings: CourseSettings = {**config, "cleaning": cleaning, "contrast": contrast}
        with naming(raw.identity.name):
            run, volumes = clean_run(raw, settings, shared.get(raw.identity.name))
        if has_part(timed := _timed(raw, run.times, settings), options):
            motion = volumes[["time", "framewise_displacement"]].to_numpy(dtype=float)[1:]
            record = UnitRecord(run.identity, run.roi_names, run.quality, run.warnings)
            yield CleanedRun(record, timed, run.frames, run.series.astype(np.float32), motion)


def _timed(raw: RawRun, times: np.ndarray, config: CourseSettings) -> TimedRun:
    seen, span = raw.screen(config), (raw.start_time, raw.start_time + raw.tr * len(raw.series))
    contrast = config["contrast"]
    return TimedRun(raw.identity, raw.tr, times, *span, seen.events, contrast, seen.modulator)
