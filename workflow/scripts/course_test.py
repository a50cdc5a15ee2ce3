"""Say which regions become hubs when, and whether the network moves in step at all."""

from single_job import Job, run_job

from functools import partial

from single_fmri.files import write_table
from single_fmri.run.paths import group_file, numbers_of_draws
from single_fmri.settings import CourseTableSettings
from single_fmri.steps.time.aligned import AlignedCohort, read_draws
from single_fmri.steps.time.course_tables import course_networks, course_tables


def main(job: Job[CourseTableSettings]) -> None:
    cohort = AlignedCohort.load(job.input.cohort)
    course_networks(cohort, job.params["contrast"]["delay_s"]).save(job.output.networks)
    files = {numbers_of_draws(path): path for path in job.input.draws}
    tables = course_tables(cohort, partial(read_draws, files), job.params, job.params["notes"])
    for name, table in tables.items():
        write_table(group_file(job.folder, name), table)


if __name__ == "__main__":
    run_job(main)
