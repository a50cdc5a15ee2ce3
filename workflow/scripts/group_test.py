"""Test task against baseline over all subjects."""

from single_job import Job, run_job

import pandas as pd

from single_fmri.files import read_json, write_table
from single_fmri.run.folder import drop_earlier_tables
from single_fmri.run.paths import group_file
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.caveats import NOTE
from single_fmri.steps.group_tables import group_tables
from single_fmri.steps.summary import RunSummary


def main(job: Job[GroupSettings]) -> None:
    plan = read_json(job.input.plan)
    summaries = map(RunSummary.load, job.input.summaries)
    tables = group_tables(
        summaries, plan["excluded"], job.params, plan["groups"], plan["systems"], plan["covariates"]
    )
    caveats = tables["warnings"]
    notes = [(NOTE, "input", message) for message in plan["warnings"]]
    tables["warnings"] = pd.DataFrame([*caveats.values, *notes], columns=caveats.columns)
    drop_earlier_tables(job.folder, list(tables))
    for name, table in tables.items():
        write_table(group_file(job.folder, name), table)


if __name__ == "__main__":
    run_job(main)
