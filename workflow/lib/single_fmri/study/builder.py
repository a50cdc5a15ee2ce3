"""The one way from a cohort, on disk or in memory, to a checked `Study`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from single_fmri.cohort.covariates import Cell, Covariate, of_runs, values_by_subject
from single_fmri.cohort.runs import Run, RunName
from single_fmri.cohort.units import (
    Member,
    contrast_of_run,
    group_runs,
    run_value,
    unmatched_values,
    unused_note,
)
from single_fmri.inputs.trial_types import side_of_gaps, sides_of
from single_fmri.settings import Config
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.contrasts import named_contrasts
from single_fmri.settings.idle_keys import idle_key_warnings
from single_fmri.steps.group.formula import Covariates, category_columns, model_columns
from single_fmri.study import agreement
from single_fmri.study.auto import settle
from single_fmri.study.checked import Study
from single_fmri.study.course_check import check_course
from single_fmri.study.inspection import Inspected, collect
from single_fmri.study.profiles import pooled_profile, power_warnings
from single_fmri.study.relatives_check import check_relatives
from single_fmri.study.stimulus_check import check_stimulus
from single_fmri.tables.text_files import listed

Listed = TypeVar("Listed", bound=RunName)


class Cohort(ABC, Generic[Listed]):
    """Where one contrast's runs come from. Each method adds what it notices to `study`."""

    in_memory = False

    def __init__(self, config: Config) -> None:
        self.config, self.study = config, Study(config)
        self.dropped_rois: set[str] = set()

    @abstractmethod
    def list_runs(self) -> tuple[Sequence[Listed], Sequence[RunName]]:
        """Return the runs, unread, and those that are listed under `exclude`."""

    @abstractmethod
    def read(self, runs: Sequence[tuple[Listed, Contrast]]) -> list[Inspected]:
        """Screen each run under its contrast, and return those that could be read."""

    @abstractmethod
    def read_groups(self, compared: Sequence[RunName]) -> None:
        """Give the study the groups of these runs' subjects, if it compares any."""

    @abstractmethod
    def cells(self, column: str) -> list[Cell] | None:
        """Return what is known of the subjects under this name, or None if no table has it."""

    @abstractmethod
    def column_names(self, main_table: bool = False) -> list[str]:
        """Return those of every table about the subjects, or of the participants table alone."""

    @abstractmethod
    def systems(self, roi_names: Sequence[str]) -> dict[str, str]: ...


def build_study(config: Config, open_cohort: Callable[[Config], Cohort]) -> Study:
    """Check each contrast of a resolved config, and settle the preset's choices for them all."""
    parts = {
        name: _build_contrast(open_cohort({**config, "contrast": contrast}), name)
        for name, contrast in named_contrasts(config).items()
    }
    study = parts[""] if "" in parts else Study.of_contrasts(config, parts)
    if config["course"]["align"] and not study.problems:
        check_course(study)
    if config["stimulus"] == "shared" and not study.problems:
        check_stimulus(study)
    if not study.problems:
        with collect(study.problems):
            profiles = [each for part in parts.values() for each in part.profiles]
            study.config = settle(config, profiles, study.systems)
        for name, part in parts.items():
            doubts = power_warnings(study.config, part.profiles)
            study.advice += [f"{name}: {doubt}" if name else doubt for doubt in doubts]
    return study


def _build_contrast(cohort: Cohort, name: str) -> Study:
    study, config, contrast = cohort.study, cohort.config, cohort.config["contrast"]
    runs, unwanted = cohort.list_runs()
    compared, unused = _runs_of_contrast(runs, contrast, study.problems)
    read = cohort.read(compared)
    left_out = [(run, "listed under `exclude`") for run in unwanted]
    left_out += [(each.run, each.screening.exclusion) for each in read if each.screening.exclusion]
    members = [
        Member(each.run, each.contrast, each.screening.n_task, each.screening.n_baseline)
        for each in read
        if not each.screening.exclusion
    ]
    grouping = group_runs(members, name, contrast, config["quality"])
    study.excluded = [run.name_fields() | {"reason": reason} for run, reason in left_out]
    study.excluded = sorted(study.excluded + grouping.excluded, key=lambda record: record["name"])
    study.warnings += unused_note([*unused, *grouping.unused])
    study.units, used = grouping.units, {run for unit in grouping.units for run in unit.runs}
    study.inspected = kept = {each.run.name: each for each in read if each.run.name in used}
    study.profiles = [
        pooled_profile([profile for run in unit.runs if (profile := kept[run].profile)])
        for unit in sorted(study.units, key=lambda unit: kept[next(iter(unit.runs))].run.order)
    ]
    regions = _align_regions(study)
    by_runs = any("whole_run" in own for _, own in compared)
    if not by_runs:
        study.event_counts = agreement.count_types((each.screening for each in read), contrast)
        study.sides, study.side_of_gaps = (
            sides_of(study.event_counts, contrast),
            side_of_gaps(contrast),
        )
        study.contrast_to_try = agreement.contrast_without_rest(
            read, study.sides, study.event_counts, cohort.config
        )
    tested = [each for each in kept.values() if each.screening.has_labels]
    if not study.problems:
        _check_whole(cohort, [each.run for each in tested], by_runs)
    with collect(study.problems):
        cohort.read_groups([each.run for each in tested or kept.values()])
    if not study.problems:
        with collect(study.problems):
            study.systems = cohort.systems(regions)
            _check_tests(cohort, tested)
    study.problems = list(dict.fromkeys(study.problems))
    study.warnings = list(dict.fromkeys(study.warnings))
    return study


def _runs_of_contrast(
    runs: Sequence[Listed], contrast: Contrast, problems: list[str]
) -> tuple[list[tuple[Listed, Contrast]], list[Listed]]:
    """Return the runs that may have a part in the contrast, as it applies to each, and the rest."""
    values = [run_value(run, contrast["by"], getattr(run, "columns", {})) for run in runs]
    if labels := [value for value in values if value is not None]:
        problems += unmatched_values(contrast, labels)
    with collect(problems):
        pairs = [(run, contrast_of_run(contrast, v)) for run, v in zip(runs, values, strict=True)]
        return [(run, own) for run, own in pairs if own], [run for run, own in pairs if not own]
    return [], []


def _align_regions(study: Study) -> tuple[str, ...]:
    """List the runs, each held to the regions and the order that most have. Return those."""
    by_name = sorted(study.inspected.values(), key=lambda each: each.run.order)
    usual = agreement.usual_regions(each.roi_names for each in by_name)
    example = next((each.run.label for each in by_name if each.roi_names == usual), "")
    for each in study.inspected.values():
        run = each.run
        if difference := agreement.region_difference(each.roi_names, usual):
            study.problems.append(
                f"{run.label}: {run.data} {difference}, unlike {example}. All runs need the same "
                "regions: list these under `extraction.drop_rois`, or the run under `exclude`."
            )
        else:
            study.runs.append(run if each.roi_names == usual else replace(run, roi_names=[*usual]))
    return usual


def _check_whole(cohort: Cohort, tested: Sequence[Run], by_runs: bool) -> None:
    """Checks that would mislead while some runs could not be read."""
    study, config, types = cohort.study, cohort.config, cohort.study.event_counts
    if study.runs:
        undropped = agreement.undropped_regions(
            config["extraction"]["drop_rois"], cohort.dropped_rois
        )
        (study.warnings if cohort.in_memory else study.problems).extend(undropped)
    if not by_runs:
        if not (cohort.in_memory and study.runs):
            study.problems += agreement.contrast_problems(config["contrast"], types)
        study.warnings += (
            [] if study.problems else agreement.contrast_warnings(config["contrast"], types)
        )
    if not study.runs:
        reasons = listed((f"{each['name']} ({each['reason']})" for each in study.excluded), 3)
        cause = f"Excluded: {reasons}." if reasons else "None holds a side of the contrast."
        advice = "" if by_runs else agreement.no_rest_advice(study.contrast_to_try)
        study.problems.append(f"no run is left to analyse. {advice or cause}")
        return
    study.warnings += filter(None, [agreement.no_rest_advice(study.contrast_to_try)])
    if types and (resting := [run.label for run in study.runs if not run.events]):
        study.warnings.append(f"{listed(resting, 3)}: no events, so no part in the group test.")
    study.warnings += agreement.pooled_sessions(study.compared_units, config, cohort.in_memory)
    study.warnings += idle_key_warnings(config, bool(tested), cohort.in_memory)


def _check_tests(cohort: Cohort, tested: Sequence[Inspected]) -> None:
    study, test = cohort.study, cohort.config["test"]
    compared = tested or list(study.inspected.values())
    study.problems += agreement.session_problems(test["sessions"], study.compared_units)
    study.problems += filter(None, [agreement.system_problem(test, study.systems)])
    check_relatives(study, [each.run for each in compared], cohort.cells, cohort.column_names)
    if test["model"]:
        study.covariates = _covariates(cohort, test["model"], [each.run for each in compared])
        runs = [(each.run, each.screening) for each in compared]
        design = agreement.checked_design(test, study.covariates, runs)
        study.advice += design.warnings
        study.model_lines = agreement.model_lines(design, [run for run, _ in runs])


def _covariates(cohort: Cohort, formula: str, runs: Sequence[RunName]) -> Covariates:
    """Read the columns that a model names. The others come empty, for messages to name."""
    read: dict[str, dict[str, Covariate]] = {}
    columns, categories = model_columns(formula), category_columns(formula)
    for name in columns:
        if (cells := cohort.cells(name)) is not None:
            own = of_runs(cells, runs)
            read[name] = values_by_subject(name, own, cohort.study.warnings, name in categories)
    return {name: {} for name in cohort.column_names()} | read
