import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from single import InputError, local_covariances
from single.bandwidth import leave_one_out, resolving_widths, select_bandwidth
from single.covariance import Kernel, fwhm_seconds

KINDS = ["gaussian", "uniform", "condition"]


def naive_weights(times, h, kind, conditions):
    lags = times[:, None] - times
    weights = (np.abs(lags) < h) * 1.0 if kind == "uniform" else np.exp(-(lags**2) / h)
    return weights * (conditions[:, None] == conditions) if kind == "condition" else weights


def gappy_series(seed, n_volumes, p):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([1, 1, 1, 2], n_volumes))
    return rng.normal(3, 2, (n_volumes, p)), times, np.arange(n_volumes) // 7 % 2


@given(st.integers(0, 999), st.integers(2, 300), st.floats(0.5, 500), st.sampled_from(KINDS))
def test_covariances_follow_the_formula(seed, n_volumes, h, kind):
    X, times, conditions = gappy_series(seed, n_volumes, 3)
    W = naive_weights(times, h, kind, conditions)
    W /= W.sum(axis=1, keepdims=True)
    residuals = X - W @ X
    S = local_covariances(X, h, kind, times, conditions=conditions)
    np.testing.assert_allclose(S, np.einsum("ij,ja,jb->iab", W, residuals, residuals), atol=1e-11)
    assert (S.transpose(0, 2, 1) == S).all()


@pytest.mark.parametrize("kind", KINDS)
def test_leave_one_out_equals_deleting_the_volume(kind):
    X, times, conditions = gappy_series(1, 140, 4)
    scores = leave_one_out(X, Kernel.build(140, 9, kind, times, conditions), [0.05, 0.5])
    W = naive_weights(times, 9, kind, conditions)
    for i in (0, 1, 70, 127, 128, 139):
        rest = np.delete(np.arange(140), i)
        among, own = W[np.ix_(rest, rest)], W[i, rest] / W[i, rest].sum()
        residuals = X[rest] - among @ X[rest] / among.sum(axis=1, keepdims=True)
        S = residuals.T @ (own[:, None] * residuals)
        for score, shrinkage in zip(scores[i], [0.05, 0.5], strict=True):
            shrunk = (1 - shrinkage) * S + shrinkage * np.diag(X[rest].var(axis=0))
            expected = multivariate_normal(own @ X[rest], shrunk).logpdf(X[i])
            assert score == pytest.approx(expected + 2 * np.log(2 * np.pi))


def test_width_follows_how_fast_the_covariance_changes():
    noise = np.random.default_rng(0).standard_normal((400, 2))
    sign = np.where(np.arange(400) // 40 % 2, 1, -1)
    switching = np.column_stack([noise[:, 0], sign * noise[:, 0] + 0.2 * noise[:, 1]])
    assert select_bandwidth(switching).h <= 200
    assert select_bandwidth(noise).h >= 800


def test_scores_are_finite_with_fewer_samples_than_regions_and_a_lone_volume():
    X = np.random.default_rng(0).standard_normal((20, 40))
    times = np.r_[np.arange(19), 900]
    assert np.isfinite(select_bandwidth(X, [2, 8], times=times).scores).all()


def test_contrast_kept_is_the_quadratic_form_and_bounds_the_widths():
    times = np.arange(126)
    labels = times // 12 % 2
    centred = labels - labels.mean()

    def kept(h):
        W = naive_weights(times, h, "gaussian", labels)
        return centred @ (W @ centred / W.sum(axis=1)) / (centred @ centred)

    assert Kernel.build(126, 40).contrast_kept(labels) == pytest.approx(kept(40))
    widest = max(resolving_widths(labels, times, "gaussian", 0.5))
    assert kept(widest) >= 0.5 > kept(1.2 * widest)


def test_no_fusion_across_a_gap_or_a_change_of_condition():
    times, conditions = [0, 1, 3, 4, 5], [0, 0, 0, 1, 1]
    assert Kernel.build(5, 4, "gaussian", times, conditions).linked.tolist() == [1, 0, 1, 1]
    assert Kernel.build(5, 4, "condition", times, conditions).linked.tolist() == [1, 0, 0, 1]


def test_weight_is_one_half_at_half_the_fwhm():
    assert np.exp(-((fwhm_seconds(40, 2.5) / 2 / 2.5) ** 2) / 40) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"h": 0}, "h must be"),
        ({"h": np.nan}, "h must be"),
        ({"kernel": "box"}, "gaussian, uniform"),
        ({"kernel": "condition"}, "3 conditions"),
        ({"times": [0, 2, 2]}, "increasing"),
        ({"X": [1.0, 2.0]}, "volumes, regions"),
        ({"X": [[1, 2], [np.nan, 1]]}, r"X\[1, 0\]"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        local_covariances(**({"X": np.eye(3), "h": 2} | change))
