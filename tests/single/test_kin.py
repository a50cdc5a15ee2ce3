import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg

from single.effects import paired_effects, unpaired_effects
from single.linear_model import UnequalTerm

KIN = np.array([0, 0, 1, 2, 2, 2, 3, 4, 4, 5, 6, 6])


def naive_cr2(design, values, kin):
    """Bell and McCaffrey's covariance of the coefficients."""
    bread = np.linalg.inv(design.T @ design)
    hat, meat = design @ bread @ design.T, 0
    for rows in (kin == family for family in set(kin)):
        root = linalg.fractional_matrix_power(np.eye(rows.sum()) - hat[rows][:, rows], -0.5)
        score = design[rows].T @ root @ (values - hat @ values)[rows]
        meat = meat + np.outer(score, score)
    return bread @ meat @ bread


@pytest.mark.parametrize("seed", range(3))
def test_each_flip_gives_the_cluster_robust_f_of_the_flipped_families(seed):
    rng = np.random.default_rng(seed)
    design, values = np.column_stack([np.ones(12), rng.normal(size=(12, 2))]), rng.normal(size=12)
    term = UnequalTerm(design, [2], values[:, None], KIN)
    assert term.coefficient()[1].item() ** 2 == pytest.approx(naive_cr2(design, values, KIN)[2, 2])
    residuals, possible = sm.OLS(values, design[:, :2]).fit().resid, []
    for number in range(2**6):
        flipped = residuals * (1 - 2 * (number >> KIN & 1))
        estimate = sm.OLS(flipped, design).fit().params[2]
        possible.append(estimate**2 / naive_cr2(design, flipped, KIN)[2, 2])
    drawn = np.vstack(list(term.f_statistics(50, seed)))
    assert drawn[0, 0] == pytest.approx(possible[0]) and len(np.unique(drawn.round(6))) > 20
    assert np.abs(drawn - possible).min(axis=1).max() < 1e-8


def test_intervals_of_pairs_are_those_of_statsmodels():
    values, kin = np.random.default_rng(0).normal(size=(12, 1)), np.repeat(range(6), 2)
    theirs = sm.OLS(values, np.ones(12)).fit("pinv", "cluster", {"groups": kin}, use_t=True)
    ours = paired_effects(values, 0 * values, kin)
    bounds = [ours["difference_low"].item(), ours["difference_high"].item()]
    assert bounds == pytest.approx(theirs.conf_int()[0])


def test_intervals_cover_where_those_of_unrelated_people_do_not():
    rng, kin = np.random.default_rng(0), np.repeat(range(14), [3, 1, 4, 2, 2, 3, 1] * 2)
    values = rng.normal(size=(14, 4000))[kin] + 0.5 * rng.normal(size=(len(kin), 4000))

    def coverage(kin):
        both = paired_effects(values, 0 * values, kin), unpaired_effects(*np.split(values, 2), kin)
        return [((x["difference_low"] < 0) & (x["difference_high"] > 0)).mean() for x in both]

    assert coverage(kin) == pytest.approx([0.95, 0.95], abs=0.02) and max(coverage(None)) < 0.85
