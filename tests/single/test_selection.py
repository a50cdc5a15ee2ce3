from dataclasses import replace
from itertools import groupby, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from single import local_covariances, solve
from single.errors import InputError
from single.selection import best_cell, degrees_of_freedom, density, score_cell
from single.timeline import Timeline
from single_fmri.simulation.generators import simulate


def count_runs(precision):
    pairs = permutations(range(precision.shape[1]), 2)
    return sum(value != 0 for k, m in pairs for value, _ in groupby(precision[:, k, m]))


def covariances(seed):
    X = simulate("small-world", length=15, regions=6, seed=seed).series
    return local_covariances(X / X.std(axis=0), 30)


@given(
    arrays(float, (4, 3, 3), elements=st.sampled_from([0.0, 0.5, -0.5])),
    arrays(int, 9, elements=st.integers(0, 3)),
)
def test_degrees_of_freedom_count_runs_and_density_counts_volumes(distinct, index):
    timeline, precision = Timeline(distinct, index), distinct[index]
    assert degrees_of_freedom(timeline) == count_runs(precision)
    assert density(timeline) == pytest.approx((precision[:, ~np.eye(3, dtype=bool)] != 0).mean())


def test_aic_equals_its_formula():
    S = covariances(0)
    fit = solve(S, 0.1, 0.3)
    cell = score_cell(30, 0.1, 0.3, fit, np.arange(len(S)))
    pairs = zip(S, fit.precision, strict=True)
    loss = sum(np.trace(each @ P) - np.log(np.linalg.det(P)) for each, P in pairs)
    assert cell.aic == pytest.approx(2 * loss + 2 * count_runs(fit.precision))


def test_only_a_converged_cell_wins_and_ties_go_to_the_most_penalised():
    cell = score_cell(30, 0.1, 0.3, solve(covariances(0), 0.1, 0.3), np.arange(45))
    failed, sparser = replace(cell, score=-1e9, converged=False), replace(cell, lambda1=0.2)
    assert best_cell([failed, cell, sparser]) == sparser
    with pytest.raises(InputError, match="none of the 1 grid cells"):
        best_cell([failed])
