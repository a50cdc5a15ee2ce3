"""Gather the tests of change, find the recurring states, and compare subjects in them."""

from single_job import Job, run_job

from single_fmri.files import read_json, read_output_table, write_table
from single_fmri.networks import load
from single_fmri.run.paths import group_file
from single_fmri.settings.analysis import DynamicsSettings
from single_fmri.steps.dynamics_tables import dynamics_tables
from single_fmri.steps.followed import FollowedRun
from single_fmri.steps.summary import RunSummary


def main(job: Job[DynamicsSettings]) -> None:
    plan, files = read_json(job.input.plan), job.input
    runs = map(_followed, files.summaries, files.changes, files.networks, files.betweenness)
    tables = dynamics_tables(runs, job.params, plan["groups"], plan["covariates"])
    for name, table in tables.items():
        write_table(group_file(job.folder, name), table)


def _followed(summary: str, change: str, networks: str, betweenness: str) -> FollowedRun:
    return FollowedRun.of(
        RunSummary.load(summary),
        read_json(change),
        lambda: load(networks, lazy=True),
        lambda: read_output_table(betweenness),
    )


if __name__ == "__main__":
    run_job(main)
