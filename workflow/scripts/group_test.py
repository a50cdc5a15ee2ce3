"""Test task against baseline over all subjects."""

from single_job import Job, run_job

from single_fmri.files import read_json, write_table
from single_fmri.model import Model
from single_fmri.run.folder import drop_course, drop_earlier_tables
from single_fmri.run.paths import group_file
from single_fmri.run.plan import Plan
from single_fmri.settings.analysis import GroupSettings
from single_fmri.settings.contrasts import in_contrast
from single_fmri.steps.group.comparisons import Tables
from single_fmri.steps.group.tables import group_tables
from single_fmri.steps.run.measure import RunSummary
from single_fmri.steps.run.prepared import PreparedRun
from single_fmri.table_names import dynamics_table_names


def main(job: Job[GroupSettings]) -> None:
    plan, tables = Plan.from_json(read_json(job.input.plan)), Tables()
    files, prepared = (plan.files(job.folder, kind) for kind in ("summary", "prepared"))
    known = plan.groups, plan.systems, plan.covariates

    def read(name: str) -> PreparedRun:
        return PreparedRun.load(prepared[name])

    for contrast, excluded in plan.excluded.items():
        summaries = [
            RunSummary.load(files[n]) for n, run in plan.runs.items() if run.contrast == contrast
        ]
        own = group_tables(summaries, read, excluded, job.params, *known, plan.warnings[contrast])
        tables |= {in_contrast(contrast, name): table for name, table in own.items()}
    has_dynamics = Model.of(job.params, plan.has_contrast).tests_dynamics
    others = dynamics_table_names(job.params) if has_dynamics else []
    drop_earlier_tables(job.folder, [*tables, *others])
    if not plan.course:
        drop_course(job.folder)
    for name, table in tables.items():
        write_table(group_file(job.folder, name), table)


if __name__ == "__main__":
    run_job(main)
