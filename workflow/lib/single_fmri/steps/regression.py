"""Regression, prewhitening and standardising of ROI series, at true frame times."""

from collections.abc import Sequence

import numpy as np

from single.conditions import BASELINE, TASK
from single.errors import InputError

MIN_DEGREES_OF_FREEDOM = 8
_AUTOCORRELATIONS = np.round(np.arange(-0.4, 0.95, 0.1), 1)
_RELATIVE_ZERO = 1e-9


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
    prewhiten: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """Return standardised residuals (T, p) and each region's lag-one autocorrelation (p,).

    `series` (T, p) and `regressors` (T, k, a constant among them) hold the uncensored `frames`.
    All regressors go in one model, so none brings back what another removed. With `prewhiten`
    the noise is AR(1), its coefficient chosen for each region by restricted likelihood.
    """
    series = _unit_columns(series - series.mean(axis=0))
    design = _orthonormal_span(regressors)
    freedom = len(frames) - design.shape[1]
    if freedom < MIN_DEGREES_OF_FREEDOM:
        raise InputError(
            f"{design.shape[1]} regressors leave only {freedom} degrees of freedom in "
            f"{len(frames)} volumes. Choose fewer `cleaning.confounds` or a lower `high_pass_hz`."
        )
    explained = np.linalg.norm(series - design @ (design.T @ series), axis=0) < _RELATIVE_ZERO
    if explained.any():
        raise InputError(f"{_listed(names, explained)}: nothing is left after confound regression.")

    cleaned = np.empty_like(series)
    chosen = np.zeros(series.shape[1])
    best = np.full(series.shape[1], np.inf)
    for rho in _AUTOCORRELATIONS if prewhiten else [0.0]:
        carried = rho ** np.diff(frames)[:, None]
        basis, triangle = np.linalg.qr(_whiten(design, carried))
        white = _whiten(series, carried)
        residuals = white - basis @ (basis.T @ white)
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
    return (cleaned - cleaned.mean(axis=0)) / cleaned.std(axis=0), chosen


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


def fitted_exactly(regressors: np.ndarray) -> np.ndarray:
    """Mark the volumes that regression would set to zero, as a spike regressor does."""
    return (_orthonormal_span(regressors) ** 2).sum(axis=1) > 1 - 1e-6


def _whiten(values: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """Remove from each row what it carries over from the one before, however far back that is."""
    return np.vstack([values[:1], (values[1:] - carried * values[:-1]) / np.sqrt(1 - carried**2)])


def _unit_columns(values: np.ndarray) -> np.ndarray:
    values = values / np.abs(values).max(axis=0)  # Squares of huge or tiny units would overflow.
    return values / np.linalg.norm(values, axis=0)


def _orthonormal_span(regressors: np.ndarray) -> np.ndarray:
    used = _unit_columns(regressors[:, regressors.any(axis=0)])
    vectors, sizes, _ = np.linalg.svd(used, full_matrices=False)
    return vectors[:, sizes > _RELATIVE_ZERO * sizes[0]]


def _listed(names: Sequence[str], marked: np.ndarray) -> str:
    return ", ".join(f'ROI "{names[index]}"' for index in np.flatnonzero(marked).tolist())
