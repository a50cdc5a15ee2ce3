"""The table of one family of tests: a row for each region, or for each edge."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from single.effects import paired_effects, unpaired_effects
from single.group import denoised, kin_sums, pooled_ranks, rank_sum, signed_rank, signed_ranks
from single.linear_model import UnequalTerm
from single.permutation import Permuted, Relabellings
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.predictors import Groups
from single_fmri.steps.group.verdicts import (
    SHUFFLES,
    SIGN_FLIPS,
    Tested,
    exact_verdicts,
    sampled_verdicts,
)

_LEADING = "n mean_task mean_baseline percent_change statistic p p_holm significant".split()  # noqa: SIM905
_TRAILING = ["p_fdr", "percent_change_low", "percent_change_high"] + [
    f"{effect}{bound}" for effect in ("difference", "cohen_d") for bound in ("", "_low", "_high")
]


def contrast_test(
    names: Mapping[str, Any],
    means: np.ndarray,
    test: GroupTest,
    kin: np.ndarray | None = None,
    by_t: bool = False,
) -> Tested:
    """Test task against baseline. `means` is (subjects, 2, features), and may hold no subject.

    Relatives enter the test as one, by their sum.
    """
    columns: dict[str, Any] = {"n": len(means), "significant": False}
    permuted = None
    if len(means):
        task, baseline = kin_sums(means, kin).swapaxes(0, 1)
        flips = Relabellings.of_signs(len(task), test["permutations"], test["seed"])
        if by_t:
            scores = denoised(task - baseline)
            statistic, best = flips.observed_t(scores), np.ones((len(task), 1))
            p = (
                2 * special.stdtr(len(task) - 1, -np.abs(statistic))
                if len(task) > 1
                else 1 + 0 * statistic
            )
        else:
            (statistic, p, scores), best = (
                _paired_test(task, baseline, test),
                _strongest_scores(len(task), test),
            )
        permuted = _permuted(scores, flips, best)
        task, baseline = means[:, 0], means[:, 1]
        columns |= {"mean_task": task.mean(axis=0), "mean_baseline": baseline.mean(axis=0)}
        columns |= {"statistic": statistic, "direction": np.sign(scores.sum(axis=0)).astype(int)}
        columns |= exact_verdicts(p, permuted, test) | paired_effects(task, baseline, kin)
    last = ["p_permutation"] * (test["correction"] == "permutation") + ["direction"]
    ordered = {key: columns.get(key, np.nan) for key in _LEADING + _TRAILING + last}
    return Tested(pd.DataFrame({**names, **ordered}), permuted)


def groups_test(
    names: Mapping[str, Any], values: np.ndarray, groups: Groups, alike: bool, test: GroupTest
) -> Tested:
    """Compare the ranks of two groups' `values`, (subjects, features) in the groups' order."""
    a, b = np.split(values, [groups.n_a])
    (statistic, p), ranks = rank_sum(a, b), pooled_ranks(a, b)
    apart = np.arange(len(values), dtype=float)[:, None]
    draws, design = (test["permutations"], test["seed"]), groups.design
    if alike:
        permuted = _permuted(ranks, Relabellings.of_groups(len(a), len(b), *draws), apart)
        verdicts = exact_verdicts(p, permuted, test)
    else:
        terms = (UnequalTerm.about_median(design.matrix, 1, x, design.kin) for x in (ranks, apart))
        permuted = Permuted.of(*(term.f_statistics(*draws) for term in terms))
        verdicts = sampled_verdicts(permuted, test)
    if test["correction"] != "permutation":
        del verdicts["p_permutation"]
    columns = {"effect_a": a.mean(axis=0), "effect_b": b.mean(axis=0), "statistic": statistic}
    columns |= verdicts | unpaired_effects(a, b, design.kin)
    relabelling = {"relabelling": SHUFFLES if alike else SIGN_FLIPS}
    return Tested(pd.DataFrame({**names, **groups.columns, **columns, **relabelling}), permuted)


def _paired_test(
    task: np.ndarray, baseline: np.ndarray, test: GroupTest
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the statistic, its p, and the scores (subjects, features) whose signs a swap flips."""
    if test["statistic"] == "signed-rank":
        return *signed_rank(task - baseline), signed_ranks(task - baseline)
    # To swap a subject's conditions moves the rank sum by the difference in rank.
    return *rank_sum(task, baseline), np.subtract(*np.split(pooled_ranks(task, baseline), 2))


def _strongest_scores(n: int, test: GroupTest) -> np.ndarray:
    """Ranks cannot tell a large effect from a huge one: at best, all subjects agree."""
    rises = np.arange(1.0, n + 1)[:, None]
    return _paired_test(rises, -rises, test)[2]


def _permuted(scores: np.ndarray, relabellings: Relabellings, strongest: np.ndarray) -> Permuted:
    observed, best = (map(np.abs, relabellings.correlations(x)) for x in (scores, strongest))
    return Permuted.of(observed, best)
