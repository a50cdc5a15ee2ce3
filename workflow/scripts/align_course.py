"""Clean its runs for the cohort's course, and put all volumes on one clock."""

from single_job import Job, run_job

from single_fmri.files import read_json, write_json
from single_fmri.run.checksums import checksums
from single_fmri.run.planned_runs import planned_runs
from single_fmri.settings import AlignSettings
from single_fmri.steps.time.course import align_cohort, clean_for_course


def main(job: Job[AlignSettings]) -> None:
    runs = planned_runs(job.folder, job.input.plans, job.params)
    cleaned, sums = list(clean_for_course(runs, job.params)), dict[str, str]()
    align_cohort(cleaned, job.params, job.params["related"]).save(job.output.cohort)
    for plan, record in zip(job.input.plans, job.input.records, strict=True):
        sums |= checksums(read_json(plan)["files"]) | read_json(record)["checksums"]
    write_json(job.output.record, {"runs": [vars(x.record) for x in cleaned], "checksums": sums})


if __name__ == "__main__":
    run_job(main)
