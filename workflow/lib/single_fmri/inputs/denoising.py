"""From a run's confounds to the regressors of a denoising strategy."""

import difflib
import json
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from single.errors import InputError, naming
from single_fmri.cohort.bids import is_present, sidecar_of
from single_fmri.files import StrPath
from single_fmri.inputs.confound_tables import (
    AROMA,
    CONN_TISSUES,
    XCP_D,
    as_frame,
    describe_gap,
    modern_name,
    steers_censoring,
)
from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.tables.text_files import read_sidecar

Strategy = str | Sequence[str]

_TISSUES = ["csf", "white_matter"]
_EXPANSIONS = ("_derivative1", "_power2", "_derivative1_power2")
# For each of nilearn's strategies: the columns it needs, and the families it draws on.
_NILEARN_STRATEGIES = {
    "simple": ([*MOTION_COLUMNS, *_TISSUES], ("cosine",)),
    "scrubbing": ([*MOTION_COLUMNS, *_TISSUES, "framewise_displacement", "std_dvars"], ("cosine",)),
    "compcor": (MOTION_COLUMNS, ("cosine", "a_comp_cor_")),
    "ica_aroma": (_TISSUES, ("cosine", "aroma_motion_")),
}
_IF_DENOISED = " If the series are denoised already, set `cleaning: {confounds: none}`."


def used_columns(strategy: Strategy, names: list[str]) -> list[int]:
    """Return the positions of the modern `names` that censoring or `strategy` can read."""
    needed, families = list[str](), tuple[str, ...]()
    if not isinstance(strategy, str):
        needed = [modern_name(name) for name in strategy]
    elif strategy == "motion24":
        needed = _with_expansions(MOTION_COLUMNS)
    elif strategy in _NILEARN_STRATEGIES:
        needed, families = _NILEARN_STRATEGIES[strategy]
        needed = _with_expansions(needed)
    return [
        position
        for position, name in enumerate(names)
        if steers_censoring(name) or name in needed or name.startswith(families)
    ]


def nuisance_regressors(
    confounds: pd.DataFrame | None,
    strategy: Strategy,
    path: StrPath | None = None,
    denoised_by: str | None = None,
) -> pd.DataFrame:
    """Return the columns to regress out, one row per volume.

    Parameters
    ----------
    confounds : as `normalise_confounds` or `read_confounds` return them.
    strategy : the value of `cleaning.confounds`.
    path : the confounds file. It is named in errors, and `compcor` reads the JSON beside it.
    denoised_by : the program that has already denoised the series, if any.

    Volumes that the strategy censors, or that XCP-D did, are one-hot columns `censor_<frame>`.
    """
    if denoised_by == XCP_D:
        with naming(path):
            return _after_xcp_d(confounds, strategy)
    if confounds is None:
        if strategy in ("motion", "none"):
            return pd.DataFrame()
        raise InputError(f"`cleaning.confounds` is {strategy}, but the run has no confounds.")
    tissues = [name for name in CONN_TISSUES if name in confounds]
    if tissues and isinstance(strategy, str) and strategy != "none":
        others = confounds.drop(columns=tissues) if path else None
        usual = nuisance_regressors(others, strategy, path, denoised_by)
        return pd.concat([_columns(confounds, tissues), usual], axis=1)
    with naming(path):
        if strategy == "none":
            return pd.DataFrame(index=confounds.index)
        if strategy == "motion":
            return _columns(confounds, MOTION_COLUMNS)
        if strategy == "motion24":
            return _expanded(confounds, MOTION_COLUMNS)
        if isinstance(strategy, str):
            return _through_nilearn(confounds, strategy, path, denoised_by)
        return _columns(confounds, list(dict.fromkeys(map(modern_name, strategy))))


def censoring_regressors(
    confounds: pd.DataFrame | None,
    strategy: Strategy,
    path: StrPath | None,
    denoised_by: str | None,
) -> pd.DataFrame | None:
    """Refuse and censor as `nuisance_regressors` does, without nilearn where that is possible."""
    slow_and_keeps_all = strategy in ("simple", "compcor", "ica_aroma")
    if confounds is None or denoised_by == XCP_D or not slow_and_keeps_all:
        return nuisance_regressors(confounds, strategy, path, denoised_by)
    with naming(path):
        _nilearn_inputs(confounds, str(strategy), path, denoised_by)
    return None


def _censor_columns(censored: np.ndarray) -> pd.DataFrame:
    """Return one one-hot column for each true entry of `censored`."""
    frames = np.flatnonzero(censored)
    one_hot = np.zeros((len(censored), len(frames)), dtype=np.int8)
    one_hot[frames, np.arange(len(frames))] = 1
    return pd.DataFrame(one_hot, columns=[f"censor_{frame}" for frame in frames])


def require_columns(names: Sequence[str], available: Sequence[str]) -> None:
    """Refuse, with the nearest spelling, confounds that `cleaning.confounds` needs in vain."""
    missing = [name for name in names if name not in available]
    if missing:
        close = difflib.get_close_matches(missing[0], set(available) - set(names), n=1, cutoff=0.8)
        advice = f" Did you mean `{close[0]}`?" if close else _IF_DENOISED
        raise InputError(
            f"`cleaning.confounds` needs {', '.join(missing)}, which the confounds lack.{advice}"
        )


def _columns(confounds: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    available = confounds.columns.tolist()
    require_columns(names, available)
    values = confounds.to_numpy(dtype=float)[:, [available.index(name) for name in names]]
    if len(holed := np.flatnonzero(~np.isfinite(values).all(axis=0))):
        raise InputError(describe_gap(names[holed[0]], values[:, holed[0]]))
    return as_frame(values, names)


def _expanded(confounds: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Return `names` with their backward differences and squares, computing any that are absent."""
    values = _columns(confounds, names).to_numpy()
    steps = np.diff(values, axis=0)
    steps = np.vstack([steps[:1], steps]) if len(steps) else np.zeros_like(values)
    expanded = np.hstack([values, steps, values**2, steps**2])
    wanted = _with_expansions(names)
    given = [position for position, name in enumerate(wanted) if name in confounds]
    expanded[:, given] = _columns(confounds, [wanted[position] for position in given])
    return as_frame(expanded, wanted)


def _with_expansions(names: list[str]) -> list[str]:
    return [f"{name}{ending}" for ending in ("", *_EXPANSIONS) for name in names]


def _after_xcp_d(confounds: pd.DataFrame | None, strategy: Strategy) -> pd.DataFrame:
    """Regress nothing: unfiltered confounds would put noise back into filtered series."""
    if strategy not in ("motion", "none"):
        raise InputError(
            f"XCP-D has already denoised this run, so `cleaning.confounds: {strategy}` cannot "
            "apply. Remove that key, or point `cohort` at the fMRIPrep folder."
        )
    if confounds is None:
        return pd.DataFrame()
    return _censor_columns(confounds["outlier"].to_numpy() != 0)


def _nilearn_inputs(
    confounds: pd.DataFrame, strategy: str, path: StrPath | None, denoised_by: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """Return the columns that one of nilearn's strategies needs, and those that are CompCor's."""
    if len(confounds) < 2:
        raise InputError(f"the confounds have {len(confounds)} rows.")
    needed, families = _NILEARN_STRATEGIES[strategy]
    drawn = [name for name in confounds if name.startswith((*families, "non_steady_state"))]
    components = []
    if strategy == "compcor":
        components = _combined_components(drawn, path)
        drawn = [name for name in drawn if name in components or "comp_cor" not in name]
    has_aroma = any(name.startswith("aroma_motion_") for name in drawn)
    if strategy == "ica_aroma" and not has_aroma and denoised_by != AROMA:
        raise InputError("`ica_aroma` needs aroma_motion columns, which the confounds lack.")
    expandable = [name for name in needed if name in (*MOTION_COLUMNS, *_TISSUES)]
    require_columns(needed, confounds.columns.tolist())
    others = _columns(confounds, [name for name in (*needed, *drawn) if name not in expandable])
    return pd.concat([_expanded(confounds, expandable), others], axis=1), components


def _through_nilearn(
    confounds: pd.DataFrame, strategy: str, path: StrPath | None, denoised_by: str | None
) -> pd.DataFrame:
    """Give nilearn a tidy copy under the names it expects, so that any file we read will do."""
    from nilearn.interfaces.fmriprep import load_confounds, load_confounds_strategy

    table, components = _nilearn_inputs(confounds, strategy, path, denoised_by)
    # nilearn counts the components from 0, and fMRIPrep 20 numbers two other masks' first.
    own_names = {f"a_comp_cor_{number:02d}": name for number, name in enumerate(components)}
    table = table.rename(columns={name: counted for counted, name in own_names.items()})
    described = {name: {"Mask": "combined"} for name in own_names}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Screening reports a run that has lost every volume.
        stem = f"{folder}/sub-1_task-x_desc-"
        table.to_csv(f"{stem}confounds_timeseries.tsv", sep="\t", index=False)
        Path(f"{stem}confounds_timeseries.json").write_text(json.dumps(described))
        image = f"{stem}preproc_bold.nii.gz"
        if strategy != "ica_aroma":
            regressors, kept = load_confounds_strategy(image, strategy)
        elif denoised_by == AROMA:
            denoised = f"{stem}smoothAROMAnonaggr_bold.nii.gz"
            regressors, kept = load_confounds_strategy(denoised, strategy)
        else:  # The noise components are still in the series.
            parts = ("high_pass", "wm_csf", "ica_aroma")
            regressors, kept = load_confounds(image, parts, wm_csf="basic", ica_aroma="basic")
    frames = np.arange(len(table))
    censored = ~np.isin(frames, frames if kept is None else kept)
    return pd.concat(
        [regressors.rename(columns=own_names).fillna(0.0), _censor_columns(censored)], axis=1
    )


def _combined_components(names: list[str], path: StrPath | None) -> list[str]:
    """Name the CompCor components of the combined white-matter and CSF mask."""
    if path is None:
        raise InputError(
            "`compcor` needs fMRIPrep's confounds file and its JSON. For confounds in memory, "
            "list the columns under `cleaning.confounds`."
        )
    sidecar = sidecar_of(Path(path))
    if not is_present(sidecar):
        raise InputError(f"`compcor` needs {sidecar.name}, which fMRIPrep writes since 1.4.")
    entries = read_sidecar(sidecar)
    combined = [
        name
        for name in names
        if isinstance(entry := entries.get(name), dict) and entry.get("Mask") == "combined"
    ]
    if not combined:
        raise InputError(f"{sidecar.name} lists no a_comp_cor column of the combined mask.")
    return combined
