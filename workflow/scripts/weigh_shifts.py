"""Say whether the first shifts leave the answer in doubt, so that the others are needed."""

from single_job import Job, run_job

from functools import partial

from single_fmri.files import write_json
from single_fmri.run.paths import numbers_of_draws
from single_fmri.settings.analysis import ShiftSettings
from single_fmri.steps.time.aligned import AlignedCohort, draws_of, read_draws
from single_fmri.steps.time.holding import shifts_needed
from single_fmri.steps.time.pulls import Pulls


def main(job: Job[ShiftSettings]) -> None:
    cohort, pulls = AlignedCohort.load(job.input.cohort), Pulls.load(job.input.shares).whole
    read = partial(read_draws, {numbers_of_draws(path): path for path in job.input.draws})
    needed = shifts_needed(cohort, read, pulls, draws_of(job.params), job.params["test"]["alpha"])
    write_json(job.output.verdict, needed)


if __name__ == "__main__":
    run_job(main)
