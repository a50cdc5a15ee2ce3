"""Time every method on one simulated data set."""

from single_job import Job, run_job

from single_fmri.files import write_table
from single_fmri.simulation.studies import time_methods


def main(job: Job[object]) -> None:
    case = job.wildcards
    write_table(job.output.times, time_methods(int(case.regions), int(case.seed), int(case.repeat)))


if __name__ == "__main__":
    run_job(main)
