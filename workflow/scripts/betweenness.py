"""Measure a run's networks. It writes the tuning tables too, to spare the short jobs pandas."""

from dataclasses import asdict

import pandas as pd

from single_fmri.files import read_json, write_table
from single_fmri.networks import load
from single_fmri.run.job import Job
from single_fmri.steps.fit import CellResult
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.summary import summarise_run


def main(job: Job, prepared: str, widths: str, choice: str, networks: str, *outputs: str) -> None:
    betweenness_table, width_table, grid_table, summary_file = outputs
    best = read_json(choice)
    cells = [CellResult.from_json(cell) for cell in best["cells"]]
    run = PreparedRun.load(prepared)
    summary, series = summarise_run(run, read_json(widths), cells, load(networks), job.config)
    grid = pd.DataFrame(asdict(result.cell) for result in summary.cells)
    grid["chosen"] = (grid["lambda1"] == best["lambda1"]) & (grid["lambda2"] == best["lambda2"])
    write_table(betweenness_table, series)
    write_table(width_table, pd.DataFrame(summary.widths))
    write_table(grid_table, grid)
    summary.save(summary_file)
