"""A cohort on the course's clock, and the fits that its tests draw. Imports no wording."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from single.alignment import Alignment
from single.course import Course
from single.draws import Draw, Draws
from single.shifts import ShiftCounts
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath, read_json
from single_fmri.settings.analysis import ShiftSettings
from single_fmri.settings.course import first_look, followed_measures, shift_count

_COHORT, _DRAWS, _VERSION = "single-fmri aligned cohort", "single-fmri course draws", 1
_LEVELLED = "single-fmri levelled cohort"


@dataclass(frozen=True)
class AlignedCohort:
    """Times are seconds on the course's clock.

    Attributes
    ----------
    stimulus, window : rows of (start, end), and the one that the course covers.
    subjects : the subject of each run that takes part.
    motion : where head motion follows the clock: its `peak_mm` at `peak_s`, and its `usual_mm`.
    scenes : a film's events, as rows of (start, end, type).
    parts, parts_of_runs : rows of (subject, session, side), and those that each run adds to.
    systems : each region's brain system, if a measure needs them.
    lags : by how many seconds some runs follow a film later than the others do.
    rating : the `name` of a rating that the contrast follows, and its mean `values` at each moment.
    """

    course: Course
    roi_names: list[str]
    stimulus: list[list[float]]
    window: list[float]
    subjects: list[str]
    motion: dict[str, float] | None
    scenes: list[list[Any]]
    parts: list[list[str]]
    parts_of_runs: dict[str, list[int]]
    systems: dict[str, str]
    systems_from_data: bool
    lags: dict[str, float]
    rating: dict[str, Any] | None = None

    @property
    def has_sides(self) -> bool:
        return any(side for *_, side in self.parts)

    def save(self, path: StrPath) -> None:
        course, arrays = _taken_apart(self.course)
        write_archive(path, _COHORT, _VERSION, vars(self) | {"course": course}, arrays, False)

    @classmethod
    def load(cls, path: StrPath) -> "AlignedCohort":
        meta, arrays = read_archive(path, _COHORT, _VERSION)
        return cls(_put_together(meta.pop("course"), arrays), **meta)


def save_levelled(path: StrPath, course: Course | None) -> None:
    meta, arrays = _taken_apart(course) if course else ({}, {})
    write_archive(path, _LEVELLED, _VERSION, meta, arrays, False)


def load_levelled(path: StrPath) -> Course | None:
    meta, arrays = read_archive(path, _LEVELLED, _VERSION)
    return _put_together(meta, arrays) if arrays else None


def _taken_apart(course: Course) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    meta = {each.name: getattr(course, each.name) for each in fields(Course)}
    arrays = {name: meta.pop(name) for name in list(meta) if isinstance(meta[name], np.ndarray)}
    return meta, arrays | vars(meta.pop("alignment"))


def _put_together(meta: dict[str, Any], arrays: dict[str, Any]) -> Course:
    alignment = Alignment(**{each.name: arrays.pop(each.name) for each in fields(Alignment)})
    return Course(**meta, **arrays, alignment=alignment)


def draws_of(config: ShiftSettings) -> Draws:
    test, options = config["test"], config["course"]
    measured = config["network"]["weighted"], followed_measures(options)
    return Draws(shift_count(test), test["seed"], *measured, first_look(options))


def counts_of(verdicts: Sequence[StrPath], otherwise: int) -> ShiftCounts:
    """Read what `weigh_shifts` decided. Without its file, all up to `otherwise` are fitted."""
    return ShiftCounts(*(read_json(verdicts[0]) if verdicts else (otherwise, otherwise)))


def save_draws(path: StrPath, draws: Sequence[Draw]) -> None:
    columns = {name: np.array([getattr(draw, name) for draw in draws]) for name in Draw._fields}
    write_archive(path, _DRAWS, _VERSION, {}, columns, False)


def read_draws(files: Mapping[range, StrPath], wanted: range) -> Iterable[Draw]:
    """Yield draws in order, and hold one file at a time. `files` are keyed by their numbers."""
    for numbers, path in sorted(files.items(), key=lambda file: file[0].start):
        if rows := [row for row, number in enumerate(numbers) if number in wanted]:
            arrays = read_archive(path, _DRAWS, _VERSION)[1]
            yield from (Draw(*(arrays[name][row] for name in Draw._fields)) for row in rows)
