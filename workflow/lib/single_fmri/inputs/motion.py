"""Head motion, and which volumes it costs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

MOTION_COLUMNS = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"]
_HEAD_RADIUS_MM = 50.0
_MOST_RADIANS_PER_MM = 0.25


def framewise_displacement(confounds: pd.DataFrame | None) -> np.ndarray | None:
    """Return Power's displacement in mm for each volume, or None when motion is unknown."""
    if confounds is None:
        return None
    if "framewise_displacement" in confounds:
        return np.nan_to_num(confounds["framewise_displacement"].to_numpy(dtype=float))
    if not set(MOTION_COLUMNS) <= set(confounds):
        return None
    motion = confounds[MOTION_COLUMNS].to_numpy(dtype=float)
    steps = np.abs(np.diff(motion, axis=0, prepend=motion[:1]))
    return steps[:, :3].sum(axis=1) + _HEAD_RADIUS_MM * steps[:, 3:].sum(axis=1)


def seems_in_degrees(confounds: pd.DataFrame | None) -> bool:
    """Heads move by similar numbers of mm and degrees, and by some 50 times fewer radians."""
    if confounds is None or "framewise_displacement" in confounds or len(confounds) < 2:
        return False
    steps = np.abs(np.diff(confounds[MOTION_COLUMNS].to_numpy(dtype=float), axis=0))
    return bool(np.median(steps[:, 3:]) > _MOST_RADIANS_PER_MM * np.median(steps[:, :3]) > 0)


def flagged_volumes(
    table: pd.DataFrame | None, prefixes: tuple[str, ...], n_volumes: int
) -> np.ndarray:
    """Mark the volumes that any one-hot column starting with one of `prefixes` points at."""
    columns = [] if table is None else [name for name in table if str(name).startswith(prefixes)]
    if table is None or not columns:
        return np.zeros(n_volumes, dtype=bool)
    return (table[columns].to_numpy(dtype=float) != 0).any(axis=1)
