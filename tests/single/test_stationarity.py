import numpy as np
import pytest

from single.covariance import Kernel
from single.errors import InputError
from single.stationarity import Fluctuation, assess_stationarity
from single.surrogates import completions, surrogates, with_random_phases

H, N = 100.0, 160


def band_passed(rng, n=N, p=8):
    """A stretch from the middle of a stationary series, so that its ends do not meet."""
    white = rng.standard_normal((4 * n, p)) @ (np.eye(p) + 0.3 * rng.standard_normal((p, p)))
    band = (np.fft.rfftfreq(4 * n) > 0.02) & (np.fft.rfftfreq(4 * n) < 0.2)
    X = np.fft.irfft(np.fft.rfft(white, axis=0) * band[:, None], axis=0)[:n]
    return X - X.mean(axis=0)


def censored(rng, n=N):
    starts = rng.choice(n, n // 16, replace=False)
    return np.setdiff1d(np.arange(n), starts[:, None] + np.arange(4))


@pytest.mark.parametrize("n", [30, 31])
def test_random_phases_keep_every_cross_spectrum(n):
    rng = np.random.default_rng(n)
    X = rng.standard_normal((n, 3))
    Y = with_random_phases(X, rng)
    a, b = (np.fft.rfft(each, axis=0) for each in (X, Y))
    cross = [each[:, :, None] * each[:, None].conj() for each in (a, b)]
    np.testing.assert_allclose(*cross, atol=1e-9)
    assert abs(np.corrcoef(X[:, 0], Y[:, 0])[0, 1]) < 0.7


def test_gaps_are_filled_nearer_the_truth_than_by_straight_lines():
    rng = np.random.default_rng(0)
    X, frames = band_passed(rng), censored(rng)
    frames = np.union1d(frames, [0, N - 1])
    filled = next(completions(X[frames], frames, rng))[:N]
    lines = np.column_stack([np.interp(np.arange(N), frames, each) for each in X[frames].T])
    np.testing.assert_array_equal(filled[frames], X[frames])
    assert np.linalg.norm(filled - X) < 0.7 * np.linalg.norm(lines - X)


def test_surrogates_of_a_censored_series_are_as_smooth_as_it_is():
    rng = np.random.default_rng(1)
    frames = censored(rng)
    X, adjacent = band_passed(rng)[frames], np.diff(frames) == 1

    def roughness(series):
        return np.mean(np.diff(series, 2, axis=0)[adjacent[1:] & adjacent[:-1]] ** 2)

    drawn = [roughness(each) for each in surrogates(X, frames, 20, rng)]
    assert np.mean(drawn) == pytest.approx(roughness(X), rel=0.15)


def test_the_statistic_equals_its_formula():
    rng = np.random.default_rng(2)
    frames = censored(rng, 200)
    X = band_passed(rng, 200)[frames]
    weights = np.exp(-((frames[:, None] - frames) ** 2) / H)
    U = X - X.mean(axis=0)
    U /= np.sqrt(weights @ U**2 / weights.sum(axis=1, keepdims=True))
    products = U @ np.linalg.inv(U.T @ U / len(U) + 0.5 * np.eye(8)) @ U.T
    cosines = products**2 / np.outer(products.diagonal(), products.diagonal())
    expected = np.average(cosines, weights=weights - np.eye(len(X)))
    assert Fluctuation(Kernel.build(len(X), H, times=frames))(X) == pytest.approx(expected)


@pytest.mark.parametrize("gaps", [False, True])
def test_p_is_spread_evenly_over_stationary_series(gaps):
    rng, p = np.random.default_rng(3), []
    for seed in range(60):
        frames = censored(rng) if gaps else np.arange(N)
        p.append(assess_stationarity(band_passed(rng)[frames], H, frames, count=9, seed=seed).p)
    assert np.mean(p) == pytest.approx(0.55, abs=0.12)
    assert np.mean(np.array(p) <= 0.1) < 0.22


def test_a_change_in_the_network_is_found():
    rng = np.random.default_rng(4)
    X = band_passed(rng, 320)
    X[160:, :4] += 1.5 * X[160:, 4:]
    X[:160, ::2] -= 1.5 * X[:160, 1::2]
    found = assess_stationarity(X, H, count=99)
    assert found.p == 0.01 and found.z > 3
    assert found == assess_stationarity(X, H, count=99)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": np.ones((20, 2))}, "constant"),
        ({"count": 1}, "count"),
        ({"h": np.inf}, "finite"),
        ({"h": 0.001}, "no two volumes"),
    ],
)
def test_unusable_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        assess_stationarity(**{"X": band_passed(np.random.default_rng(0)), "h": H, **change})
