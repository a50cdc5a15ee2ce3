"""How far each of a run's volumes counts for the conditions; see `single.modulation`."""

import numpy as np

from single.conditions import contrast_volumes
from single.modulation import design_columns
from single.sharing import SharedSignal
from single.timing import MOVES
from single_fmri.inputs.screening import Screening
from single_fmri.settings.analysis import Contrast
from single_fmri.steps.run.regressors import condition_shares


def run_design(screening: Screening, times: np.ndarray, contrast: Contrast) -> np.ndarray:
    if screening.events is None or "whole_run" in contrast:
        return design_columns(*contrast_volumes(screening.labels).astype(float))
    return design_columns(*condition_shares(screening.events, times, contrast))


def moved_designs(
    screening: Screening, times: np.ndarray, shared: SharedSignal, contrast: Contrast
) -> np.ndarray:
    """Return (T, moves, 2): the design, moved in even steps around the whole stimulus."""
    moments, length = shared.moments, shared.seconds
    if screening.events is None or "whole_run" in contrast:
        design = np.repeat(run_design(screening, times, contrast)[:, None], MOVES, axis=1)
    else:
        sources = times[:, None] - length * np.arange(MOVES) / MOVES
        columns = run_design(screening, moments, contrast).T
        design = np.stack([np.interp(sources, moments, x, period=length) for x in columns], axis=2)
    return design.astype(np.float32)
