"""Confounds under one set of column names, whichever program wrote them.

Extraction needs only the names, so pandas is imported where it is used.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from single.errors import InputError
from single_fmri.inputs.motion import MOTION_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

DISPLACEMENT = "framewise_displacement"
# The programs that may have denoised a run already.
XCP_D = "XCP-D"
AROMA = "ICA-AROMA"
GIGA, HALFPIPE, C_PAC, CONN = "giga_connectome", "HALFpipe", "C-PAC", "CONN"
# C-PAC names a regressor so, and by the index of the volume that it scrubs.
SPIKE = "spikeregression"
# It has the names of early fMRIPrep, but AFNI's order, and degrees.
_C_PAC_MOTION = ["roty", "rotx", "rotz", "y", "x", "z"]
# CONN keeps these in the file of the regions' series.
CONN_TISSUES = ("conn_white_matter", "conn_csf")

_BY_LETTERS = {
    name.replace("_", ""): name
    for name in (*MOTION_COLUMNS, DISPLACEMENT, "white_matter", "global_signal", "std_dvars")
} | {"x": "trans_x", "y": "trans_y", "z": "trans_z", "nonstddvars": "dvars"}
_NUMBERED = {
    prefix.replace("_", ""): prefix
    for prefix in ("a_comp_cor_", "t_comp_cor_", "aroma_motion_", "non_steady_state_outlier")
} | {"aromaaggrcomp": "aroma_motion_"}


@cache
def modern_name(column: str) -> str:
    """Return fMRIPrep's present name for a column: `RotX` is `rot_x`."""
    lower = column.strip().lower()
    letters = re.sub(r"[\s_-]", "", lower)
    stem = letters.rstrip("0123456789")
    if stem in _NUMBERED:
        return _NUMBERED[stem] + letters[len(stem) :]
    return _BY_LETTERS.get(letters, lower)


def is_confound(column: str) -> bool:
    """Say whether fMRIPrep, of any version, has a confound of this name."""
    name = re.sub(r"(_derivative1)?(_power2)?$", "", modern_name(column))
    return name in (*_BY_LETTERS.values(), "csf") or name.startswith(tuple(_NUMBERED.values()))


def steers_censoring(name: str) -> bool:
    """Say whether a column is used whatever the denoising strategy is."""
    return name in (*MOTION_COLUMNS, DISPLACEMENT) or name.startswith(("non_steady_state", SPIKE))


def normalise_confounds(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """Return `table` as numbers under modern fMRIPrep names, with gaps in the first row filled.

    A later gap in a motion column is refused here; one in another column is refused by the
    strategy that uses it. `source` names the table in errors.
    """
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{source}: confounds must be a DataFrame with named columns, "
            f"got {type(table).__name__}."
        )
    given = table.columns.tolist()
    names = [modern_name(str(column)) for column in given]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{source}: more than one column stands for `{twice}`.")
    values = _as_numbers(table, source)
    if len(values) > 1:
        # A derivative has no first value. As in nilearn it takes the second, but a displacement
        # takes 0, so that the second volume's motion cannot censor the first.
        for column in np.flatnonzero(np.isnan(values[0])):
            if names[column] not in MOTION_COLUMNS:
                values[0, column] = 0.0 if names[column] == DISPLACEMENT else values[1, column]
    for column in np.flatnonzero(~np.isfinite(values).all(axis=0)):
        if steers_censoring(names[column]):
            raise InputError(f"{source}: {describe_gap(given[column], values[:, column])}")
    _from_c_pac(values, [str(name).strip().lower() for name in given])
    return as_frame(values, names)


def _from_c_pac(values: np.ndarray, names: list[str]) -> None:
    """Turn degrees into radians, and restore the spikes that its filter has spread out."""
    if [name for name in names if name in _C_PAC_MOTION] == _C_PAC_MOTION:
        values[:, [names.index(name) for name in _C_PAC_MOTION[:3]]] *= np.pi / 180
    for column, name in enumerate(names):
        if spike := re.fullmatch(f"{SPIKE}([0-9]{{1,9}})", name):
            values[:, column] = np.arange(len(values)) == int(spike[1])


def as_frame(values: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """Wrap `values`. Runs share their column names, and pandas is slow to index them anew."""
    import pandas as pd

    return pd.DataFrame(values, columns=_index(tuple(names)).view(), copy=False)


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index:
    import pandas as pd

    return pd.Index(names)


def describe_gap(name: str, values: np.ndarray) -> str:
    gaps = np.flatnonzero(~np.isfinite(values))
    return (
        f"confound `{name}` has no value for {len(gaps)} of {len(values)} volumes, first for "
        f"volume {gaps[0] + 1}. Only a derivative's first row may be n/a."
    )


def _as_numbers(table: pd.DataFrame, source: str) -> np.ndarray:
    import pandas as pd

    try:
        return table.to_numpy(dtype=float, copy=True)
    except (TypeError, ValueError):
        values = np.empty(table.shape)
    for position, (name, column) in enumerate(table.items()):
        try:
            numbers = pd.to_numeric(column.astype(object).where(column != "n/a"))
            values[:, position] = numbers.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"{source}: confound `{name}` is not numeric ({error}).") from None
    return values
