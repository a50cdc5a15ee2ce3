"""Gather the tests of change, find the recurring states, and compare subjects in them."""

from single_job import Job, run_job

from pathlib import Path

from single_fmri.files import read_json, read_output_table, write_table
from single_fmri.networks import load
from single_fmri.run.paths import group_file
from single_fmri.run.plan import Plan
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.time.fitted_unit import FittedUnit
from single_fmri.steps.time.tables import dynamics_tables


def main(job: Job[GroupSettings]) -> None:
    plan, kinds = (
        Plan.from_json(read_json(job.input.plan)),
        ("summary", "change", "networks", "betweenness"),
    )
    units = map(_fitted, *(plan.files(job.folder, kind).values() for kind in kinds))
    prepared = plan.files(job.folder, "prepared")
    tables = dynamics_tables(
        units,
        lambda name: PreparedUnit.load(prepared[name]),
        job.params,
        plan.groups,
        plan.covariates,
        plan.related,
    )
    for name, table in tables.items():
        write_table(group_file(job.folder, name), table)


def _fitted(summary: Path, change: Path, networks: Path, betweenness: Path) -> FittedUnit:
    return FittedUnit.of(
        UnitSummary.load(summary),
        read_json(change),
        lambda: load(networks, lazy=True),
        lambda: read_output_table(betweenness),
    )


if __name__ == "__main__":
    run_job(main)
