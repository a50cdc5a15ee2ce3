"""Regression, prewhitening and standardising of ROI series, at true frame times."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from single.conditions import BASELINE, TASK
from single.errors import InputError
from single.information import Dependence, without
from single.spectrum import Whitener, autocorrelation

MIN_DEGREES_OF_FREEDOM = 8
_AUTOCORRELATIONS = np.round(np.arange(-0.4, 0.95, 0.1), 1)
LARGEST_AUTOCORRELATION = float(_AUTOCORRELATIONS[-1])
_RELATIVE_ZERO = 1e-9
# A straight line may reach zero at the end of the range.
_LEAST_SIZE = 0.5


class Cleaned(NamedTuple):
    """Standardised residuals (T, p), each region's lag-one autocorrelation before whitening (p,),
    and an orthonormal basis (T, k) of what regression took from the whitened series."""

    series: np.ndarray
    autocorrelation: np.ndarray
    removed: np.ndarray


def check_series(series: np.ndarray, frames: np.ndarray, names: Sequence[str]) -> list[str]:
    """Refuse missing values and constant regions by name; return warnings about identical ones."""
    bad = np.argwhere(~np.isfinite(series))
    if len(bad):
        row, roi = bad[0]
        raise InputError(f'ROI "{names[roi]}" has no finite value in volume {frames[row] + 1}.')
    constant = np.ptp(series, axis=0) <= 1e-13 * np.abs(series).max(axis=0)
    if constant.any():
        raise InputError(f"{_listed(names, constant)}: constant over time, so without a network.")
    unit = _unit_columns(series - series.mean(axis=0))
    twins = np.argwhere(np.triu(np.abs(unit.T @ unit), 1) > 1 - 1e-12)
    return [
        f'ROIs "{names[a]}" and "{names[b]}" carry the same signal, so their edge means nothing.'
        for a, b in twins
    ]


def clean_series(
    series: np.ndarray,
    frames: np.ndarray,
    regressors: np.ndarray,
    names: Sequence[str],
    prewhiten: bool | Literal["spectrum"],
    tr: float,
) -> Cleaned:
    """Regress `regressors` (T, k, a constant among them) out of `series` (T, p), at `frames`.

    All regressors go in one model, so none brings back what another removed. With `prewhiten`
    the noise is AR(1); with "spectrum" it has the spectrum that the regions' residuals share.
    """
    series = _unit_columns(series - series.mean(axis=0))
    design = orthonormal_span(regressors)
    freedom = len(frames) - design.shape[1]
    if freedom < MIN_DEGREES_OF_FREEDOM:
        raise InputError(
            f"{design.shape[1]} regressors leave only {freedom} degrees of freedom in "
            f"{len(frames)} volumes. Choose fewer `cleaning.confounds` or a lower `high_pass_hz`."
        )
    residuals = without(design, series)
    _refuse_explained(residuals, names)
    if prewhiten == "spectrum":
        return _spectral_fit(residuals, frames, design, tr)
    return _autoregressive_fit(series, frames, design, _AUTOCORRELATIONS if prewhiten else [0.0])


def with_drift_kept(
    series: np.ndarray, regressors: np.ndarray, drift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the plain residuals plus the series' `drift`, and an orthonormal basis of that drift.

    `drift` is some of the columns of `regressors`.
    """
    series = _unit_columns(series - series.mean(axis=0))
    design, slow = orthonormal_span(regressors), orthonormal_span(drift)
    return without(design, series) + slow @ (slow.T @ series), slow


def standardised_residuals(
    series: np.ndarray, regressors: np.ndarray, names: Sequence[str]
) -> np.ndarray:
    residuals = without(orthonormal_span(regressors), _unit_columns(series - series.mean(axis=0)))
    _refuse_explained(residuals, names)
    return _standardised(residuals)


def _refuse_explained(residuals: np.ndarray, names: Sequence[str]) -> None:
    if (explained := np.linalg.norm(residuals, axis=0) < _RELATIVE_ZERO).any():
        raise InputError(f"{_listed(names, explained)}: nothing is left after confound regression.")


def shares_beyond_chance(
    series: np.ndarray, frames: np.ndarray, tr: float, removed: np.ndarray, further: np.ndarray
) -> np.ndarray:
    """Return the square of what `further` regressors would still take from cleaned `series` (T, p),
    less what they would take from noise with the same spectrum."""
    if not further.any():
        return np.zeros_like(series)
    span = without(removed, orthonormal_span(further))
    vectors, sizes, _ = np.linalg.svd(span, full_matrices=False)
    basis = vectors[:, sizes > np.sqrt(_RELATIVE_ZERO)]
    noise = Dependence(frames, autocorrelation(series, frames, tr), removed[:, :0])
    return (basis @ (basis.T @ series)) ** 2 - noise.fitted_variances(basis)[:, None]


def _spectral_fit(
    residuals: np.ndarray, frames: np.ndarray, design: np.ndarray, tr: float
) -> Cleaned:
    """Regress again, after one filter for all regions and regressors."""
    whiten = Whitener.of(residuals, frames, tr)
    basis, white = np.linalg.qr(whiten(design))[0], whiten(residuals)
    white -= basis @ (basis.T @ white)
    kept = Dependence(frames, autocorrelation(white, frames, tr), basis).variances
    white /= np.sqrt(kept)[:, None]
    adjacent = np.flatnonzero(np.diff(frames) == 1)
    products = (residuals[adjacent] * residuals[adjacent + 1]).sum(axis=0) / max(len(adjacent), 1)
    return Cleaned(_standardised(white), products / (residuals**2).mean(axis=0), basis)


def _autoregressive_fit(
    series: np.ndarray, frames: np.ndarray, design: np.ndarray, coefficients: Iterable[float]
) -> Cleaned:
    """Give each region the AR(1) coefficient with the best restricted likelihood."""
    freedom = len(frames) - design.shape[1]
    cleaned = np.empty_like(series)
    chosen = np.zeros(series.shape[1])
    best = np.full(series.shape[1], np.inf)
    for rho in coefficients:
        carried = rho ** np.diff(frames)[:, None]
        basis, triangle = np.linalg.qr(_whiten(design, carried))
        white = _whiten(series, carried)
        residuals = without(basis, white)
        deviance = (
            freedom * np.log((residuals**2).sum(axis=0))
            + np.log1p(-(carried**2)).sum()
            + 2 * np.log(np.abs(np.diag(triangle))).sum()
        )
        better = deviance < best
        # Regressors take more variance from some volumes than from others, in step with the task.
        remaining = np.maximum(1 - (basis**2).sum(axis=1, keepdims=True), _RELATIVE_ZERO)
        cleaned[:, better] = residuals[:, better] / np.sqrt(remaining)
        best[better], chosen[better] = deviance[better], rho
    typical = np.linalg.qr(_whiten(design, np.median(chosen) ** np.diff(frames)[:, None]))[0]
    return Cleaned(_standardised(cleaned), chosen, typical)


def _standardised(series: np.ndarray) -> np.ndarray:
    return (series - series.mean(axis=0)) / series.std(axis=0)


def standardize_conditions(series: np.ndarray, conditions: np.ndarray) -> np.ndarray:
    """Give task and baseline volumes the same variance.

    Activity often varies less on task. Under a fixed penalty that alone would thin the network.
    """
    scaled = series.copy()
    for condition in (TASK, BASELINE):
        volumes = conditions == condition
        if volumes.any():
            scaled[volumes] /= np.sqrt((series[volumes] ** 2).mean(axis=0))
    return scaled


def standardize_by_degrees(series: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Give every value of a modulator the same variance. A skewed one would bend correlations."""
    basis = orthonormal_span(np.column_stack([np.ones(len(design)), design[:, :2]]))
    sizes = basis @ (basis.T @ np.abs(series))
    return _standardised(series / np.maximum(sizes, _LEAST_SIZE * sizes.mean(axis=0)))


def fitted_exactly(regressors: np.ndarray) -> np.ndarray:
    """Mark the volumes that regression would set to zero, as a spike regressor does."""
    return (orthonormal_span(regressors) ** 2).sum(axis=1) > 1 - 1e-6


def _whiten(values: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """Remove from each row what it carries over from the one before, however far back that is."""
    return np.vstack([values[:1], (values[1:] - carried * values[:-1]) / np.sqrt(1 - carried**2)])


def _unit_columns(values: np.ndarray) -> np.ndarray:
    values = values / np.abs(values).max(axis=0)  # Squares of huge or tiny units would overflow.
    return values / np.linalg.norm(values, axis=0)


def orthonormal_span(regressors: np.ndarray) -> np.ndarray:
    used = _unit_columns(regressors[:, regressors.any(axis=0)])
    vectors, sizes, _ = np.linalg.svd(used, full_matrices=False)
    return vectors[:, sizes > _RELATIVE_ZERO * sizes[0]]


def _listed(names: Sequence[str], marked: np.ndarray) -> str:
    return ", ".join(f'ROI "{names[index]}"' for index in np.flatnonzero(marked).tolist())
