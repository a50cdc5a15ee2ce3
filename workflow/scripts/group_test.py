"""Test task against baseline over all subjects."""

from single_job import Job, run_job

from single_fmri.files import read_json, write_table
from single_fmri.run.folder import drop_earlier_tables
from single_fmri.run.paths import group_file
from single_fmri.run.plan import Plan
from single_fmri.settings.analysis import DynamicsSettings, GroupSettings
from single_fmri.settings.contrasts import in_contrast
from single_fmri.steps.comparisons import Tables
from single_fmri.steps.group_tables import group_tables
from single_fmri.steps.outline import dynamics_table_names, follows_time
from single_fmri.steps.summary import RunSummary


class TableSettings(GroupSettings, DynamicsSettings):
    pass


def main(job: Job[TableSettings]) -> None:
    plan, tables = Plan.from_json(read_json(job.input.plan)), Tables()
    files = list(zip(plan.runs.values(), job.input.summaries, strict=True))
    known = plan.groups, plan.systems, plan.covariates
    for contrast, excluded in plan.excluded.items():
        summaries = [RunSummary.load(file) for run, file in files if run.contrast == contrast]
        own = group_tables(summaries, excluded, job.params, *known, plan.warnings[contrast])
        tables |= {in_contrast(contrast, name): table for name, table in own.items()}
    others = dynamics_table_names(job.params) if follows_time(job.params, plan.has_contrast) else []
    drop_earlier_tables(job.folder, [*tables, *others])
    for name, table in tables.items():
        write_table(group_file(job.folder, name), table)


if __name__ == "__main__":
    run_job(main)
