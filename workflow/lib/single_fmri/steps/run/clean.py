"""From a run's raw ROI series to a `PreparedRun`."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from single.conditions import BASELINE, CONDITION_NAMES, TASK, contrast_volumes
from single.errors import InputError
from single.modulation import design_columns
from single_fmri.inputs.denoising import nuisance_regressors
from single_fmri.inputs.screening import Screening, motion_means
from single_fmri.settings.analysis import Cleaning, CleanSettings, Contrast
from single_fmri.steps.run.prepared import PreparedRun
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.regression import (
    check_series,
    clean_series,
    fitted_exactly,
    shares_beyond_chance,
    standardize_conditions,
    with_drift_kept,
)
from single_fmri.steps.run.regressors import (condition_shares, drift_regressors, evoked_regressors, size_regressors,)


def clean_run(raw: RawRun, config: CleanSettings) -> tuple[PreparedRun, pd.DataFrame]:
    """Return the cleaned run, and a table with a row for every acquired volume.

    Errors do not name the run: the caller knows its files.
    """
    series, tr = raw.series, raw.tr
    cleaning, contrast, n_volumes = config["cleaning"], config["contrast"], len(series)
    nuisance = nuisance_regressors(
        raw.confounds, cleaning["confounds"], raw.confounds_path, raw.denoised_by
    )
    screening = raw.screen(config, nuisance)
    if screening.exclusion:
        raise InputError(screening.exclusion)

    times = raw.start_time + tr * np.arange(n_volumes)
    parts = [drift_regressors(n_volumes, tr, cleaning["high_pass_hz"])]
    if nuisance.shape[1]:
        parts.append(nuisance.to_numpy(dtype=float))
    trials = None if cleaning["evoked"] == "none" else screening.events
    shared = False
    if trials is not None:
        evoked, shared = evoked_regressors(trials, times, tr, cleaning["evoked"], contrast)
        parts.append(evoked)
        if cleaning["evoked_sizes"] == "varying":
            parts.append(size_regressors(trials, times, tr, contrast))
    regressors = np.hstack(parts)
    frames = np.flatnonzero(screening.kept)
    exact = fitted_exactly(regressors[frames])
    if not exact.all():  # With no volume left, `clean_series` explains why.
        frames = frames[~exact]

    names = [str(name) for name in series.columns]
    values = series.to_numpy(dtype=float)[frames]
    twins = check_series(values, frames, names)
    cleaned, autocorrelation, removed = clean_series(
        values, frames, regressors[frames], names, cleaning["prewhiten"], tr
    )
    unfiltered, drift = with_drift_kept(values, regressors[frames], parts[0][frames])
    left = None
    if trials is not None and cleaning["evoked"] == "hrf":
        any_shape = evoked_regressors(trials, times, tr, "fir", contrast)[0][frames]
        left = shares_beyond_chance(cleaned, frames, tr, removed, any_shape)
    if cleaning["standardize"] == "condition":
        cleaned = standardize_conditions(cleaned, screening.labels[frames])
    quality = _quality(screening, frames) | {
        "tr": float(tr),
        "denoised_by": raw.denoised_by,
        "n_regressors": int(regressors[frames].any(axis=0).sum()),
        "autocorrelation": float(np.median(autocorrelation)) if cleaning["prewhiten"] else None,
    }
    run = PreparedRun(
        identity=raw.identity.name_fields(),
        roi_names=names,
        tr=float(tr),
        series=np.ascontiguousarray(cleaned),
        frames=frames,
        times=times[frames],
        conditions=screening.labels[frames],
        quality=quality,
        # The check and the jobs notice some of the same things.
        warnings=list(dict.fromkeys([*raw.warnings, *screening.warnings, *twins])),
        removed=removed,
        unfiltered=unfiltered,
        drift=drift,
        regressors=regressors[frames, parts[0].shape[1] :],
        responses_shared=shared,
        responses_left=left,
        design=_design(screening, times, contrast)[frames],
    )
    motion = screening.displacement
    volumes = {
        "frame": np.arange(n_volumes),
        "time": times,
        "condition": [CONDITION_NAMES[label] for label in screening.labels.tolist()],
        "censored": ~np.isin(np.arange(n_volumes), frames),
        "framewise_displacement": np.nan if motion is None else motion,
    }
    return run, pd.DataFrame(volumes)


def _design(screening: Screening, times: np.ndarray, contrast: Contrast) -> np.ndarray:
    if screening.events is None or "whole_run" in contrast:
        return design_columns(*contrast_volumes(screening.labels).astype(float))
    return design_columns(*condition_shares(screening.events, times, contrast))


def cleaned_again(run: PreparedRun, kept: np.ndarray, cleaning: Cleaning) -> PreparedRun:
    """Return the run as it would have been, had only the `kept` volumes been acquired."""
    assert run.unfiltered is not None and run.regressors is not None and run.removed is not None
    lengths, trs = zip(*run.parts or [(len(kept), run.tr)], strict=True)
    scan_of, series, removed, parts = np.repeat(range(len(trs)), lengths), [], [], []
    for scan in np.unique(scan_of[kept]):
        rows, tr = kept & (scan_of == scan), trs[scan]
        frames = run.frames[rows] - run.frames[rows][0]
        drift = drift_regressors(frames[-1] + 1, tr, cleaning["high_pass_hz"])[frames]
        regressors = np.hstack([drift, run.regressors[rows]])
        own, basis = run.series[rows], run.removed[rows]
        with suppress(InputError):  # Too few volumes for a regression stay as they were cleaned.
            own, _, basis = clean_series(
                run.unfiltered[rows], frames, regressors, run.roi_names, cleaning["prewhiten"], tr
            )
        if cleaning["standardize"] == "condition":
            own = standardize_conditions(own, run.conditions[rows])
        series.append(own)
        removed.append(basis)
        parts.append((len(frames), tr))
    rest = {name: item[kept] for name, item in vars(run).items() if isinstance(item, np.ndarray)}
    rest |= {"series": np.vstack(series), "removed": block_diag(*removed)}
    return replace(run, **rest, parts=parts)


def _quality(screening: Screening, frames: np.ndarray) -> dict[str, Any]:
    labels = screening.labels
    return {
        "n_volumes": len(labels),
        "n_censored": len(labels) - len(frames),
        "n_task": int((labels[frames] == TASK).sum()),
        "n_baseline": int((labels[frames] == BASELINE).sum()),
        **motion_means([screening]),
    }
