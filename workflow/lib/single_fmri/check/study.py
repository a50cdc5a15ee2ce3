"""Checking a whole study, from headers, sidecars and tables, before any job runs."""

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.check.findings import RunFindings, StudyCheck
from single_fmri.check.inspection import Inspected, Inspector, collect
from single_fmri.cohort.discovery import find_in_folder
from single_fmri.cohort.labels import Exclusions
from single_fmri.cohort.participants import group_problems, listed_subjects
from single_fmri.cohort.run_sheet import find_in_sheet
from single_fmri.cohort.runs import Found, Run, RunFiles, RunName
from single_fmri.inputs.limits import fit_memory_gb
from single_fmri.inputs.regions import region_key
from single_fmri.inputs.sources import SourceReader
from single_fmri.settings import Config
from single_fmri.tables.text_files import listed

__all__ = ["StudyCheck", "check_study", "find_runs"]


def find_runs(config: Config) -> Found:
    """List the cohort's runs and their files, without opening them."""
    if not config.get("cohort"):
        raise InputError("the study has no `cohort`: name a BIDS-like folder or a run sheet.")
    exclusions = Exclusions(config["exclude"])
    find = find_in_folder if Path(config["cohort"]).is_dir() else find_in_sheet
    found = find({**config, "cohort": str(Path(config["cohort"]).absolute())}, exclusions)
    if found.runs or found.excluded or found.undecided:
        found.problems += exclusions.problems()
    found.runs.sort(key=_order)
    return found


def check_study(config: Config) -> StudyCheck:
    """Find and check every run of a resolved config. Bad input is listed, never raised."""
    check, found, reader = StudyCheck(), Found(), None
    with collect(check.problems):
        found = find_runs(config)
    with collect(check.problems):
        reader = SourceReader(config, config["limits"])
        check.warnings += reader.regions.notes
    check.problems += [*found.problems, *_shared_files(found.runs), *_output_problems(config)]
    check.warnings += found.warnings
    check.excluded += [_record(name, "listed under `exclude`") for name in found.excluded]

    inspector, noted, inspected = Inspector(config, reader), defaultdict(list), []
    faults: list[tuple[RunFiles, str]] = []
    for files in found.runs:
        problems, notes = list[str](), list[str]()
        result = inspector.inspect(files, problems, notes)
        faults += [(files, problem) for problem in problems]
        for note in dict.fromkeys(notes):
            noted[note].append(files.label)
        if result is not None and result.screening.exclusion is not None:
            check.excluded.append(_record(files, result.screening.exclusion))
        elif result is not None:
            inspected.append(result)
    check.problems += _worded(faults, len(found.runs))
    for note, labels in noted.items():
        who = "all runs" if len(labels) == len(found.runs) > 1 else listed(labels, 3)
        check.warnings.append(f"{who}: {note}")

    check.runs = _with_one_node_set(inspected, check.problems)
    check.summaries = {each.run.name: _summary(each) for each in inspected}
    check.excluded.sort(key=lambda record: record["name"])
    if not check.problems:
        _check_whole(check, config, inspector)
    _check_participants(check, found, config)
    check.problems = list(dict.fromkeys(check.problems))
    return check


def _worded(faults: list[tuple[RunFiles, str]], n_runs: int) -> list[str]:
    """Name each fault's run, but say just once what is wrong with every run."""
    causes = [problem.partition(": ")[2] or problem for _, problem in faults]
    runs_with = defaultdict(set)
    for (files, _), cause in zip(faults, causes, strict=True):
        runs_with[cause].add(files.name)
    problems, said = [], set()
    for (files, problem), cause in zip(faults, causes, strict=True):
        if not len(runs_with[cause]) == n_runs > 3:
            problems.append(f"{files.label}: {problem}")
        elif cause not in said:
            problems.append(f"{files.label}, and all {n_runs - 1} other runs: {problem}")
            said.add(cause)
    return problems


def _order(run: RunName) -> tuple[Any, ...]:
    return run.subject, run.session, len(run.run), run.run, run.name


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
    orders = defaultdict(list)
    for each in inspected:
        orders[each.roi_names].append(each.run)
    usual = max(orders, key=lambda names: len(orders[names]), default=())
    keys, runs = set(map(region_key, usual)), []
    for names, alike in orders.items():
        own = set(map(region_key, names))
        if own == keys:
            runs += [
                run if names == usual else replace(run, roi_names=list(usual)) for run in alike
            ]
            continue
        lacks = listed(name for name in usual if region_key(name) not in own)
        adds = listed(name for name in names if region_key(name) not in keys)
        difference = " and ".join(
            filter(None, (lacks and f"lacks {lacks}", adds and f"adds {adds}"))
        )
        problems += [
            f"{run.label}: {run.data} {difference}, unlike {orders[usual][0].label}. All runs need "
            "the same regions: list these under `extraction.drop_rois`, or the run under `exclude`."
            for run in alike
        ]
    return sorted(runs, key=_order)


def _check_whole(check: StudyCheck, config: Config, inspector: Inspector) -> None:
    """Checks that would mislead while some runs could not be read."""
    check.problems += [
        f"`extraction.drop_rois`: no region is named `{name}`."
        for name in config["extraction"]["drop_rois"]
        if check.runs and region_key(name) not in inspector.dropped_rois
    ]
    contrast, types = config["contrast"], inspector.trial_types
    named = (*(contrast["task"] or ()), *(contrast["baseline"] or ()))
    if absent := [
        name for name in named if name not in types and (name.lower() != "rest" or not types)
    ]:
        held = f"The trial types: {listed(sorted(types), 20)}." if types else "No run has events."
        check.problems.append(f"`contrast` names {listed(absent)}, which no run has. {held}")
    if not check.runs:
        reasons = listed((f"{each['name']} ({each['reason']})" for each in check.excluded), 3)
        check.problems.append(f"no run is left to analyse. Excluded: {reasons}.")
        return
    if types and (resting := [run.label for run in check.runs if not run.events]):
        check.warnings.append(f"{listed(resting, 3)}: no events, so no part in the group test.")
    needed = max(fit_memory_gb(run.n_volumes, run.n_rois) for run in check.runs)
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
