"""How a run's correlations follow a design in which each volume counts by degrees.

The products of each volume's values are regressed on the design. The two conditions are then laid
the same distance to either side of the run's mean, so neither is the noisier, however uneven the
design. A difference in noise would pass for a change in any measure of the graph.
"""

import numpy as np

from single.covariance import as_correlations
from single.information import Dependence, JoinedDependence

# The two conditions lie at most this many of the design's standard deviations from its mean.
# Brief trials never bring about a condition's full response, and to extrapolate to it adds noise.
_FURTHEST = 1.25
_CONSTANT = 1e-6


def design_columns(task: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Turn each volume's shares (T,) of the conditions into the design (T, 2).

    Its first column rises by 2 from baseline to task. The second is the share of both together.
    """
    leaning = task - baseline
    spread = _FURTHEST * leaning.std()
    return np.column_stack([leaning / (spread if _CONSTANT < spread < 1 else 1), task + baseline])


def own_leaning(design: np.ndarray) -> np.ndarray:
    """Return the first column of a design (T, 2 or more), with all others held constant."""
    leaning, others = design[:, 0], np.column_stack([np.ones(len(design)), design[:, 1:]])
    return leaning - others @ np.linalg.lstsq(others, leaning, rcond=_CONSTANT)[0]


def slope_weights(design: np.ndarray) -> np.ndarray:
    """Return what each volume weighs in the slope on a design."""
    leaning = own_leaning(design)
    return leaning / max(leaning @ leaning, _CONSTANT)


def condition_correlations(
    series: np.ndarray, design: np.ndarray, dependence: Dependence | JoinedDependence
) -> np.ndarray:
    """Return the correlations (2, p, p) on task and at baseline, of `series` (T, p) about zero."""
    slope, counted = slope_weights(design), design[:, 1]
    mean = np.maximum(counted, _CONSTANT) / np.maximum(counted, _CONSTANT).sum()
    # Errors of the mean must not follow those of the slope, as they would in runs of unequal TR.
    covariances = dependence.covariances_of_products(slope)
    mean = mean - slope * (covariances @ mean) / (covariances @ slope or 1)
    middle, change = ((series.T * weights) @ series for weights in (mean, slope))
    # Noise in a very short run could otherwise leave a region with a negative variance.
    change /= max(np.max(np.abs(change.diagonal() / middle.diagonal())) / 0.9, 1)
    return np.clip(as_correlations(np.array([middle + change, middle - change])), -1, 1)


def semidefinite(correlations: np.ndarray) -> np.ndarray:
    """Raise negative eigenvalues to zero: with them, a graphical lasso may have no minimum."""
    values, vectors = np.linalg.eigh(correlations)
    roots = vectors * np.sqrt(np.maximum(values, 0))
    return as_correlations((roots @ roots.T)[None])[0]
