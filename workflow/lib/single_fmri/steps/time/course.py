"""From a study's runs to the cohort's volumes on one clock, ready to be fitted."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from single.alignment import Schedule
from single.course import cohort_course
from single.errors import naming
from single_fmri.cohort.relatives import Related, kin_of
from single_fmri.settings.analysis import Contrast, CourseSettings
from single_fmri.settings.course import aligned_types
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.prepared import UnitRecord
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.shared import shared_signals
from single_fmri.steps.time.aligned import AlignedCohort
from single_fmri.steps.time.course_timing import (
    TimedRun,
    course_blocks,
    has_part,
    schedules,
    stimulus,
    window_of,
)

# Neighbouring moments share their motion, so the test of it is held to a strict level.
_MOTION_CHANCE, _MOTION_RISE = 0.001, 0.2


class CleanedRun(NamedTuple):
    """`motion` has rows of (seconds, framewise displacement), for censored volumes too."""

    record: UnitRecord
    timed: TimedRun
    series: np.ndarray
    motion: np.ndarray


def _by_scenes(config: CourseSettings) -> bool:
    """On the scan's own clock, the course removes what people share by itself."""
    return config["stimulus"] == "shared" and bool(aligned_types(config["course"]))


def clean_for_course(
    runs: Iterable[tuple[RawRun, Contrast]], config: CourseSettings
) -> Iterator[CleanedRun]:
    options, cleaning, shared = config["course"], config["cleaning"].copy(), {}
    cleaning["standardize"] = "run"  # By condition, it would leave a step at each block's edge.
    if options["activation"] == "keep":
        cleaning["evoked"] = "none"
    elif _by_scenes(config):
        runs, cleaning["shared_signal"] = list(runs), "remove"
        shared = dict(shared_signals(runs, config))
    for raw, contrast in runs:
        settings: CourseSettings = {**config, "cleaning": cleaning, "contrast": contrast}
        with naming(raw.identity.name):
            run, volumes = clean_run(raw, settings, shared.get(raw.identity.name))
        events = raw.screen(settings).events
        blocks = course_blocks(events, raw.tr, run.times[-1], contrast, options)
        if has_part(timed := TimedRun(raw.identity.subject, run.times, blocks), options):
            motion = volumes[["time", "framewise_displacement"]].to_numpy(dtype=float)[1:]
            record = UnitRecord(run.identity, run.roi_names, run.quality, run.warnings)
            yield CleanedRun(record, timed, run.series.astype(np.float32), motion)


def align_cohort(
    cleaned: Iterable[CleanedRun], config: CourseSettings, related: Related | None = None
) -> AlignedCohort:
    """Put the runs on one clock, and settle the course's width and penalties."""
    options = config["course"]
    records, runs, series, motions = zip(*cleaned, strict=True)
    timed, window = schedules(runs, options), window_of(runs, options)
    people, times, onsets = zip(*timed, strict=True)
    course = cohort_course(
        *(series, times, onsets, window),
        people=people,
        fwhm=options["fwhm_s"],
        lambda1=options["lambda1"],
        lambda2=options["lambda2"],
        keep_shared=options["activation"] == "keep",
    )
    subjects = [run.subject for run in runs]
    if _by_scenes(config) and max(map(len, onsets)) > 1:
        whole = float(np.median([own[-1] - own[0] for own in times]))
        course = replace(course, together=True, cycle=whole)
    if (kin := kin_of(list(dict.fromkeys(subjects)), related or {})) is not None:
        course = replace(course, kin=kin.tolist())
    return AlignedCohort(
        *(course, records[0].roi_names, stimulus(runs, options), list(window), subjects),
        motion=_motion_in_step(timed, motions, course.moments),
    )


def _motion_in_step(
    runs: Sequence[Schedule], motions: Sequence[np.ndarray], moments: np.ndarray
) -> dict[str, float] | None:
    step = moments[1] - moments[0]
    sums, counts = np.zeros((2, max(run.person for run in runs) + 1, len(moments)))
    for run, motion in zip(runs, motions, strict=True):
        seconds, moved = motion[np.isfinite(motion[:, 1])].T
        places = np.floor((seconds - run.onsets[:, None] - moments[0]) / step + 0.5).astype(int)
        onset, volume = np.nonzero((places >= 0) & (places < len(moments)))
        sums[run.person] += np.bincount(places[onset, volume], moved[volume], len(moments))
        counts[run.person] += np.bincount(places[onset, volume], minlength=len(moments))
    known = counts.any(axis=1)
    whole = counts[known].all(axis=0)
    means = sums[known][:, whole] / counts[known][:, whole]
    if min(means.shape) < 3 or not np.ptp(means, axis=1).any():
        return None
    typical = np.median(means, axis=0)
    usual, peak = np.median(typical), moments[whole][typical.argmax()]
    follows = scipy.stats.friedmanchisquare(*means.T).pvalue < _MOTION_CHANCE
    if follows and typical.max() > (1 + _MOTION_RISE) * usual:
        return {"peak_mm": float(typical.max()), "peak_s": float(peak), "usual_mm": float(usual)}
    return None
