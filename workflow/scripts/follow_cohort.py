"""Gather the tests of change, find the recurring states, and compare subjects in them."""

from single_job import Job, run_job

from pathlib import Path

from single_fmri.files import read_json, read_output_table, write_table
from single_fmri.networks import load
from single_fmri.run.paths import group_file
from single_fmri.run.plan import Plan
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.run.measure import RunSummary
from single_fmri.steps.run.prepared import PreparedRun
from single_fmri.steps.time.fitted_run import FittedRun
from single_fmri.steps.time.tables import dynamics_tables


def main(job: Job[GroupSettings]) -> None:
    plan, kinds = (
        Plan.from_json(read_json(job.input.plan)),
        ("summary", "change", "networks", "betweenness"),
    )
    runs = map(_fitted, *(plan.files(job.folder, kind).values() for kind in kinds))
    prepared = plan.files(job.folder, "prepared")
    tables = dynamics_tables(
        runs,
        lambda name: PreparedRun.load(prepared[name]),
        job.params,
        plan.groups,
        plan.covariates,
        plan.related,
    )
    for name, table in tables.items():
        write_table(group_file(job.folder, name), table)


def _fitted(summary: Path, change: Path, networks: Path, betweenness: Path) -> FittedRun:
    return FittedRun.of(
        RunSummary.load(summary),
        read_json(change),
        lambda: load(networks, lazy=True),
        lambda: read_output_table(betweenness),
    )


if __name__ == "__main__":
    run_job(main)
