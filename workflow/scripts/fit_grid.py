"""Fit a run's whole penalty grid, with warm starts, and choose a cell."""

from single_fmri.run.fitting import open_fitter, write_choice
from single_fmri.run.job import Job
from single_fmri.steps.outline import grid_cells

CONFIG_KEYS = ("grid",)


def main(job: Job, prepared: str, widths: str, choice: str) -> None:
    write_choice(choice, open_fitter(job, prepared, widths).grid(grid_cells(job.config)))
