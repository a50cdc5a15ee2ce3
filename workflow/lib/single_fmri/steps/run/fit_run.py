"""A cleaned run's whole fit, as `analyze` and a job for the whole run both make it."""

from single_fmri.model import grid_cells
from single_fmri.settings.analysis import GridSettings
from single_fmri.steps.run.fit import RunFitter, merge_cells
from single_fmri.steps.run.measure import MeasuredRun, measure_run
from single_fmri.steps.run.prepared import PreparedRun
from single_fmri.steps.run.width import WidthScore, chosen_width, score_widths


def fit_run(
    run: PreparedRun, config: GridSettings, threads: int = 1, widths: list[WidthScore] | None = None
) -> MeasuredRun:
    """Choose the width and the penalties, fit, and measure. `widths` may be scored already."""
    widths = widths or score_widths(run, config)
    fitter = RunFitter(run, chosen_width(widths)["h"], config, threads)
    cells = fitter.grid(grid_cells(config))
    best = merge_cells(cells)
    return measure_run(run, widths, cells, fitter.networks(best.lambda1, best.lambda2), config)
