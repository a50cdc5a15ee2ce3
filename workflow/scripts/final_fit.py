"""Fit a unit's networks at the chosen penalties."""

from single_job import Job, run_job

from fit_cell import fitter_of, fitters
from single_fmri.files import read_json
from single_fmri.settings.analysis import FitSettings


def main(job: Job[FitSettings]) -> None:
    choice = read_json(job.input.choice)
    fitter_of(job).networks(choice["lambda1"], choice["lambda2"]).save(job.output.networks)
    fitters.clear()


if __name__ == "__main__":
    run_job(main)
