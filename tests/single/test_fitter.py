import math
import warnings
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from single import SINGLE, InputError, local_covariances, solve
from single.bandwidth import leave_one_out
from single.covariance import Kernel, with_step
from single.errors import SingleWarning
from single.fitter import Fitter
from single.selection import score_cell
from single.timeline import Timeline

GRID = list(product([0.1, 0.15, 0.3], [0.02, 0.2]))


def series(seed, volumes=60, regions=6):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((volumes, regions)) @ rng.standard_normal((regions, regions))
    return X / X.std(axis=0)


def uneven_conditions(volumes=60):
    return np.resize([0] * 9 + [1] * 4 + [-1], volumes)


@settings(max_examples=10)
@given(st.integers(0, 999), st.booleans())
def test_pools_fitted_once_solve_the_problem_over_all_volumes(seed, diagonal):
    X, conditions = series(seed), uneven_conditions()
    kernel = Kernel.build(60, math.inf, "condition", conditions=conditions)
    options = {"tol": 1e-7, "penalize_diagonal": diagonal}
    cell, precision = Fitter(X, [kernel], "aic", options).fit(0.15, 0.2)
    S = local_covariances(X, math.inf, "condition", conditions=conditions)
    whole = solve(S, 0.15, 0.2, diagonal, 1e-9, linked=kernel.linked)
    assert len(precision.distinct) == 3
    P = precision.dense()
    loss = np.vdot(S, P) - np.linalg.slogdet(P)[1].sum()
    objective = loss + 0.15 * np.abs(P * (1 - (not diagonal) * np.eye(6))).sum()
    assert objective - whole.objective <= cell.gap + 1e-9
    assert cell.gap <= 1e-7 * 60 * 6
    assert cell.aic == pytest.approx(2 * loss + 2 * cell.degrees_of_freedom)
    assert cell.density == score_cell(0, 0, 0, whole, np.arange(60)).density
    np.testing.assert_allclose(P, whole.precision, atol=5e-3)


@pytest.mark.parametrize("h", [math.inf, 30.0])
def test_a_cell_has_the_same_bits_alone_and_in_a_grid(h):
    X = series(1)
    kernel = Kernel.build(60, h, "condition", conditions=uneven_conditions())
    together = Fitter(X, [kernel], "aic", {}).grid(GRID)
    for pair, (cell, precision) in zip(GRID, together, strict=True):
        alone, networks = Fitter(X, [kernel], "aic", {}).fit(*pair)
        assert alone == cell
        np.testing.assert_array_equal(networks.distinct, precision.distinct)


def test_a_coarse_fit_is_the_optimum_among_networks_that_hold_for_a_step():
    X = series(2, volumes=15, regions=4)
    model = SINGLE(20, 0.1, 0.15, step=3, tol=1e-8).fit(X)
    S = np.repeat(local_covariances(X, 20)[1::3], 3, axis=0)
    held = [cp.Variable((4, 4), symmetric=True) for _ in range(5)]
    P = [held[volume // 3] for volume in range(15)]
    loss = sum(cp.trace(S[t] @ P[t]) - cp.log_det(P[t]) for t in range(15))
    sparsity = sum(cp.sum(cp.abs(each)) for each in P)
    fusion = sum(cp.sum(cp.abs(P[t + 1] - P[t])) for t in range(14))
    cp.Problem(cp.Minimize(loss + 0.1 * sparsity + 0.15 * fusion)).solve(cp.CLARABEL)
    np.testing.assert_allclose(model.precision_, [each.value for each in P], atol=3e-3)
    runs = model.grid_["degrees_of_freedom"][0]
    assert model.aic_ == pytest.approx(2 * loss.value + 2 * runs, rel=1e-3)


@given(st.integers(0, 999), st.integers(1, 80))
def test_a_step_keeps_to_its_frames_and_its_pool(seed, step):
    frames = np.sort(np.random.default_rng(seed).choice(70, 60, replace=False))
    X, conditions = series(seed), uneven_conditions()
    fine = Kernel.build(60, 25, "condition", frames, conditions)
    coarse = with_step(fine, step)
    for network, centre in enumerate(coarse.centres):
        members = np.flatnonzero(coarse.index == network)
        assert centre in members and np.ptp(frames[members]) < step
        assert len(set(conditions[members])) == 1
    np.testing.assert_allclose(
        coarse.covariances(X), fine.covariances(X)[coarse.centres], atol=1e-12
    )


def test_widths_are_scored_on_one_volume_in_a_step():
    X, kernel = series(0, volumes=300), Kernel.build(300, 50)
    every = leave_one_out(X, kernel, [0.1, 0.5])
    np.testing.assert_allclose(leave_one_out(X, kernel, [0.1, 0.5], 2), every[1::2])


@pytest.mark.parametrize("criterion", ["expected-f", "adaptive"])
@pytest.mark.parametrize("h", [200, math.inf])
def test_every_criterion_takes_a_step(criterion, h):
    model = SINGLE(h, [0.1, 0.3], 0.2, step="auto", criterion=criterion).fit(series(3))
    assert model.precision_.shape == (60, 6, 6) and model.converged_
    assert len(np.unique(model.precision_, axis=0)) <= 20


@pytest.mark.parametrize("step", [0, 1.5, "fine", None])
def test_an_unusable_step_is_refused(step):
    with pytest.raises(InputError, match="step must be"):
        SINGLE(20, 0.1, 0.1, step=step).fit(series(0))


@pytest.mark.parametrize("tr", [0.72, 2.0, 2.5])
def test_times_in_seconds_are_spoken_of(tr):
    frames = np.delete(np.arange(62), [5, 6])
    with pytest.warns(SingleWarning, match="look like seconds.*frames"):
        SINGLE(20, 0.1, 0.1).fit(series(0), times=1.1 + tr * frames)
    with warnings.catch_warnings(action="error"):
        SINGLE(20, 0.1, 0.1).fit(series(0), times=0.3 + frames)


@given(st.integers(0, 999))
def test_measures_of_a_timeline_equal_those_of_its_volumes(seed):
    rng = np.random.default_rng(seed)
    timeline = Timeline(rng.standard_normal((5, 3, 3)), rng.integers(5, size=20))
    selections = np.array([np.arange(20) < 7, np.arange(20) % 2 == 0])
    sums = timeline.dense().sum(axis=2)
    np.testing.assert_allclose(timeline.measure(lambda each: each.sum(axis=2)), sums)
    means = timeline.means(lambda each: each.sum(axis=2), selections)
    np.testing.assert_allclose(means, [sums[each].mean(axis=0) for each in selections])
