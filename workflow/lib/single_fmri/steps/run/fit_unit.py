"""A cleaned unit's whole fit in memory. The workflow takes the same steps one by one."""

from single_fmri.model import grid_cells
from single_fmri.settings.analysis import GridSettings
from single_fmri.steps.run.fit import UnitFitter, merge_cells
from single_fmri.steps.run.measure import MeasuredUnit, measure_unit
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.width import chosen_width, score_widths


def fit_unit(unit: PreparedUnit, config: GridSettings) -> MeasuredUnit:
    """Choose the width and the penalties, fit, and measure."""
    widths = score_widths(unit, config)
    fitter = UnitFitter(unit, chosen_width(widths)["h"], config)
    cells = fitter.grid(grid_cells(config))
    best = merge_cells(cells)
    return measure_unit(unit, widths, cells, fitter.networks(best.lambda1, best.lambda2), config)
