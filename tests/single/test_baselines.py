import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.covariance import graphical_lasso

from single import changepoints, local_covariances
from single.baselines import DCR, GaussianKernelLasso, SlidingWindowLasso
from single.changepoints import SEARCH_LAMBDA1S, Segmenter, chance_to_pass
from single.errors import InputError
from single_fmri.simulation.generators import simulate


def lasso(S, lambda1):
    """scikit-learn leaves the diagonal unpenalised; adding to it is the same as penalising it."""
    return graphical_lasso(S + lambda1 * np.eye(len(S)), lambda1, tol=1e-7, enet_tol=1e-8)[1]


def bic(X, lambda1):
    S = np.cov(X.T, bias=True)
    P = lasso(S, lambda1)
    loss = np.trace(S @ P) - np.linalg.slogdet(P)[1]
    return len(X) * loss + np.log(len(X)) * np.count_nonzero(np.triu(P))


@pytest.fixture(scope="module")
def series():
    X = simulate("small-world", length=40, regions=6, seed=0).series
    return X / X.std(axis=0)


@pytest.mark.parametrize(
    ("method", "kernel"), [(GaussianKernelLasso, "gaussian"), (SlidingWindowLasso, "uniform")]
)
def test_each_volume_is_a_graphical_lasso(series, method, kernel):
    model = method(h=12, lambda1=0.1, tol=1e-8).fit(series)
    S = local_covariances(series, 12, kernel)
    for volume in (0, 41, 119):
        np.testing.assert_allclose(model.precision_[volume], lasso(S[volume], 0.1), atol=3e-3)


def test_dcr_fits_one_graphical_lasso_a_segment_and_chooses_by_bic(series):
    model = DCR(block=6, tol=1e-8).fit(series)
    np.testing.assert_allclose(model.change_points_, [40, 80], atol=3)
    parts = np.split(series, model.change_points_)
    for X, networks in zip(parts, np.split(model.precision_, model.change_points_), strict=True):
        assert (networks == networks[0]).all()
        expected = lasso(np.cov(X.T, bias=True), model.lambda1_)
        np.testing.assert_allclose(networks[0], expected, atol=3e-3)
    totals = [sum(bic(X, lambda1) for X in parts) for lambda1 in model.grid_["lambda1"]]
    np.testing.assert_allclose(model.grid_["score"], totals, atol=0.1)


def test_the_cut_is_where_bic_is_lowest(series):
    X = series[20:60] / series[20:60].std(axis=0)

    def total(cut):
        return sum(min(bic(part, each) for each in SEARCH_LAMBDA1S) for part in np.split(X, [cut]))

    assert Segmenter(min_segment=17, block=2).split(X) == [min(range(17, 24), key=total)]


def test_the_bootstrap_refuses_splits_that_autocorrelation_alone_makes():
    noise = np.random.default_rng(0).standard_normal((3, 90, 5))
    for volume in range(1, 90):
        noise[:, volume] += 0.8 * noise[:, volume - 1]
    kept = {block: sum(len(Segmenter(block=block).split(X)) for X in noise) for block in (1, 15)}
    assert kept[15] < kept[1] / 3


def test_stopping_early_gives_the_verdicts_of_all_resamples(series, monkeypatch):
    early = Segmenter(block=6).split(series)
    monkeypatch.setattr(changepoints, "_DOUBT", 1e-9)
    assert Segmenter(block=6).split(series) == early


@given(st.integers(1, 1000), st.floats(0, 0.2))
def test_chance_to_pass_is_beta_binomial(drawn, share):
    exceeded = int(drawn * share)
    rest = stats.betabinom(1000 - drawn, exceeded + 1, drawn - exceeded + 1)
    expected = rest.cdf(49 - exceeded)
    assert chance_to_pass(exceeded, drawn, 49, 1000) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "bad", [{"min_segment": 1}, {"block": 2.5}, {"resamples": 0}, {"alpha": 1e-4}, {"seed": -1}]
)
def test_bad_settings_are_refused_by_name(series, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        DCR(**bad).fit(series)
