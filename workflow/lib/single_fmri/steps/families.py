"""The table of one family of tests: a row for each region, or for each edge."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from single.effects import paired_effects, unpaired_effects
from single.group import fdr, holm, pooled_ranks, rank_sum, signed_rank, signed_ranks
from single.permutation import Relabellings, adjusted_p
from single_fmri.settings.analysis import GroupTest

_LEADING = "n mean_task mean_baseline percent_change statistic p p_holm significant".split()  # noqa: SIM905
_TRAILING = ["p_fdr", "percent_change_low", "percent_change_high"] + [
    f"{effect}{bound}" for effect in ("difference", "cohen_d") for bound in ("", "_low", "_high")
]


def contrast_table(names: Mapping[str, Any], means: np.ndarray, test: GroupTest) -> pd.DataFrame:
    """Test task against baseline. `means` is (subjects, 2, features), and may hold no subject."""
    columns: dict[str, Any] = {"n": len(means), "significant": False}
    if len(means):
        task, baseline = means[:, 0], means[:, 1]
        columns |= {"mean_task": task.mean(axis=0), "mean_baseline": baseline.mean(axis=0)}
        columns |= _paired_verdicts(task, baseline, test) | paired_effects(task, baseline)
    permuted = ["p_permutation"] if test["correction"] == "permutation" else []
    return pd.DataFrame(
        {**names, **{key: columns.get(key, np.nan) for key in _LEADING + _TRAILING + permuted}}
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
    permuted = None
    if test["correction"] == "permutation":
        shuffles = Relabellings.of_groups(len(a), len(b), test["permutations"], test["seed"])
        permuted = adjusted_p(pooled_ranks(a, b), shuffles)
    verdicts = _verdicts(*rank_sum(a, b), permuted, test)
    return pd.DataFrame({**names, **columns, **verdicts, **unpaired_effects(a, b)})


def _paired_verdicts(task: np.ndarray, baseline: np.ndarray, test: GroupTest) -> dict[str, Any]:
    paired = test["statistic"] == "signed-rank"
    statistic, p = signed_rank(task - baseline) if paired else rank_sum(task, baseline)
    permuted = None
    if test["correction"] == "permutation":
        if paired:
            scores = signed_ranks(task - baseline)
        else:  # To swap a subject's conditions moves the rank sum by the difference in rank.
            scores = np.subtract(*np.split(pooled_ranks(task, baseline), 2))
        flips = Relabellings.of_signs(len(task), test["permutations"], test["seed"])
        permuted = adjusted_p(scores, flips)
    return _verdicts(statistic, p, permuted, test)


def _verdicts(
    statistic: np.ndarray, p: np.ndarray, permuted: np.ndarray | None, test: GroupTest
) -> dict[str, Any]:
    adjusted = {"p_holm": holm(p), "p_fdr": fdr(p)}
    if permuted is not None:
        adjusted["p_permutation"] = permuted
    significant = adjusted[f"p_{test['correction']}"] <= test["alpha"]
    leading = {"statistic": statistic, "p": p, "p_holm": adjusted["p_holm"]}
    return leading | {"significant": significant} | adjusted
