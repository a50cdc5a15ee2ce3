"""Measure a unit's networks. It writes the tuning tables too, to spare the short jobs pandas."""

from single_job import Job, run_job

from dataclasses import asdict

import pandas as pd

from single_fmri.files import read_json, write_table
from single_fmri.networks import load
from single_fmri.settings.analysis import MeasureSettings
from single_fmri.steps.run.fit import CellResult
from single_fmri.steps.run.measure import measure_unit
from single_fmri.steps.run.prepared import PreparedUnit


def main(job: Job[MeasureSettings]) -> None:
    unit, widths = PreparedUnit.load(job.input.prepared), read_json(job.input.widths)
    cells = [CellResult.from_json(cell) for cell in read_json(job.input.choice)["cells"]]
    networks = load(job.input.networks, lazy=True)
    measured = measure_unit(unit, widths, cells, networks, job.params)
    summary = measured.summary
    grid, fit = pd.DataFrame(asdict(result.cell) for result in summary.cells), summary.fit
    grid["chosen"] = (grid["lambda1"] == fit["lambda1"]) & (grid["lambda2"] == fit["lambda2"])
    write_table(job.output.betweenness, measured.betweenness)
    write_table(job.output.widths, pd.DataFrame(summary.widths))
    write_table(job.output.grid, grid)
    summary.save(job.output.summary)


if __name__ == "__main__":
    run_job(main)
