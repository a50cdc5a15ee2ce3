"""Responses that vary from trial to trial: removing that variation, or measuring what is left."""

from collections.abc import Sequence

import numpy as np

from single.activation import excess_sizes, further_sizes, response_shapes
from single.information import Dependence, without
from single.passband import (
    bridged,
    fast_part_lost,
    high_pass_regressors,
    is_low_passed,
    relative_power,
)
from single.spectrum import Whitener, autocorrelation
from single_fmri.steps.run.regression import MIN_DEGREES_OF_FREEDOM, orthonormal_span

# A region with less than this share of its deviation left is refused when the run is cleaned.
_NOTHING_LEFT = 1e-9
_COLLINEAR = 1e-6


def with_steady_responses(
    series: np.ndarray,
    frames: np.ndarray,
    tr: float,
    nuisance: np.ndarray,
    evoked: np.ndarray,
    trials: Sequence[np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Take from standardised `series` (T, p) what its responses vary in size, beyond chance.

    `trials` has each type's responses (T, k, shapes). The second result is further regressors:
    for the sizes that only some regions follow, and for what a band-pass took from the responses.
    """
    design = orthonormal_span(np.hstack([nuisance, evoked]))
    residuals = without(design, series)
    if not _can_judge(residuals, design, trials):
        return series, evoked[:, :0]
    power = relative_power(series, residuals, frames)
    trials, fast = _as_low_passed(trials, power, frames)
    slow = high_pass_regressors(power, frames, tr)
    regressors = np.hstack([design, fast, slow])
    if not _can_judge(residuals, regressors, trials):
        return series, evoked[:, :0]
    whiten = Whitener.of(residuals, frames, tr)
    confounds, removed = (orthonormal_span(whiten(x)) for x in (nuisance, regressors))
    white = whiten(series)
    patterns = np.linalg.lstsq(without(confounds, whiten(_mean_responses(trials))), white)[0]
    parts = [without(removed, whiten(x.reshape(len(x), -1))).reshape(x.shape) for x in trials]
    white = without(removed, white)
    shapes = response_shapes(white, parts, patterns)
    raw, parts = (list(map(np.matmul, each, shapes)) for each in (trials, parts))
    noise = Dependence(frames, autocorrelation(white, frames, tr), removed)
    excess = excess_sizes(white, parts, patterns, noise)
    white -= _summed(parts, excess, patterns)
    noise = Dependence(frames, autocorrelation(white, frames, tr), removed)
    further = np.hstack(raw) @ further_sizes(white, parts, patterns, noise)
    steady = series - _summed(raw, excess, patterns)
    # All of `slow` would cost power. One mixture of them serves the regions that respond.
    others = orthonormal_span(np.hstack([design, fast, further]))
    slow = without(others, slow)
    # Open gaps would let fast noise pass for slow, and so take shared signal from one condition.
    whole = without(orthonormal_span(bridged(others, frames)), bridged(slow, frames))
    misfit = slow @ np.linalg.lstsq(whole, bridged(steady @ patterns.T, frames), _COLLINEAR)[0]
    return steady, np.hstack([fast, further, misfit])


def variation_left(
    series: np.ndarray,
    cleaned: np.ndarray,
    frames: np.ndarray,
    tr: float,
    nuisance: np.ndarray,
    removed: np.ndarray,
    trials: Sequence[np.ndarray],
) -> np.ndarray:
    """Return the variance (T, p) that varying sizes add to the `cleaned` form of `series`."""
    if not _can_judge(cleaned, removed, trials):
        return np.zeros_like(cleaned)
    confounds = orthonormal_span(nuisance)
    means = without(confounds, _mean_responses(trials))
    patterns = np.linalg.lstsq(means, series)[0]
    patterns /= (without(confounds, series) - means @ patterns).std(axis=0)
    parts = [without(removed, own[..., 0]) for own in trials]
    noise = Dependence(frames, autocorrelation(cleaned, frames, tr), removed)
    steady = cleaned - _summed(parts, excess_sizes(cleaned, parts, patterns, noise), patterns)
    return cleaned**2 - steady**2


def _as_low_passed(
    trials: Sequence[np.ndarray], power: np.ndarray, frames: np.ndarray
) -> tuple[Sequence[np.ndarray], np.ndarray]:
    """Pass the trials through the series' low-pass. Return them, and regressors for the rest."""
    if not is_low_passed(power):
        return trials, np.empty((len(frames), 0))
    lost = [fast_part_lost(own, power, frames) for own in trials]
    # The filter is known only roughly, so what it took stays as a further shape.
    passed = [np.dstack([own - x, x[..., 0]]) for own, x in zip(trials, lost, strict=True)]
    return passed, np.hstack([x[..., :2].sum(axis=1) for x in lost])


def _can_judge(residuals: np.ndarray, removed: np.ndarray, trials: Sequence[np.ndarray]) -> bool:
    spare = len(residuals) - removed.shape[1] - sum(own.shape[1] + 1 for own in trials)
    has_noise = residuals.std(axis=0).min() > _NOTHING_LEFT
    return bool(trials and spare >= MIN_DEGREES_OF_FREEDOM and has_noise)


def _mean_responses(trials: Sequence[np.ndarray]) -> np.ndarray:
    return np.column_stack([own[..., 0].sum(axis=1) for own in trials])


def _summed(
    trials: Sequence[np.ndarray], weights: Sequence[np.ndarray], patterns: np.ndarray
) -> np.ndarray:
    return np.column_stack(list(map(np.matmul, trials, weights))) @ patterns
