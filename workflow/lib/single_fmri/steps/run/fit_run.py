"""A cleaned run's whole fit in memory. The workflow takes the same steps one by one."""

from single_fmri.model import grid_cells
from single_fmri.settings.analysis import GridSettings
from single_fmri.steps.run.fit import RunFitter, merge_cells
from single_fmri.steps.run.measure import MeasuredRun, measure_run
from single_fmri.steps.run.prepared import PreparedRun
from single_fmri.steps.run.width import chosen_width, score_widths


def fit_run(run: PreparedRun, config: GridSettings) -> MeasuredRun:
    """Choose the width and the penalties, fit, and measure."""
    widths = score_widths(run, config)
    fitter = RunFitter(run, chosen_width(widths)["h"], config)
    cells = fitter.grid(grid_cells(config))
    best = merge_cells(cells)
    return measure_run(run, widths, cells, fitter.networks(best.lambda1, best.lambda2), config)
