"""From a run's raw ROI series to a `PreparedRun`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from single.conditions import BASELINE, CONDITION_NAMES, TASK
from single.errors import InputError
from single_fmri.inputs.denoising import nuisance_regressors
from single_fmri.inputs.screening import Screening, motion_means, screen_run
from single_fmri.settings.analysis import CleanSettings
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.regression import (
    check_series,
    clean_series,
    fitted_exactly,
    standardize_conditions,
    with_drift_kept,
)
from single_fmri.steps.regressors import drift_regressors, evoked_regressors


class ExcludedRunError(InputError):
    """The run falls short of the `quality` settings; the message is the reason."""


def clean_run(
    identity: Mapping[str, str],
    series: pd.DataFrame,
    events: pd.DataFrame | None,
    confounds: pd.DataFrame | None,
    tr: float,
    config: CleanSettings,
    *,
    start_time: float = 0.0,
    confounds_path: str | None = None,
    denoised_by: str | None = None,
    warnings: Sequence[str] = (),
) -> tuple[PreparedRun, pd.DataFrame]:
    """Return the cleaned run, and a table with a row for every acquired volume.

    `identity` holds `name`, `subject`, `session` and `run`; `warnings` are those of earlier
    steps. Errors do not name the run: the caller knows its files.
    """
    cleaning, n_volumes = config["cleaning"], len(series)
    nuisance = nuisance_regressors(confounds, cleaning["confounds"], confounds_path, denoised_by)
    screening = screen_run(events, confounds, n_volumes, tr, start_time, config, nuisance)
    if screening.exclusion:
        raise ExcludedRunError(screening.exclusion)

    times = start_time + tr * np.arange(n_volumes)
    parts = [drift_regressors(n_volumes, tr, cleaning["high_pass_hz"])]
    if nuisance.shape[1]:
        parts.append(nuisance.to_numpy(dtype=float))
    if screening.events is not None and cleaning["evoked"] != "none":
        gap = config["contrast"]["merge_gap_s"]
        parts.append(evoked_regressors(screening.events, times, tr, cleaning["evoked"], gap))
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
    if cleaning["standardize"] == "condition":
        cleaned = standardize_conditions(cleaned, screening.labels[frames])
    quality = _quality(screening, frames) | {
        "tr": float(tr),
        "denoised_by": denoised_by,
        "n_regressors": int(regressors[frames].any(axis=0).sum()),
        "autocorrelation": float(np.median(autocorrelation)) if cleaning["prewhiten"] else None,
    }
    run = PreparedRun(
        identity={key: identity[key] for key in ("name", "subject", "session", "run")},
        roi_names=names,
        tr=float(tr),
        series=np.ascontiguousarray(cleaned),
        frames=frames,
        times=times[frames],
        conditions=screening.labels[frames],
        quality=quality,
        # The check and the jobs notice some of the same things.
        warnings=list(dict.fromkeys([*warnings, *screening.warnings, *twins])),
        removed=removed,
        unfiltered=unfiltered,
        drift=drift,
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


def _quality(screening: Screening, frames: np.ndarray) -> dict[str, Any]:
    labels = screening.labels
    return {
        "n_volumes": len(labels),
        "n_censored": len(labels) - len(frames),
        "n_task": int((labels[frames] == TASK).sum()),
        "n_baseline": int((labels[frames] == BASELINE).sum()),
        **motion_means([screening]),
    }
