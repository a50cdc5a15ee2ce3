"""Test task against baseline over all subjects."""

from single_job import Job, run_job

from dataclasses import replace

from single_fmri.files import read_json, write_table
from single_fmri.run.paths import group_file
from single_fmri.run.plan import Plan
from single_fmri.settings.analysis import GroupSettings
from single_fmri.settings.contrasts import in_contrast
from single_fmri.steps.group.tables import group_tables, record_tables
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.steps.run.prepared import PreparedUnit, UnitRecord


def main(job: Job[GroupSettings]) -> None:
    plan = Plan.from_json(read_json(job.input.plan))
    files, prepared, records = (
        plan.files(job.folder, kind) for kind in ("summary", "prepared", "record")
    )
    known = plan.groups, plan.systems, plan.covariates

    def read(name: str) -> PreparedUnit:
        return PreparedUnit.load(prepared[name])

    def summary(name: str) -> UnitSummary:
        return replace(UnitSummary.load(files[name]), warnings=read_json(records[name])["warnings"])

    for contrast, excluded in plan.excluded.items():
        summaries = [summary(name) for name, run in plan.units.items() if run.contrast == contrast]
        notes = plan.warnings[contrast]
        if summaries:
            own = group_tables(summaries, read, excluded, job.params, *known, notes, plan.related)
        else:
            runs = [UnitRecord(**each) for each in read_json(*job.input.course)["runs"]]
            own = record_tables(runs, excluded, job.params, notes)
        for name, table in own.items():
            write_table(group_file(job.folder, in_contrast(contrast, name)), table)


if __name__ == "__main__":
    run_job(main)
