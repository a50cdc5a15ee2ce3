"""Reading and checking a study that is given in memory, as `check_study` does one on disk."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from single.errors import InputError
from single_fmri.check import agreement
from single_fmri.cohort.arguments import (
    GivenRun,
    Roster,
    given_covariates,
    given_groups,
    given_runs,
    listed_under_exclude,
)
from single_fmri.cohort.runs import RunName
from single_fmri.cohort.units import (
    Member,
    Unit,
    contrast_of_run,
    group_runs,
    run_value,
    unmatched_values,
    unused_note,
)
from single_fmri.inputs import given_tables
from single_fmri.inputs.known_regions import systems_in_names
from single_fmri.inputs.regions import DEFAULT_ROIS, region_key, region_systems
from single_fmri.inputs.screening import Screening
from single_fmri.inputs.timing import check_stated_tr
from single_fmri.settings import Config
from single_fmri.settings.analysis import CleanSettings
from single_fmri.settings.idle_keys import idle_key_warnings
from single_fmri.steps.facts import RunFacts, joined_facts
from single_fmri.steps.formula import Covariates, model_columns
from single_fmri.steps.joining import join_runs
from single_fmri.steps.loaded import LoadedRun
from single_fmri.steps.outline import system_problem
from single_fmri.steps.prepared import PreparedRun
from single_fmri.tables.text_files import listed


@dataclass
class GivenStudy:
    """A cohort that has passed the checks.

    Attributes
    ----------
    runs : the runs to analyse, with the same regions in the same order.
    screenings : each run's labels and kept volumes, by name.
    excluded : `name`, `subject`, `session`, `run` and `reason` of each run left out.
    groups : each subject's group, if `test.groups` is set.
    covariates, systems : the columns that `test.model` names, and each region's brain system.
    warnings : about the cohort or the settings; each run has its own.
    units : what is fitted as one.
    advice : what the group tables will say too, but is worth knowing before the fits.
    """

    runs: list[LoadedRun] = field(default_factory=list)
    screenings: dict[str, Screening] = field(default_factory=dict)
    excluded: list[dict[str, str]] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)
    covariates: Covariates = field(default_factory=dict)
    systems: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)

    def facts(self) -> list[RunFacts]:
        """Return what is known of each unit before it is cleaned."""
        each = {r.identity.name: r.facts(self.screenings[r.identity.name]) for r in self.runs}
        return [joined_facts([each[name] for name in unit.runs]) for unit in self.units]

    def clean(self, config: CleanSettings) -> list[PreparedRun]:
        runs, prepared = {run.identity.name: run for run in self.runs}, []
        for unit in self.units:
            cleaned = []
            for name, contrast in unit.runs.items():
                with naming(name):
                    cleaned.append(runs[name].clean({**config, "contrast": contrast}))
            prepared.append(join_runs(unit, cleaned)[0])
        return prepared

    def exclude(self, run: RunName, reason: str) -> None:
        self.excluded.append(run.name_fields() | {"reason": reason})


@contextmanager
def naming(run: str) -> Iterator[None]:
    """Put the run's name before an InputError that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{run}: {error}") from None


def read_study(
    series: Any,
    others: Mapping[str, Any],
    groups: Any,
    config: Config,
    contrast_name: str = "",
    participants: Any = None,
    systems: Mapping[str, str] | None = None,
) -> GivenStudy:
    """Read the arguments of `analyze`. `others` are its events, tr, confounds and start_time."""
    study, subjects, dropped = GivenStudy(), Roster.of_subjects(series), set[str]()
    given = list(given_runs(subjects, series, others, study.warnings))
    unwanted = listed_under_exclude([run.identity for run in given], config["exclude"])
    contrast, members, unused = config["contrast"], [], []
    values = [run_value(each.identity, contrast["by"], {}) for each in given]
    labels = [value for value in values if value is not None]
    if labels and (problems := unmatched_values(contrast, labels)):
        raise InputError(problems[0])
    for each, value in zip(given, values, strict=True):
        name, own = each.identity.name, contrast_of_run(contrast, value)
        if name in unwanted:
            study.exclude(each.identity, "listed under `exclude`")
        elif own is None:
            unused.append(each.identity)
        else:
            settings: Config = {**config, "contrast": own}
            with naming(name):
                run = _load(each, settings, dropped)
                screening = study.screenings[name] = run.screen(settings)
            if screening.exclusion is None:
                study.runs.append(run)
                members.append(Member(run.identity, own, screening.n_task, screening.n_baseline))
            else:
                study.exclude(run.identity, screening.exclusion)
    grouping = group_runs(members, contrast_name, contrast, config["quality"])
    study.units, used = grouping.units, {name for unit in grouping.units for name in unit.runs}
    study.runs = [run for run in study.runs if run.identity.name in used]
    study.excluded += grouping.excluded
    study.warnings += unused_note([*unused, *grouping.unused])

    types = {} if labels else agreement.count_types(study.screenings.values(), contrast)
    if not study.runs:
        reasons = [f"{run['name']}: {run['reason']}" for run in study.excluded]
        reasons += unused_note([*unused, *grouping.unused])
        causes = agreement.contrast_problems(config["contrast"], types) if types else []
        raise InputError("\n".join([*causes, "every run is excluded.", *reasons]))
    study.runs = _with_one_node_set(study.runs)
    tested = [run.identity for run in study.runs if run.events is not None or labels]
    compared = tested or [run.identity for run in study.runs]
    if column := config["test"]["groups"]:
        source = participants if groups is None else groups
        study.groups = _groups(subjects, source, column, compared, study.warnings)
    if formula := config["test"]["model"]:
        table = (
            groups if participants is None and isinstance(groups, pd.DataFrame) else participants
        )
        study.covariates = given_covariates(subjects, table, model_columns(formula), study.warnings)
        screened = [(run, study.screenings[run.name]) for run in compared]
        study.advice += agreement.model_notes(formula, study.covariates, screened)
    elif participants is not None and not column:
        study.warnings.append("`participants` has no effect without `test.model` or `test.groups`.")
    study.systems = _systems(systems, list(study.runs[0].series.columns), config, study.warnings)
    problems = agreement.session_problems(config["test"]["sessions"], tested)
    if problems := [*problems, *filter(None, [system_problem(config["test"], study.systems)])]:
        raise InputError("\n".join(problems))
    study.warnings += [
        *agreement.undropped_regions(config["extraction"]["drop_rois"], dropped),
        *([] if labels else agreement.contrast_warnings(contrast, types)),
        *agreement.pooled_sessions(tested, config, can_select=False),
        *idle_key_warnings(config, has_events=bool(types or labels), in_memory=True),
    ]
    study.warnings = list(dict.fromkeys(study.warnings))
    return study


def _systems(
    given: Mapping[str, str] | None, names: list[str], config: Config, notes: list[str]
) -> dict[str, str]:
    if given is None:
        return (
            systems_in_names(names)
            if config["rois"] == DEFAULT_ROIS
            else region_systems(config, names)
        )
    if not isinstance(given, Mapping | pd.Series):
        raise InputError("systems must give each region's brain system by name, as a dict does.")
    known = {region_key(str(name)): str(each) for name, each in given.items() if pd.notna(each)}
    if unplaced := [name for name in names if region_key(name) not in known]:
        notes.append(f"`systems` gives none for {listed(unplaced)}.")
    return {name: known[region_key(name)] for name in names if name not in unplaced}


def _load(given: GivenRun, config: Config, dropped: set[str]) -> LoadedRun:
    """Read one run, and add the keys of the regions that it loses to `dropped`."""
    notes: list[str] = []
    tr = _seconds("tr", given.tr, config["tr"], notes)
    if tr is None:
        raise InputError("nothing gives the TR. Pass `tr`, in seconds.")
    check_stated_tr(tr, notes)
    start = _seconds("start_time", given.start_time, config["start_time"], notes) or 0.0
    events = given_tables.given_events(given.events, tr, config, notes)
    confounds = given_tables.given_confounds(given.confounds, config, notes)
    n_volumes = None if confounds is None else len(confounds)
    whole = given_tables.given_series(given.series, n_volumes, config["tables"]["decimal"], notes)
    series = given_tables.kept_regions(whole, config["extraction"]["drop_rois"], notes)
    dropped.update(map(region_key, set(whole.columns) - set(series.columns)))
    return LoadedRun(given.identity, series, events, confounds, tr, start, warnings=notes)


def _seconds(key: str, argument: Any, stated: float | None, notes: list[str]) -> float | None:
    """The argument comes before the config's key, as a run sheet's column does."""
    if argument is None:
        return stated
    seconds = given_tables.given_seconds(argument, key)
    if stated is not None and not math.isclose(seconds, stated):
        notes.append(
            f"the config's `{key}` is {stated:g}, but the argument's {seconds:g} s is used."
        )
    return seconds


def _with_one_node_set(runs: list[LoadedRun]) -> list[LoadedRun]:
    by_name = sorted(runs, key=lambda run: agreement.run_order(run.identity))
    usual = list(agreement.usual_regions(list(run.series.columns) for run in by_name))
    aligned = []
    for run in runs:
        names = list(run.series.columns)
        if set(names) != set(usual):
            own = {region_key(name): name for name in names}
            difference = agreement.region_difference(names, usual)
            if difference or not len(own) == len(names) == len(usual):
                raise InputError(
                    f"{run.identity.name}: the series {difference or 'names a region twice'}, "
                    "unlike the other runs. All runs need the same regions: list these under "
                    "`extraction.drop_rois`, or the run under `exclude`."
                )
            series = run.series.rename(columns={own[region_key(name)]: name for name in usual})
            run = replace(run, series=series)
        aligned.append(replace(run, series=run.series[usual]))
    return aligned


def _groups(
    subjects: Roster, groups: Any, column: str, tested: list[RunName], notes: list[str]
) -> dict[str, str]:
    """Refuse now what the group test would refuse after every fit."""
    if groups is None:
        raise InputError(f"`test.groups` is {column}, but no `groups` are given.")
    needed = dict.fromkeys(run.subject for run in tested)
    labels = given_groups(subjects, groups, column, needed, notes)
    if unplaced := [subject for subject in needed if subject not in labels]:
        raise InputError(f"sub-{unplaced[0]} has no value in `groups`.")
    if len(found := sorted(set(labels.values()))) != 2:
        raise InputError(f"`groups` must hold two groups of subjects with events; found {found}.")
    return labels
