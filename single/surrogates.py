"""Stationary series with the spectra and cross-spectra of a given one, which may have gaps."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft, linalg

# A Fourier transform joins the two ends, so unseen volumes are put between them.
_PADDING = 0.03
_ROUNDS = 20
_LEADING = 4  # Components in the first group. Each further group has twice as many.
# The least power at any frequency, beside a mean of 1. A filter can leave none.
_POWER_FLOOR = 1e-6
_ROUNDING = 1e-6


def surrogates(
    X: np.ndarray, frames: np.ndarray, count: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield `count` series like centred X (T, p), each seen at the same `frames`.

    Every frequency is turned by a random phase that all regions share (Prichard and Theiler 1994).
    """
    places, (_, sizes, axes) = frames - frames[0], np.linalg.svd(X, full_matrices=False)
    axes = axes[sizes > _ROUNDING * sizes[0]]
    # Leading components are smooth and the last are mostly fast noise, so they are completed apart.
    cuts = _LEADING * (2 ** np.arange(1, len(axes).bit_length()) - 1)
    groups = np.split(X @ axes.T, cuts[2 * cuts <= len(axes)], axis=1)
    completed = [completions(group, places, rng) for group in groups]
    for _ in range(count):
        yield with_random_phases(np.hstack([next(each) for each in completed]), rng)[places] @ axes


def with_random_phases(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    spectrum = fft.rfft(X, axis=0)
    turns = np.exp(2j * np.pi * rng.random(len(spectrum)))
    turns[0] = 1.0
    if len(X) % 2 == 0:  # The highest frequency has a sign, and no phase.
        turns[-1] = np.sign(turns[-1].real)
    return fft.irfft(spectrum * turns[:, None], len(X), axis=0)


def completions(
    X: np.ndarray, places: np.ndarray, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield periodic series that have X in rows `places`, and plausible values in the others.

    Zeros or straight lines in the gaps would change the spectrum. So they are drawn given the rest,
    as for a Gaussian series with the columns' mean spectrum. That spectrum depends on the gaps in
    turn, and settles over some rounds of drawing.
    """
    length = fft.next_fast_len(math.ceil((places[-1] + 1) * (1 + _PADDING)), real=True)
    unseen = np.setdiff1d(np.arange(length), places)
    lags = np.abs(unseen[:, None] - np.arange(length))
    across_regions = np.asarray(np.linalg.qr(X, mode="r")) / math.sqrt(len(X))
    whole = np.zeros((length, X.shape[1]))
    whole[places] = X

    def draws(current: np.ndarray) -> Iterator[np.ndarray]:
        power = (np.abs(fft.rfft(current, axis=0)) ** 2).mean(axis=1) / (length * np.mean(X**2))
        precision = fft.irfft(1 / np.maximum(power, _POWER_FLOOR), length)[lags]
        factor = linalg.cholesky(precision[:, unseen])
        expected = -linalg.cho_solve((factor, False), precision[:, places] @ X)
        while True:
            noise = rng.standard_normal((len(unseen), len(across_regions))) @ across_regions
            drawn = current.copy()
            drawn[unseen] = expected + linalg.solve_triangular(factor, noise)
            yield drawn

    for _ in range(_ROUNDS):
        whole = next(draws(whole))
    return draws(whole)
