import numpy as np
import pytest
from scipy import stats

from single.group import fdr, signed_ranks
from single.linear_model import Term, UnequalTerm, association, centred_basis
from single.permutation import Permuted, Relabellings, p_over_families


def by_signed_rank(values, flips):
    strongest = np.arange(1.0, len(values) + 1)[:, None]
    batches = (map(np.abs, flips.correlations(x)) for x in (signed_ranks(values), strongest))
    return Permuted.of(*batches)


def test_the_correction_over_families_is_the_chance_of_a_smaller_corrected_p_in_any():
    rng = np.random.default_rng(0)
    nulls = [rng.gamma(k, size=(400, size)) for k, size in ((1, 5), (9, 40), (3, 1))]
    nulls[0][0, :2] += 3, 5
    families = [Permuted.of([null]) for null in nulls]
    own = [(f.largest[:, None] <= f.largest).mean(axis=1) for f in families]
    first, *others = families
    single_step = (first.observed[:, None] <= first.largest).mean(axis=1)
    at_most = (np.min(own, axis=0) <= single_step[:, None]).mean(axis=1)
    below = (np.min(own, axis=0) < single_step[:, None]).mean(axis=1)
    p = p_over_families(first.observed, first.largest, [each.largest for each in others])
    assert (below <= p).all() and (p <= at_most).all() and (p >= first.p_largest).all()
    np.testing.assert_allclose(p_over_families(first.observed, first.largest, []), single_step)


def test_it_holds_its_level_where_the_families_together_do_not():
    rng, flips = np.random.default_rng(1), Relabellings.of_signs(16, 200, 0)
    apart = together = 0
    for _ in range(400):
        each = [by_signed_rank(rng.standard_t(3, (16, m)), flips) for m in (1, 5, 5, 20, 60)]
        nulls = [family.largest for family in each]
        apart += min(family.p_largest.min() for family in each) <= 0.05
        together += min(p_over_families(f.observed, f.largest, nulls).min() for f in each) <= 0.05
    assert 10 <= together <= 30 and apart > 60


def test_many_families_do_not_use_up_few_relabellings():
    nulls = list(np.random.default_rng(2).standard_normal((8, 100)))
    nulls[0][0] = 30
    assert p_over_families(nulls[0][:1], nulls[0], nulls[1:]).item() == 0.01


@pytest.mark.parametrize("n", [6, 8, 10])
def test_the_floor_is_the_p_that_a_huge_effect_gets(n):
    values, flips = (
        np.random.default_rng(n).standard_normal((n, 60)),
        Relabellings.of_signs(n, 999, 0),
    )
    floor = by_signed_rank(values, flips).floor
    huge = np.column_stack([values, 100 + values[:, 0]])
    assert by_signed_rank(huge, flips).p_largest[-1] == floor > 0.05


def test_a_lone_finding_passes_the_floor_of_its_p():
    rng = np.random.default_rng(3)
    design, values = np.column_stack([np.ones(30), np.arange(30)]), rng.standard_normal((30, 300))
    values[:, 0] += design[:, 1]
    permuted = Permuted.of(Term(design, [1], values).f_statistics(2000, 0))
    adjusted = fdr(permuted.p)
    assert adjusted.min() > 0.05
    assert np.flatnonzero(permuted.lifted(adjusted, 0.05) <= 0.05).tolist() == [0]
    np.testing.assert_array_equal(permuted.lifted(adjusted, 0.2), adjusted)


def test_an_unequal_term_gives_welchs_t_under_every_flip():
    values = np.random.default_rng(4).standard_normal((20, 7))
    term = UnequalTerm(np.column_stack([np.ones(20), np.arange(20) < 6]), [1], values)
    signs = np.random.default_rng(5).choice([-1.0, 1.0], (50, 20, 1))
    signs[0] = 1
    flipped = signs * (values - values.mean(axis=0))
    welch = stats.ttest_ind(flipped[:, :6], flipped[:, 6:], axis=1, equal_var=False)
    np.testing.assert_allclose(np.vstack(list(term.f_statistics(50, 5))), welch.statistic**2)
    even = stats.ttest_ind(
        stats.zscore(values[:6], ddof=1), stats.zscore(values[6:], ddof=1), equal_var=False
    )
    assert term.interval_freedom == pytest.approx(even.df[0])


@pytest.mark.parametrize("columns", [[1], [1, 2]])
def test_sums_of_f_hold_their_level_when_a_small_group_is_noisier(columns):
    rng, group = np.random.default_rng(6), np.repeat([1, 0, 2], [8, 14, 14])
    design = np.column_stack([np.ones(36), group == 1, group == 2])
    found = {Term: 0, UnequalTerm: 0}
    for seed in range(150):
        values = 3 + rng.standard_normal((36, 200)) * np.where(group == 1, 1.4, 1)[:, None]
        for kind in found:
            sums = np.vstack(list(kind(design, columns, values).f_statistics(100, seed))).sum(
                axis=1
            )
            found[kind] += (sums >= sums[0]).mean() <= 0.05
    assert found[UnequalTerm] <= 13 and found[Term] > 50


def test_an_association_is_an_analysis_of_variance():
    values, group = np.random.default_rng(7).standard_normal(21), np.arange(21) % 3
    p = association(values, centred_basis(np.eye(3)[group]))[1]
    assert p == pytest.approx(stats.f_oneway(*(values[group == k] for k in range(3))).pvalue)
    p = association(values, np.full((21, 1), 21**-0.5), centred=False)[1]
    assert p == pytest.approx(stats.ttest_1samp(values, 0).pvalue)
    assert association(np.full(21, 0.3), centred_basis(np.eye(3)[group])) == (0, 1)


def test_two_subjects_who_share_a_rare_edge_are_no_finding():
    design = np.column_stack([np.ones(22), np.arange(22) < 2])
    ranks = stats.rankdata(np.append([1, 2], np.zeros(20)))[:, None]
    assert Permuted.of(UnequalTerm.about_median(design, 1, ranks).f_statistics(400, 0)).p > 0.4
