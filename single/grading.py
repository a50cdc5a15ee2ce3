"""The design of a number that changes during a run, such as a rating or each trial's value.

Its two conditions are a higher and a lower value; see `single.modulation`. Spans are rows of
(start, end) in seconds.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import gammainc

from single.conditions import BASELINE, NEITHER, TASK
from single.modulation import own_leaning

# A step response: the signal so many seconds after a stimulus that stays on.
Step = Callable[[np.ndarray], np.ndarray]

# An event without a duration is this brief, and weighs as much as one that lasts a second.
INSTANT_S = 0.01
PEAK_S = 5.0
DRIFT_DEGREE = 3
_FINE_S, _REACH_S = 0.1, 60.0
_NEGLIGIBLE = 1e-9


def squared_response(lag: np.ndarray) -> np.ndarray:
    """A change in covariance reaches the scan through the square of the response's peak."""
    return gammainc(11, 2 * np.maximum(lag, 0))


def convolved(
    spans: np.ndarray, heights: np.ndarray, times: np.ndarray, steps: Sequence[Step]
) -> np.ndarray:
    """Return the responses (T, steps), at rising `times`, to boxes of these `heights`."""
    start, instant = times[0] - _REACH_S, spans[:, 0] == spans[:, 1]
    size = int((times[-1] - start) / _FINE_S) + 2
    edges = np.concatenate([spans[:, 0], spans[:, 1] + INSTANT_S * instant])
    places = np.clip((edges - start) / _FINE_S, 0, size)
    jumps = np.outer([1, -1], heights / np.where(instant, INSTANT_S, 1)).ravel()
    bins, late = places.astype(int), places % 1
    # An edge within a bin is shared with the next one, so that every box keeps its area.
    parts = np.bincount(
        np.append(bins, bins + 1), np.append(jumps * (1 - late), jumps * late), size
    )
    lags, fine = _FINE_S * np.arange(round(_REACH_S / _FINE_S)), _FINE_S * np.arange(1, size + 1)
    level = np.cumsum(parts[:size])
    responses = (np.convolve(level, np.diff(step(lags)))[:size] for step in steps)
    return np.column_stack([np.interp(times - start, fine, each) for each in responses])


def slow_drift(counted: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the shapes of a drift in the whole run, and in the part that is `counted`."""
    clock = np.interp(times, times[[0, -1]], [-1, 1])
    return np.column_stack([np.polynomial.legendre.legvander(clock, DRIFT_DEGREE), counted * clock])


def graded_design(columns: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the design of (T, k) `columns`, and how far apart its conditions lie in the first.

    The second column says how far each volume counts, and the others are held constant. The
    conditions lie as far out as leaves their difference no noisier than their sum.
    """
    leaning, counted = own_leaning(columns), columns[:, 1]
    spread = np.linalg.norm(leaning) * np.linalg.norm(counted) / max(counted.sum(), _NEGLIGIBLE)
    return np.column_stack([leaning / (spread or 1), columns[:, 1:]]), float(2 * spread)


def graded_labels(design: np.ndarray) -> np.ndarray:
    """Split the volumes that count into a higher and a lower half."""
    leaning, counted = design.T[:2]
    counts = counted * counted.sum() > counted @ counted / 2
    if not (counts.any() and leaning.any()):
        return np.full(len(design), NEITHER, np.int8)
    halves = np.where(leaning > np.median(leaning[counts]), TASK, BASELINE)
    return np.where(counts, halves, NEITHER).astype(np.int8)
