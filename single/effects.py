"""Effect sizes with 95% confidence intervals, not corrected for the number of features."""

import numpy as np
from scipy import special

from single.group import NOISE, denoised

_UPPER = 0.975


def paired_effects(task: np.ndarray, baseline: np.ndarray) -> dict[str, np.ndarray]:
    """Return the change from `baseline` to `task`, both (subjects, features), by column name."""
    n = len(task)
    differences = denoised(task - baseline)
    mean, variance = differences.mean(axis=0), _covariance(differences, differences)
    margin = special.stdtrit(n - 1, _UPPER) * np.sqrt(variance / n)
    standardised = _ratio(mean, np.sqrt(variance))
    low, high = _fieller(differences, baseline)
    return {
        "percent_change": 100 * _ratio(mean, baseline.mean(axis=0)),
        "percent_change_low": 100 * low,
        "percent_change_high": 100 * high,
        **_with_interval("difference", mean, margin),
        **_with_interval(
            "cohen_d",
            standardised,
            special.ndtri(_UPPER) * np.sqrt((1 + standardised**2 / 2) / n),
        ),
    }


def unpaired_effects(first: np.ndarray, second: np.ndarray) -> dict[str, np.ndarray]:
    """Return how far `first` lies above `second`, with Welch's interval, by column name."""
    n, m = len(first), len(second)
    mean = denoised(first.mean(axis=0) - second.mean(axis=0))
    a, b = _covariance(first, first), _covariance(second, second)
    with np.errstate(invalid="ignore", divide="ignore"):
        freedom = (a / n + b / m) ** 2 / ((a / n) ** 2 / (n - 1) + (b / m) ** 2 / (m - 1))
        pooled = np.sqrt(((n - 1) * a + (m - 1) * b) / (n + m - 2))
    margin = np.where(a + b == 0, 0.0, special.stdtrit(freedom, _UPPER) * np.sqrt(a / n + b / m))
    standardised = _ratio(mean, pooled)
    error = np.sqrt(1 / n + 1 / m + standardised**2 / (2 * (n + m)))
    return {
        **_with_interval("difference", mean, margin),
        **_with_interval("cohen_d", standardised, special.ndtri(_UPPER) * error),
    }


def _fieller(top: np.ndarray, bottom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bound mean(top) / |mean(bottom)|; NaN where mean(bottom) cannot be told from zero."""
    n = len(top)
    scale = special.stdtrit(n - 1, _UPPER) ** 2 / n
    mean_top, mean_bottom = top.mean(axis=0), bottom.mean(axis=0)
    a = mean_bottom**2 - scale * _covariance(bottom, bottom)
    b = mean_top * mean_bottom - scale * _covariance(top, bottom)
    c = mean_top**2 - scale * _covariance(top, top)
    a = np.where(a > NOISE**2, a, np.nan)
    root = np.sqrt(np.maximum(b**2 - a * c, 0))
    sign = np.sign(mean_bottom)
    return (sign * b - root) / a, (sign * b + root) / a


def _covariance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if len(a) < 2:
        return np.full(a.shape[1], np.nan)
    return ((a - a.mean(axis=0)) * (b - b.mean(axis=0))).sum(axis=0) / (len(a) - 1)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(np.abs(bottom) > NOISE, np.abs(bottom), np.nan)


def _with_interval(name: str, value: np.ndarray, margin: np.ndarray) -> dict[str, np.ndarray]:
    return {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}
