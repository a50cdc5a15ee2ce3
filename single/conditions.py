"""The label that each volume carries, and means over the volumes of each condition."""

import numpy as np

TASK = 1
BASELINE = 0
NEITHER = -1

CONDITION_NAMES = {TASK: "task", BASELINE: "baseline", NEITHER: "neither"}


def condition_means(values: np.ndarray, conditions: np.ndarray) -> np.ndarray | None:
    """Return the task and the baseline mean of `values`, (T, k) -> (2, k); None without both."""
    chosen = [conditions == TASK, conditions == BASELINE]
    if not all(volumes.any() for volumes in chosen):
        return None
    return np.array([values[volumes].mean(axis=0) for volumes in chosen])
