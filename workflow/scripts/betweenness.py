"""Measure a run's networks. It writes the tuning tables too, to spare the short jobs pandas."""

from single_job import Job, run_job

from dataclasses import asdict

import pandas as pd

from single_fmri.files import read_json, write_table
from single_fmri.networks import Networks, load
from single_fmri.settings.analysis import MeasureSettings
from single_fmri.steps.fit import CellResult
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.summary import summarise_run
from single_fmri.steps.width import WidthScore


def main(job: Job[MeasureSettings]) -> None:
    run, widths = PreparedRun.load(job.input.prepared), read_json(job.input.widths)
    cells = [CellResult.from_json(cell) for cell in read_json(job.input.choice)["cells"]]
    write_measures(job, run, widths, cells, load(job.input.networks, lazy=True))


def write_measures(
    job: Job[MeasureSettings],
    run: PreparedRun,
    widths: list[WidthScore],
    cells: list[CellResult],
    networks: Networks,
) -> None:
    summary, series = summarise_run(run, widths, cells, networks, job.params)
    grid, fit = pd.DataFrame(asdict(result.cell) for result in summary.cells), summary.fit
    grid["chosen"] = (grid["lambda1"] == fit["lambda1"]) & (grid["lambda2"] == fit["lambda2"])
    write_table(job.output.betweenness, series)
    write_table(job.output.widths, pd.DataFrame(summary.widths))
    write_table(job.output.grid, grid)
    summary.save(job.output.summary)


if __name__ == "__main__":
    run_job(main)
