from itertools import product

import numpy as np
import pytest
from scipy import stats

from single import permutation
from single.group import holm, pooled_ranks, signed_rank, signed_ranks
from single.permutation import Relabellings, adjusted_p, rewiring, share_as_large, standardised
from single.roles import edge_matrix


def test_one_feature_gets_the_exact_rank_tests_p():
    values = np.random.default_rng(0).normal(0.6, 1, (11, 1))
    flips, shuffles = Relabellings.of_signs(11, 5000, 0), Relabellings.of_groups(4, 7, 5000, 0)
    assert adjusted_p(signed_ranks(values), flips) == pytest.approx(stats.wilcoxon(values).pvalue)
    a, b = values[:4], values[4:]
    assert adjusted_p(pooled_ranks(a, b), shuffles) == pytest.approx(
        stats.mannwhitneyu(a, b).pvalue
    )


def test_step_down_equals_its_definition_in_batches_of_any_size(monkeypatch):
    values = np.random.default_rng(1).normal([0, 0.5, 1, 2, 0], 1, (8, 5))
    signs = np.array(list(product((1, -1), repeat=8)))
    t = np.abs(stats.ttest_1samp(signs[:, :, None] * values, 0, axis=1).statistic)
    raw = [(t[:, t[0] <= own].max(axis=1) >= own - 1e-9).mean() for own in t[0]]
    expected = [np.max(raw, where=t[0] >= own, initial=0) for own in t[0]]
    monkeypatch.setattr(permutation, "_ENTRIES_PER_BATCH", 35)
    np.testing.assert_allclose(adjusted_p(values, Relabellings.of_signs(8, 128, 0)), expected)


def test_the_largest_statistic_holds_the_error_rate_and_beats_holm_on_correlated_features():
    rng = np.random.default_rng(2)
    flips = Relabellings.of_signs(16, 400, 0)
    cohorts = 3 * rng.standard_t(3, (600, 16, 1)) + rng.normal(0, 1, (600, 16, 20))
    by_largest = np.mean([adjusted_p(signed_ranks(each), flips).min() <= 0.05 for each in cohorts])
    by_holm = np.mean([holm(signed_rank(each)[1]).min() <= 0.05 for each in cohorts])
    assert by_holm < 0.03 < by_largest < 0.07


def test_rewiring_sums_scipys_squared_t():
    changes = np.random.default_rng(3).normal(0.3, 1, (15, 10))
    for relabellings, t in [
        (Relabellings.of_signs(15, 100, 0), stats.ttest_1samp(changes, 0).statistic),
        (Relabellings.of_groups(6, 9, 100, 0), stats.ttest_ind(changes[:6], changes[6:]).statistic),
    ]:
        sums = rewiring(changes, 5, relabellings)
        assert sums.shape == (100, 5)
        np.testing.assert_allclose(sums[0], edge_matrix(t**2).sum(axis=1))
        np.testing.assert_allclose(relabellings.observed_t(changes), t)


def test_a_subsets_rewiring_is_its_mean_squared_t_over_the_edges_it_has():
    changes = np.random.default_rng(4).normal(0.3, 1, (9, 6))
    changes[:5, 0] = 0
    squared = np.append(0, stats.ttest_1samp(changes[:5, 1:], 0).statistic ** 2)
    found = permutation.subset_rewiring(changes, (np.arange(9) < 5)[None])[0]
    np.testing.assert_allclose(4 * found, edge_matrix(squared).sum(axis=1) / [2, 2, 3, 3])


@pytest.mark.parametrize("n", [1, 2, 20])
def test_edges_that_nobody_has_give_a_p_of_one(n):
    flips = Relabellings.of_signs(n, 100, 0)
    assert share_as_large(standardised(rewiring(np.zeros((n, 3)), 3, flips))).tolist() == [1] * 3
    assert adjusted_p(np.zeros((n, 3)), flips).tolist() == [1] * 3


def test_the_seed_decides_the_relabellings():
    first, again, other = (Relabellings.of_signs(30, 100, seed).rows for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()
