"""Fit one cell of a run's penalty grid."""

from single_job import Job, run_job

from single_fmri.files import read_json, write_json
from single_fmri.settings.analysis import FitSettings
from single_fmri.steps.run.fit import RunFitter
from single_fmri.steps.run.prepared import PreparedRun
from single_fmri.steps.run.width import chosen_width


def main(job: Job[FitSettings]) -> None:
    run, widths = PreparedRun.load(job.input.prepared), read_json(job.input.widths)
    fitter = RunFitter(run, chosen_width(widths)["h"], job.params, job.threads)
    result = fitter.cell(float(job.wildcards.lambda1), float(job.wildcards.lambda2))
    write_json(job.output.cell, result.to_json())


if __name__ == "__main__":
    run_job(main)
