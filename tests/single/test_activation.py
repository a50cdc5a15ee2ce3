import numpy as np
import pytest
from scipy.fft import dct

from single.activation import excess_sizes, further_sizes, response_shapes
from single.information import Dependence
from single.spectrum import autocorrelation

T, P = 400, 12
PATTERN = np.arange(P)[None] < 5
# Twenty trials of five volumes each.
TRIALS = np.kron(np.eye(20), np.arange(20)[:, None] < 5)
WHITE = Dependence(np.arange(T), np.eye(T)[0], np.empty((T, 0)))


def noise(rng):
    return rng.normal(size=(T, P)) + rng.normal(size=(T, 1))


@pytest.mark.parametrize("spread", [0, 1, 5])
def test_the_trials_end_up_with_the_covariance_of_the_noise(spread):
    rng, during, covariances = np.random.default_rng(spread), TRIALS.any(axis=1), []
    for _ in range(100):
        series = noise(rng) + TRIALS @ rng.normal(0, spread, (20, 1)) * PATTERN
        (excess,) = excess_sizes(series, [TRIALS], 1.0 * PATTERN, WHITE)
        covariances.append(np.cov((series - TRIALS @ excess[:, None] * PATTERN)[during].T))
    errors = np.mean(covariances, axis=0) - np.eye(P) - 1
    assert abs(errors[:5, :5].mean()) < 0.05 and np.abs(errors).max() < 0.12


def test_the_shape_that_varies_is_recovered():
    rng, shapes = np.random.default_rng(0), np.stack([TRIALS, np.roll(TRIALS, 6, axis=0)], axis=2)
    series = noise(rng) + shapes @ [1, -0.4] @ rng.normal(0, 3, (20, 1)) * PATTERN
    (shape,) = response_shapes(series, [shapes], 1.0 * PATTERN)
    assert shape[1] / shape[0] == pytest.approx(-0.4, abs=0.05)


def test_further_sizes_are_found_where_they_are():
    rng = np.random.default_rng(0)
    sizes = rng.normal(0, 2, (20, 1))
    found = further_sizes(noise(rng) + TRIALS @ sizes * PATTERN, [TRIALS], 2.0 * PATTERN, WHITE)
    assert abs(np.corrcoef(found[:, -1], sizes[:, 0])[0, 1]) > 0.95


@pytest.mark.parametrize("size", [0.1, 5.0])
def test_noise_costs_a_regressor_in_about_every_other_run(size):
    rng = np.random.default_rng(0)
    found = [further_sizes(noise(rng), [TRIALS], size * PATTERN, WHITE) for _ in range(100)]
    assert 0.3 < np.mean([each.shape[1] for each in found]) < 0.7


def test_what_regions_without_a_response_share_is_left_alone():
    rng = np.random.default_rng(0)
    for _ in range(10):
        sizes = rng.normal(size=(20, 1))
        series = rng.normal(size=(T, P)) + TRIALS @ sizes * ~PATTERN
        found = further_sizes(series, [TRIALS], 2.0 * PATTERN, WHITE)
        assert np.square(np.linalg.qr(found)[0].T @ sizes).sum() < 0.5 * np.square(sizes).sum()


def test_overlapping_trials_keep_no_variation_where_they_show_it_most():
    rng, lags = np.random.default_rng(0), np.arange(T)[:, None] - 10 * np.arange(40)
    trials = np.exp(-((lags / 8) ** 2))
    axes, shown = np.linalg.svd(trials, full_matrices=False)[0], []
    for _ in range(100):
        series = noise(rng) + trials @ rng.normal(0, 1, (40, 1)) * PATTERN
        (excess,) = excess_sizes(series, [trials], 1.0 * PATTERN, WHITE)
        steady = series - trials @ excess[:, None] * PATTERN
        shown.append((axes.T @ (steady[:, :5].mean(axis=1) - steady[:, 5:].mean(axis=1))) ** 2)
    most, least = np.mean(shown, axis=0).reshape(4, 10).mean(axis=1)[[0, -1]]
    assert most / least == pytest.approx(1, abs=0.25)


def test_few_further_sizes_are_found_in_many_regions_of_a_narrow_band():
    rng, band = np.random.default_rng(0), dct(np.eye(T), norm="ortho", axis=0)[5:65].T
    trials, frames = band @ (band.T @ TRIALS), np.arange(T)
    in_noise = []
    for _ in range(5):
        series = band @ (rng.normal(size=(60, 100)) + rng.normal(size=(60, 1)))
        narrow = Dependence(frames, autocorrelation(series, frames, 2.0), np.empty((T, 0)))
        pattern = 2.0 * (np.arange(100) < 30)[None]
        in_noise.append(further_sizes(series, [trials], pattern, narrow).shape[1])
        response = trials @ rng.normal(0, 2, (20, 1))
        found = further_sizes(series + response * pattern / 2, [trials], pattern, narrow)
        assert abs(np.corrcoef(trials @ found[:, -1], response[:, 0])[0, 1]) > 0.95
    assert np.mean(in_noise) < 3  # Of 20.
