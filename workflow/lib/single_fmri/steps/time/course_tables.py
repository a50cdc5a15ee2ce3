"""The networks and tables of a cohort's course, from the fits that its test draws."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from single.conditions import BASELINE, NEITHER, TASK
from single.course import TOLERANCE
from single.measures import over_time
from single.shifts import CourseTest, Draw
from single_fmri.networks import Networks
from single_fmri.settings.analysis import CourseTestSettings
from single_fmri.settings.course import too_few_shifts
from single_fmri.steps.group.caveats import NOTE, WARNING
from single_fmri.steps.time.aligned import AlignedCohort, draws_of
from single_fmri.steps.time.course_notes import caveats, choices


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
    } | ({"shifted_together": True} if course.together else {})
    frames, precision = np.arange(len(course.moments)), course.precision
    return Networks(precision, cohort.roi_names, frames, course.moments, conditions, parameters)


def course_tables(
    cohort: AlignedCohort,
    read: Callable[[range], Iterable[Draw]],
    config: CourseTestSettings,
    notes: Iterable[str] = (),
) -> dict[str, pd.DataFrame]:
    """Return the `COURSE_TABLES`. `read` yields the draws with these numbers.

    `notes` are the check's, on which runs the course takes.
    """
    course, draws, alpha = cohort.course, draws_of(config), config["test"]["alpha"]
    test = CourseTest.of(read, draws, course.families.max() + 1)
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
    names = [over_time(), cohort.roi_names, course.moments]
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
    for name, agreement in zip(over_time(), test.agreement, strict=True):
        quantiles = pd.Series(agreement).quantile([0.5, 0.05, 0.95])
        for ending, value in zip(("", "_low", "_high"), quantiles, strict=True):
            overall[f"agreement_{name}{ending}"] = value
    chosen = choices(course, cohort.window, config["course"])
    warnings = [[WARNING, "course", message] for message in too_few_shifts(config["test"])]
    warnings += [*caveats(cohort, config["course"]), *([NOTE, "course", x] for x in notes)]
    if test.unconverged:
        message = (
            f"{test.unconverged} of the course's {draws.shifts} fits did not converge, so its test "
            "is in doubt. Raise `course.lambda1`."
        )
        warnings.insert(0, [WARNING, "course", message])
    if (isolated := (test.value[over_time().index("strength")] == 0).mean()) > 0.5:
        message = (
            f"In the course's networks, {isolated:.0%} of the regions have no edge, so the test "
            "has little to go on. Their correlations are too weak for this many samples."
        )
        warnings.append([WARNING, "course", message])
    return {
        "course": table.reset_index(),
        "course_overall": pd.DataFrame([overall]),
        "course_choices": pd.DataFrame(chosen, columns=["key", "value", "reason"]),
        "course_warnings": pd.DataFrame(warnings, columns=["level", "topic", "message"]),
    }
