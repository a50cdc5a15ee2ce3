"""Clean every scan for the cohort's course, and put all volumes on one clock."""

from single_job import Job, run_job

from single_fmri.files import read_json
from single_fmri.run.scans import planned_scans
from single_fmri.settings import AlignSettings
from single_fmri.steps.time.course import align_cohort


def main(job: Job[AlignSettings]) -> None:
    plans = map(read_json, job.input.plans)
    scans = (scan for plan in plans for scan in planned_scans(job.folder, plan, job.params))
    runs = ((raw, contrast) for _, raw, contrast in scans)
    align_cohort(runs, job.params, job.params["related"]).save(job.output.cohort)


if __name__ == "__main__":
    run_job(main)
