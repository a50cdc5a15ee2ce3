"""Each person's course, and the one test across people as it applies to those."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from single.draws import measured_regions
from single_fmri.settings.analysis import CourseOptions, GroupTest
from single_fmri.settings.course import aligned_types, followed_measures, shift_count
from single_fmri.steps.group.across_people import Scores, Tables, across_people
from single_fmri.steps.group.predictors import Predictors
from single_fmri.steps.time.aligned import AlignedCohort
from single_fmri.steps.time.course_timing import SIDES

_OF_SESSIONS = {"mean_task": "effect_later", "mean_baseline": "effect_earlier"}
# A person's course is far too rough for more, and a whole brain has millions of values.
_DECIMALS = 5


@dataclass(frozen=True)
class Rows:
    """The rows of the course's tables: each measure's regions, and each region's moments."""

    cohort: AlignedCohort
    options: CourseOptions

    @cached_property
    def regions(self) -> dict[str, np.ndarray]:
        """Mark the regions of each measure that has any."""
        members, p = self.cohort.course.members, len(self.cohort.roi_names)
        members = np.zeros((p, 0), bool) if members is None else members
        marked = {name: measured_regions(name, members) for name in followed_measures(self.options)}
        return {name: own for name, own in marked.items() if own.any()}

    def names(self, measure: str) -> dict[str, np.ndarray]:
        rois = np.array(self.cohort.roi_names, object)[self.regions[measure]]
        times = self.cohort.course.moments
        return {"roi": np.repeat(rois, len(times)), "time_s": np.tile(times, len(rois))}

    def of(self, measure: str, values: np.ndarray) -> np.ndarray:
        """Take (measures, moments, p), and return one measure's rows."""
        return (
            values[followed_measures(self.options).index(measure)].T[self.regions[measure]].ravel()
        )

    def column(self, values: np.ndarray) -> np.ndarray:
        return np.concatenate([self.of(measure, values) for measure in self.regions])

    @cached_property
    def table(self) -> pd.DataFrame:
        own = [pd.DataFrame({"measure": name, **self.names(name)}) for name in self.regions]
        return pd.concat(own, ignore_index=True)


def subject_courses(
    rows: Rows, value: np.ndarray, pulls: Mapping[int, np.ndarray]
) -> Iterator[pd.DataFrame]:
    """Yield `course_subjects`, a part at a time."""
    for number in sorted(pulls):
        subject, session, side = rows.cohort.parts[number]
        whose = {"participant_id": f"sub-{subject}", "session": session or None}
        own = rows.column(np.add(value, pulls[number], dtype=float)).round(_DECIMALS)
        yield pd.DataFrame({**whose, "condition": side or None, **rows.table, "value": own})


def comparison_tables(
    rows: Rows,
    value: np.ndarray,
    pulls: Mapping[int, np.ndarray],
    predictors: Predictors,
    test: GroupTest,
) -> Tables:
    """Return `course_contrast`, `course_groups` and the like, as far as the study asks for them."""
    cohort, moments = rows.cohort, len(rows.cohort.course.moments)
    names = {measure: rows.names(measure) for measure in rows.regions}
    of_units = [cohort.parts_of_runs[unit.identity["name"]] for unit in predictors.units]

    def scores(weights: np.ndarray, side: str) -> Scores:
        values = {name: np.empty((len(weights), len(x["roi"])), "f4") for name, x in names.items()}
        for person, row in enumerate(weights):
            parts = {part for unit in np.flatnonzero(row > 0).tolist() for part in of_units[unit]}
            own = [pulls[k] for k in sorted(parts) if k in pulls and cohort.parts[k][2] == side]
            course = value + np.mean(own, axis=0)
            if compares_changes(cohort, rows.options):
                course -= course.mean(axis=1, keepdims=True)
            for measure, of_people in values.items():
                of_people[person] = rows.of(measure, course)
        return Scores(values, names, moments)

    def sides(weights: np.ndarray) -> tuple[Scores, Scores]:
        return scores(weights, SIDES[0]), scores(weights, SIDES[1])

    def effects(weights: np.ndarray) -> Scores:
        return Scores.less(*sides(weights)) if cohort.has_sides else scores(weights, "")

    test = {**test, "permutations": shift_count(test), "correction": "permutation"}
    whole = sides(predictors.means.weights) if cohort.has_sides else None
    return _by_question(across_people(effects, predictors, test, whole), list(names))


def compares_changes(cohort: AlignedCohort, options: CourseOptions) -> bool:
    """People differ far more in their usual network than in what a trial does to it."""
    return bool(aligned_types(options)) and not cohort.has_sides


def _by_question(tested: Tables, measures: Sequence[str]) -> Tables:
    tables = {}
    for ending in (x.removeprefix(measures[0]) for x in tested if x.startswith(measures[0])):
        table = pd.concat({name: tested[name + ending] for name in measures}, names=["measure"])
        if ending == "_sessions":
            ends = ("", "_low", "_high")
            table = table.rename(
                columns={a + x: b + x for a, b in _OF_SESSIONS.items() for x in ends}
            )
        tables[f"course{ending or '_contrast'}"] = table.reset_index(0).reset_index(drop=True)
    return tables
