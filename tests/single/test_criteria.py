import itertools
import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from single import SINGLE, local_covariances
from single.expected_f import (
    CHANGES_PER_VOLUME,
    DENSITIES,
    EDGE_SIZE_SPREAD,
    EDGE_SIZES,
    EdgeProbabilities,
    _best_split,
    _mixture,
    find_changes,
    log_evidence,
    ridge_partial_correlations,
    whitened,
)
from single.timeline import Timeline
from single_fmri.simulation.generators import simulate
from single_fmri.simulation.scores import edge_scores


def infer(X):
    return EdgeProbabilities.infer(X, np.ones(len(X) - 1, bool), np.zeros(len(X), int))


def test_evidence_is_the_product_of_student_predictions():
    X, prior = np.random.default_rng(0).standard_normal((7, 3)), 6.0
    expected = 0.0
    for i, row in enumerate(X):
        freedom = prior + 2 + i
        shape = (prior * np.eye(3) + X[:i].T @ X[:i]) / freedom
        expected += stats.multivariate_t(shape=shape, df=freedom).logpdf(row)
    found = log_evidence((X.T @ X)[None], np.array([7]), prior)[0]
    assert found - X.size / 2 * math.log(math.pi) == pytest.approx(expected)


@given(st.integers(0, 1000))
def test_the_best_split_beats_every_other(seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((20, 2)) * np.repeat(rng.choice([0.3, 3], 5), 4)[:, None]
    grid, cost = np.arange(0, 21, 4), math.log(CHANGES_PER_VOLUME)

    def posterior(cuts):
        parts = np.split(X, cuts)
        scatters, counts = np.array([x.T @ x for x in parts]), np.array([len(x) for x in parts])
        return (log_evidence(scatters, counts, 2.0) + cost).sum()

    splits = [list(c) for k in range(5) for c in itertools.combinations(grid[1:-1], k)]
    _, bounds = _best_split(np.array([X[:end].T @ X[:end] for end in grid]), grid, 2.0, cost)
    assert bounds[1:-1] == max(splits, key=posterior)


def test_changes_are_found_between_grid_points_and_only_where_there_are_any():
    X = simulate("small-world", length=70, seed=0).series
    np.testing.assert_allclose(find_changes(X / X.std(axis=0)), [70, 140], atol=1)
    assert find_changes(X[:70] / X[:70].std(axis=0)) == []


@given(st.integers(2, 30), st.integers(0, 1000))
def test_probabilities_survive_spikes_copies_and_few_volumes(n, seed):
    X = np.random.default_rng(seed).standard_normal((n, 4))
    X[seed % n] *= 100
    X[:, 3] = X[:, 0]
    edges = infer(X)
    assert ((edges.probabilities >= 0) & (edges.probabilities <= 1 + 1e-12)).all()
    assert np.bincount(edges.segments).min() >= min(n, 4)


def test_ridge_partial_correlation_equals_the_regression():
    X = np.random.default_rng(1).standard_normal((6, 8))
    pair, others = X[:, :2], X[:, 2:]
    fitted = others @ np.linalg.solve(others.T @ others + 3 * np.eye(6), others.T @ pair)
    left = pair.T @ (pair - fitted)
    found = ridge_partial_correlations((X.T @ X)[None], 3.0)[0, 0]
    assert found == pytest.approx(left[0, 1] / math.sqrt(left[0, 0] * left[1, 1]))


def test_mixture_equals_bayes_rule():
    correlations, root = np.array([0.02, 0.1, 0.3, 0.6]), math.sqrt(28)
    z, weights, chances = np.arctanh(correlations) * root, [], []
    for size, density in itertools.product(EDGE_SIZES, DENSITIES):
        law = stats.norm(size * root, math.hypot(1, EDGE_SIZE_SPREAD * size * root))
        edge = density * (law.pdf(z) + law.pdf(-z)) / 2
        either = edge + (1 - density) * stats.norm.pdf(z)
        weights.append(either.prod())
        chances.append(edge / either)
    found = _mixture(correlations[None], np.array([30]))[0]
    np.testing.assert_allclose(found, np.average(chances, 0, weights))


def test_expected_f_is_f_when_the_edges_are_certain():
    truth = simulate("scale-free", length=2, seed=0).networks
    estimate = simulate("small-world", length=2, seed=1).networks
    pairs = truth[::2, *np.triu_indices(10, 1)]
    edges = EdgeProbabilities(np.repeat(range(3), 2), 1.0 * (pairs != 0), np.sign(pairs))
    assert edges.expected_f(Timeline.of(estimate)) == pytest.approx(
        edge_scores(estimate, truth).f.mean()
    )


def test_autocorrelation_is_not_taken_for_edges_and_signs_are_the_precision_matrix_s():
    data = simulate("scale-free", "precision", length=300, seed=0)
    signed = infer(data.series).signed_matrices(10).dense()
    truth = np.sign(data.networks - np.eye(10))
    unwhitened = EdgeProbabilities.infer(data.series, np.zeros(899, bool), np.zeros(900, int))
    false, without = (
        np.abs(q[truth == 0]).mean() for q in (signed, unwhitened.signed_matrices(10).dense())
    )
    assert false < without / 2
    assert (signed * truth)[truth != 0].mean() > 0.8


def test_whitening_keeps_the_covariance_in_any_units():
    data = simulate("scale-free", "precision", length=20_000, regions=5, seed=0)
    units = np.array([1e-3, 1, 5, 40, 1e4])
    X = data.series[:20_000] * units + 7
    white = whitened(X, np.ones(len(X) - 1, bool)) / units
    np.testing.assert_allclose(np.linalg.inv(np.cov(white.T)), data.networks[0], atol=0.04)
    assert np.abs(np.mean(white[1:] * white[:-1], axis=0)).max() < 0.05


def test_expected_f_leaves_the_estimator_as_it_is():
    X = simulate("small-world", length=20, seed=0).series
    tuned = SINGLE(lambda1=[0.05, 0.3], lambda2=1, criterion="expected-f").fit(X)
    plain = SINGLE(tuned.h_, tuned.lambda1_, tuned.lambda2_).fit(X)
    assert (tuned.precision_ == plain.precision_).all()
    edges = infer(X)
    others = [SINGLE(h, l1, 1).fit(X) for h in (12.5, 50, 200, 800) for l1 in (0.05, 0.3)]
    best = max(edges.expected_f(Timeline.of(other.precision_)) for other in others)
    assert 1 - tuned.grid_["score"].min() == pytest.approx(best)


def test_adaptive_minimises_its_stated_objective():
    X = simulate("small-world", length=10, regions=5, seed=3).series[:20]
    model = SINGLE(20, 0.2, 0.3, criterion="adaptive", tol=1e-8).fit(X)
    X = X / X.std(axis=0)
    edges = infer(X)
    assert edges.segments.max() > 0
    X = X - X.mean(axis=0)
    lag_one = np.mean(X[1:] * X[:-1])
    fresh = np.vstack([X[0], (X[1:] - lag_one * X[:-1]) / math.sqrt(1 - lag_one**2)])
    S = local_covariances(fresh, 20, "condition", conditions=edges.segments)
    signed = 0.99 * edges.signed_matrices(5).dense()
    P = [cp.Variable((5, 5), symmetric=True) for _ in X]
    loss = sum(cp.trace(S[i] @ P[i]) - cp.log_det(P[i]) for i in range(len(X)))
    sparsity = sum(
        cp.sum(cp.multiply(1 - q, cp.pos(each)) + cp.multiply(1 + q, cp.neg(each)))
        for q, each in zip(signed, P, strict=True)
    )
    fused = np.flatnonzero(np.diff(edges.segments) == 0)
    fusion = sum(cp.sum(cp.abs(P[i + 1] - P[i])) for i in fused)
    cp.Problem(cp.Minimize(loss + 0.2 * sparsity + 0.3 * fusion)).solve(cp.CLARABEL)
    np.testing.assert_allclose(model.precision_, [each.value for each in P], atol=3e-3)
    runs = model.grid_["degrees_of_freedom"][0]
    assert model.aic_ == pytest.approx(2 * loss.value + 2 * runs, rel=1e-3)


@pytest.mark.parametrize("model", ["authors", "precision"])
def test_the_criteria_recover_more_than_aic(model):
    data = simulate("small-world", model, length=50, seed=0)
    aic, expected, adaptive = (
        edge_scores(SINGLE(criterion=name, tol=1e-4).fit(data.series).precision_, data.networks)
        for name in ("aic", "expected-f", "adaptive")
    )
    assert aic.f.mean() < expected.f.mean()
    assert aic.f.mean() < adaptive.f.mean()
