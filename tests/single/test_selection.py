from dataclasses import replace
from itertools import groupby, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from single import local_covariances
from single.errors import InputError
from single.selection import best_cell, degrees_of_freedom, fit_cell, search_grid
from single_fmri.simulation.generators import simulate


def count_runs(precision):
    pairs = permutations(range(precision.shape[1]), 2)
    return sum(value != 0 for k, m in pairs for value, _ in groupby(precision[:, k, m]))


def covariances(seed):
    X = simulate("small-world", length=15, regions=6, seed=seed).series
    return local_covariances(X / X.std(axis=0), 30)


@given(arrays(float, (6, 3, 3), elements=st.sampled_from([0.0, 0.5, -0.5])))
def test_degrees_of_freedom_count_runs(precision):
    assert degrees_of_freedom(precision) == count_runs(precision)


def test_aic_equals_its_formula():
    S = covariances(0)
    cell, fit = fit_cell(S, 30, 0.1, 0.3)
    pairs = zip(S, fit.precision, strict=True)
    loss = sum(np.trace(each @ P) - np.log(np.linalg.det(P)) for each, P in pairs)
    assert cell.aic == pytest.approx(2 * loss + 2 * count_runs(fit.precision))
    assert cell.density == pytest.approx((fit.precision[:, ~np.eye(6, dtype=bool)] != 0).mean())


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_warm_starts_choose_as_cold_ones_do(seed):
    S, grid = covariances(seed), ([0.1, 0.101, 0.2], [0.3, 0.301])
    warm = search_grid(lambda l1, l2, start: fit_cell(S, 30, l1, l2, warm_start=start), *grid)
    cold = [fit_cell(S, 30, *pair)[0] for pair in product(*grid)]
    winners = [best_cell(cells) for cells in (warm, cold)]
    assert len({(cell.lambda1, cell.lambda2) for cell in winners}) == 1


def test_only_a_converged_cell_wins_and_ties_go_to_the_most_penalised():
    cell = fit_cell(covariances(0), 30, 0.1, 0.3)[0]
    failed, sparser = replace(cell, score=-1e9, converged=False), replace(cell, lambda1=0.2)
    assert best_cell([failed, cell, sparser]) == sparser
    with pytest.raises(InputError, match="none of the 1 grid cells"):
        best_cell([failed])
