"""Reading a run's confounds: fMRIPrep's of any age, XCP-D's, or bare motion parameters."""

import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Run, RunFiles
from single_fmri.inputs.confound_tables import (
    AROMA,
    CONN_TISSUES,
    DISPLACEMENT,
    XCP_D,
    as_frame,
    modern_name,
    normalise_confounds,
)
from single_fmri.inputs.conn import read_tissues
from single_fmri.inputs.denoising import Strategy, require_columns, used_columns
from single_fmri.inputs.motion import MOTION_COLUMNS, framewise_displacement
from single_fmri.inputs.motion_files import motion_parameters
from single_fmri.inputs.xcp_d import read_outliers, without_hashes
from single_fmri.settings import ConfoundSettings
from single_fmri.settings.inputs import Tables
from single_fmri.tables.table import Table, read_table

__all__ = ["normalise_confounds", "read_confound_files", "read_confounds"]


def read_confounds(run: Run, config: ConfoundSettings) -> pd.DataFrame | None:
    """Return the confounds that censoring and `cleaning.confounds` use, or None without a file.

    Columns have modern fMRIPrep names, and motion is in mm and radians. Uses `tables` too.
    """
    return read_confound_files(run, config, [])


def read_confound_files(
    run: Run | RunFiles, config: ConfoundSettings, notes: list[str]
) -> pd.DataFrame | None:
    options = config["tables"]
    if run.denoised_by == XCP_D:
        return _xcp_d_confounds(run.confounds, run.outliers, options, notes)
    strategy, confounds = config["cleaning"]["confounds"], None
    if run.confounds is not None:
        if run.denoised_by == AROMA and strategy not in ("ica_aroma", "none"):
            notes.append(
                "the image is denoised by ICA-AROMA; `confounds: ica_aroma` suits it best."
            )
        if not isinstance(strategy, str):
            strategy = [name for name in strategy if name not in CONN_TISSUES]
        confounds = _used_confounds(read_table(run.confounds, options), strategy, options, notes)
    if run.motion is not None:
        confounds = _with_motion(confounds, run, options, notes)
    may_be_conn = run.data.lower().endswith(".mat") and options["variable"] in (None, "data")
    return _with_tissues(confounds, run.data) if may_be_conn else confounds


def _with_motion(
    confounds: pd.DataFrame | None, run: Run | RunFiles, options: Tables, notes: list[str]
) -> pd.DataFrame:
    """Take the displacement, and any parameter that the confounds lack, from the motion file."""
    motion = _used_confounds(read_table(str(run.motion), options), "none", options, notes)
    if confounds is None:
        return motion
    if len(confounds) != len(motion):
        raise InputError(
            f"{run.motion} has {len(motion)} rows, but {run.confounds} has {len(confounds)}."
        )
    motion[DISPLACEMENT] = framewise_displacement(motion)
    return confounds.assign(
        **{name: motion[name] for name in motion if name == DISPLACEMENT or name not in confounds}
    )


def _with_tissues(confounds: pd.DataFrame | None, data: str) -> pd.DataFrame | None:
    tissues = read_tissues(data)
    lengths = {len(each) for each in (*tissues.values(), confounds) if each is not None}
    if not tissues or len(lengths) > 1:  # Counting the volumes then names the fault.
        return confounds
    return pd.concat([confounds, pd.DataFrame(tissues)], axis=1)


def _used_confounds(
    table: Table, strategy: Strategy, options: Tables, notes: list[str]
) -> pd.DataFrame:
    table, path = without_hashes(table), table.path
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
    motion: str | None, outliers: str | None, options: Tables, notes: list[str]
) -> pd.DataFrame | None:
    """Return XCP-D's motion, with a column `outlier` that marks the volumes it censored."""
    confounds = None if motion is None else _xcp_d_motion(motion, options, notes)
    flags = None if outliers is None else read_outliers(outliers, options)
    if confounds is None:
        if flags is None:
            return None
        confounds = pd.DataFrame(index=range(len(flags)))
    if flags is not None and len(confounds) != len(flags):
        raise InputError(f"{motion} has {len(confounds)} rows, but {outliers} has {len(flags)}.")
    confounds["outlier"] = 0.0 if flags is None else flags.astype(float)
    return confounds


def _xcp_d_motion(path: str, options: Tables, notes: list[str]) -> pd.DataFrame:
    """XCP-D censors by the displacement left after its respiration filter, if it ran one."""
    table, filtered = without_hashes(read_table(path, options)), f"{DISPLACEMENT}_filtered"
    if table.find(filtered) is None:
        return _used_confounds(table, "none", options, notes)
    notes.append("head motion is judged after XCP-D's filter for breathing.")
    confounds = _used_confounds(table, [filtered], options, notes)
    return normalise_confounds(confounds[[filtered]].set_axis([DISPLACEMENT], axis=1), path)
