"""The networks and tables of a cohort's course, from the fits that its test draws."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from single.conditions import BASELINE, NEITHER, TASK
from single.course import TOLERANCE
from single.shifts import MEASURES, CourseTest, Draw, Draws
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath
from single_fmri.networks import Networks
from single_fmri.settings.analysis import CourseTestSettings, ShiftSettings
from single_fmri.settings.course import shift_count
from single_fmri.steps.group.caveats import WARNING
from single_fmri.steps.time.course import AlignedCohort

_FORMAT, _VERSION = "single-fmri course draws", 1


def draws_of(config: ShiftSettings) -> Draws:
    return Draws(shift_count(config["test"]), config["test"]["seed"], config["network"]["weighted"])


def save_draws(path: StrPath, draws: Sequence[Draw]) -> None:
    columns = zip(Draw._fields, zip(*draws, strict=True), strict=True)
    write_archive(path, _FORMAT, _VERSION, {}, {k: np.array(each) for k, each in columns}, False)


def read_draws(files: Mapping[range, StrPath], wanted: range) -> Iterable[Draw]:
    """Yield draws in order, and hold one file at a time. `files` are keyed by their numbers."""
    for numbers, path in files.items():
        if rows := [row for row, number in enumerate(numbers) if number in wanted]:
            arrays = read_archive(path, _FORMAT, _VERSION)[1]
            yield from (Draw(*(arrays[name][row] for name in Draw._fields)) for row in rows)


def course_networks(cohort: AlignedCohort, delay_s: float) -> Networks:
    """A moment counts as task where the stimulus's response is due, as a volume does."""
    course = cohort.course
    starts, ends = np.reshape(cohort.stimulus, (-1, 2)).T + delay_s
    due = ((course.moments[:, None] >= starts) & (course.moments[:, None] < ends)).any(axis=1)
    conditions = np.where(due, TASK, BASELINE if cohort.stimulus else NEITHER).astype(np.int8)
    parameters = {
        "fwhm_s": course.fwhm,
        "lambda1": course.lambda1,
        "lambda2": course.lambda2,
        "tol": TOLERANCE,
        "n_subjects": course.alignment.n_people,
        "stimulus": cohort.stimulus,
    }
    frames, precision = np.arange(len(course.moments)), course.precision
    return Networks(precision, cohort.roi_names, frames, course.moments, conditions, parameters)


def course_tables(
    cohort: AlignedCohort, read: Callable[[range], Iterable[Draw]], config: CourseTestSettings
) -> dict[str, pd.DataFrame]:
    """Return the `COURSE_TABLES`. `read` yields the draws with these numbers."""
    course, draws, alpha = cohort.course, draws_of(config), config["test"]["alpha"]
    test = CourseTest.of(read, draws, course.alignment.n_people)
    columns = {
        "value": test.value,
        "z": test.z,
        "p_permutation": test.p_permutation,
        "significant": test.p_permutation <= alpha,
        "p_course": test.p_course,
        "p": test.p,
        "value_low": np.maximum(test.value - test.value_margin, 0),
        "value_high": test.value + test.value_margin,
        "change": test.change,
        "change_low": test.change - test.change_margin,
        "change_high": test.change + test.change_margin,
    }
    names = [MEASURES, cohort.roi_names, course.moments]
    rows = pd.MultiIndex.from_product(names, names=["measure", "roi", "time_s"])
    table = pd.DataFrame({key: each.swapaxes(1, 2).ravel() for key, each in columns.items()}, rows)
    overall = {
        "statistic": test.overall_z,
        "p": test.overall_p,
        "significant": test.overall_p <= alpha,
        "p_course": test.overall_p_course,
        "n": course.alignment.n_people,
        "n_runs": len(course.alignment.person),
        "samples": course.samples,
        "shifts": draws.shifts,
        "splits": draws.splits,
    }
    for name, agreement in zip(MEASURES, test.agreement, strict=True):
        quantiles = pd.Series(agreement).quantile([0.5, 0.05, 0.95])
        for ending, value in zip(("", "_low", "_high"), quantiles, strict=True):
            overall[f"agreement_{name}{ending}"] = value
    warnings = list(cohort.warnings)
    if test.unconverged:
        message = (
            f"{test.unconverged} of the course's {draws.shifts} fits did not converge, so its test "
            "is in doubt. Raise `course.lambda1`."
        )
        warnings.insert(0, [WARNING, "course", message])
    if (isolated := (test.value[-1] == 0).mean()) > 0.5:
        message = (
            f"In the course's networks, {isolated:.0%} of the regions have no edge, so the test "
            "has little to go on. Their correlations are too weak for this many samples."
        )
        warnings.append([WARNING, "course", message])
    return {
        "course": table.reset_index(),
        "course_overall": pd.DataFrame([overall]),
        "course_choices": pd.DataFrame(cohort.choices, columns=["key", "value", "reason"]),
        "course_warnings": pd.DataFrame(warnings, columns=["level", "topic", "message"]),
    }
