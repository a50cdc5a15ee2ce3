"""Tests that gather the change in many edges: those of each region, and all of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from single.group import denoised, kin_sums
from single.linear_model import UnequalTerm
from single.permutation import Permuted, Relabellings, region_sums, rewiring, standardised
from single.roles import edge_matrix
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.predictors import Groups
from single_fmri.steps.group.verdicts import (
    SHUFFLES,
    SIGN_FLIPS,
    Tested,
    sampled_verdicts,
    without_holm,
)

_REWIRING = [
    *("statistic", "p", "p_holm", "significant", "p_fdr", "p_permutation"),
    *("partner", "partner_t"),
]
_OVERALL = ["statistic", "p", "significant"]


def change_tests(
    roi_names: Sequence[str], changes: np.ndarray, test: GroupTest, kin: np.ndarray | None = None
) -> dict[str, Tested]:
    """Return `rewiring` and `overall` for task less baseline, (subjects, edges)."""
    sample = {"n": len(changes)}
    if not len(changes):
        untested = _tables(roi_names, sample, {"significant": False}, {"significant": False})
        return {name: Tested(table, None) for name, table in untested.items()}
    changes = kin_sums(changes, kin)
    flips = Relabellings.of_signs(len(changes), test["permutations"], test["seed"])
    sums = rewiring(changes, len(roi_names), flips)
    return _tests(roi_names, sample, sums, flips.observed_t(changes), test)


def change_groups_tests(
    roi_names: Sequence[str], changes: np.ndarray, groups: Groups, alike: bool, test: GroupTest
) -> dict[str, Tested]:
    """Return the same two for the difference between groups. `changes` are in the groups' order."""
    draws = test["permutations"], test["seed"]
    if alike:
        shuffles = Relabellings.of_groups(groups.n_a, len(changes) - groups.n_a, *draws)
        sums, t = rewiring(changes, len(roi_names), shuffles), shuffles.observed_t(changes)
    else:
        term = UnequalTerm(groups.design.matrix, [1], denoised(changes), groups.design.kin)
        sums = region_sums(term.f_statistics(*draws), len(roi_names))
        t = np.sign(term.coefficient()[0]) * np.sqrt(next(term.f_statistics(1, 0))[0])
    return {
        name: Tested(table.assign(relabelling=SHUFFLES if alike else SIGN_FLIPS), permuted)
        for name, (table, permuted) in _tests(roi_names, groups.columns, sums, t, test).items()
    }


def gathered(sums: np.ndarray) -> dict[str, Permuted]:
    """Test regions' sums (relabellings, regions), and their total, as z scores."""
    both = {"rewiring": sums, "overall": sums.sum(axis=1, keepdims=True)}
    return {name: Permuted.of([standardised(each)]) for name, each in both.items()}


def _tests(
    roi_names: Sequence[str],
    sample: Mapping[str, Any],
    sums: np.ndarray,
    edges_t: np.ndarray,
    test: GroupTest,
) -> dict[str, Tested]:
    permuted, t = gathered(sums), edge_matrix(edges_t)
    regions, whole = (
        {"statistic": each.observed} | sampled_verdicts(each, without_holm(test))
        for each in permuted.values()
    )
    partners = np.abs(t).argmax(axis=1)
    regions["partner_t"] = t[np.arange(len(t)), partners]
    regions["partner"] = [
        roi_names[k] if size else None
        for k, size in zip(partners, regions["partner_t"], strict=True)
    ]
    tables = _tables(roi_names, sample, regions, whole)
    return {name: Tested(table, permuted[name]) for name, table in tables.items()}


def _tables(
    roi_names: Sequence[str],
    sample: Mapping[str, Any],
    regions: Mapping[str, Any],
    whole: Mapping[str, Any],
) -> dict[str, pd.DataFrame]:
    by_region = {name: regions.get(name, np.nan) for name in _REWIRING}
    overall = {name: whole.get(name, np.nan) for name in _OVERALL}
    return {
        "rewiring": pd.DataFrame({"roi": list(roi_names), **sample, **by_region}),
        "overall": pd.DataFrame({**sample, **overall}, index=[0]),
    }
