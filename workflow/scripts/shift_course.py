"""Fit some of the shifted cohorts, or of the halves, that the course's test needs."""

from single_job import Job, run_job

from single_fmri.settings.analysis import ShiftSettings
from single_fmri.steps.time.aligned import AlignedCohort, counts_of, draws_of, save_draws


def main(job: Job[ShiftSettings]) -> None:
    course, draws = AlignedCohort.load(job.input.cohort).course, draws_of(job.params)
    made, fitted = counts_of(job.input.verdict, len(draws))
    numbers = range(int(job.wildcards.first), min(int(job.wildcards.end), made))
    save_draws(job.output.draws, [draws.make(course, k, fit=k < fitted) for k in numbers])


if __name__ == "__main__":
    run_job(main)
