import math
import warnings

import numpy as np
import pytest
from scipy import signal

from single import DCR, SINGLE, SlidingWindowLasso, local_covariances, solve
from single.errors import SingleWarning
from single.following import (
    PENALTY,
    SAMPLES,
    own_autocorrelation,
    samples_held,
    shared_autocorrelation,
    sufficient_width,
)
from single_fmri.simulation.generators import simulate


def smooth(n=300, p=6, band=0.35, seed=0):
    """Series that share one signal, with no power above `band` of the highest frequency."""
    white = np.random.default_rng(seed).standard_normal((n, p + 1))
    spectrum = np.fft.rfft(white[:, 1:] + white[:, :1], axis=0)
    return np.fft.irfft(spectrum * (np.fft.rfftfreq(n) < band / 2)[:, None], n, axis=0)


def test_the_count_of_samples_predicts_how_local_correlations_scatter():
    X = smooth(4000, 12, seed=1)
    X = X @ np.linalg.inv(np.linalg.cholesky(np.cov(X.T))).T
    S = local_covariances(X, 400.0)[100:-100]
    squares = (S[:, 0, 1:] ** 2 / (S[:, :1, 0] * np.einsum("tii->ti", S)[:, 1:])).mean()
    counted = samples_held(own_autocorrelation(X, np.arange(4000)), 400.0)
    assert counted == pytest.approx(1 / squares, rel=0.15)
    assert counted < math.sqrt(2 * math.pi * 400) / 2


def test_the_width_is_the_narrowest_that_holds_enough():
    by_lag = own_autocorrelation(smooth(), np.arange(300))
    h = sufficient_width(by_lag)
    assert samples_held(by_lag, h * 0.9) < SAMPLES <= samples_held(by_lag, h * 1.01)


def test_the_width_in_seconds_depends_neither_on_the_tr_nor_on_thermal_noise():
    slow = smooth(p=20)
    fast = signal.resample(slow, 900)
    noisy = fast + 0.7 * fast.std() * np.random.default_rng(0).standard_normal(fast.shape)
    reach = [
        math.sqrt(sufficient_width(shared_autocorrelation(X, np.arange(len(X))))) / len(X)
        for X in (slow, fast, noisy)
    ]
    np.testing.assert_allclose(reach, reach[0], rtol=0.15)


def test_the_fit_is_the_lasso_of_local_correlations_at_the_stated_penalty():
    X = smooth(120)
    model = SINGLE(criterion="samples").fit(X)
    samples = samples_held(own_autocorrelation(X, np.arange(120)), model.h_)
    assert model.lambda1_ == pytest.approx(PENALTY * math.sqrt(math.log(6) / samples), abs=0.015)
    assert model.lambda2_ == 0
    S = local_covariances(X, model.h_)
    deviations = np.sqrt(np.einsum("tii->ti", S))
    expected = solve(S / deviations[:, None] / deviations[:, :, None], model.lambda1_, 0.0)
    np.testing.assert_allclose(model.precision_, expected.precision, atol=5e-3)


def test_of_candidates_the_nearest_are_taken():
    X = smooth(120)
    free = SINGLE(criterion="samples").fit(X)
    h, lambda1 = (np.array([0.2, 1.2, 4]) * value for value in (free.h_, free.lambda1_))
    model = SINGLE(h, lambda1, [0.1, 0.5], criterion="samples").fit(X)
    assert (model.h_, model.lambda1_, model.lambda2_) == (h[1], lambda1[1], 0.1)


@pytest.mark.parametrize("n", [2, 5, 40])
@pytest.mark.parametrize("method", [SINGLE, SlidingWindowLasso, DCR])
def test_every_method_takes_the_criterion_on_short_series_with_gaps(method, n):
    X = np.random.default_rng(n).standard_normal((n, 3))
    times = np.arange(n) + 3 * (np.arange(n) > 1)
    assert method(criterion="samples").fit(X, times=times).converged_


@pytest.mark.parametrize("criterion", ["adaptive", "expected-f"])
def test_criteria_that_seek_change_points_warn_of_band_passed_series_only(criterion):
    model = SINGLE(50, 0.3, 0.25, criterion=criterion)
    with pytest.warns(SingleWarning, match="smoother than"):
        model.fit(smooth(120))
    with warnings.catch_warnings(action="error"):
        for kind in "authors", "precision":
            model.fit(simulate("scale-free", kind, length=30, seed=0).series)
