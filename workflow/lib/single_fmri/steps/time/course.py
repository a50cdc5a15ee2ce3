"""From a study's scans to the cohort's volumes on one clock, ready to be fitted."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from single.alignment import Alignment
from single.course import Course, cohort_course
from single.errors import naming
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath
from single_fmri.settings.analysis import Contrast, CourseSettings
from single_fmri.settings.course import aligned_types
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.time import course_notes
from single_fmri.steps.time.course_timing import (
    TimedScan,
    course_blocks,
    has_part,
    schedules,
    stimulus,
    window_of,
)

_FORMAT, _VERSION = "single-fmri aligned cohort", 1


@dataclass(frozen=True)
class AlignedCohort:
    """`stimulus` has rows of (start, end). `choices` and `warnings` are rows of their tables."""

    course: Course
    roi_names: list[str]
    stimulus: list[list[float]]
    choices: list[list[str]]
    warnings: list[list[str]]

    def save(self, path: StrPath) -> None:
        course = {each.name: getattr(self.course, each.name) for each in fields(Course)}
        arrays = {name: course.pop(name) for name in ("moments", "series")}
        arrays |= vars(course.pop("alignment"))
        write_archive(path, _FORMAT, _VERSION, vars(self) | {"course": course}, arrays, False)

    @classmethod
    def load(cls, path: StrPath) -> "AlignedCohort":
        meta, arrays = read_archive(path, _FORMAT, _VERSION)
        own: dict[str, Any] = {name: arrays.pop(name) for name in ("moments", "series")}
        course = Course(**meta.pop("course"), **own, alignment=Alignment(**arrays))
        return cls(course, **meta)


def align_cohort(runs: Iterable[tuple[RawRun, Contrast]], config: CourseSettings) -> AlignedCohort:
    """Clean each scan for the course, and settle its width and penalties."""
    options, cleaning = config["course"], config["cleaning"].copy()
    cleaning["standardize"] = "run"  # By condition, it would leave a step at each block's edge.
    if keep := options["activation"] == "keep":
        cleaning["evoked"] = "none"
    cleaned, everyone = {}, set()
    for raw, contrast in runs:
        if raw.identity.order in cleaned:  # Several contrasts may share a scan.
            continue
        settings: CourseSettings = {**config, "cleaning": cleaning, "contrast": contrast}
        with naming(raw.identity.name):
            run, volumes = clean_run(raw, settings)
        blocks = course_blocks(
            raw.screen(settings).events, raw.tr, run.times[-1], contrast, options
        )
        everyone.add(raw.identity.subject)
        if has_part(scan := TimedScan(raw.identity.subject, run.times, blocks), options):
            motion = volumes[["time", "framewise_displacement"]].to_numpy(dtype=float)[1:]
            cleaned[raw.identity.order] = scan, run.series.astype(np.float32), motion
    scans, series, motions = zip(*(cleaned[key] for key in sorted(cleaned)), strict=True)
    timed, window = schedules(scans, options), window_of(scans, options)
    people, times, onsets = zip(*timed, strict=True)
    course = cohort_course(
        *(series, times, onsets, window),
        people=people,
        fwhm=options["fwhm_s"],
        lambda1=options["lambda1"],
        lambda2=options["lambda2"],
        keep_shared=keep,
    )
    warnings = [
        *course_notes.about_people([scan.subject for scan in scans], everyone, options),
        *course_notes.about_fit(course),
        *course_notes.about_motion(timed, motions, course.moments, bool(aligned_types(options))),
    ]
    choices = course_notes.choices(course, window, options)
    return AlignedCohort(course, run.roi_names, stimulus(scans, options), choices, warnings)
