"""Reading a run's confounds: fMRIPrep's of any age, XCP-D's, or bare motion parameters."""

from pathlib import Path

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Run, RunFiles
from single_fmri.inputs.confound_tables import (
    AROMA,
    DENOISED_BY,
    DISPLACEMENT,
    XCP_D,
    as_frame,
    modern_name,
    normalise_confounds,
)
from single_fmri.inputs.denoising import Strategy, require_columns, used_columns
from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.inputs.motion_files import motion_parameters
from single_fmri.settings import ConfoundSettings
from single_fmri.settings.inputs import Tables
from single_fmri.tables.table import read_table

__all__ = ["normalise_confounds", "read_confound_files", "read_confounds", "read_outliers"]


def read_confounds(run: Run, config: ConfoundSettings) -> pd.DataFrame | None:
    """Return the confounds that censoring and `cleaning.confounds` use, or None without a file.

    Columns have modern fMRIPrep names, and motion is in mm and radians. Uses `tables` too.
    """
    return read_confound_files(run, config, [])


def read_confound_files(
    run: Run | RunFiles, config: ConfoundSettings, notes: list[str]
) -> pd.DataFrame | None:
    options = config["tables"]
    if run.outliers:
        return _xcp_d_confounds(run.confounds, run.outliers, options, notes)
    if run.confounds is None:
        return None
    confounds = _read_file(run.confounds, config["cleaning"]["confounds"], options, notes)
    if "aromanonaggr" in Path(run.data).name.lower():
        confounds.attrs[DENOISED_BY] = AROMA
        if config["cleaning"]["confounds"] not in ("ica_aroma", "none"):
            notes.append(
                "the image is denoised by ICA-AROMA; `confounds: ica_aroma` suits it best."
            )
    return confounds


def read_outliers(path: str, options: Tables) -> np.ndarray:
    """Mark the volumes that XCP-D censored."""
    table = read_table(path, options)
    column = table.find(DISPLACEMENT) or 0
    flags = table.numbers([column])[:, 0]
    for row in np.flatnonzero(~np.isin(flags, (0, 1))):
        raise InputError(f"{table.where(row, column)}: expected 0 or 1, as XCP-D writes.")
    return flags == 1


def _read_file(path: str, strategy: Strategy, options: Tables, notes: list[str]) -> pd.DataFrame:
    table = read_table(path, options)
    if not table.rows:
        raise InputError(f"{path}: no rows of numbers.")
    if table.header is None:
        values = table.numbers(range(table.width))
        motion = motion_parameters(values, path, options["motion_format"], notes)
        return pd.DataFrame(motion, columns=MOTION_COLUMNS)
    names = [modern_name(name) for name in table.header]
    if not isinstance(strategy, str):
        try:
            require_columns([modern_name(name) for name in strategy], names)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    used = used_columns(strategy, names)
    found = as_frame(table.numbers(used), [table.header[k] for k in used])
    return normalise_confounds(found, path)


def _xcp_d_confounds(
    motion: str | None, outliers: str, options: Tables, notes: list[str]
) -> pd.DataFrame:
    flags = read_outliers(outliers, options)
    confounds = pd.DataFrame(index=range(len(flags)))
    if motion is not None:
        # XCP-D censors by the displacement left after its respiration filter, if it ran one.
        filtered = f"{DISPLACEMENT}_filtered"
        if read_table(motion, options).find(filtered) is None:
            confounds = _read_file(motion, "none", options, notes)
        else:
            confounds = _read_file(motion, [filtered], options, notes)
            confounds = normalise_confounds(
                confounds[[filtered]].set_axis([DISPLACEMENT], axis=1), motion
            )
        if len(confounds) != len(flags):
            raise InputError(
                f"{motion} has {len(confounds)} rows, but {outliers} has {len(flags)}."
            )
    confounds["outlier"] = flags.astype(float)
    confounds.attrs[DENOISED_BY] = XCP_D
    return confounds
