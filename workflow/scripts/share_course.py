"""Give some people a course of their own, from how far they pull that of the others."""

from single_job import Job, run_job

from single_fmri.settings.analysis import ShareSettings
from single_fmri.steps.time.aligned import AlignedCohort, load_levelled
from single_fmri.steps.time.pulls import Pulls


def main(job: Job[ShareSettings]) -> None:
    course, levelled = (
        AlignedCohort.load(job.input.cohort).course,
        load_levelled(job.input.levelled),
    )
    people = range(int(job.wildcards.first), int(job.wildcards.end))
    Pulls.of(course, levelled, people, job.params).save(job.output.shares)


if __name__ == "__main__":
    run_job(main)
