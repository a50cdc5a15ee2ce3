"""Fit one cell of a run's penalty grid."""

from single_fmri.files import write_json
from single_fmri.run.fitting import open_fitter
from single_fmri.run.job import Job


def main(job: Job, prepared: str, widths: str, lambda1: str, lambda2: str, cell: str) -> None:
    result = open_fitter(job, prepared, widths).cell(float(lambda1), float(lambda2))
    write_json(cell, result.to_json())
