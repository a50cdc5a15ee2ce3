"""Time every method on one simulated data set."""

from single_fmri.files import write_table
from single_fmri.run.job import Job
from single_fmri.simulation.studies import time_methods


def main(job: Job, times: str, regions: str, seed: str, repeat: str) -> None:
    write_table(times, time_methods(int(regions), int(seed), int(repeat)))
