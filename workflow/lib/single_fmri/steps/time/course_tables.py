"""The networks and tables of a cohort's course, from the fits that its tests draw."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from single.conditions import BASELINE, NEITHER, TASK
from single.course import CHANGES_IN_CYCLE, TOLERANCE
from single.draws import OF_NETWORKS, Draws
from single.shifts import CourseTest, ReadDraws, ShiftCounts
from single_fmri.networks import Networks
from single_fmri.settings.analysis import CourseTestSettings, People
from single_fmri.settings.course import too_few_shifts
from single_fmri.steps.group.caveats import NOTE, WARNING
from single_fmri.steps.group.claims import with_claims
from single_fmri.steps.run.prepared import UnitRecord
from single_fmri.steps.time.aligned import AlignedCohort, draws_of
from single_fmri.steps.time.course_levelling import course_predictors
from single_fmri.steps.time.course_notes import (
    OVERLAID,
    caveats,
    choices,
    comparison_caveats,
    fit_caveats,
)
from single_fmri.steps.time.course_people import Rows, comparison_tables
from single_fmri.steps.time.holding import held_across_people
from single_fmri.steps.time.pulls import Pulls
from single_fmri.table_names import course_table_names

_NO_SIDES = ["measure", "roi", "time_s", "difference", "p_study", "significant"]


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
    parameters |= {"shifted_together": True} if course.together else {}
    parameters |= {"scenes": cohort.scenes} if cohort.scenes else {}
    parameters |= {"rating": cohort.rating} if cohort.rating else {}
    frames, precision = np.arange(len(course.moments)), course.precision
    return Networks(precision, cohort.roi_names, frames, course.moments, conditions, parameters)


def course_tables(
    cohort: AlignedCohort,
    read: ReadDraws,
    shifts: ShiftCounts,
    pulls: Pulls,
    records: Sequence[UnitRecord],
    config: CourseTestSettings,
    people: People,
    notes: Iterable[str] = (),
) -> dict[str, pd.DataFrame]:
    """Return those of `course_table_names`.

    `notes` say which runs the course takes, and how they were levelled.
    """
    course, options, asked = cohort.course, config["course"], config["test"]
    draws, rows = draws_of(config), Rows(cohort, options)
    test = CourseTest.of(read, draws, course.families.max() + 1, shifts)
    doubts = [*too_few_shifts(asked), *fit_caveats(test, draws, shifts.fitted)]
    said = [[WARNING, "course", message] for message in doubts]
    said += caveats(cohort, options)
    chosen = choices(course, cohort.window, options)
    tables = {
        "course": _course_table(rows, test, pulls, asked["alpha"]),
        "course_overall": _overall_table(cohort, test, draws, shifts, asked["alpha"]),
        "course_choices": pd.DataFrame(chosen, columns=["key", "value", "reason"]),
        "course_systems": _systems_table(cohort),
        "course_contrast": pd.DataFrame(columns=_NO_SIDES),
    }
    if options["across_people"]:
        compared = pulls.levelled or pulls.whole
        predictors = course_predictors(cohort, records, compared, asked, people)
        tables |= comparison_tables(rows, test.value, compared, predictors, asked)
        said += comparison_caveats(cohort, compared, predictors, asked)
    said += [[WARNING if OVERLAID in note else NOTE, "course", note] for note in notes]
    tables["course_warnings"] = pd.DataFrame(said, columns=["level", "topic", "message"])
    return with_claims({name: tables[name] for name in course_table_names(config)}, asked["alpha"])


def _course_table(rows: Rows, test: CourseTest, pulls: Pulls, alpha: float) -> pd.DataFrame:
    columns = {
        "value": test.value,
        "z": test.z,
        "p_permutation": test.p_permutation,
        "significant": test.p_permutation <= alpha,
        "p_course": test.p_course,
        "p": test.p,
        "value_low": test.value - test.value_margin,
        "value_high": test.value + test.value_margin,
        "change": test.change,
        "change_low": test.change - test.change_margin,
        "change_high": test.change + test.change_margin,
    }
    if rows.options["across_people"]:
        t, p, holds = held_across_people(rows.cohort, pulls.whole, test.change, alpha)
        columns |= {"significant": columns["significant"] & holds, "t_people": t, "p_people": p}
    table = rows.table.assign(**{key: rows.column(each) for key, each in columns.items()})
    table.loc[table["measure"].isin(OF_NETWORKS) & (table["value_low"] < 0), "value_low"] = 0.0
    return table


def _overall_table(
    cohort: AlignedCohort, test: CourseTest, draws: Draws, shifts: ShiftCounts, alpha: float
) -> pd.DataFrame:
    course = cohort.course
    overall = {
        "statistic": test.overall_z,
        "p": test.overall_p,
        "significant": test.overall_p <= alpha,
        "p_course": test.overall_p_course,
        "n": course.alignment.n_people,
        "n_runs": len(cohort.parts_of_runs),
        "samples": course.samples,
        "shifts": shifts.fitted,
        "splits": draws.splits,
    }
    for stem, agreements in (("agreement", test.agreement), ("chance", test.shifted_agreement)):
        for name, agreement in zip(draws.measures, agreements, strict=True):
            quantiles = pd.Series(agreement).quantile([0.5, 0.05, 0.95])
            for ending, value in zip(("", "_low", "_high"), quantiles, strict=True):
                overall[f"{stem}_{name}{ending}"] = value
    blurs = np.maximum(test.blur * np.diff(course.moments)[0], course.fwhm)
    overall |= {f"blur_s_{name}": blur for name, blur in zip(draws.measures, blurs, strict=True)}
    overall |= {"slowest_s": course.cycle / CHANGES_IN_CYCLE, "correlation_shifts": shifts.made}
    return pd.DataFrame([overall])


def _systems_table(cohort: AlignedCohort) -> pd.DataFrame:
    columns = {"roi": cohort.roi_names, "system": list(map(cohort.systems.get, cohort.roi_names))}
    return pd.DataFrame(columns).assign(source="data" if cohort.systems_from_data else "atlas")
