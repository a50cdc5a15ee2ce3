"""Test task against baseline over all subjects."""

from typing import Any

import pandas as pd

from single_fmri.files import read_json, write_table
from single_fmri.run.job import Job
from single_fmri.run.paths import group_file, run_work_file
from single_fmri.steps.caveats import NOTE
from single_fmri.steps.group_tables import group_tables
from single_fmri.steps.outline import group_table_names
from single_fmri.steps.summary import RunSummary

_EVERY_TEST: Any = {"test": {"families": ["strength", "edges"], "groups": "any"}}


def main(job: Job, plan: str) -> None:
    planned = read_json(plan)
    summaries = (
        RunSummary.load(run_work_file(job.output, run["subject"], run["name"], "summary.npz"))
        for run in planned["runs"]
    )
    tables = group_tables(summaries, planned["excluded"], job.config, planned["groups"])
    caveats = tables["warnings"]
    notes = [(NOTE, "input", message) for message in planned["warnings"]]
    tables["warnings"] = pd.DataFrame([*caveats.values, *notes], columns=caveats.columns)
    for name, table in tables.items():
        write_table(group_file(job.output, name), table)
    # A table from earlier settings would pass for a result of these.
    for name in set(group_table_names(_EVERY_TEST)) - set(tables):
        group_file(job.output, name).unlink(missing_ok=True)
