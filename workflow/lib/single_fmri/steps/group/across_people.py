"""The one test across people: the effect, groups, model and sessions of whatever was scored."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from single.linear_model import association, centred_basis, noise_levels
from single.measures import MEASURES
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.formula import Design
from single_fmri.steps.group.lasting_tests import groups_over_time, paired_over_time
from single_fmri.steps.group.levelling import is_real, usable_seconds
from single_fmri.steps.group.models import TermTest
from single_fmri.steps.group.predictors import Link, Outcome, Predictors, term_bases
from single_fmri.steps.group.rank_tests import contrast_test, groups_test
from single_fmri.steps.group.rewiring import change_groups_tests, change_tests
from single_fmri.steps.group.verdicts import Tested, over_families

Tables = dict[str, pd.DataFrame]

# To doubt shuffling in vain costs little, so the evidence against it need not be strong.
_NOISE_CHANCE = 0.1
_FEWEST_TO_JUDGE_NOISE = 8


class Scores(NamedTuple):
    """Each family's `values` (people, rows), and the columns that name the rows of those to test.

    Values of `edges` also give `overall` and `rewiring`, which gather them. With `moments`, the
    rows are series of so many.
    """

    values: Mapping[str, np.ndarray]
    names: Mapping[str, Mapping[str, Any]]
    moments: int = 0

    def less(self, other: "Scores") -> "Scores":
        return self._replace(values={k: x - other.values[k] for k, x in self.values.items()})


def across_people(
    scores_of: Callable[[np.ndarray], Scores],
    predictors: Predictors,
    test: GroupTest,
    sides: tuple[Scores, Scores] | None = None,
) -> Tables:
    """Return a table for each family and question, named like `flow_sessions_groups`.

    `scores_of` takes weights (people, units), and scores each person by the units whose weight is
    positive. If the scores are an effect, `sides` are the two that it is the difference of.
    """
    means, sessions, rois = predictors.means, predictors.sessions, predictors.units[0].roi_names
    tables = paired_tests(*sides, rois, means.kin, test) if sides else {}
    if means.groups or means.model:
        tables |= _between(scores_of(means.weights), means, predictors, test, "")
    if sessions:
        later, earlier = scores_of(sessions.weights), scores_of(-sessions.weights)
        changed = paired_tests(later, earlier, rois, sessions.kin, test)
        tables |= {f"{name}_sessions": table for name, table in changed.items()}
        tables |= _between(later.less(earlier), sessions, predictors, test, "_sessions")
    return tables


def paired_tests(
    first: Scores, second: Scores, rois: list[str], kin: np.ndarray | None, test: GroupTest
) -> Tables:
    tested = {}
    for name, names in first.names.items():
        if first.moments:
            both = first.values[name], second.values[name]
            tested[name] = paired_over_time(names, *both, kin, first.moments, test)
            continue
        pairs = np.stack([first.values[name], second.values[name]], axis=1)
        by_t = name in MEASURES and MEASURES[name].by_t
        tested[name] = contrast_test(names, pairs, test, kin, by_t)
    if "edges" in first.values:
        changes = first.values["edges"] - second.values["edges"]
        tested |= _asked(change_tests(rois, changes, test, kin), test)
    return over_families(tested)


def _asked(gathered: Mapping[str, Tested], test: GroupTest) -> dict[str, Tested]:
    return {name: gathered[name] for name in gathered if name in ("overall", *test["families"])}


def _between(
    scores: Scores, outcome: Outcome, predictors: Predictors, test: GroupTest, ending: str
) -> Tables:
    """Compare the people of `outcome` by their groups, and by each term of the model."""
    (values, names, moments), units, tables = scores, predictors.units, Tables()
    rois, edges = units[0].roi_names, values.get("edges")
    telling = next(iter(values.values())) if edges is None else edges
    telling = values.get("strength", telling) if moments else telling  # Paths swing too wildly.
    expected = np.log(outcome.weights**2 @ [1 / usable_seconds(unit) for unit in units])

    def are_alike(design: Design) -> bool:
        if design.kin is not None:  # Families of unlike size cannot take each other's places.
            return False
        rows = outcome.rows(design)
        return not test["levelling"] or _are_alike(design, telling[rows], expected[rows])

    if groups := outcome.groups:
        rows, alike = outcome.rows(groups.design), are_alike(groups.design)
        compare = partial(groups_over_time, moments=moments) if moments else groups_test
        tested = {n: compare(names[n], values[n][rows], groups, alike, test) for n in names}
        if edges is not None:
            tested |= _asked(change_groups_tests(rois, edges[rows], groups, alike, test), test)
        tables |= {f"{name}{ending}_groups": each for name, each in over_families(tested).items()}
    if design := outcome.model:
        rows, alike, terms = outcome.rows(design), are_alike(design), []
        for term in (TermTest(design, name, alike, test, moments) for name in design.terms):
            tested = {name: term.of_family(names[name], values[name][rows]) for name in names}
            if edges is not None:
                tested |= _asked(term.of_changes(rois, edges[rows]), test)
            terms.append(over_families(tested))
        for name in terms[0]:
            tables[f"{name}{ending}_model"] = pd.concat([x[name] for x in terms], ignore_index=True)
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
