"""Every family's tests across subjects: of the task effect, and of its change between sessions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from single.roles import edge_matrix
from single_fmri.families import FAMILIES, tested_families
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.group.between import FamilyValues, between_tables
from single_fmri.steps.group.predictors import Outcome, Predictors
from single_fmri.steps.group.rank_tests import contrast_test
from single_fmri.steps.group.reliability import reliability_table
from single_fmri.steps.group.rewiring import change_tests
from single_fmri.steps.group.verdicts import over_families
from single_fmri.steps.run.measure import RunSummary, row_names
from single_fmri.table_names import group_table_names

# For each family, task and baseline in each run or subject: (runs or subjects, 2, rows).
Pairs = Mapping[str, np.ndarray]
Tables = dict[str, pd.DataFrame]

# Shrinking two strong edges leaves a faint one between their far ends, which is no direct link.
_FAINTEST_LINK, _SHARE_OF_STRONGEST = 0.01, 0.25
_SESSION_COLUMNS = {"mean_task": "effect_later", "mean_baseline": "effect_earlier"}
_PERCENTS = ["percent_change", "percent_change_low", "percent_change_high"]


def subject_means(values: Iterable[tuple[RunSummary, Any]]) -> dict[str, np.ndarray]:
    """Average each subject's runs, so that one value per subject enters a test."""
    by_subject: dict[str, list[Any]] = {}
    for run, value in values:
        if value is not None:
            by_subject.setdefault(run.identity["subject"], []).append(value)
    return {subject: np.mean(each, axis=0) for subject, each in by_subject.items()}


@dataclass(frozen=True)
class Comparisons:
    """`levelled` has the runs of `predictors` as they are compared between subjects or sessions."""

    predictors: Predictors
    levelled: Sequence[RunSummary]
    systems: Mapping[str, str]
    config: GroupSettings

    def tables(self) -> Tables:
        runs, means, sessions = (
            self.predictors.runs,
            self.predictors.means,
            self.predictors.sessions,
        )
        tested = bool(runs[0].means)
        by_run = self._measured(runs if tested else [])
        pairs = {family: _averaged(means.weights, each) for family, each in by_run.items()}
        kin = means.kin if tested else None
        tables = self._paired(pairs, kin)
        for family in self._families:
            if FAMILIES[family].row == "correlation":
                tables[family] = tables[family].assign(**_links(means.weights, by_run["edges"]))
        effects = {
            f: _effects(pairs.get(f, pairs["edges"])) for f in tested_families(self.config["test"])
        }
        reliability = reliability_table(effects, self.config["test"]["seed"], kin)
        if not tested:  # A resting study has no effect to explain.
            tables |= {f"{name}_sessions": _of_sessions(table) for name, table in tables.items()}
            unfilled = {name: table.iloc[:0] for name, table in tables.items()}
            tables |= {n + end: t for n, t in unfilled.items() for end in ("_groups", "_model")}
        else:
            if any(cut is not run for cut, run in zip(self.levelled, runs, strict=True)):
                by_run = self._measured(self.levelled)
                pairs = {family: _averaged(means.weights, each) for family, each in by_run.items()}
            tables |= self._between(pairs, means, "")
        if sessions and tested:
            sides = sessions.weights, -sessions.weights
            pairs = {
                family: np.stack([_effects(_averaged(side, each)) for side in sides], axis=1)
                for family, each in by_run.items()
            }
            changed = self._paired(pairs, sessions.kin)
            tables |= {f"{name}_sessions": _of_sessions(table) for name, table in changed.items()}
            tables |= self._between(pairs, sessions, "_sessions")
        tables["reliability"] = reliability
        return {name: tables[name] for name in group_table_names(self.config) if name in tables}

    @property
    def _families(self) -> list[str]:
        """Those that have values of their own."""
        return [
            family
            for family in tested_families(self.config["test"])
            if FAMILIES[family].graph != "changes"
        ]

    def _names(self, family: str) -> dict[str, Any]:
        return row_names(family, self.predictors.runs[0].roi_names, self.systems)

    def _measured(self, runs: Sequence[RunSummary]) -> Pairs:
        return {
            family: np.array([run.means[family] for run in runs])
            for family in {*self._families, "edges"}
        }

    def _paired(self, pairs: Pairs, kin: np.ndarray | None) -> Tables:
        test, rois = self.config["test"], self.predictors.runs[0].roi_names
        tested = {
            f: contrast_test(self._names(f), pairs[f], test, kin, FAMILIES[f].by_t)
            for f in self._families
        }
        tested |= change_tests(rois, _effects(pairs["edges"]), test, kin)
        if "rewiring" not in test["families"]:
            del tested["rewiring"]
        return over_families(tested)

    def _between(self, pairs: Pairs, outcome: Outcome, ending: str) -> Tables:
        families = {f: FamilyValues(self._names(f), _effects(pairs[f])) for f in self._families}
        changes, runs = _effects(pairs["edges"]), self.predictors.runs
        return {
            name + ending + kind: table
            for kind, each in between_tables(families, changes, outcome, runs, self.config).items()
            for name, table in each.items()
        }


def _averaged(weights: np.ndarray, by_run: np.ndarray) -> np.ndarray:
    """Average, for each row of `weights`, the runs that it counts in."""
    return np.array([by_run[row > 0].mean(axis=0) for row in weights]) if len(by_run) else by_run


def _links(weights: np.ndarray, edges: np.ndarray) -> dict[str, Any]:
    """Say which pairs most subjects' sparse networks link, in either condition."""
    if not len(edges):
        return {"direct": False, "direct_share": np.nan}
    shares = _averaged(weights, np.array([list(map(_linked, run)) for run in edges]))
    shares = shares.mean(axis=0).max(axis=0)
    return {"direct": shares >= 0.5, "direct_share": shares}


def _linked(edges: np.ndarray) -> np.ndarray:
    strongest = edge_matrix(np.abs(edges)).max(axis=0)
    a, b = np.triu_indices(len(strongest), 1)
    least = _SHARE_OF_STRONGEST * np.minimum(strongest[a], strongest[b])
    return np.abs(edges) > np.maximum(least, _FAINTEST_LINK)


def _effects(pairs: np.ndarray) -> np.ndarray:
    return pairs[:, 0] - pairs[:, 1] if len(pairs) else pairs


def _of_sessions(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=_SESSION_COLUMNS).drop(columns=_PERCENTS, errors="ignore")
