"""A run's fitted networks, stored as their changes over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath

FORMAT = "single-fmri networks"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Networks:
    """One precision matrix for each uncensored volume.

    Attributes
    ----------
    precision : (T, p, p), of the standardised series.
    roi_names : p names, in the order of the matrices.
    frames : (T,) volume numbers in the scan, from 0.
    times : (T,) seconds, on the clock of the events.
    conditions : (T,) 1 for task, 0 for baseline, -1 for neither.
    parameters : how the networks were fitted: `h`, `lambda1`, `lambda2`, `gap` and more.
    """

    precision: np.ndarray
    roi_names: list[str]
    frames: np.ndarray
    times: np.ndarray
    conditions: np.ndarray
    parameters: dict[str, Any]

    @property
    def partial_correlation(self) -> np.ndarray:
        from single.graph import partial_correlation  # Opening a file should not need numba.

        return partial_correlation(self.precision)

    def save(self, path: StrPath) -> None:
        """Write the networks without loss; `single.load` reads them."""
        rows, columns = np.triu_indices(len(self.roi_names))
        series = self.precision[:, rows, columns].T
        changed = np.empty(series.shape, dtype=bool)
        changed[:, 0] = series[:, 0] != 0
        changed[:, 1:] = series[:, 1:] != series[:, :-1]
        arrays = {
            "changed": np.packbits(changed, axis=1),
            "values": series[changed],
            "frames": self.frames,
            "times": self.times,
            "conditions": self.conditions,
        }
        meta = {"roi_names": list(self.roi_names), "parameters": self.parameters}
        write_archive(path, FORMAT, FORMAT_VERSION, meta, arrays)


def load(path: StrPath) -> Networks:
    """Open a `*_networks.npz` file."""
    meta, arrays = read_archive(path, FORMAT, FORMAT_VERSION)
    n_volumes, p = len(arrays["frames"]), len(meta["roi_names"])
    changed = np.unpackbits(arrays["changed"], axis=1, count=n_volumes).astype(bool)
    values = np.concatenate([[0.0], arrays["values"]])
    counts = changed.sum(axis=1)
    next_value = 1 + np.cumsum(counts) - counts
    current = np.zeros(len(changed), dtype=np.int64)
    rows, columns = np.triu_indices(p)
    precision = np.empty((n_volumes, p, p))
    for matrix, now in zip(precision, changed.T, strict=True):
        current[now] = next_value[now]
        next_value[now] += 1
        matrix[rows, columns] = matrix[columns, rows] = values[current]
    return Networks(
        precision,
        meta["roi_names"],
        arrays["frames"],
        arrays["times"],
        arrays["conditions"],
        meta["parameters"],
    )
