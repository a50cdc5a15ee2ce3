import numpy as np
import pytest
from scipy import signal
from statsmodels.tsa.stattools import acf

from single.spectrum import Whitener, autocorrelation, correlations_of, power_spectrum


def networked(volumes, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((volumes, 30)) + rng.standard_normal((volumes, 3)).repeat(10, axis=1)


def band_power(series, tr, low, high):
    hz, power = signal.welch(series, 1 / tr, nperseg=128, axis=0)
    return power[(hz > low) & (hz < high)].mean()


def test_autocorrelation_equals_statsmodels_and_is_not_fooled_by_gaps():
    series = signal.lfilter([1], [1, -0.7], networked(600), axis=0)
    expected = np.mean([acf(column, adjusted=True, nlags=3) for column in series.T], axis=0)
    whole = autocorrelation(series, np.arange(600), 0.5)
    np.testing.assert_allclose(whole[:4], expected, atol=1e-3)
    np.testing.assert_allclose(correlations_of(3 * power_spectrum(whole)), whole, atol=1e-12)
    frames = np.flatnonzero(np.random.default_rng(1).random(600) > 0.3)
    np.testing.assert_allclose(
        autocorrelation(series[frames], frames, 0.5)[:4], expected, atol=0.04
    )


@pytest.mark.parametrize("tr", [0.7, 2.0])
def test_second_order_noise_is_whitened_across_gaps(tr):
    series = signal.lfilter([1], [1, -0.8, 0.3], networked(800), axis=0)
    frames = np.delete(np.arange(800), np.arange(50, 750, 23))
    white = Whitener.of(series[frames], frames, tr)(series[frames])
    assert np.abs(autocorrelation(white, frames, tr)[1:6]).max() < 0.15


def test_a_band_is_flattened_without_raising_what_the_filter_stopped_or_ringing_at_the_ends():
    coloured = signal.lfilter([1], [1, -0.6], networked(400), axis=0)
    series = signal.sosfiltfilt(signal.butter(8, 0.08, fs=0.5, output="sos"), coloured, axis=0)
    white = Whitener.of(series, np.arange(400), 2.0)(series)
    assert band_power(series, 2, 0.05, 0.07) < 0.6 * band_power(series, 2, 0.01, 0.03)
    slow = band_power(white, 2, 0.01, 0.03)
    assert band_power(white, 2, 0.05, 0.07) == pytest.approx(slow, rel=0.15)
    assert band_power(white, 2, 0.12, 0.25) < 0.01 * slow
    assert white[[*range(8), *range(-8, 0)]].var() < 1.5 * white.var()


def test_fast_frequencies_that_carry_no_network_are_not_raised():
    slow = signal.sosfiltfilt(signal.butter(4, 0.1, fs=2, output="sos"), networked(1200), axis=0)
    series = slow + 0.3 * np.random.default_rng(1).standard_normal(slow.shape)
    white = Whitener.of(series, np.arange(1200), 0.5)(series)
    assert np.corrcoef(white.T)[0, 1] > np.corrcoef(series.T)[0, 1] > 0.25
