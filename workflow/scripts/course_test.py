"""Say which regions become hubs when, and when groups, sessions and conditions differ."""

from single_job import Job, run_job

from functools import partial

from single_fmri.files import read_json, write_pieces, write_table
from single_fmri.run.paths import group_file, numbers_of_draws
from single_fmri.settings import CourseTableSettings
from single_fmri.steps.run.prepared import UnitRecord
from single_fmri.steps.time.aligned import AlignedCohort, counts_of, draws_of, read_draws
from single_fmri.steps.time.course_people import Rows, subject_courses
from single_fmri.steps.time.course_tables import course_networks, course_tables
from single_fmri.steps.time.pulls import Pulls
from single_fmri.table_names import COURSE_SUBJECTS


def main(job: Job[CourseTableSettings]) -> None:
    config, cohort = job.params, AlignedCohort.load(job.input.cohort)
    course_networks(cohort, config["contrast"]["delay_s"]).save(job.output.networks)
    files = {numbers_of_draws(path): path for path in (*job.input.draws, *job.input.late_draws)}
    read, pulls = partial(read_draws, files), Pulls.load(job.input.shares)
    shifts = counts_of(job.input.verdict, draws_of(config).shifts)
    cleaned = read_json(job.input.record)
    records, notes = (
        [UnitRecord(**run) for run in cleaned["runs"]],
        config["notes"] + cleaned["notes"],
    )
    tables = course_tables(cohort, read, shifts, pulls, records, config, config["people"], notes)
    for name, table in tables.items():
        write_table(group_file(job.folder, name), table)
    if config["course"]["across_people"]:
        (observed,) = read(range(1))
        own = subject_courses(Rows(cohort, config["course"]), observed.measures, pulls.whole)
        write_pieces(group_file(job.folder, COURSE_SUBJECTS), own)


if __name__ == "__main__":
    run_job(main)
