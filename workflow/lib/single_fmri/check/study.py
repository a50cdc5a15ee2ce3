"""Checking a whole study, from headers, sidecars and tables, before any job runs."""

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from single.errors import InputError
from single_fmri.check import agreement
from single_fmri.check.findings import RunFindings, StudyCheck
from single_fmri.check.inspection import Inspected, Inspector, collect
from single_fmri.check.problems import grouped_by_cause
from single_fmri.cohort.discovery import find_in_folder
from single_fmri.cohort.labels import Exclusions
from single_fmri.cohort.participants import group_problems, listed_subjects, read_covariates
from single_fmri.cohort.run_sheet import find_in_sheet
from single_fmri.cohort.runs import Found, Run, RunFiles, RunName
from single_fmri.cohort.units import (
    Member,
    contrast_of_run,
    group_runs,
    run_value,
    unmatched_values,
    unused_note,
)
from single_fmri.inputs.limits import fit_memory_gb, network_count
from single_fmri.inputs.sources import SourceReader
from single_fmri.inputs.trial_types import side_of_gaps, sides_of
from single_fmri.settings import Config
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.contrasts import named_contrasts, pools_runs
from single_fmri.settings.idle_keys import idle_key_warnings
from single_fmri.steps.auto import settle
from single_fmri.steps.facts import joined_facts
from single_fmri.steps.formula import model_columns
from single_fmri.steps.outline import system_problem
from single_fmri.steps.power import power_warnings
from single_fmri.tables.text_files import listed

__all__ = ["StudyCheck", "check_study", "find_runs"]

# Whole tables show how many samples a kernel will have. `preset: auto` always needs them.
_MOST_READ_WHOLE = 200


def find_runs(config: Config) -> Found:
    """List the cohort's runs and their files, without opening them."""
    if not config.get("cohort"):
        raise InputError("the study has no `cohort`: name a BIDS-like folder or a run sheet.")
    exclusions = Exclusions(config["exclude"])
    find = find_in_folder if Path(config["cohort"]).is_dir() else find_in_sheet
    contrast = config["contrast"]
    if find is find_in_folder and contrast["by"] == "task" and config["select"]["task"] is None:
        tasks = [*(contrast["task"] or ()), *(contrast["baseline"] or ())]
        config = {**config, "select": {**config["select"], "task": tasks}}
    found = find({**config, "cohort": str(Path(config["cohort"]).absolute())}, exclusions)
    if found.runs or found.excluded or found.undecided:
        found.problems += exclusions.problems()
    found.runs.sort(key=agreement.run_order)
    return found


def check_study(config: Config) -> StudyCheck:
    """Find and check every run of a resolved config. Bad input is listed, never raised."""
    parts = {
        name: _check_contrast({**config, "contrast": contrast}, name)
        for name, contrast in named_contrasts(config).items()
    }
    check = parts[""] if "" in parts else StudyCheck.of_contrasts(config, parts)
    if not check.problems:
        with collect(check.problems):
            facts = [each for part in parts.values() for each in part.facts]
            check.config = settle(config, facts, check.systems)
        for name, part in parts.items():
            doubts = power_warnings(check.config, part.facts)
            check.advice += [f"{name}: {doubt}" if name else doubt for doubt in doubts]
    return check


def _check_contrast(config: Config, name: str) -> StudyCheck:
    check, found, reader = StudyCheck(config), Found(), None
    with collect(check.problems):
        found = find_runs(config)
    skims = len(found.runs) > _MOST_READ_WHOLE and not config["choices"]
    with collect(check.problems):
        reader = SourceReader(config, config["limits"], skims)
        check.warnings += reader.regions.notes
    check.problems += [*found.problems, *_shared_files(found.runs), *_output_problems(config)]
    check.warnings += found.warnings
    check.excluded += [_record(name, "listed under `exclude`") for name in found.excluded]

    inspector, noted, inspected = Inspector(config, reader), defaultdict(list), []
    faults: list[tuple[RunFiles, str]] = []
    screenings = []
    compared, unused = _runs_of_contrast(found.runs, config["contrast"], check.problems)
    for files, contrast in compared:
        problems, notes = list[str](), list[str]()
        result = inspector.inspect(files, contrast, problems, notes)
        faults += [(files, problem) for problem in problems]
        for note in dict.fromkeys(notes):
            noted[note].append(files.label)
        if result is None:
            continue
        screenings.append(result.screening)
        if result.screening.exclusion is None:
            inspected.append(result)
        else:
            check.excluded.append(_record(files, result.screening.exclusion))
    check.problems += [*grouped_by_cause(faults, len(compared)), *inspector.cohort_problems()]
    broken = {files.name for files, _ in faults}
    if 2 * len(broken) <= len(compared):  # A fault of most runs lies in the settings.
        check.broken_runs = sorted(broken - inspector.lacking_regions)
    check.unusable_rois = inspector.unusable_rois
    for note, labels in noted.items():
        who = "all runs" if len(labels) == len(compared) > 1 else listed(labels, 3)
        check.warnings.append(f"{who}: {note}")

    members = [
        Member(each.run, each.contrast, each.screening.n_task, each.screening.n_baseline)
        for each in inspected
    ]
    grouping = group_runs(members, name, config["contrast"], config["quality"])
    check.units, used = grouping.units, {run for unit in grouping.units for run in unit.runs}
    check.excluded += grouping.excluded
    check.warnings += unused_note([*unused, *grouping.unused])
    inspected = [each for each in inspected if each.run.name in used]
    facts = {each.run.name: each.facts for each in inspected if each.facts}
    check.facts = [joined_facts([facts[run] for run in unit.runs]) for unit in check.units]
    check.runs = _with_one_node_set(inspected, check.problems)
    check.summaries = {each.run.name: _summary(each) for each in inspected}
    check.excluded.sort(key=lambda record: record["name"])
    by_runs = any("whole_run" in contrast for _, contrast in compared)
    if not by_runs:
        check.event_counts = agreement.count_types(screenings, config["contrast"])
        check.sides = sides_of(check.event_counts, config["contrast"])
        check.side_of_gaps = side_of_gaps(config["contrast"])
    if not check.problems:
        _check_whole(check, config, inspector.dropped_rois, by_runs)
    _check_participants(check, found, config)
    check.problems = list(dict.fromkeys(check.problems))
    if not check.problems and reader is not None:
        check.systems = reader.regions.systems_of(
            agreement.usual_regions(each.roi_names for each in inspected)
        )
        with collect(check.problems):
            _check_tests(check, inspected)
    return check


def _check_tests(check: StudyCheck, inspected: list[Inspected]) -> None:
    test = check.config["test"]
    tested = [each for each in inspected if each.screening.has_labels]
    check.problems += agreement.session_problems(test["sessions"], [each.run for each in tested])
    check.problems += filter(None, [system_problem(test, check.systems)])
    if test["model"]:
        check.covariates = read_covariates(check.config, model_columns(test["model"]))
        runs = [(each.run, each.screening) for each in tested or inspected]
        check.advice += agreement.model_notes(test["model"], check.covariates, runs)


def _runs_of_contrast(
    runs: list[RunFiles], contrast: Contrast, problems: list[str]
) -> tuple[list[tuple[RunFiles, Contrast]], list[RunFiles]]:
    """Return the runs that may have a part in the contrast, as it applies to each, and the rest."""
    values = [run_value(run, contrast["by"], run.columns) for run in runs]
    if labels := [value for value in values if value is not None]:
        problems += unmatched_values(contrast, labels)
    with collect(problems):
        own = [contrast_of_run(contrast, value) for value in values]
        pairs = list(zip(runs, own, strict=True))
        return [(run, each) for run, each in pairs if each], [
            run for run, each in pairs if not each
        ]
    return [], []


def _record(name: RunName, reason: str) -> dict[str, str]:
    return name.name_fields() | {"reason": reason}


def _summary(inspected: Inspected) -> RunFindings:
    screening = inspected.screening
    return RunFindings(
        screening.n_task, screening.n_baseline, screening.n_censored, inspected.notes
    )


def _shared_files(runs: list[RunFiles]) -> list[str]:
    problems = []
    for role in ("data", "confounds"):
        users = defaultdict(list)
        for run in runs:
            if path := getattr(run, role):
                users[path].append(run.label)
        problems += [
            f"{path} is the {role} of more than one run: {listed(labels)}."
            for path, labels in users.items()
            if len(labels) > 1
        ]
    return problems


def _output_problems(config: Config) -> list[str]:
    output = config.get("output")
    return [
        f"`output` is the `{key}` folder. Results need a folder of their own."
        for key, folder in (("cohort", config.get("cohort")), ("raw", config["raw"]))
        if output and folder and Path(output).resolve() == Path(folder).resolve()
    ]


def _with_one_node_set(inspected: list[Inspected], problems: list[str]) -> list[Run]:
    """Hold every run to the regions, and their order, that most runs have."""
    usual = agreement.usual_regions(each.roi_names for each in inspected)
    model = next((each.run.label for each in inspected if each.roi_names == usual), "")
    runs = []
    for each in inspected:
        run = each.run
        if each.roi_names == usual:
            runs.append(run)
        elif difference := agreement.region_difference(each.roi_names, usual):
            problems.append(
                f"{run.label}: {run.data} {difference}, unlike {model}. All runs need the same "
                "regions: list these under `extraction.drop_rois`, or the run under `exclude`."
            )
        else:
            runs.append(replace(run, roi_names=list(usual)))
    return runs


def _check_whole(check: StudyCheck, config: Config, dropped_rois: set[str], by_runs: bool) -> None:
    """Checks that would mislead while some runs could not be read."""
    contrast, types = config["contrast"], check.event_counts
    if check.runs:
        drop_rois = config["extraction"]["drop_rois"]
        check.problems += agreement.undropped_regions(drop_rois, dropped_rois)
    if not by_runs:
        check.problems += (problems := agreement.contrast_problems(contrast, types))
        check.warnings += [] if problems else agreement.contrast_warnings(contrast, types)
    if not check.runs:
        reasons = listed((f"{each['name']} ({each['reason']})" for each in check.excluded), 3)
        cause = f"Excluded: {reasons}." if reasons else "None holds a side of the contrast."
        check.problems.append(f"no run is left to analyse. {cause}")
        return
    if types and (resting := [run.label for run in check.runs if not run.events]):
        check.warnings.append(f"{listed(resting, 3)}: no events, so no part in the group test.")
    tested = [run for run in check.runs if run.events or by_runs]
    check.warnings += agreement.pooled_sessions(tested, config, Path(config["cohort"]).is_dir())
    check.warnings += idle_key_warnings(config, has_events=bool(types) or by_runs)
    needed = check.memory_gb = max(
        fit_memory_gb(network_count(run.n_volumes, bool(run.events) or by_runs, config), run.n_rois)
        for run in check.runs
    )
    here = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    if needed > here:
        check.advice.append(
            f"One fit needs about {needed:.0f} GB, and this machine has {here:.0f}."
        )


def _check_participants(check: StudyCheck, found: Found, config: Config) -> None:
    if not found.runs:
        return
    if column := config["test"]["groups"]:
        screened_out = {record["name"] for record in check.excluded}
        if pools_runs(config["contrast"]):
            screened_out = {run.name for run in found.runs} - {run.name for run in check.runs}
        with collect(check.problems):
            subjects = {run.subject for run in found.runs if run.name not in screened_out}
            check.problems += group_problems(config, column, subjects)
    if check.problems:
        return
    # A table that no test uses cannot stop the study.
    with collect(check.problems if config["participants"] else []):
        seen = {run.subject for run in (*found.runs, *found.excluded)}
        if absent := sorted(set(listed_subjects(config)) - seen):
            names = listed(f"sub-{subject}" for subject in absent)
            check.warnings.append(
                f"the participants table lists {names}, with no data in the cohort."
            )
