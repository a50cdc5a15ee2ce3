"""Every family's tests across subjects: of the task effect, and of its change between sessions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.cohort.labels import same_label
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.families import contrast_table, groups_table
from single_fmri.steps.formula import Covariates, build_design
from single_fmri.steps.measures import Measures
from single_fmri.steps.models import change_model_tables, model_table
from single_fmri.steps.outline import group_table_names, tested_families
from single_fmri.steps.reliability import reliability_table
from single_fmri.steps.rewiring import change_groups_tables, change_tables
from single_fmri.steps.summary import RunSummary

BySubject = dict[str, np.ndarray]
Tables = dict[str, pd.DataFrame]

_SESSION_COLUMNS = {"mean_task": "effect_later", "mean_baseline": "effect_earlier"}
_PERCENTS = ["percent_change", "percent_change_low", "percent_change_high"]


def subject_means(values: Iterable[tuple[RunSummary, Any]]) -> BySubject:
    """Average each subject's runs, so that one value per subject enters a test."""
    by_subject: dict[str, list[Any]] = {}
    for run, value in values:
        if value is not None:
            by_subject.setdefault(run.identity["subject"], []).append(value)
    return {subject: np.mean(each, axis=0) for subject, each in by_subject.items()}


@dataclass
class Comparisons:
    """`tables` makes the tests, and leaves in `warnings` who had to be left out of them."""

    runs: Sequence[RunSummary]
    measures: Measures
    config: GroupSettings
    groups: Mapping[str, str]
    covariates: Covariates
    warnings: list[str] = field(default_factory=list)

    def tables(self) -> Tables:
        families = tested_families(self.config)
        # Families such as flow take time to measure, so each run is measured once.
        values = {
            family: [(run, self.measures.values(family, run.means)) for run in self.runs]
            for family in {*families, "edges"} - {"rewiring"}
        }
        pairs = {family: subject_means(each) for family, each in values.items()}
        tables = self._tests(pairs, lambda name, kind: f"{name}{kind}")
        changes = {each: _stacked(_effects(pairs.get(each, pairs["edges"]))) for each in families}
        tables["reliability"] = reliability_table(changes, self.config["test"]["seed"])
        if self.config["test"]["sessions"]:
            pairs = {family: self._session_effects(each) for family, each in values.items()}
            for name, table in self._tests(pairs, lambda a, b: f"{a}_sessions{b}").items():
                tables[name] = table.rename(columns=_SESSION_COLUMNS).drop(
                    columns=_PERCENTS, errors="ignore"
                )
        return {name: tables[name] for name in group_table_names(self.config) if name in tables}

    def _tests(self, pairs: Mapping[str, BySubject], named: Callable[[str, str], str]) -> Tables:
        """Test each family's pairs of values, (2, rows) for each subject, and their difference."""
        test, rois = self.config["test"], self.runs[0].roi_names
        effects = {family: _effects(each) for family, each in pairs.items()}
        names = {family: self.measures.names(family) for family in pairs}
        by_kind = {"": change_tables(rois, _stacked(effects["edges"]), test)}
        families = [family for family in tested_families(self.config) if family in pairs]
        by_kind[""] |= {f: contrast_table(names[f], _stacked(pairs[f]), test) for f in families}
        if not any(run.means for run in self.runs):  # A resting study has no effect to explain.
            unfilled = {name: table.iloc[:0] for name, table in by_kind[""].items()}
            by_kind |= {"_groups": unfilled, "_model": unfilled}
        elif test["groups"]:
            split = {family: self._by_group(each) for family, each in effects.items()}
            by_kind["_groups"] = change_groups_tables(rois, split["edges"], test)
            by_kind["_groups"] |= {f: groups_table(names[f], split[f], test) for f in families}
        if test["model"] and any(run.means for run in self.runs):
            design = build_design(test["model"], self.covariates, list(effects["edges"]))
            self.warnings += design.warnings
            by_kind["_model"] = change_model_tables(rois, effects["edges"], design, test)
            by_kind["_model"] |= {
                f: model_table(names[f], effects[f], design, test) for f in families
            }
        return {
            named(name, kind): table
            for kind, each in by_kind.items()
            for name, table in each.items()
        }

    def _session_effects(self, values: Sequence[tuple[RunSummary, Any]]) -> BySubject:
        """Pair each subject's task effect in the later session with that in the earlier."""
        sessions = self.config["test"]["sessions"] or []
        earlier, later = (
            _effects(
                subject_means(
                    each for each in values if same_label(each[0].identity["session"], label, "ses")
                )
            )
            for label in sessions
        )
        both = [subject for subject in earlier if subject in later]
        if lacking := [f"sub-{each}" for each in subject_means(values) if each not in both]:
            self.warnings.append(
                f"Without both sessions {sessions[0]} and {sessions[1]}, and so not in their "
                f"comparison: {', '.join(lacking)}."
            )
        return {subject: np.array([later[subject], earlier[subject]]) for subject in both}

    def _by_group(self, effects: BySubject) -> dict[str, np.ndarray]:
        column = self.config["test"]["groups"]
        members: dict[str, list[np.ndarray]] = {}
        for subject, effect in effects.items():
            if subject not in self.groups:
                raise InputError(f"sub-{subject} has no value for `test.groups` ({column}).")
            members.setdefault(self.groups[subject], []).append(effect)
        if len(members) != 2:
            raise InputError(
                f"`test.groups` ({column}) needs two groups among the subjects with events; "
                f"found {sorted(members)}."
            )
        return {label: np.array(each) for label, each in members.items()}


def _effects(pairs: BySubject) -> BySubject:
    return {subject: first - second for subject, (first, second) in pairs.items()}


def _stacked(values: BySubject) -> np.ndarray:
    return np.array(list(values.values()))
