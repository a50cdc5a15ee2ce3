import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

from single.effects import paired_effects, unpaired_effects
from single.group import (
    fdr,
    holm,
    rank_sum,
    signed_rank,
    split_half_agreement,
    subjects_needed,
    subset_means,
)


@settings(max_examples=20)  # statsmodels collects all garbage at each call of Holm's method.
@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_corrections_equal_statsmodels(p):
    np.testing.assert_allclose(holm(np.array(p)), multipletests(p, method="holm")[1])
    np.testing.assert_allclose(fdr(np.array(p)), multipletests(p, method="fdr_bh")[1], atol=1e-300)


@pytest.mark.parametrize(("n", "method"), [(5, "exact"), (24, "exact"), (90, "asymptotic")])
def test_signed_rank_equals_scipy(n, method):
    differences = np.random.default_rng(n).normal(0.3, 1, (n, 7))
    np.testing.assert_allclose(signed_rank(differences), stats.wilcoxon(differences, method=method))


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=10).filter(any))
def test_signed_rank_with_ties_and_zeros_equals_enumeration(values):
    used = np.array([value for value in values if value])
    ranks = stats.rankdata(np.abs(used))
    signs = (np.arange(2 ** len(used))[:, None] >> np.arange(len(used)) & 1) * 2 - 1
    expected = (np.abs(signs @ ranks) >= abs(np.sign(used) @ ranks)).mean()
    assert signed_rank(np.array(values, float)[:, None])[1][0] == pytest.approx(expected)


@pytest.mark.parametrize("n", [1, 24, 100])
def test_zeros_and_rounding_noise_give_p_of_one(n):
    noise = np.column_stack([np.zeros(n), np.full(n, 1e-16)])
    assert signed_rank(noise)[1].tolist() == [1, 1]
    assert rank_sum(0.3 + noise, np.full((n, 2), 0.3))[1].tolist() == [1, 1]


def test_rank_sum_treats_each_column_as_scipy_would_alone():
    rng = np.random.default_rng(0)
    first, second = rng.normal(1, 1, (6, 2)), rng.normal(0, 1, (7, 2))
    first[:, 1], second[:, 1] = first[:, 1].round(), second[:, 1].round()
    expected = [stats.mannwhitneyu(first[:, k], second[:, k]) for k in range(2)]
    np.testing.assert_allclose(rank_sum(first, second), np.transpose(expected))


@pytest.mark.parametrize("n_tests", [1, 18, 7381])
def test_subjects_needed_is_the_fewest_whose_best_p_survives_holm(n_tests):
    def best_adjusted_p(n):
        return n_tests * stats.wilcoxon(np.arange(1, n + 1), method="exact").pvalue

    needed = subjects_needed(n_tests, 0.05)
    assert best_adjusted_p(needed) <= 0.05 < best_adjusted_p(needed - 1)


def test_halves_agree_as_far_as_the_effect_outweighs_the_noise():
    rng = np.random.default_rng(0)
    values = rng.normal(0, 1, 4000) + rng.normal(0, 3, (18, 4000))
    agreement = split_half_agreement(values, subset_means, 5, seed=0)
    np.testing.assert_allclose(agreement, 1 / (1 + 3**2 / 9), atol=0.04)
    assert np.isnan(split_half_agreement(np.ones((6, 3)), subset_means, 2, 0)).all()


def test_difference_intervals_equal_scipys():
    a, b = np.random.default_rng(0).normal([[[1]], [[2]]], [[[1]], [[3]]], (2, 12, 4))
    for found, test in [
        (paired_effects(a, b), stats.ttest_rel(a, b)),
        (unpaired_effects(a, b[:9]), stats.ttest_ind(a, b[:9], equal_var=False)),
    ]:
        interval = [found["difference_low"], found["difference_high"]]
        np.testing.assert_allclose(interval, test.confidence_interval(), atol=1e-8)


def test_intervals_cover_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    baseline = rng.normal(2, 0.5, (24, 4000))
    task = baseline + rng.normal(0.5, 1, baseline.shape)
    for effects, name, truth in [
        (paired_effects(task, baseline), "percent_change", 25),
        (paired_effects(task, baseline), "cohen_d", 0.5),
        (unpaired_effects(baseline[:12] + 0.25, baseline[12:]), "cohen_d", 0.5),
    ]:
        covered = (effects[f"{name}_low"] < truth) & (truth < effects[f"{name}_high"])
        assert covered.mean() == pytest.approx(0.95, abs=0.015)


def test_percent_change_from_a_zero_baseline_is_missing():
    effects = paired_effects(np.arange(5.0)[:, None], np.zeros((5, 1)))
    assert np.isnan([effects[f"percent_change{end}"] for end in ("", "_low", "_high")]).all()
