"""From p values to verdicts: within a family of tests, and over all the families of a question."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from single.group import fdr, holm
from single.permutation import Permuted, p_over_families
from single_fmri.settings.analysis import GroupTest

SHUFFLES, SIGN_FLIPS = "shuffles", "sign flips"


class Tested(NamedTuple):
    """A family's table, and its relabellings unless there was nothing to test."""

    table: pd.DataFrame
    permuted: Permuted | None


def exact_verdicts(p: np.ndarray, permuted: Permuted, test: GroupTest) -> dict[str, Any]:
    """Correct p values that are worked out, and so can be as small as the data make them."""
    return _verdicts(p, {"holm": holm(p), "fdr": fdr(p)}, permuted, test)


def sampled_verdicts(permuted: Permuted, test: GroupTest) -> dict[str, Any]:
    """Correct p values that are counted over relabellings."""
    p, correction = permuted.p, test["correction"]
    adjusted = {"holm": holm(p), "fdr": fdr(p)}
    if correction in adjusted:
        adjusted[correction] = permuted.lifted(adjusted[correction], test["alpha"])
    return _verdicts(p, adjusted, permuted, test)


def without_holm(test: GroupTest) -> GroupTest:
    """For tables in which the largest statistic stands in for Holm's correction."""
    return test if test["correction"] == "fdr" else {**test, "correction": "permutation"}


def _verdicts(
    p: np.ndarray, adjusted: dict[str, np.ndarray], permuted: Permuted, test: GroupTest
) -> dict[str, Any]:
    adjusted["permutation"] = permuted.p_largest
    return {
        "p": p,
        "p_holm": adjusted["holm"],
        "significant": adjusted[test["correction"]] <= test["alpha"],
        "p_fdr": adjusted["fdr"],
        "p_permutation": permuted.p_largest,
    }


def over_families(families: Mapping[str, Tested]) -> dict[str, pd.DataFrame]:
    """Give each table `p_study`, and the smallest corrected p values that the data allow.

    The families answer one question, under the same relabellings.
    """
    tables = {}
    for name, (table, own) in families.items():
        columns: dict[str, Any] = dict.fromkeys(("p_study", "p_floor", "p_study_floor"), np.nan)
        if own is not None:
            rest = [each.permuted for other, each in families.items() if other != name]
            others = [each.largest for each in rest if each is not None]
            columns = {
                "p_study": p_over_families(own.observed, own.largest, others),
                "p_floor": own.floor,
                "p_study_floor": p_over_families(own.at_best[:1], own.at_best, others).item(),
            }
        tables[name] = table.assign(**columns)
    return tables
