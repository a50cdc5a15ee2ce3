"""Effect sizes with 95% confidence intervals, not corrected for the number of features.

`kin` numbers the families of subjects who are related, from 0. Intervals then rest on how far whole
families differ (Bell and McCaffrey 2002).
"""

import numpy as np
from scipy import special

from single.group import NOISE, denoised, kin_sums
from single.linear_model import UnequalTerm

_UPPER = 0.975


def paired_effects(
    task: np.ndarray, baseline: np.ndarray, kin: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Return the change from `baseline` to `task`, both (subjects, features), by column name."""
    n = len(task)
    differences = denoised(task - baseline)
    mean, variance = differences.mean(axis=0), _covariance(differences, differences)
    freedom = n - 1.0
    if kin is not None:
        freedom = UnequalTerm(np.ones((n, 1)), [0], differences[:, :1], kin).interval_freedom
    quantile, widened = special.stdtrit(freedom, _UPPER), _covariance(differences, differences, kin)
    margin = quantile * np.sqrt(widened / n)
    standardised = _ratio(mean, np.sqrt(variance))
    error = np.sqrt((1 + standardised**2 / 2) / n * _inflation(widened, variance))
    low, high = _fieller(differences, baseline, quantile, kin)
    return {
        "percent_change": 100 * _ratio(mean, baseline.mean(axis=0)),
        "percent_change_low": 100 * low,
        "percent_change_high": 100 * high,
        **_with_interval("difference", mean, margin),
        **_with_interval("cohen_d", standardised, special.ndtri(_UPPER) * error),
    }


def unpaired_effects(
    first: np.ndarray, second: np.ndarray, kin: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """Return how far `first` lies above `second`, with Welch's interval, by column name."""
    n, m = len(first), len(second)
    mean = denoised(first.mean(axis=0) - second.mean(axis=0))
    a, b = _covariance(first, first), _covariance(second, second)
    with np.errstate(invalid="ignore", divide="ignore"):
        freedom = (a / n + b / m) ** 2 / ((a / n) ** 2 / (n - 1) + (b / m) ** 2 / (m - 1))
        pooled = np.sqrt(((n - 1) * a + (m - 1) * b) / (n + m - 2))
    variance = widened = a / n + b / m
    if kin is not None:
        design = np.column_stack([np.ones(n + m), np.arange(n + m) < n])
        term = UnequalTerm(design, [1], np.vstack([first, second]), kin)
        freedom, widened = np.full_like(a, term.interval_freedom), term.coefficient()[1] ** 2
    margin = np.where(a + b == 0, 0.0, special.stdtrit(freedom, _UPPER) * np.sqrt(widened))
    standardised = _ratio(mean, pooled)
    error = np.sqrt(1 / n + 1 / m + standardised**2 / (2 * (n + m)))
    error *= np.sqrt(_inflation(widened, variance))
    return {
        **_with_interval("difference", mean, margin),
        **_with_interval("cohen_d", standardised, special.ndtri(_UPPER) * error),
    }


def _inflation(widened: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.divide(widened, variance, out=np.ones_like(variance), where=variance > 0)


def _fieller(
    top: np.ndarray, bottom: np.ndarray, quantile: float, kin: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Bound mean(top) / |mean(bottom)|; NaN where mean(bottom) cannot be told from zero."""
    scale = quantile**2 / len(top)
    mean_top, mean_bottom = top.mean(axis=0), bottom.mean(axis=0)
    a = mean_bottom**2 - scale * _covariance(bottom, bottom, kin)
    b = mean_top * mean_bottom - scale * _covariance(top, bottom, kin)
    c = mean_top**2 - scale * _covariance(top, top, kin)
    a = np.where(a > NOISE**2, a, np.nan)
    root = np.sqrt(np.maximum(b**2 - a * c, 0))
    sign = np.sign(mean_bottom)
    return (sign * b - root) / a, (sign * b + root) / a


def _covariance(a: np.ndarray, b: np.ndarray, kin: np.ndarray | None = None) -> np.ndarray:
    """With `kin`, it is what unrelated subjects would need for their means to vary as much."""
    others = len(a) - kin_sums(np.ones((len(a), 1)), kin)
    if len(others) < 2:
        return np.full(a.shape[1], np.nan)
    products = kin_sums(a - a.mean(axis=0), kin) * kin_sums(b - b.mean(axis=0), kin)
    return (products * ((len(a) - 1) / others)).sum(axis=0) / (len(a) - 1)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(np.abs(bottom) > NOISE, np.abs(bottom), np.nan)


def _with_interval(name: str, value: np.ndarray, margin: np.ndarray) -> dict[str, np.ndarray]:
    return {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}
