"""The label that each volume carries, and the volumes that a contrast compares."""

import numpy as np

TASK = 1
BASELINE = 0
NEITHER = -1

CONDITION_NAMES = {TASK: "task", BASELINE: "baseline", NEITHER: "neither"}


def contrast_volumes(conditions: np.ndarray) -> np.ndarray:
    """Mark the task volumes and the baseline volumes: (T,) -> (2, T)."""
    return np.array([conditions == TASK, conditions == BASELINE])


def has_contrast(conditions: np.ndarray) -> bool:
    return bool(contrast_volumes(conditions).any(axis=1).all())
