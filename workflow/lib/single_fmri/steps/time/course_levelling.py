"""Which runs the course's comparisons take, and giving those equal amounts of data.

A short or censored run is whitened less sharply, which flattens a passing hub in it. So where the
amount of data follows what is compared, the richer runs are cut down and cleaned again.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from single.conditions import NEITHER
from single.course import Course
from single.errors import InputError
from single_fmri.settings.analysis import CourseSettings, GroupTest, People
from single_fmri.steps.group.levelling import Levelling
from single_fmri.steps.group.predictors import Predictors
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.steps.run.prepared import UnitRecord
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.time.aligned import AlignedCohort
from single_fmri.steps.time.course import aligned_alike
from single_fmri.steps.time.course_cleaning import CleanedRun, Raws, clean_for_course
from single_fmri.steps.time.course_timing import SIDES


def course_predictors(
    cohort: AlignedCohort,
    records: Sequence[UnitRecord],
    parts: Collection[int],
    test: GroupTest,
    people: People,
) -> Predictors:
    """Take the runs that add to these `parts`. Where sides are compared, a person needs both."""

    def visit(record: UnitRecord) -> tuple[str, str]:
        return record.identity["subject"], record.identity["session"] if test["sessions"] else ""

    sides, held = dict[str, set[str]](), defaultdict[tuple[str, str], set[str]](set)
    for record in records:
        own = {
            cohort.parts[k][2] for k in cohort.parts_of_runs[record.identity["name"]] if k in parts
        }
        sides[record.identity["name"]] = own.intersection(SIDES) if cohort.has_sides else own
        held[visit(record)] |= sides[record.identity["name"]]
    # The course counts all of a run's volumes, whatever their condition.
    units = [
        UnitSummary(x.identity, x.roi_names, x.quality | {"n_task": 0}, [], [], [], {}, {})
        for x in records
        if sides[x.identity["name"]] and len(held[visit(x)]) > cohort.has_sides
    ]
    if not units:
        raise InputError("`course`: nobody has both sides of the contrast within one session.")
    of_units = [sides[unit.identity["name"]] for unit in units]
    whole = [min(own) for own in of_units] if max(map(len, of_units)) == 1 else []
    known = people["groups"], people["covariates"], people["related"]
    return Predictors(units, test, *known, whole if cohort.has_sides else [])


def levelled_course(
    cohort: AlignedCohort,
    cleaned: Sequence[CleanedRun],
    read_again: Callable[[], Raws],
    config: CourseSettings,
    test: GroupTest,
    people: People,
) -> tuple[Course | None, list[str]]:
    """Return the cohort as the comparisons take it, unless that is all of it, and what to say."""
    if not (config["course"]["across_people"] and test["levelling"]):
        return None, []
    records, frames = (
        [x.record for x in cleaned],
        {x.timed.identity.name: x.frames for x in cleaned},
    )
    predictors = course_predictors(cohort, records, range(len(cohort.parts)), test, people)
    gaps = [int(step) - 1 for own in frames.values() for step in np.diff(own) if step > 1]
    levelling, left = Levelling.of(predictors, gaps=gaps), {}
    for unit in (unit for unit in predictors.units if levelling.share_kept(unit) < 1):
        own = frames[unit.identity["name"]]
        kept = levelling.kept(unit, np.full(len(own), NEITHER), test["seed"])
        left[unit.identity["name"]] = own[kept]
    if not left:
        return None, []
    raws = (
        (_cut(raw, left[name]) if (name := raw.identity.name) in left else raw, contrast)
        for raw, contrast in read_again()
    )
    course = aligned_alike(clean_for_course(raws, config), cohort, config["course"], people)
    share = np.mean([len(own) / len(frames[name]) for name, own in left.items()])
    return course, [
        f"The amount of data differs with {', '.join(levelling.causes)}. For the comparisons over "
        f"time, {len(left)} of {len(cleaned)} runs were therefore cleaned again on {share:.0%} of "
        "their volumes, on average. The course itself, and each person's, use all volumes."
    ]


def _cut(raw: RawRun, frames: np.ndarray) -> RawRun:
    """Return the run as if it had ended after the last of `frames`, and had lost all others."""
    count, events, confounds = frames[-1] + 1, raw.events, raw.confounds
    return replace(
        raw,
        series=raw.series.head(count),
        confounds=None if confounds is None else confounds.head(count),
        events=None if events is None else events[events["onset"] < raw.times[count - 1]],
        usable=np.isin(np.arange(count), frames),
    )
