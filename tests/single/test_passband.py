import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfiltfilt

from single.passband import fast_part_lost, high_pass_regressors, is_low_passed, relative_power

TR, VOLUMES = 2.0, 300
BAND = butter(5, (0.01, 0.1), "bandpass", fs=1 / TR, output="sos")
WHOLE = np.arange(VOLUMES)
CENSORED = np.delete(WHOLE, [0, 1, 50, 120, 121, 200])


def noise(seed, carried=0.4):
    return lfilter([1], [1, -carried], np.random.default_rng(seed).normal(size=(VOLUMES, 20)), 0)


@pytest.mark.parametrize("frames", [WHOLE, CENSORED], ids=["whole", "censored"])
@pytest.mark.parametrize("seed", range(5))
def test_the_band_that_is_read_from_a_run_is_the_one_that_scipy_applied(seed, frames):
    series = sosfiltfilt(BAND, noise(seed), axis=0)[frames]
    power = relative_power(series, series, frames)
    count = high_pass_regressors(power, frames, TR).shape[1] - 4
    assert count / (2 * VOLUMES * TR) == pytest.approx(0.01, abs=0.002)
    assert is_low_passed(power)
    slow, fast = (np.sin(2 * np.pi * hz * TR * frames)[:, None] for hz in (0.05, 0.15))
    assert np.std(fast_part_lost(slow + fast, power, frames) - fast) < 0.25 * fast.std()


@pytest.mark.parametrize("carried", [0, 0.4, 0.6])
def test_series_that_were_not_filtered_lose_nothing(carried):
    for seed in range(10):
        series = noise(seed, carried)
        power = relative_power(series, series, WHOLE)
        assert not high_pass_regressors(power, WHOLE, TR).size and not is_low_passed(power)
