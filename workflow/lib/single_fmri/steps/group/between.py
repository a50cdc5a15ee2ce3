"""Comparing subjects, by groups and by a model, in every family of one question."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from single.linear_model import association, centred_basis, noise_levels
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.group.formula import Design
from single_fmri.steps.group.levelling import is_real, usable_seconds
from single_fmri.steps.group.models import TermTest
from single_fmri.steps.group.predictors import Link, Outcome, term_bases
from single_fmri.steps.group.rank_tests import groups_test
from single_fmri.steps.group.rewiring import change_groups_tests
from single_fmri.steps.group.verdicts import over_families
from single_fmri.steps.run.measure import RunSummary

# To doubt shuffling in vain costs little, so the evidence against it need not be strong.
_NOISE_CHANCE = 0.1
_FEWEST_TO_JUDGE_NOISE = 8


class FamilyValues(NamedTuple):
    """The columns that name a family's rows, and its values (subjects, rows)."""

    names: Mapping[str, Any]
    values: np.ndarray


def between_tables(
    families: Mapping[str, FamilyValues],
    changes: np.ndarray | None,
    outcome: Outcome,
    runs: Sequence[RunSummary],
    config: GroupSettings,
) -> dict[str, dict[str, pd.DataFrame]]:
    """Return each family's table, under `_groups` and under `_model`.

    `changes` (subjects, edges) give `rewiring` and `overall`, the first if the study lists it.
    Values are in the order of `outcome`, which weighs these `runs`.
    """
    test, rois, tables = config["test"], runs[0].roi_names, {}
    summed = ["overall", *({"rewiring"} & set(test["families"]))]
    telling = next(iter(families.values())).values if changes is None else changes
    expected = np.log(outcome.weights**2 @ [1 / usable_seconds(run) for run in runs])

    def are_alike(design: Design) -> bool:
        if design.kin is not None:  # Families of unlike size cannot take each other's places.
            return False
        rows = outcome.rows(design)
        return config["preset"] == "paper" or _are_alike(design, telling[rows], expected[rows])

    if groups := outcome.groups:
        rows, alike = outcome.rows(groups.design), are_alike(groups.design)
        tested = {
            name: groups_test(names, values[rows], groups, alike, test)
            for name, (names, values) in families.items()
        }
        if changes is not None:
            both = change_groups_tests(rois, changes[rows], groups, alike, test)
            tested |= {name: both[name] for name in summed}
        tables["_groups"] = over_families(tested)
    if design := outcome.model:
        rows, alike, terms = outcome.rows(design), are_alike(design), []
        for term in (TermTest(design, name, alike, test) for name in design.terms):
            tested = {
                name: term.of_family(names, values[rows])
                for name, (names, values) in families.items()
            }
            if changes is not None:
                both = term.of_changes(rois, changes[rows])
                tested |= {name: both[name] for name in summed}
            terms.append(over_families(tested))
        tables["_model"] = {
            name: pd.concat([term[name] for term in terms], ignore_index=True) for name in terms[0]
        }
    return tables


def _are_alike(design: Design, values: np.ndarray, expected: np.ndarray) -> bool:
    """Whether subjects may be shuffled, which is exact: their noise does not follow the design.

    `expected` is the log of the variance that each one's amount of data would give.
    """
    weight = np.square(np.linalg.qr(design.matrix)[0]).sum(axis=1, keepdims=True)
    bases = [*term_bases(design).values(), centred_basis(weight)]
    if any(is_real(Link("", *association(expected, basis))) for basis in bases):
        return False
    noise = noise_levels(design.matrix, values)
    known = np.isfinite(noise)
    return known.sum() < _FEWEST_TO_JUDGE_NOISE or all(
        association(noise[known], centred_basis(basis[known]))[1] >= _NOISE_CHANCE
        for basis in bases
        if basis.size
    )
