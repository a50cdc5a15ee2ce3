"""How far each of a run's volumes counts for the conditions; see `single.modulation`."""

import numpy as np

from single.conditions import contrast_volumes
from single.grading import graded_design
from single.information import without
from single.modulation import design_columns
from single.sharing import SharedSignal
from single.timing import MOVES
from single_fmri.inputs.screening import Screening
from single_fmri.settings.analysis import Contrast
from single_fmri.steps.run.regression import orthonormal_span
from single_fmri.steps.run.regressors import condition_shares


def run_design(screening: Screening, times: np.ndarray, contrast: Contrast) -> np.ndarray:
    if screening.modulator:
        return graded_design(screening.modulator.columns(times))[0]
    if screening.events is None or "whole_run" in contrast:
        return design_columns(*contrast_volumes(screening.labels).astype(float))
    return design_columns(*condition_shares(screening.events, times, contrast))


def kept_design(
    screening: Screening, times: np.ndarray, frames: np.ndarray, contrast: Contrast
) -> np.ndarray:
    if screening.modulator:
        return screening.modulator.design_of(frames)[0]
    return run_design(screening, times, contrast)[frames]


def moved_designs(
    true: np.ndarray,
    screening: Screening,
    times: np.ndarray,
    tr: float,
    shared: SharedSignal | None,
    contrast: Contrast,
) -> np.ndarray | None:
    """Return (T, moves, 2): the `true` design at `times`, moved in even steps around a stimulus."""
    if shared:
        moments, length = shared.moments, shared.seconds
    elif span := contrast.get("shared_s"):
        moments, length = np.arange(span[0], span[1] - tr / 2, tr), span[1] - span[0]
    else:
        return None
    if (screening.events is None and not screening.modulator) or "whole_run" in contrast:
        design = np.repeat(true[:, None], MOVES, axis=1)
    else:
        sources = times[:, None] - length * np.arange(MOVES) / MOVES
        columns = run_design(screening, moments, contrast).T[:2]
        design = np.stack([np.interp(sources, moments, x, period=length) for x in columns], axis=2)
    if screening.modulator:
        # Drift, and what is held constant, stay in place. No move may be noisier than the truth.
        leaning = without(orthonormal_span(true[:, 1:]), design[..., 0])
        lengths = np.maximum(np.linalg.norm(leaning, axis=0), np.finfo(float).eps)
        design[..., 0] = leaning * np.linalg.norm(true[:, 0]) / lengths
    return design.astype(np.float32)
