"""Which runs the course's comparisons take, and giving those equal amounts of data.

A short or censored run is whitened less sharply, which flattens a passing hub in it. So does the
noise of few trials. Where the amount of data follows what is compared, the richer runs are
therefore cut down and cleaned again, and the richer people lose trials.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from single.conditions import NEITHER
from single.course import Course
from single.errors import InputError
from single_fmri.settings.analysis import CourseSettings, GroupTest, People
from single_fmri.steps.group.levelling import Levelling, level
from single_fmri.steps.group.predictors import Predictors
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.steps.run.prepared import UnitRecord
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.time.aligned import AlignedCohort
from single_fmri.steps.time.course import aligned_alike
from single_fmri.steps.time.course_cleaning import CleanedRun, Raws, clean_for_course
from single_fmri.steps.time.course_timing import SIDES, Layout, lay_out
from single_fmri.steps.time.timed_runs import Part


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
    records, options = [run.record for run in cleaned], config["course"]
    predictors = course_predictors(cohort, records, range(len(cohort.parts)), test, people)
    left, causes = _frames_left(cleaned, predictors, test["seed"])
    if left:
        raws = (
            (_cut(raw, left[name]) if (name := raw.identity.name) in left else raw, contrast)
            for raw, contrast in read_again()
        )
        cleaned = list(clean_for_course(raws, config))
    layout = lay_out([run.timed for run in cleaned], options, bool(people["sessions"]))
    layout, more_causes = _with_equal_trials(layout, cohort, predictors, test, people)
    if not (left or more_causes):
        return None, []
    course = aligned_alike(cleaned, layout, cohort, options, people)
    share = len(course.alignment.row) / len(cohort.course.alignment.row)
    return course, [
        f"The amount of data differs with {', '.join(dict.fromkeys([*causes, *more_causes]))}. The "
        f"comparisons over time therefore take equal amounts, which leaves them {share:.0%} of the "
        "volumes. The course itself, and each person's, use all of them."
    ]


def _frames_left(
    cleaned: Sequence[CleanedRun], predictors: Predictors, seed: int
) -> tuple[dict[str, np.ndarray], Sequence[str]]:
    """Return what stays of each run that is cut, and the predictors that call for it."""
    frames = {run.timed.identity.name: run.frames for run in cleaned}
    gaps = [int(step) - 1 for own in frames.values() for step in np.diff(own) if step > 1]
    levelling, left = Levelling.of(predictors, gaps=gaps), {}
    for unit in (unit for unit in predictors.units if levelling.share_kept(unit) < 1):
        own = frames[unit.identity["name"]]
        left[unit.identity["name"]] = own[levelling.kept(unit, np.full(len(own), NEITHER), seed)]
    return left, levelling.causes


def _with_equal_trials(
    layout: Layout, cohort: AlignedCohort, of_runs: Predictors, test: GroupTest, people: People
) -> tuple[Layout, list[str]]:
    """Cap the onsets of each part that is compared. Those that stay are evenly spread."""
    counts = Counter(part for strand in layout.strands for part in strand.parts)
    units = {
        part: unit
        for unit in of_runs.units
        for part in (Part(*cohort.parts[k]) for k in cohort.parts_of_runs[unit.identity["name"]])
        if counts[part] and bool(part.side) == cohort.has_sides
    }
    known = people["groups"], people["covariates"], people["related"]
    sides = [part.side for part in units] if cohort.has_sides else []
    of_parts = Predictors(list(units.values()), test, *known, sides)
    most, causes = level(np.array([counts[part] for part in units]), of_parts)
    if not causes:
        return layout, []
    marks = {part: iter(np.diff(np.arange(n + 1) * most // n) > 0) for part, n in counts.items()}
    strands = []
    for strand in layout.strands:
        if any(kept := [next(marks[part]) for part in strand.parts]):
            parts = list(compress(strand.parts, kept))
            strands.append(strand._replace(onsets=strand.onsets[kept], parts=parts))
    return replace(layout, strands=strands), causes


def _cut(raw: RawRun, frames: np.ndarray) -> RawRun:
    """Return the run as if it had ended after the last of `frames`, and had lost all others."""
    count, events, confounds = frames[-1] + 1, raw.events, raw.confounds
    return replace(
        raw,
        series=raw.series.head(count),
        confounds=None if confounds is None else confounds.head(count),
        events=None if events is None else events[events["onset"] < raw.times[count - 1]],
        ratings={name: rating.until(raw.times[count - 1]) for name, rating in raw.ratings.items()},
        usable=np.isin(np.arange(count), frames),
    )
