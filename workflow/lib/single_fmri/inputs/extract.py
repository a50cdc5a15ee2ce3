"""From a run's data file to one series per region."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from single.errors import InputError
from single_fmri.cohort.runs import Run
from single_fmri.inputs.regions import region_key
from single_fmri.inputs.sources import SourceReader
from single_fmri.inputs.xcp_d import read_outliers
from single_fmri.settings.inputs import ExtractSettings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Extraction:
    """A run's regions, in the order that the whole study shares.

    Attributes
    ----------
    series_columns : each region's series, by name.
    roi_columns : `name`, `x`, `y`, `z` (MNI mm), `n_voxels` and `coverage`; NaN where unknown.
        Then `network`, if any region has one.
    """

    series_columns: dict[str, np.ndarray]
    roi_columns: dict[str, Any]
    warnings: list[str]

    @cached_property
    def series(self) -> "pd.DataFrame":
        import pandas as pd  # It takes longer to import than a table takes to extract.

        return pd.DataFrame(self.series_columns)

    @cached_property
    def rois(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.roi_columns)


def extract_run(run: Run, config: ExtractSettings) -> Extraction:
    """Average each region in each volume. Uses only `rois`, `extraction` and `tables`."""
    try:
        return _extract(run, config)
    except InputError as error:
        raise InputError(f"{run.label}: {error}") from None


def _extract(run: Run, config: ExtractSettings) -> Extraction:
    notes: list[str] = []
    reader = SourceReader(config)
    source = reader.open(run.data, run.mask, run.n_volumes, notes)
    means = source.read()
    values = means.values
    if run.outliers and len(values) < run.n_volumes:
        values = _with_censored_rows(values, read_outliers(run.outliers, config["tables"]))
    names = run.roi_names or source.names
    positions = {region_key(name): k for k, name in enumerate(source.names)}
    if values.shape != (run.n_volumes, run.n_rois) or set(map(region_key, names)) != set(positions):
        raise InputError(f"{run.data} has changed since the study was checked. Run it again.")
    order = [positions[region_key(name)] for name in names]
    x, y, z = source.centres[order].T
    rois: dict[str, Any] = {"name": names, "x": x, "y": y, "z": z}
    rois |= {"n_voxels": means.n_voxels[order], "coverage": means.coverage[order]}
    if systems := reader.regions.systems_of(names):
        rois["network"] = [systems.get(name) for name in names]
    return Extraction(
        dict(zip(names, values.T[order], strict=True)), rois, list(dict.fromkeys(notes))
    )


def _with_censored_rows(values: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """Put XCP-D's remaining rows at their true times. Cleaning drops the filler between them."""
    frames = np.flatnonzero(~censored)
    if len(frames) != len(values):
        return values
    return np.column_stack([np.interp(np.arange(len(censored)), frames, roi) for roi in values.T])
