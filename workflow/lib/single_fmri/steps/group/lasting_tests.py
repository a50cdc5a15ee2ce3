"""The tables of tests over time. Values are (subjects, regions × moments), a region at a time.

Each goes through the test of a model's term, which favours effects that last.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from single.linear_model import UnequalTerm
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.formula import Design
from single_fmri.steps.group.models import TermTest
from single_fmri.steps.group.predictors import Groups
from single_fmri.steps.group.verdicts import SIGN_FLIPS, Tested

_TERM, _ENDS = "difference", ("", "_low", "_high")
_OF_MODELS = ["term", "test", "df", "df_residual", "meaning", "compares_subjects"]


def paired_over_time(
    names: Mapping[str, Any],
    task: np.ndarray,
    baseline: np.ndarray,
    kin: np.ndarray | None,
    moments: int,
    test: GroupTest,
) -> Tested:
    design = Design([""] * len(task), np.ones((len(task), 1)), {_TERM: [0]}, {}, [], kin=kin)
    sides = mean_with_band("mean_task", task, kin) | mean_with_band("mean_baseline", baseline, kin)
    columns = sides | {"relabelling": SIGN_FLIPS}
    return _difference(names, task - baseline, design, kin is None, moments, test, columns)


def groups_over_time(
    names: Mapping[str, Any],
    values: np.ndarray,
    groups: Groups,
    alike: bool,
    test: GroupTest,
    moments: int,
) -> Tested:
    design, columns = replace(groups.design, terms={_TERM: [1]}), dict(groups.columns)
    for name, rows in (("effect_a", slice(groups.n_a)), ("effect_b", slice(groups.n_a, None))):
        kin = None if design.kin is None else np.unique(design.kin[rows], return_inverse=True)[1]
        columns |= mean_with_band(name, values[rows], kin)
    return _difference(names, values, design, alike, moments, test, columns)


def mean_with_band(name: str, values: np.ndarray, kin: np.ndarray | None) -> dict[str, np.ndarray]:
    """Return the mean over subjects, and its 95% interval."""
    term = UnequalTerm(np.ones((len(values), 1)), [0], values.astype(float), kin)
    mean, error = term.coefficient()
    margin = special.stdtrit(term.interval_freedom, 0.975) * error
    return {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}


def _difference(
    names: Mapping[str, Any],
    values: np.ndarray,
    design: Design,
    alike: bool,
    moments: int,
    test: GroupTest,
    columns: Mapping[str, Any],
) -> Tested:
    term = TermTest(replace(design, meanings={_TERM: ""}), _TERM, alike, test, moments)
    table, permuted = term.of_family(names, values)
    table = table.rename(columns={f"estimate{end}": _TERM + end for end in _ENDS})
    return Tested(table.drop(columns=_OF_MODELS).assign(**columns), permuted)
