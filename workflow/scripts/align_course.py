"""Clean its runs for the cohort's course, and put all volumes on one clock."""

from single_job import Job, run_job

from functools import partial

from single_fmri.files import read_json, write_json
from single_fmri.run.checksums import checksums
from single_fmri.run.planned_runs import planned_runs
from single_fmri.settings import AlignSettings
from single_fmri.steps.time.aligned import save_levelled
from single_fmri.steps.time.course import align_cohort
from single_fmri.steps.time.course_cleaning import clean_for_course
from single_fmri.steps.time.course_levelling import levelled_course


def main(job: Job[AlignSettings]) -> None:
    config, people, sums = job.params, job.params["people"], dict[str, str]()
    read = partial(planned_runs, job.folder, job.input.plans, config)
    cleaned = list(clean_for_course(read(), config))
    cohort = align_cohort(cleaned, config, people)
    levelled, notes = levelled_course(cohort, cleaned, read, config, config["test"], people)
    cohort.save(job.output.cohort)
    save_levelled(job.output.levelled, levelled)
    for plan, record in zip(job.input.plans, job.input.records, strict=True):
        sums |= checksums(read_json(plan)["files"]) | read_json(record)["checksums"]
    runs = [vars(each.record) for each in cleaned]
    write_json(job.output.record, {"runs": runs, "checksums": sums, "notes": notes})


if __name__ == "__main__":
    run_job(main)
