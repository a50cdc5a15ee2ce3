"""Fit a run's networks at the chosen penalties."""

from single_job import Job, run_job

from single_fmri.files import read_json
from single_fmri.settings.analysis import FitSettings
from single_fmri.steps.run.fit import RunFitter
from single_fmri.steps.run.prepared import PreparedRun
from single_fmri.steps.run.width import chosen_width


def main(job: Job[FitSettings]) -> None:
    run, widths = PreparedRun.load(job.input.prepared), read_json(job.input.widths)
    choice = read_json(job.input.choice)
    fitter = RunFitter(run, chosen_width(widths)["h"], job.params, job.threads)
    fitter.networks(choice["lambda1"], choice["lambda2"]).save(job.output.networks)


if __name__ == "__main__":
    run_job(main)
