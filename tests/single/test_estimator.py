import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.utils.estimator_checks import check_estimator

from single import SINGLE, local_covariances, solve
from single.baselines import DCR, GaussianKernelLasso, SlidingWindowLasso
from single.errors import ConvergenceWarning, InputError
from single_fmri.simulation.generators import simulate

STRONG_PAIRS = [{(2, 3), (2, 7), (3, 7), (5, 9), (8, 10)}, {(2, 8), (5, 6)}, {(5, 6)}]


def test_recovers_the_strong_pairs_of_the_authors_sample(shared):
    model = SINGLE().fit(pd.read_csv(shared / "data" / "authors-sample" / "biggerdata.csv"))
    for segment, expected in zip(
        np.split(model.partial_correlation_, 3), STRONG_PAIRS, strict=True
    ):
        strong = np.triu(np.abs(segment.mean(axis=0)) > 0.25, 1)
        assert set(map(tuple, np.argwhere(strong) + 1)) == expected


@pytest.fixture(scope="module")
def series():
    return simulate("scale-free", length=15, regions=6, seed=0).series


@pytest.mark.parametrize(
    "estimator",
    [
        SINGLE(20, 0.2, 0.2),
        SINGLE(20, 0.2, 0.2, criterion="adaptive"),
        GaussianKernelLasso(20, 0.2),
        SlidingWindowLasso(5, 0.2),
        DCR(0.2, min_segment=100),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learn_conventions(estimator):
    check_estimator(estimator)


def test_fixed_parameters_give_the_solver_s_networks(series):
    times = np.delete(np.arange(46), 20)
    model = SINGLE(30, 0.1, 0.4).fit(series, times=times)
    S = local_covariances(series / series.std(axis=0), 30, times=times)
    expected = solve(S, 0.1, 0.4, linked=np.diff(times) == 1).precision
    np.testing.assert_allclose(model.precision_, expected, atol=1e-3)
    assert model.converged_ and model.bandwidth_ is None and len(model.grid_) == 1


@pytest.mark.parametrize("criterion", ["aic", "expected-f", "adaptive"])
def test_units_do_not_matter_and_the_input_is_left_alone(series, criterion):
    scaled = series * 2.0 ** np.array([-600, 600, 0, 3, -9, 40])
    before = scaled.copy()
    plain, other = (
        SINGLE(None, [0.1, 0.3], 1, criterion=criterion).fit(X) for X in (series, scaled)
    )
    assert (plain.precision_ == other.precision_).all()
    assert (scaled == before).all()


@pytest.mark.parametrize("criterion", ["aic", "expected-f", "adaptive"])
@pytest.mark.parametrize(
    "bad", [{"h": -1}, {"lambda1": "big"}, {"lambda1": -1}, {"lambda2": []}, {"kernel": "box"}]
)
def test_bad_parameters_are_refused_by_name(series, bad, criterion):
    with pytest.raises(InputError, match=next(iter(bad))):
        SINGLE(**bad, criterion=criterion).fit(series)


def test_an_unknown_criterion_and_a_constant_region_are_refused(series):
    with pytest.raises(InputError, match="criterion must be one of aic, expected-f, adaptive"):
        SINGLE(criterion="bic").fit(series)
    with pytest.raises(InputError, match="'flat'"):
        SINGLE().fit(pd.DataFrame({"fine": series[:, 0], "flat": 1.0}))


def test_a_fit_that_does_not_converge_says_so(series):
    with pytest.warns(ConvergenceWarning):
        assert not SINGLE(30, 0.05, 0.2, max_iter=1).fit(series).converged_
    with pytest.raises(InputError, match="none of the 12 grid cells"):
        SINGLE(30, max_iter=1).fit(series)


def test_tuning_that_ends_on_an_edge_of_the_grid_warns_and_names_a_criterion():
    X = np.random.default_rng(0).standard_normal((80, 4))
    with pytest.warns(UserWarning, match=r'lambda1 = 0.4 is the largest.*criterion="adaptive"'):
        SINGLE(h=50).fit(X)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        SINGLE(h=50, lambda1=0.4, lambda2=[0.05, 0.8]).fit(X)
        SINGLE(lambda1=[0.01, 0.02, 0.03], criterion="samples").fit(X)
