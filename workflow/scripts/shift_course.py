"""Fit some of the shifted cohorts, or of the halves, that the course's test needs."""

from single_job import Job, run_job

from single_fmri.files import read_json
from single_fmri.settings.analysis import ShiftSettings
from single_fmri.steps.time.aligned import AlignedCohort, draws_of, save_draws


def main(job: Job[ShiftSettings]) -> None:
    course, draws = AlignedCohort.load(job.input.cohort).course, draws_of(job.params)
    end = min([int(job.wildcards.end), *map(read_json, job.input.verdict)])
    numbers = range(int(job.wildcards.first), end)
    save_draws(job.output.draws, [draws.make(course, number) for number in numbers])


if __name__ == "__main__":
    run_job(main)
