"""A contrast's scores: each person's task less baseline, in every family."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from single.roles import edge_matrix
from single_fmri.families import measured_families, system_families, tested_families
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.group.across_people import Scores, Tables, across_people, paired_tests
from single_fmri.steps.group.hub_kinds import integration_parts
from single_fmri.steps.group.predictors import Predictors
from single_fmri.steps.group.reliability import reliability_table
from single_fmri.steps.group.systems import Systems
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.table_names import group_table_names

# Shrinking two strong edges leaves a faint one between their far ends, which is no direct link.
_FAINTEST_LINK, _SHARE_OF_STRONGEST = 0.01, 0.25
_SESSION_COLUMNS = {"mean_task": "effect_later", "mean_baseline": "effect_earlier"}
_PERCENTS = ["percent_change", "percent_change_low", "percent_change_high"]


def contrast_tables(
    predictors: Predictors,
    levelled: Sequence[UnitSummary],
    systems: Systems,
    config: GroupSettings,
) -> Tables:
    """`levelled` has the units of `predictors` as they are compared between people or sessions."""
    units, means, test = predictors.units, predictors.means, config["test"]
    rois, tested = units[0].roi_names, bool(units[0].means)
    names = {family: systems.row_names(family) for family in measured_families(test)}

    def sides(own: Sequence[UnitSummary], weights: np.ndarray) -> tuple[Scores, Scores]:
        pairs = {f: averaged(weights, [unit.means[f] for unit in own]) for f in {*names, "edges"}}
        task, baseline = ({f: each[:, k] for f, each in pairs.items()} for k in range(2))
        return Scores(task, names), Scores(baseline, names)

    whole = sides(units if tested else [], means.weights)
    if tested:
        tables = across_people(lambda w: Scores.less(*sides(levelled, w)), predictors, test, whole)
    else:  # A resting study has no effect to explain, and its tables have no numbers.
        tables = paired_tests(*whole, rois, None, test)
    if "correlations" in names:
        links = (
            _links(means.weights, units) if tested else {"direct": False, "direct_share": np.nan}
        )
        tables["correlations"] = tables["correlations"].assign(**links)
    if "integration" in names and tested:
        pairs = averaged(means.weights, [unit.means["correlations"] for unit in units])
        parts = integration_parts(pairs[:, 0], pairs[:, 1], systems, means.kin)
        tables["integration"] = tables["integration"].assign(**parts)
    if system_families(test):
        tables["region_systems"] = systems.table(units)
    tables |= {name: _of_sessions(x) for name, x in tables.items() if name.endswith("_sessions")}
    if not tested:
        tables |= {f"{name}_sessions": _of_sessions(table) for name, table in tables.items()}
        tables |= {n + end: x.iloc[:0] for n, x in tables.items() for end in ("_groups", "_model")}
    effects = Scores.less(*whole).values
    by_family = {family: effects.get(family, effects["edges"]) for family in tested_families(test)}
    tables["reliability"] = reliability_table(
        by_family, test["seed"], means.kin if tested else None
    )
    return {name: tables[name] for name in group_table_names(config) if name in tables}


def averaged(weights: np.ndarray, by_unit: Sequence[Any]) -> np.ndarray:
    """Average pairs of conditions, for each row of `weights`, over the units that it counts in."""
    values = np.array(by_unit)
    return np.array([values[row > 0].mean(0) for row in weights]) if by_unit else np.empty((0, 2))


def _links(weights: np.ndarray, units: Sequence[UnitSummary]) -> dict[str, Any]:
    """Say which pairs most subjects' sparse networks link, in either condition."""
    shares = averaged(weights, [list(map(_linked, unit.means["edges"])) for unit in units])
    shares = shares.mean(axis=0).max(axis=0)
    return {"direct": shares >= 0.5, "direct_share": shares}


def _linked(edges: np.ndarray) -> np.ndarray:
    strongest = edge_matrix(np.abs(edges)).max(axis=0)
    a, b = np.triu_indices(len(strongest), 1)
    least = _SHARE_OF_STRONGEST * np.minimum(strongest[a], strongest[b])
    return np.abs(edges) > np.maximum(least, _FAINTEST_LINK)


def _of_sessions(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=_SESSION_COLUMNS).drop(columns=_PERCENTS, errors="ignore")
