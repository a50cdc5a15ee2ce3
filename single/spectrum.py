"""The spectrum that a run's regions share, and the filter that flattens it.

Series are (T, p) at the frame numbers `frames`, which may have gaps. A spectrum has one more
frequency than the frames span, from zero to Nyquist's.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # Loads its parts on first use: a fit needs only the autocorrelation.

# Spectra are smoothed by a Gaussian with the wider of these standard deviations.
_SMOOTHING_HZ = 0.003
_SMOOTHING_BINS = 3
# Power below this share of the typical is what a filter left: to raise it would raise its errors.
FLOOR = 0.03
# Above this the haemodynamic response fades, and thermal noise may be all there is.
_SLOW_HZ = 0.1
_NEGLIGIBLE = 1e-7


def autocorrelation(series: np.ndarray, frames: np.ndarray, tr: float) -> np.ndarray:
    """Return the regions' mean autocorrelation at each lag, tapered as the spectrum is smoothed."""
    span = frames[-1] - frames[0] + 1
    padded = _with_zeros(_standardised(series), frames)
    present = _with_zeros(np.ones((len(frames), 1)), frames)

    def lagged_products(values: np.ndarray) -> np.ndarray:
        power = (np.abs(np.fft.rfft(values, 2 * span, axis=0)) ** 2).mean(axis=1)
        return np.fft.irfft(power)[:span]

    smoothing = max(_SMOOTHING_HZ * tr, _SMOOTHING_BINS / (2 * span))
    taper = np.exp(-2 * (np.pi * smoothing * np.arange(span)) ** 2)
    return taper * lagged_products(padded) / np.maximum(lagged_products(present), 1)


def power_spectrum(correlations: np.ndarray) -> np.ndarray:
    """Turn an autocorrelation into power at each frequency. White noise has 1 throughout."""
    return scipy.fft.dct(np.append(correlations, 0.0), type=1)


def correlations_of(power: np.ndarray) -> np.ndarray:
    """Turn a spectrum on any scale back into an autocorrelation."""
    covariances = np.fft.irfft(power)[: len(power) - 1]
    return covariances / covariances[0]


def frequencies_hz(span: int, tr: float) -> np.ndarray:
    return np.arange(span + 1) / (2 * span * tr)


def typical_power(power: np.ndarray) -> float:
    """Return the power where the variance lies, which for filtered series is in their band."""
    return float(power @ power / power.sum())


def floor_power(power: np.ndarray) -> float:
    """Return the white noise that is added to `power` before it is flattened."""
    return FLOOR * typical_power(power) - min(power.min(), 0.0)


@dataclass(frozen=True)
class Whitener:
    """A filter that flattens a spectrum and delays nothing.

    Beside a gap or an end of the scan it acts on the best linear prediction of what is missing. A
    mirrored or zero continuation would ring there, and scans tend to start and end at rest.

    Attributes
    ----------
    factor : the Cholesky factor of the volumes' covariance, in LAPACK's lower banded form.
    gain : at each frequency, what is applied after the inverse of that covariance.
    """

    frames: np.ndarray
    factor: np.ndarray
    gain: np.ndarray

    @classmethod
    def of(cls, series: np.ndarray, frames: np.ndarray, tr: float) -> "Whitener":
        """Flatten the spectrum, then weigh fast frequencies by the network that they carry."""
        correlations = autocorrelation(series, frames, tr)
        power = power_spectrum(correlations)
        floor = floor_power(power)
        reach = min(np.flatnonzero(np.abs(correlations) > _NEGLIGIBLE)[-1] + 1, len(frames))
        bands = np.zeros((reach, len(frames)))
        for k, band in enumerate(bands):
            band[: len(frames) - k] = correlations[frames[k:] - frames[: len(frames) - k]]
        bands[0] += floor
        flat = cls(frames, scipy.linalg.cholesky_banded(bands, lower=True), np.sqrt(power + floor))
        coefficients = scipy.fft.dct(
            _with_zeros(flat(_standardised(series)), frames), type=2, axis=0
        )
        share = _network_share(coefficients, frequencies_hz(len(correlations), tr)[:-1])
        return replace(flat, gain=flat.gain * np.sqrt(np.append(share, share[-1])))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        solved = _with_zeros(
            scipy.linalg.cho_solve_banded((self.factor, True), values), self.frames
        )
        transformed = self.gain[:, None] * np.fft.rfft(solved, 2 * len(solved), axis=0)
        return np.fft.irfft(transformed, axis=0)[self.frames - self.frames[0]]


def _network_share(coefficients: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """Return how strongly each octave above `_SLOW_HZ` repeats the correlations below, from 0 to 1.

    The slow frequencies are dealt into two sets, so that no set is compared with itself.
    """
    slow = coefficients[hz < _SLOW_HZ]
    if len(slow) < 2 or len(slow) == len(hz):
        return np.ones(len(hz))
    first, second = _pattern(slow[::2]), _pattern(slow[1::2])
    reference = np.vdot(first, second)
    if reference <= 0:  # No network shows, so nothing tells the frequencies apart.
        return np.ones(len(hz))
    octaves = np.floor(np.log2(np.maximum(hz, _SLOW_HZ / 2) / _SLOW_HZ))
    centres, shares = [_SLOW_HZ / np.sqrt(2)], [1.0]
    for octave in np.unique(octaves[octaves >= 0]):
        repeated = np.vdot(_pattern(coefficients[octaves == octave]), first + second) / 2
        centres.append(hz[octaves == octave].mean())
        shares.append(np.clip(repeated / reference, FLOOR, 1.0))
    return np.interp(hz, centres, shares)


def _pattern(coefficients: np.ndarray) -> np.ndarray:
    """Return the covariances between different regions, in units of their mean variance."""
    products = coefficients.T @ coefficients
    products /= max(products.diagonal().mean(), np.finfo(float).tiny)
    np.fill_diagonal(products, 0.0)
    return products


def _with_zeros(values: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Give every frame of the span a row."""
    padded = np.zeros((frames[-1] - frames[0] + 1, values.shape[1]))
    padded[frames - frames[0]] = values
    return padded


def _standardised(series: np.ndarray) -> np.ndarray:
    centred = series - series.mean(axis=0)
    spread = centred.std(axis=0)
    return centred / np.where(spread > 0, spread, 1.0)
