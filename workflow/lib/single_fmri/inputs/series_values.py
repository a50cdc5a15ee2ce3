"""Whether the columns of a series can be those of brain regions."""

import numpy as np

from single.errors import InputError
from single_fmri.inputs.confound_tables import is_confound
from single_fmri.tables.text_files import listed

LEAVE_OUT = "list the region under `extraction.drop_rois`, or the subject under `exclude`"
# Even a signal that was rounded to whole numbers takes more values than this.
_MOST_CODES = 4


def check_values(values: np.ndarray, names: list[str], path: str) -> None:
    """Refuse regions that have gaps, or are constant."""
    gaps = ~np.isfinite(values)
    if gaps.any():
        holed = listed(f'"{names[k]}"' for k in np.flatnonzero(gaps.any(axis=0)))
        if (gaps.all(axis=0) == gaps.any(axis=0)).all():
            raise InputError(
                f"{path}: ROI {holed} has no value in any volume. To go on, {LEAVE_OUT}."
            )
        frame = np.flatnonzero(gaps[:, ~gaps.all(axis=0)].any(axis=1))[0]
        raise InputError(
            f"{path}: ROI {holed} has missing or infinite values, first in volume {frame + 1}. "
            "Every volume needs a value; censoring is done from the confounds."
        )
    constant = [f'"{names[k]}"' for k in np.flatnonzero((values == values[0]).all(axis=0))]
    if constant:
        raise InputError(f"{path}: ROI {listed(constant)} is constant. To go on, {LEAVE_OUT}.")


def stray_columns(values: np.ndarray, names: list[str]) -> list[str]:
    """Return warnings about confounds and condition codes that were saved among the series."""
    distinct = 1 + np.count_nonzero(np.diff(np.sort(values, axis=0), axis=0), axis=0)
    coded = (distinct <= _MOST_CODES) & (len(values) >= 5 * _MOST_CODES)
    doubts = {
        "named like a confound": [name for name in names if is_confound(name)],
        "with only a few values, like condition codes": [names[k] for k in np.flatnonzero(coded)],
    }
    return [
        f"fitted as a region, but {doubt}: {listed(columns)}. "
        "List what is no region under `extraction.drop_rois`."
        for doubt, columns in doubts.items()
        if columns
    ]
