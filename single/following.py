"""The width and penalty with which to follow a network that has no labels.

Prediction is no guide to them: a smooth volume is predicted by its neighbours, and beyond those by
the part of the network that never changes. So both follow from a count of independent samples.
docs/comparison.md has the measurements behind `SAMPLES` and `PENALTY`.
"""

import math

import numpy as np

from single.covariance import Kernel
from single.information import Dependence
from single.spectrum import autocorrelation

SAMPLES = 7.0
# lambda1 in units of sqrt(log(regions) / samples), as the largest chance correlation grows.
PENALTY = 0.7
_WIDTHS = 4.0 * 2 ** (np.arange(120) / 8)


def own_autocorrelation(series: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return the regions' mean autocorrelation at each lag. Series are (T, p)."""
    return np.append(1.0, autocorrelation(series, frames.round().astype(int), tr=1.0)[1:])


def shared_autocorrelation(series: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return that of each region as the others predict it, so without fast noise of its own."""
    scaled = (series - series.mean(axis=0)) / series.std(axis=0)
    others = scaled.T @ scaled
    np.fill_diagonal(others, 0.0)
    return own_autocorrelation(scaled @ others, frames)


def samples_held(by_lag: np.ndarray, h: float) -> float:
    """Count the independent samples in a Gaussian kernel, away from gaps and ends."""
    frames = np.arange(len(by_lag))
    dependence = Dependence(frames, by_lag, np.empty((len(frames), 0)))
    return dependence.independent_samples(np.exp(-((frames - len(frames) // 2) ** 2) / h))


def sufficient_width(by_lag: np.ndarray) -> float:
    """Return the narrowest Gaussian width that holds `SAMPLES`, or one as wide as the run."""
    widths = _WIDTHS[np.sqrt(_WIDTHS) <= len(by_lag)]
    enough = (h for h in widths if samples_held(by_lag, h) >= SAMPLES)
    return round(float(next(enough, widths[-1])), 1)


def chance_penalty(samples: float, n_regions: int) -> float:
    """Return lambda1 for correlations that rest on so many independent samples."""
    return float(f"{PENALTY * math.sqrt(math.log(max(n_regions, 2)) / max(samples, 1)):.2g}")


def kernel_penalty(series: np.ndarray, kernel: Kernel) -> float:
    """Return that penalty for any kernel, taken as the Gaussian that holds as many volumes."""
    h = float(np.median(kernel.effective_samples())) ** 2 / (2 * math.pi)
    samples = samples_held(own_autocorrelation(series, kernel.times), h)
    return chance_penalty(samples, series.shape[1])


def mismatch(value: float, wanted: float) -> float:
    """Return how far a width or penalty is from the wanted one: the logarithm of their ratio."""
    return abs(math.log(value / wanted)) if value > 0 else math.inf
