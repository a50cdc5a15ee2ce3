"""Fit a run's networks at the chosen penalties."""

from single_fmri.files import read_json
from single_fmri.run.fitting import open_fitter
from single_fmri.run.job import Job


def main(job: Job, prepared: str, widths: str, choice: str, networks: str) -> None:
    best = read_json(choice)
    open_fitter(job, prepared, widths).networks(best["lambda1"], best["lambda2"]).save(networks)
