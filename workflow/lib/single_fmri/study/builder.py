"""The one way from a cohort, on disk or in memory, to a checked `Study`.

A run is usable or not, whatever is asked. Each contrast, and the course, then takes those that
suit it.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from single_fmri.cohort.runs import Run
from single_fmri.settings import Config
from single_fmri.settings.contrasts import is_stated, named_contrasts
from single_fmri.settings.course import too_few_shifts
from single_fmri.settings.idle_keys import idle_key_warnings
from single_fmri.steps.time.course_timing import by_scenes
from single_fmri.study import agreement
from single_fmri.study.auto import settle
from single_fmri.study.checked import ContrastPart, CoursePart, Study, gathered
from single_fmri.study.contrast_check import check_contrast, check_tests, contrast_part
from single_fmri.study.course_check import course_part, timed_run
from single_fmri.study.inspection import Inspected, collect
from single_fmri.study.modulator_check import rates_one_stimulus
from single_fmri.study.profiles import power_warnings
from single_fmri.study.relatives_check import check_relatives
from single_fmri.study.source import Cohort
from single_fmri.study.stimulus_check import check_stimulus


def build_study(config: Config, open_cohort: Callable[[Config], Cohort]) -> Study:
    """Check each question of a resolved config, and settle the preset's choices for them all."""
    contrasts = named_contrasts(config)
    cohorts = {name: open_cohort({**config, "contrast": own}) for name, own in contrasts.items()}
    for cohort in cohorts.values():
        cohort.open()
    parts = {name: contrast_part(cohort, name) for name, cohort in cohorts.items()}
    fitted = _by_name(each for part in parts.values() for each in part.inspected.values())
    usable = _by_name([*fitted.values(), *(x for each in cohorts.values() for x in each.usable)])
    if (why := _why_course_alone(config, fitted, usable.values())) is not None:
        cleaning = [each for each in config["choices"] if each["key"].startswith("cleaning.")]
        config = {**config, "course": {**config["course"], "only": True}, "choices": cleaning}
        fitted, parts = {}, {"": ContrastPart(cohorts[""].excluded, warnings=why)}
    course, of_course, of_regions = CoursePart(), list[str](), list[str]()
    with collect(of_course):
        if config["course"]["align"] and usable:
            # The course compares the sides of the first contrast.
            first = next(iter(cohorts.values())).usable * config["course"]["across_people"]
            course = course_part(_by_name([*first, *usable.values()]).values(), fitted, config)
    taken = fitted | {each.run.name: each for each in course.inspected}
    runs, regions = agreement.held_to_usual(taken, fitted or taken, of_regions)
    for name, cohort in cohorts.items():
        cohort.problems += of_regions
        _check(cohort, parts[name], course, regions, alone=why is not None)
    if config["stimulus"] is None and all(rates_one_stimulus(x.compared) for x in parts.values()):
        config = {**config, "stimulus": "shared"}
    study = _joined(config, runs, cohorts, parts, course)
    if study.problems or of_course:
        return replace(study, problems=study.problems or of_course)
    return _settled(_checked_as_a_whole(study, cohort.in_memory))


def _by_name(runs: Iterable[Inspected]) -> dict[str, Inspected]:
    """A run that several contrasts have read counts as the first of them did."""
    found: dict[str, Inspected] = {}
    for each in runs:
        found.setdefault(each.run.name, each)
    return found


def _why_course_alone(
    config: Config, fitted: Collection[str], usable: Collection[Inspected]
) -> list[str] | None:
    """Return what the user must be told if nothing but the course is fitted, and else None."""
    only = config["course"]["only"]
    if not (config["course"]["align"] and usable):
        return None
    if only or is_stated(config):
        return [] if only else None
    if not fitted:
        return ["No run has enough of both task and baseline, so there is only the course."]
    at_rest = not any(each.screening.has_labels for each in usable)
    unasked = "There are no events, so there is only the course. `course.only: false` adds the "
    unasked += "analysis of a resting study."
    return [unasked] if only is None and at_rest and not config["states"]["count"] else None


def _check(
    cohort: Cohort, part: ContrastPart, course: CoursePart, regions: Sequence[str], alone: bool
) -> None:
    test = cohort.config["test"]
    if regions and not cohort.problems:
        unwanted = cohort.config["extraction"]["drop_rois"]
        undropped = agreement.undropped_regions(unwanted, cohort.dropped_rois)
        (cohort.warnings if cohort.in_memory else cohort.problems).extend(undropped)
    over_time = course.inspected if cohort.config["course"]["across_people"] else ()
    if not (alone or cohort.problems):
        check_contrast(cohort, part)
    if over_time or not alone:
        with collect(cohort.problems):
            cohort.read_groups(part.joined(over_time))
    if not cohort.problems:
        with collect(cohort.problems):
            cohort.systems = cohort.read_systems(regions)
            check_relatives(cohort, [each.run for each in (*part.compared, *course.inspected)])
            if not alone:
                cohort.problems += agreement.system_problems(test, cohort.systems, len(regions))
            check_tests(cohort, part, over_time)


def _joined(
    config: Config,
    runs: Sequence[Run],
    cohorts: Mapping[str, Cohort],
    parts: Mapping[str, ContrastPart],
    course: CoursePart,
) -> Study:
    """Join what the contrasts noticed. A subject whom one leaves out may have a part in another."""
    every = list(cohorts.values())
    columns = [[each.covariates.get(name, {}) for each in every] for name in every[0].covariates]
    return Study(
        config,
        runs,
        {name: part.warned(before=cohorts[name].warnings) for name, part in parts.items()},
        course,
        problems=gathered({name: each.problems for name, each in cohorts.items()}),
        advice=gathered({name: each.advice for name, each in cohorts.items()}),
        groups=_merged(each.groups for each in every),
        related=_merged(each.related for each in every),
        covariates=dict(zip(every[0].covariates, map(_merged, columns), strict=True)),
        systems=every[0].systems,
        model_lines=gathered({name: each.model_lines for name, each in cohorts.items()}),
        participant_files=sorted({name for each in every for name in each.participant_files}),
        unusable_rois=sorted({name for each in every for name in each.unusable_rois}),
        broken_runs=sorted({name for each in every for name in each.broken_runs}),
    )


def _merged(mappings: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    return {key: value for each in mappings for key, value in each.items()}


def _checked_as_a_whole(study: Study, in_memory: bool) -> Study:
    config, problems, warnings = study.config, list[str](), list[str]()
    if config["stimulus"] == "shared":
        check_stimulus(study.fitted, problems, warnings)
        if by_scenes(map(timed_run, study.course.inspected), config) and not problems:
            check_stimulus(study.course.inspected, problems, warnings)
    has_events = any(x.screening.has_labels for x in (*study.fitted, *study.course.inspected))
    warnings += idle_key_warnings(config, has_events, bool(study.related), in_memory)
    parts = {name: part.warned(after=warnings) for name, part in study.contrasts.items()}
    return replace(study, contrasts=parts, problems=problems)


def _settled(study: Study) -> Study:
    with collect(problems := list(study.problems)):
        config = study.config if problems else settle(study.config, study.profiles, study.systems)
    if problems:
        return replace(study, problems=problems)
    doubts = gathered(
        {name: power_warnings(config, x.profiles) for name, x in study.contrasts.items()}
    )
    doubts += too_few_shifts(config["test"]) if config["course"]["align"] else []
    return replace(study, config=config, advice=[*study.advice, *doubts])
