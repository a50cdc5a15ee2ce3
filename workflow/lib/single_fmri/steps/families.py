"""The table of one family of tests: a row for each region, or for each edge."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from single.effects import paired_effects, unpaired_effects
from single.group import fdr, holm, rank_sum, signed_rank
from single_fmri.settings.analysis import GroupTest

_LEADING = "n mean_task mean_baseline percent_change statistic p p_holm significant".split()  # noqa: SIM905
_TRAILING = ["p_fdr", "percent_change_low", "percent_change_high"] + [
    f"{effect}{bound}" for effect in ("difference", "cohen_d") for bound in ("", "_low", "_high")
]


def feature_names(family: str, roi_names: Sequence[str]) -> dict[str, list[str]]:
    """Return the columns that name a family's rows."""
    if family != "edges":
        return {"roi": list(roi_names)}
    pairs = list(combinations(roi_names, 2))  # The order of `numpy.triu_indices`.
    return {"roi_a": [a for a, _ in pairs], "roi_b": [b for _, b in pairs]}


def contrast_table(names: Mapping[str, Any], means: np.ndarray, test: GroupTest) -> pd.DataFrame:
    """Test task against baseline. `means` is (subjects, 2, features), and may hold no subject."""
    columns: dict[str, Any] = {"n": len(means), "significant": False}
    if len(means):
        task, baseline = means[:, 0], means[:, 1]
        paired = test["statistic"] == "signed-rank"
        statistic, p = signed_rank(task - baseline) if paired else rank_sum(task, baseline)
        columns |= {"mean_task": task.mean(axis=0), "mean_baseline": baseline.mean(axis=0)}
        columns |= _verdicts(statistic, p, test) | paired_effects(task, baseline)
    return pd.DataFrame(
        {**names, **{key: columns.get(key, np.nan) for key in _LEADING + _TRAILING}}
    )


def groups_table(
    names: Mapping[str, list[str]], effects: Mapping[str, np.ndarray], test: GroupTest
) -> pd.DataFrame:
    """Compare two groups' task effects, each (subjects, features), by the rank-sum test."""
    (label_a, a), (label_b, b) = sorted(effects.items())
    columns = {
        "group_a": label_a,
        "group_b": label_b,
        "n_a": len(a),
        "n_b": len(b),
        "effect_a": a.mean(axis=0),
        "effect_b": b.mean(axis=0),
    }
    return pd.DataFrame(
        {**names, **columns, **_verdicts(*rank_sum(a, b), test), **unpaired_effects(a, b)}
    )


def _verdicts(statistic: np.ndarray, p: np.ndarray, test: GroupTest) -> dict[str, Any]:
    adjusted = {"holm": holm(p), "fdr": fdr(p)}
    return {
        "statistic": statistic,
        "p": p,
        "p_holm": adjusted["holm"],
        "significant": adjusted[test["correction"]] <= test["alpha"],
        "p_fdr": adjusted["fdr"],
    }
