"""From a run's raw ROI series to a `PreparedUnit`."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from single.conditions import BASELINE, CONDITION_NAMES, TASK
from single.errors import InputError
from single.sharing import SharedSignal, subtract_shared
from single_fmri.files import as_list_cell
from single_fmri.inputs.denoising import nuisance_regressors
from single_fmri.inputs.screening import Screening, motion_means
from single_fmri.settings.analysis import Cleaning, CleanSettings, Contrast
from single_fmri.steps.run.design import kept_design, moved_designs
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.regression import (
    check_series,
    clean_series,
    fitted_exactly,
    shares_beyond_chance,
    standardised_residuals,
    standardize_by_degrees,
    standardize_conditions,
    with_drift_kept,
)
from single_fmri.steps.run.regressors import (
    burst_regressors,
    drift_regressors,
    evoked_regressors,
    graded_regressors,
    paces,
    trial_responses,
)
from single_fmri.steps.run.responses import variation_left, with_steady_responses


def clean_run(
    raw: RawRun, config: CleanSettings, shared: SharedSignal | None = None
) -> tuple[PreparedUnit, pd.DataFrame]:
    """Return the cleaned run, and a table with a row for every acquired volume.

    `shared` is what the cohort shares under its stimulus. Errors do not name the run: the caller
    knows its files.
    """
    series, tr, times = raw.series, raw.tr, raw.times
    cleaning, contrast = config["cleaning"], config["contrast"]
    screening, nuisance, n_drifts = _screened(raw, config)
    model = _response_model(screening, times, tr, config)
    frames = _usable_frames(screening, np.hstack([nuisance, model.evoked]))
    nuisance, evoked, any_shape = nuisance[frames], model.evoked[frames], model.any_shape[frames]
    by_trial = [own[frames] for own in model.by_trial if own[frames].any()]
    modelled = screening.events is not None and cleaning["evoked"] != "none"
    varying = cleaning["evoked_sizes"] == "varying"

    names = [str(name) for name in series.columns]
    values = series.to_numpy(dtype=float)[frames]
    twins = check_series(values, frames, names)
    if shared and cleaning["shared_signal"] == "remove":
        values = standardised_residuals(values, nuisance, names)
        subtract_shared(values, shared.at(times[frames]))
    variation = []
    if modelled and varying:
        values = standardised_residuals(values, nuisance[:, :1], names)
        values, stopped = with_steady_responses(values, frames, tr, nuisance, evoked, by_trial)
        evoked = np.hstack([evoked, stopped])
        variation = ["bursts"] * model.has_bursts + (model.sizes if stopped.size else [])
    regressors = np.hstack([nuisance, evoked])
    cleaned, autocorrelation, removed = clean_series(
        values, frames, regressors, names, cleaning["prewhiten"], tr
    )
    unfiltered, drift = with_drift_kept(values, regressors, nuisance[:, :n_drifts])
    left = sizes_left = None
    if modelled and cleaning["evoked"] == "hrf":
        left = shares_beyond_chance(cleaned, frames, tr, removed, any_shape)
    if modelled and not varying:
        scaled = standardised_residuals(values, nuisance[:, :1], names)
        sizes_left = variation_left(scaled, cleaned, frames, tr, nuisance, removed, by_trial)
        sizes_left = sizes_left.astype(np.float32)
    design = kept_design(screening, times, frames, contrast)
    if cleaning["standardize"] == "condition":
        cleaned = _with_even_variance(cleaned, screening.labels[frames], design)
    quality = _quality(screening, frames) | {
        "tr": float(tr),
        "denoised_by": raw.denoised_by,
        "n_regressors": int(regressors.any(axis=0).sum()),
        "autocorrelation": float(np.median(autocorrelation)) if cleaning["prewhiten"] else None,
    }
    quality |= _about_events(screening, contrast, variation)
    quality |= {"shared_rating": True} if "shared_s" in contrast else {}
    run = PreparedUnit(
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
        regressors=regressors[:, n_drifts:],
        responses_shared=model.types_merged,
        responses_left=left,
        sizes_left=sizes_left,
        explained=np.hstack([drift, evoked, any_shape, *(own[..., 0] for own in by_trial)]),
        design=design,
        moved_designs=moved_designs(design, screening, times[frames], tr, shared, contrast),
    )
    return run, _volume_table(screening, times, frames)


def _with_even_variance(
    series: np.ndarray, conditions: np.ndarray, design: np.ndarray
) -> np.ndarray:
    """Take out the variance that follows the contrast. Only a modulator holds columns constant."""
    if design.shape[1] > 2:
        return standardize_by_degrees(series, design)
    return standardize_conditions(series, conditions)


class _ResponseModel(NamedTuple):
    """What is regressed out, each trial's part, and the freer shapes that show what is left."""

    evoked: np.ndarray
    by_trial: list[np.ndarray]
    any_shape: np.ndarray
    types_merged: bool
    sizes: list[str]
    has_bursts: bool


def _response_model(
    screening: Screening, times: np.ndarray, tr: float, config: CleanSettings
) -> _ResponseModel:
    shape, contrast = config["cleaning"]["evoked"], config["contrast"]
    varying = config["cleaning"]["evoked_sizes"] == "varying"
    evoked = any_shape = bursts = np.empty((len(times), 0))
    by_trial, types_merged, sizes = [], False, []
    if (events := screening.events) is not None:
        by_trial = trial_responses(events, times, tr, contrast, any_shape=varying)
        if shape != "fir":
            any_shape = evoked_regressors(events, times, tr, "fir", contrast)[0]
        if shape != "none":
            evoked, types_merged = evoked_regressors(events, times, tr, shape, contrast)
            if varying:
                bursts = burst_regressors(events, times, tr, contrast)
                evoked, own = np.hstack([evoked, bursts]), paces(events, times, tr, contrast)
                sizes = ["sizes" if each.has_own_sizes else "drift" for each in own]
    if screening.modulator and shape != "none":
        evoked = np.hstack([evoked, graded_regressors(screening.modulator, tr, shape)])
    return _ResponseModel(evoked, by_trial, any_shape, types_merged, sizes, bool(bursts.size))


def _volume_table(screening: Screening, times: np.ndarray, frames: np.ndarray) -> pd.DataFrame:
    motion, n_volumes = screening.displacement, len(times)
    volumes = {
        "frame": np.arange(n_volumes),
        "time": times,
        "condition": [CONDITION_NAMES[label] for label in screening.labels.tolist()],
        "censored": ~np.isin(np.arange(n_volumes), frames),
        "framewise_displacement": np.nan if motion is None else motion,
    }
    levels = {"modulator": screening.modulator.levels} if screening.modulator else {}
    return pd.DataFrame(volumes | levels)


def plain_residuals(raw: RawRun, config: CleanSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return the seconds of the usable volumes, and the series there less drift and confounds."""
    screening, nuisance, _ = _screened(raw, config)
    frames, names = _usable_frames(screening, nuisance), list(map(str, raw.series.columns))
    values = raw.series.to_numpy(dtype=float)[frames]
    check_series(values, frames, names)
    return raw.times[frames], standardised_residuals(values, nuisance[frames], names).astype("f4")


def _screened(raw: RawRun, config: CleanSettings) -> tuple[Screening, np.ndarray, int]:
    """Return the screening, the regressors of drift and confounds, and how many are of drift."""
    cleaning = config["cleaning"]
    confounds = nuisance_regressors(
        raw.confounds, cleaning["confounds"], raw.confounds_path, raw.denoised_by
    )
    screening = raw.screen(config, confounds)
    if screening.exclusion:
        raise InputError(screening.exclusion)
    drift = drift_regressors(len(raw.series), raw.tr, cleaning["high_pass_hz"])
    nuisance = np.hstack([drift, confounds.to_numpy(dtype=float)]) if confounds.shape[1] else drift
    return screening, nuisance, drift.shape[1]


def _usable_frames(screening: Screening, regressors: np.ndarray) -> np.ndarray:
    frames = np.flatnonzero(screening.kept)
    exact = fitted_exactly(regressors[frames])
    return frames if exact.all() else frames[~exact]  # With none left, `clean_series` says why.


def cleaned_again(run: PreparedUnit, kept: np.ndarray, cleaning: Cleaning) -> PreparedUnit:
    """Return the run as it would have been, had only the `kept` volumes been acquired."""
    assert run.design is not None
    assert run.unfiltered is not None and run.regressors is not None and run.removed is not None
    lengths, trs = zip(*run.parts or [(len(kept), run.tr)], strict=True)
    part_of, series, removed, parts = np.repeat(range(len(trs)), lengths), [], [], []
    for part in np.unique(part_of[kept]):
        rows, tr = kept & (part_of == part), trs[part]
        frames = run.frames[rows] - run.frames[rows][0]
        drift = drift_regressors(frames[-1] + 1, tr, cleaning["high_pass_hz"])[frames]
        regressors = np.hstack([drift, run.regressors[rows]])
        own, basis = run.series[rows], run.removed[rows]
        with suppress(InputError):  # Too few volumes for a regression stay as they were cleaned.
            own, _, basis = clean_series(
                run.unfiltered[rows], frames, regressors, run.roi_names, cleaning["prewhiten"], tr
            )
        if cleaning["standardize"] == "condition":
            own = _with_even_variance(own, run.conditions[rows], run.design[rows])
        series.append(own)
        removed.append(basis)
        parts.append((len(frames), tr))
    rest = {name: item[kept] for name, item in vars(run).items() if isinstance(item, np.ndarray)}
    rest |= {"series": np.vstack(series), "removed": block_diag(*removed)}
    return replace(run, **rest, parts=parts)


def _about_events(screening: Screening, contrast: Contrast, variation: list[str]) -> dict[str, Any]:
    """Record what the report needs to name the task, and to say which responses were removed."""
    events, types = screening.events, []
    if events is not None and "whole_run" not in contrast:
        types = events.types[events.sides(contrast) == "task"].tolist()
    return {
        "n_events": 0 if events is None else len(events.onsets),
        "task_types": as_list_cell(types),
        "variation_removed": as_list_cell(variation),
    }


def _quality(screening: Screening, frames: np.ndarray) -> dict[str, Any]:
    labels, about = screening.labels, {}
    if modulator := screening.modulator:
        facts = {f"modulator_{key}": x for key, x in modulator.facts(frames).items()}
        about = {
            "modulator_name": modulator.track.name,
            "is_rating": modulator.track.is_rating,
        } | facts
    return {
        "n_volumes": len(labels),
        "n_censored": len(labels) - len(frames),
        "n_task": int((labels[frames] == TASK).sum()),
        "n_baseline": int((labels[frames] == BASELINE).sum()),
        **motion_means([screening]),
        **about,
    }
