"""From the runs' summaries to the tables in `group/`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.settings.analysis import GroupSettings, GroupTest
from single_fmri.steps.caveats import caveats_table
from single_fmri.steps.families import contrast_table, groups_table
from single_fmri.steps.measures import Measures
from single_fmri.steps.outline import group_table_names, system_problem, tested_families
from single_fmri.steps.reliability import reliability_table
from single_fmri.steps.rewiring import change_groups_tables, change_tables
from single_fmri.steps.summary import RunSummary
from single_fmri.steps.tuning import tuning_row

CONFIG_KEYS = ("test", "cleaning", "kernel", "method", "criterion")
_EXCLUDED_COLUMNS = ["subject", "session", "run", "name", "reason"]


def group_tables(
    summaries: Iterable[RunSummary],
    excluded: Iterable[Mapping[str, Any]],
    config: GroupSettings,
    groups: Mapping[str, str] | None = None,
    systems: Mapping[str, str] | None = None,
) -> dict[str, pd.DataFrame]:
    """Return the tables that `group_table_names` lists.

    `excluded` has a record for each run left out; `groups` maps subjects to their group, and
    `systems` regions to their brain system.
    """
    runs = sorted(summaries, key=lambda run: (run.identity["subject"], run.identity["name"]))
    roi_names = _shared_rois(runs)
    if problem := system_problem(config["test"], systems or {}):
        raise InputError(problem)
    tables = _test_tables(runs, Measures(roi_names, systems or {}), config, groups or {})
    tables["subjects"] = _subjects_table(runs, roi_names)
    tables["sensitivity"] = _sensitivity_table(runs, roi_names, config["test"])
    tables["tuning"] = pd.DataFrame(map(tuning_row, runs))
    tables["quality"] = pd.DataFrame(
        {key: value or None for key, value in run.identity.items()}
        | run.quality
        | {"warnings": " ".join(run.warnings) or None}
        for run in runs
    )
    tables["excluded"] = pd.DataFrame(list(excluded), columns=_EXCLUDED_COLUMNS).replace("", None)
    tables["warnings"] = caveats_table(runs, tables, config)
    return tables


def _test_tables(
    runs: Sequence[RunSummary], measures: Measures, config: GroupSettings, groups: Mapping[str, str]
) -> dict[str, pd.DataFrame]:
    """Return each family's table, `overall`, their `_groups` tables and `reliability`."""
    test, roi_names, families = config["test"], runs[0].roi_names, tested_families(config)

    def subject_means(family: str) -> dict[str, np.ndarray]:
        return _subject_means((run, measures.values(family, run.means)) for run in runs)

    edges = subject_means("edges")
    tables = change_tables(roi_names, _changes(edges), test)
    if test["groups"]:
        effects = _effects_by_group(edges, groups, test["groups"])
        compared = change_groups_tables(roi_names, effects, test)
        tables |= {f"{name}_groups": table for name, table in compared.items()}
    changes = {}
    for family in families:
        means = edges if family == "rewiring" else subject_means(family)
        changes[family] = _changes(means)
        if family == "rewiring":
            continue
        names = measures.names(family)
        tables[family] = contrast_table(names, np.array(list(means.values())), test)
        if test["groups"]:
            effects = _effects_by_group(means, groups, test["groups"])
            tables[f"{family}_groups"] = groups_table(names, effects, test)
    tables["reliability"] = reliability_table(changes, test["seed"])
    return {name: tables[name] for name in group_table_names(config) if name in tables}


def _changes(means: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.array([task - baseline for task, baseline in means.values()])


def _shared_rois(runs: Sequence[RunSummary]) -> list[str]:
    if not runs:
        raise InputError("no run is left to analyse.")
    for run in runs:
        if run.roi_names != runs[0].roi_names:
            odd = sorted(set(run.roi_names) ^ set(runs[0].roi_names))
            raise InputError(
                f"{run.identity['name']} and {runs[0].identity['name']} differ in their regions: "
                f"{', '.join(odd) or 'the order is not the same'}."
            )
    return runs[0].roi_names


def _subject_means(values: Iterable[tuple[RunSummary, Any]]) -> dict[str, np.ndarray]:
    """Average each subject's runs, so that one value per subject enters a test."""
    by_subject: dict[str, list[Any]] = {}
    for run, value in values:
        if value is not None:
            by_subject.setdefault(run.identity["subject"], []).append(value)
    return {subject: np.mean(each, axis=0) for subject, each in by_subject.items()}


def _effects_by_group(
    means: Mapping[str, np.ndarray], groups: Mapping[str, str], column: str
) -> dict[str, np.ndarray]:
    effects: dict[str, list[np.ndarray]] = {}
    for subject, (task, baseline) in means.items():
        if subject not in groups:
            raise InputError(f"sub-{subject} has no value for `test.groups` ({column}).")
        effects.setdefault(groups[subject], []).append(task - baseline)
    if len(effects) != 2:
        raise InputError(
            f"`test.groups` ({column}) needs two groups among the subjects with events; "
            f"found {sorted(effects)}."
        )
    return {label: np.array(each) for label, each in effects.items()}


def _subjects_table(runs: Sequence[RunSummary], roi_names: list[str]) -> pd.DataFrame:
    means = _subject_means((run, run.means.get("betweenness")) for run in runs)
    rows = [
        (subject, *row)
        for subject, (task, baseline) in means.items()
        for row in zip(roi_names, task, baseline, strict=True)
    ]
    return pd.DataFrame(rows, columns=["subject", "roi", "mean_task", "mean_baseline"])


def _sensitivity_table(
    runs: Sequence[RunSummary], roi_names: list[str], test: GroupTest
) -> pd.DataFrame:
    """Repeat the betweenness test with every run at the same cell, for each cell."""
    parts = []
    for index, result in enumerate(runs[0].cells):
        means = _subject_means((run, run.cells[index].betweenness) for run in runs)
        cell = {"lambda1": result.cell.lambda1, "lambda2": result.cell.lambda2, "roi": roi_names}
        parts.append(contrast_table(cell, np.array(list(means.values())), test))
    return pd.concat(parts, ignore_index=True)
