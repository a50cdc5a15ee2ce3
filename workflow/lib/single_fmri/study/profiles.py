"""What is known of a run before it is cleaned, and how much its kernel will have to go on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from single.balance import samples_by_condition
from single.bandwidth import resolving_widths
from single.conditions import contrast_volumes, has_contrast
from single.covariance import Kernel
from single.information import Dependence
from single.spectrum import (
    autocorrelation,
    correlations_of,
    floor_power,
    frequencies_hz,
    power_spectrum,
    typical_power,
)
from single_fmri.inputs.confound_tables import AROMA, CONN_TISSUES
from single_fmri.inputs.events import Events
from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.inputs.screening import Screening
from single_fmri.model import Model
from single_fmri.settings import Config
from single_fmri.settings.analysis import Cleaning, WidthSettings
from single_fmri.steps.group.power import blindness
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.regression import LARGEST_AUTOCORRELATION
from single_fmri.steps.run.regressors import DRIFT_HZ, SLOW_S, drift_regressors, free_shape_cost

# Faster changes in a BOLD signal tell little of the brain.
_FASTEST_HZ = 0.25
# Filters for drift have left nothing below this.
_DEEP_DRIFT_HZ = 0.005
_DRIFT_FREE = 0.3
# Regressors as a share of the volumes. At twice this, `fir` finds clearly fewer hubs than `hrf`.
_MOST_SPENT = 0.05
_RUNS_JUDGED = 15
_TYPICAL_WITHIN = 0.05


@dataclass(frozen=True)
class RunProfile:
    """Nothing here depends on how the regions are connected, so nothing on the outcome.

    Attributes
    ----------
    frames, conditions : of the uncensored volumes.
    power : the regions' mean spectrum. Unless `measured`, it is taken to be flat in the known band.
    drifts : whether slow drift is, or may be, still in the series.
    has_motion : whether the confounds hold the six motion parameters; None without confounds.
    has_tissues : whether they hold CONN's white matter and CSF.
    suits_any_shape : whether it has blocks, and volumes to spare for `fir`; None without events.
    is_graded : whether it follows a modulator.
    is_denoised : whether another program has regressed confounds out of it.
    """

    tr: float
    n_regions: int
    frames: np.ndarray
    conditions: np.ndarray
    power: np.ndarray
    measured: bool
    drifts: bool
    has_motion: bool | None
    has_tissues: bool = False
    suits_any_shape: bool | None = None
    is_graded: bool = False
    is_denoised: bool = False

    def dependence(self, cleaning: Cleaning) -> Dependence:
        """Predict how the volumes will depend on each other once filtered and whitened."""
        hz, power = frequencies_hz(len(self.power) - 1, self.tr), np.maximum(self.power, 0)
        if cleaning["prewhiten"] == "spectrum":
            power = power / (power + floor_power(power)) * (hz <= _FASTEST_HZ)
        elif cleaning["prewhiten"]:
            rho = min(correlations_of(power)[1], LARGEST_AUTOCORRELATION)
            power = power * (1 + rho**2 - 2 * rho * np.cos(2 * np.pi * hz * self.tr))
        passed = hz >= (cleaning["high_pass_hz"] or 0)
        if power[passed].any():
            power = power * passed
        return Dependence(self.frames, correlations_of(power), np.empty((len(self.frames), 0)))


def run_profile(
    screening: Screening,
    tr: float,
    n_regions: int,
    series: np.ndarray | None = None,
    band_hz: Sequence[float | None] | None = None,
    confounds: pd.DataFrame | None = None,
    denoised_by: str | None = None,
) -> RunProfile:
    """`series` has a row for each acquired volume; `band_hz` is the filter in its sidecar."""
    frames = np.flatnonzero(screening.kept)
    low, high = band_hz or (None, None)
    usable = None if series is None else _usable_columns(np.asarray(series, dtype=float)[frames])
    if usable is not None and usable.size:
        power, drifts = _measured_noise(usable, frames, tr)
    else:
        hz = frequencies_hz(frames[-1] - frames[0] + 1, tr)
        in_band = (hz >= (low or 0)) & (hz <= (high or _FASTEST_HZ))
        power, drifts, usable = np.where(in_band | ~in_band.any(), 1.0, 0.0), True, None
    return RunProfile(
        tr=tr,
        n_regions=n_regions,
        frames=frames,
        conditions=screening.labels[frames],
        power=power,
        measured=usable is not None,
        drifts=drifts and not low,
        has_motion=None if confounds is None else set(MOTION_COLUMNS) <= set(confounds),
        has_tissues=confounds is not None and set(CONN_TISSUES) <= set(confounds),
        suits_any_shape=_suits_any_shape(screening.events, tr, len(frames)),
        is_graded=screening.modulator is not None,
        is_denoised=denoised_by not in (None, AROMA),
    )


def _suits_any_shape(events: Events | None, tr: float, n_volumes: int) -> bool | None:
    if events is None or events.is_rest.all():
        return None
    has_blocks = np.median(events.durations[~events.is_rest]) >= SLOW_S
    return bool(has_blocks and free_shape_cost(events, tr) <= _MOST_SPENT * n_volumes)


def profile_of(
    run: RawRun, screening: Screening, band_hz: Sequence[float | None] | None = None
) -> RunProfile:
    series = run.series.to_numpy(dtype=float)
    known = series, band_hz, run.confounds, run.denoised_by
    return run_profile(screening, run.tr, series.shape[1], *known)


def pooled_profile(runs: Sequence[RunProfile]) -> RunProfile:
    """Take runs that are pooled for one long run, with their mean spectrum and slowest TR."""
    if len(runs) == 1:
        return runs[0]
    spans = np.array([run.frames[-1] + 1 for run in runs])
    starts, tr = np.cumsum(spans) - spans, max(run.tr for run in runs)
    frames = np.concatenate([run.frames + start for run, start in zip(runs, starts, strict=True)])
    hz = frequencies_hz(frames[-1] - frames[0] + 1, tr)
    spectra = [np.interp(hz, frequencies_hz(len(r.power) - 1, r.tr), r.power) for r in runs]
    suited = {run.suits_any_shape for run in runs} - {None}
    with_motion = {run.has_motion for run in runs} - {None}
    return RunProfile(
        tr=tr,
        n_regions=runs[0].n_regions,
        frames=frames,
        conditions=np.concatenate([run.conditions for run in runs]),
        power=np.mean([each / each.mean() for each in spectra], axis=0),
        measured=all(run.measured for run in runs),
        drifts=any(run.drifts for run in runs),
        has_motion=all(with_motion) if with_motion else None,
        has_tissues=all(run.has_tissues for run in runs),
        suits_any_shape=all(suited) if suited else None,
        is_graded=runs[0].is_graded,
        is_denoised=all(run.is_denoised for run in runs),
    )


def typical_runs(profiles: Sequence[RunProfile]) -> list[RunProfile]:
    """Return runs with a contrast, spread over the cohort and few enough to judge in a moment."""
    return spread_runs([run for run in profiles if has_contrast(run.conditions)])


def spread_runs(profiles: Sequence[RunProfile]) -> list[RunProfile]:
    """Return a few runs that stand for all. `profiles` are in the order of their names.

    Every so-manyth serves, unless the stride falls in step with runs of another kind. Then they
    are spread from the poorest to the richest.
    """
    if len(profiles) <= _RUNS_JUDGED:
        return list(profiles)
    samples, stride = (
        np.array(list(map(_rough_samples, profiles))),
        -(-len(profiles) // _RUNS_JUDGED),
    )
    if np.isclose(np.median(samples[::stride]), np.median(samples), rtol=_TYPICAL_WITHIN):
        return list(profiles[::stride])
    places = (2 * np.arange(_RUNS_JUDGED) + 1) * len(profiles) // (2 * _RUNS_JUDGED)
    return [profiles[k] for k in np.argsort(samples, kind="stable")[places]]


def _rough_samples(run: RunProfile) -> float:
    """The poorer condition's volumes, times the share of frequencies that whitening can raise."""
    volumes = contrast_volumes(run.conditions).sum(axis=1).min() or len(run.frames)
    power = np.maximum(run.power, 0)
    return float(volumes * np.mean(power / (power + floor_power(power))))


def power_warnings(config: Config, profiles: Sequence[RunProfile]) -> list[str]:
    """Warn, before any run is cleaned, if the kernel of a settled config will be blind."""
    if config["method"] == "dcr" or not typical_runs(profiles):
        return []
    message = blindness(
        expected_samples(config, profiles), profiles[0].n_regions, Model.of(config, True)
    )
    return [message] if message else []


def expected_samples(config: Config, profiles: Sequence[RunProfile]) -> float:
    """Predict the independent samples behind the poorer condition's networks, in the median run."""
    kind, counts = Model.of(config, True).kernel, []
    for run in typical_runs(profiles):
        kernel = Kernel.build(
            len(run.frames), _widest(run, config), kind, run.frames, run.conditions
        )
        dependence = run.dependence(config["cleaning"])
        counts.append(min(samples_by_condition(kernel, run.conditions, dependence)))
    return float(np.median(counts))


def _widest(run: RunProfile, config: WidthSettings) -> float:
    """Tuning can choose no richer kernel than this."""
    settings, model = config["kernel"], Model.of(config, True)
    if settings["h"] is not None:
        return max(settings["h"])
    if model.one_network_a_condition or settings["min_contrast"] is None:
        return math.inf
    return max(resolving_widths(run.conditions, run.frames, model.kernel, settings["min_contrast"]))


def _usable_columns(series: np.ndarray) -> np.ndarray:
    """Leave out the regions that cleaning will refuse by name, and bring the rest to one scale."""
    series = series[:, np.isfinite(series).all(axis=0)]
    ranges = np.ptp(series, axis=0)
    return (series - series.mean(axis=0))[:, ranges > 0] / ranges[ranges > 0]


def _measured_noise(series: np.ndarray, frames: np.ndarray, tr: float) -> tuple[np.ndarray, bool]:
    """Return the spectrum less drift, and whether there was any."""
    places, span = frames - frames[0], frames[-1] - frames[0] + 1
    cosines = np.linalg.qr(drift_regressors(span, tr, DRIFT_HZ)[places])[0]
    slow = cosines.T @ series
    rest = series - cosines @ slow
    power = power_spectrum(autocorrelation(rest, frames, tr))
    deep = slow[1 : drift_regressors(span, tr, _DEEP_DRIFT_HZ).shape[1]]
    threshold = _DRIFT_FREE * typical_power(power) * rest.var(axis=0).mean()
    return power, not deep.size or bool((deep**2).mean() > threshold)
