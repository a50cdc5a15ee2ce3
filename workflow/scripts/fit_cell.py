"""Fit one cell of a unit's penalty grid."""

from single_job import Job, run_job

from single_fmri.files import read_json, write_json
from single_fmri.settings.analysis import FitSettings
from single_fmri.steps.run.fit import UnitFitter
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.width import chosen_width

# A job that does all of a unit's steps keeps its covariances, and its best fit, between them.
fitters: dict[str, UnitFitter] = {}


def main(job: Job[FitSettings]) -> None:
    result = fitter_of(job).cell(float(job.wildcards.lambda1), float(job.wildcards.lambda2))
    write_json(job.output.cell, result.to_json())


def fitter_of(job: Job[FitSettings]) -> UnitFitter:
    if job.input.prepared not in fitters:
        fitters.clear()
        unit, widths = PreparedUnit.load(job.input.prepared), read_json(job.input.widths)
        h = chosen_width(widths)["h"]
        fitters[job.input.prepared] = UnitFitter(unit, h, job.params, job.threads)
    return fitters[job.input.prepared]


if __name__ == "__main__":
    run_job(main)
