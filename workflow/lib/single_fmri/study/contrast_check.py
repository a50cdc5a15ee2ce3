"""Which of the usable runs one contrast fits, and whether it can be tested in them."""

from collections.abc import Sequence

from single_fmri.cohort.covariates import Covariate, of_runs, values_by_subject
from single_fmri.cohort.runs import RunName
from single_fmri.cohort.units import Member, group_runs, unused_note
from single_fmri.settings.choices import as_text
from single_fmri.steps.group.formula import Covariates, category_columns, model_columns
from single_fmri.study import agreement
from single_fmri.study.checked import ContrastPart
from single_fmri.study.inspection import Inspected
from single_fmri.study.modulator_check import flaw_of, modulator_warnings, with_shared_ratings
from single_fmri.study.source import Cohort
from single_fmri.tables.text_files import listed


def contrast_part(cohort: Cohort, name: str) -> ContrastPart:
    config, contrast = cohort.config, cohort.config["contrast"]
    aside = {run.name for run in cohort.on_neither_side}
    usable = [each for each in cohort.usable if each.run.name not in aside]
    usable = with_shared_ratings(usable)
    members = [
        Member(
            each.run, each.contrast, seen.n_task, seen.n_baseline, seen.has_labels, flaw_of(each)
        )
        for each, seen in ((each, each.screening) for each in usable)
    ]
    grouping = group_runs(members, name, contrast, config["quality"])
    used = {run for unit in grouping.units for run in unit.runs}
    screenings = [] if _compares_runs(cohort) else [each.screening for each in cohort.inspected]
    counts = agreement.count_types(screenings, contrast)
    return ContrastPart(
        sorted(cohort.excluded + grouping.excluded, key=lambda record: record["name"]),
        {each.run.name: each for each in usable if each.run.name in used},
        grouping.units,
        counts,
        agreement.contrast_without_rest(cohort.inspected, counts, config),
        unused_note([*cohort.on_neither_side, *grouping.unused]),
    )


def _compares_runs(cohort: Cohort) -> bool:
    return any("whole_run" in each.contrast for each in cohort.inspected)


def check_contrast(cohort: Cohort, part: ContrastPart) -> None:
    """Checks that would mislead while some runs could not be read."""
    config, types = cohort.config, part.event_counts
    advice = agreement.no_rest_advice(part.to_try)
    if not (_compares_runs(cohort) or (cohort.ignores_all_events and not types)):
        if not (cohort.in_memory and part.units):
            cohort.problems += agreement.contrast_problems(config["contrast"], types)
        if not cohort.problems:
            cohort.warnings += agreement.contrast_warnings(config["contrast"], types)
    if not part.units:
        reasons = listed((f"{each['name']} ({each['reason']})" for each in part.excluded), 3)
        cause = f"Excluded: {reasons}." if reasons else "None holds a side of the contrast."
        if config["course"]["align"] and cohort.usable and not config["contrasts"]:
            alone = as_text({"align": config["course"]["align"], "only": True})
            cause += f" For the course alone, set `course: {alone}`."
        cohort.problems.append(f"no run is left to analyse. {advice or cause}")
        return
    cohort.warnings += filter(None, [advice])
    cohort.warnings += modulator_warnings(part.compared)
    resting = [x.run.label for x in part.inspected.values() if not x.screening.has_labels]
    if types and resting:
        cohort.warnings.append(f"{listed(resting, 3)}: no events, so no part in the group test.")
    cohort.warnings += agreement.pooled_sessions(part.compared_units, config, cohort.in_memory)


def check_tests(cohort: Cohort, part: ContrastPart, over_time: Sequence[Inspected]) -> None:
    """Check the sessions and the model, for the contrast's runs and for those `over_time`."""
    test, of_course = cohort.config["test"], [each.run for each in over_time]
    problems = agreement.session_problems(test["sessions"], part.compared_units)
    cohort.problems += problems or agreement.session_problems(test["sessions"], of_course)
    if test["model"] and (compared := part.compared or over_time):
        runs = [each.run for each in compared]
        cohort.covariates = _covariates(cohort, test["model"], [*runs, *of_course])
        design = agreement.checked_design(test, cohort.covariates, compared)
        cohort.advice += design.warnings
        cohort.model_lines = agreement.model_lines(design, runs)


def _covariates(cohort: Cohort, formula: str, runs: Sequence[RunName]) -> Covariates:
    """Read the columns that a model names. The others come empty, for messages to name."""
    read: dict[str, dict[str, Covariate]] = {}
    columns, categories = model_columns(formula), category_columns(formula)
    for name in columns:
        if (cells := cohort.cells(name)) is not None:
            own = of_runs(cells, runs)
            read[name] = values_by_subject(name, own, cohort.warnings, name in categories)
    return {name: {} for name in cohort.column_names()} | read
