"""Tests that gather the change in many edges: those of each region, and all of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from single.group import fdr, holm
from single.permutation import Relabellings, rewiring, share_as_large, standardised, step_down
from single.roles import edge_matrix
from single_fmri.settings.analysis import GroupTest

_REWIRING = [
    *("statistic", "p", "p_holm", "significant", "p_fdr", "p_permutation"),
    *("partner", "partner_t"),
]
_OVERALL = ["statistic", "p", "significant"]


def change_tables(
    roi_names: Sequence[str], changes: np.ndarray, test: GroupTest
) -> dict[str, pd.DataFrame]:
    """Return `rewiring` and `overall` for task less baseline, (subjects, edges)."""
    sample = {"n": len(changes)}
    if not len(changes):
        untested = {"significant": False}
        return _tables(roi_names, sample, untested, untested)
    flips = Relabellings.of_signs(len(changes), test["permutations"], test["seed"])
    return _tables(roi_names, sample, *_tests(roi_names, changes, flips, test))


def change_groups_tables(
    roi_names: Sequence[str], changes: Mapping[str, np.ndarray], test: GroupTest
) -> dict[str, pd.DataFrame]:
    """Return the same two tables for the difference between two groups' changes."""
    (label_a, a), (label_b, b) = sorted(changes.items())
    sample = {"group_a": label_a, "group_b": label_b, "n_a": len(a), "n_b": len(b)}
    shuffles = Relabellings.of_groups(len(a), len(b), test["permutations"], test["seed"])
    return _tables(roi_names, sample, *_tests(roi_names, np.vstack([a, b]), shuffles, test))


def _tests(
    roi_names: Sequence[str], changes: np.ndarray, relabellings: Relabellings, test: GroupTest
) -> tuple[dict[str, Any], dict[str, Any]]:
    sums = rewiring(changes, len(roi_names), relabellings)
    scores, total = standardised(sums), standardised(sums.sum(axis=1, keepdims=True))
    p, p_largest, p_total = share_as_large(scores), step_down(iter([scores])), share_as_large(total)
    t = edge_matrix(relabellings.observed_t(changes))
    partners = np.abs(t).argmax(axis=1)
    partner_t = t[np.arange(len(t)), partners]
    # A p from relabellings cannot get small enough for Holm's correction of a large atlas.
    deciding = fdr(p) if test["correction"] == "fdr" else p_largest
    regions = {
        "statistic": scores[0],
        "p": p,
        "p_holm": holm(p),
        "significant": deciding <= test["alpha"],
        "p_fdr": fdr(p),
        "p_permutation": p_largest,
        "partner": [
            roi_names[k] if size else None for k, size in zip(partners, partner_t, strict=True)
        ],
        "partner_t": partner_t,
    }
    return regions, {"statistic": total[0], "p": p_total, "significant": p_total <= test["alpha"]}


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
