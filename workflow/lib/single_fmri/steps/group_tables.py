"""From the runs' summaries to the tables in `group/`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.settings.analysis import GroupSettings, GroupTest
from single_fmri.settings.choices import as_text
from single_fmri.steps.caveats import NOTE, WARNING, caveats_table
from single_fmri.steps.comparisons import Comparisons, subject_means
from single_fmri.steps.families import contrast_table
from single_fmri.steps.formula import Covariates, with_motion
from single_fmri.steps.measures import Measures
from single_fmri.steps.outline import system_problem
from single_fmri.steps.summary import RunSummary
from single_fmri.steps.tuning import tuning_row

_EXCLUDED_COLUMNS = ["subject", "session", "run", "name", "reason"]


def group_tables(
    summaries: Iterable[RunSummary],
    excluded: Iterable[Mapping[str, Any]],
    config: GroupSettings,
    groups: Mapping[str, str] | None = None,
    systems: Mapping[str, str] | None = None,
    covariates: Covariates | None = None,
    notes: Iterable[str] = (),
) -> dict[str, pd.DataFrame]:
    """Return the tables that `group_table_names` lists.

    `excluded` has a record for each run left out; `groups` maps subjects to their group, and
    `systems` regions to their brain system. `covariates` are for `test.model`, and `notes` are what
    reading the cohort noticed.
    """
    runs = sorted(summaries, key=lambda run: (run.identity["subject"], run.identity["name"]))
    roi_names = _shared_rois(runs)
    if problem := system_problem(config["test"], systems or {}):
        raise InputError(problem)
    known = with_motion(covariates or {}, [(run.identity["subject"], run.quality) for run in runs])
    tests = Comparisons(runs, Measures(roi_names, systems or {}), config, groups or {}, known)
    tables = tests.tables()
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
    said = [(WARNING, "sample", message) for message in dict.fromkeys(tests.warnings)]
    caveats = tables["warnings"]
    tables["warnings"] = pd.DataFrame(
        [*said, *caveats.values, *((NOTE, "input", message) for message in notes)],
        columns=caveats.columns,
    )
    if config["choices"]:
        choices = [{**choice, "value": as_text(choice["value"])} for choice in config["choices"]]
        tables["choices"] = pd.DataFrame(choices, columns=["key", "value", "reason"])
    return tables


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


def _subjects_table(runs: Sequence[RunSummary], roi_names: list[str]) -> pd.DataFrame:
    means = subject_means((run, run.means.get("betweenness")) for run in runs)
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
        means = subject_means((run, run.cells[index].betweenness) for run in runs)
        cell = {"lambda1": result.cell.lambda1, "lambda2": result.cell.lambda2, "roi": roi_names}
        parts.append(contrast_table(cell, np.array(list(means.values())), test))
    return pd.concat(parts, ignore_index=True)
