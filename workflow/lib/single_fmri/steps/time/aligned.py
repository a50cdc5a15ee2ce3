"""A cohort on the course's clock, and the fits that its test draws. Imports no wording."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from single.alignment import Alignment
from single.course import Course
from single.shifts import Draw, Draws
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath
from single_fmri.settings.analysis import ShiftSettings
from single_fmri.settings.course import shift_count

_COHORT, _DRAWS, _VERSION = "single-fmri aligned cohort", "single-fmri course draws", 1


@dataclass(frozen=True)
class AlignedCohort:
    """Times are seconds on the course's clock.

    Attributes
    ----------
    stimulus, window : rows of (start, end), and the one that the course covers.
    subjects : the subject of each run that takes part.
    motion : where head motion follows the clock: its `peak_mm` at `peak_s`, and its `usual_mm`.
    """

    course: Course
    roi_names: list[str]
    stimulus: list[list[float]]
    window: list[float]
    subjects: list[str]
    motion: dict[str, float] | None

    def save(self, path: StrPath) -> None:
        course = {each.name: getattr(self.course, each.name) for each in fields(Course)}
        arrays = {name: course.pop(name) for name in ("moments", "series")}
        arrays |= vars(course.pop("alignment"))
        write_archive(path, _COHORT, _VERSION, vars(self) | {"course": course}, arrays, False)

    @classmethod
    def load(cls, path: StrPath) -> "AlignedCohort":
        meta, arrays = read_archive(path, _COHORT, _VERSION)
        own: dict[str, Any] = {name: arrays.pop(name) for name in ("moments", "series")}
        course = Course(**meta.pop("course"), **own, alignment=Alignment(**arrays))
        return cls(course, **meta)


def draws_of(config: ShiftSettings) -> Draws:
    return Draws(shift_count(config["test"]), config["test"]["seed"], config["network"]["weighted"])


def save_draws(path: StrPath, draws: Sequence[Draw]) -> None:
    columns = zip(Draw._fields, zip(*draws, strict=True), strict=True)
    write_archive(path, _DRAWS, _VERSION, {}, {k: np.array(each) for k, each in columns}, False)


def read_draws(files: Mapping[range, StrPath], wanted: range) -> Iterable[Draw]:
    """Yield draws in order, and hold one file at a time. `files` are keyed by their numbers."""
    for numbers, path in files.items():
        if rows := [row for row, number in enumerate(numbers) if number in wanted]:
            arrays = read_archive(path, _DRAWS, _VERSION)[1]
            yield from (Draw(*(arrays[name][row] for name in Draw._fields)) for row in rows)
