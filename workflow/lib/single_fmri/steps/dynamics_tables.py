"""The tables that need no events: change, states, and how subjects differ in them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from single.errors import InputError
from single.group import fdr
from single_fmri.settings.analysis import DynamicsSettings, GroupTest
from single_fmri.steps.families import groups_table
from single_fmri.steps.followed import FollowedRun, by_subject
from single_fmri.steps.formula import Covariates, build_design, with_motion
from single_fmri.steps.models import model_table
from single_fmri.steps.recurring import state_tables

# What names the features, and each subject's values.
Family = tuple[dict[str, Any], dict[str, np.ndarray]]


def dynamics_tables(
    followed: Iterable[FollowedRun],
    config: DynamicsSettings,
    groups: Mapping[str, str],
    covariates: Covariates,
) -> dict[str, pd.DataFrame]:
    """Return the tables that `dynamics_table_names` lists."""
    runs = sorted(followed, key=lambda run: (run.identity["subject"], run.identity["name"]))
    test, roi_names = config["test"], runs[0].roi_names
    means = {
        subject: np.mean([run.betweenness().mean(axis=0) for run in own], axis=0)
        for subject, own in by_subject(runs).items()
    }
    betweenness = {
        "subject": np.repeat(list(means), len(roi_names)).tolist(),
        "roi": roi_names * len(means),
        "betweenness": np.concatenate(list(means.values())),
    }
    tables = {
        "dynamics": _change_table(runs, test["alpha"]),
        "mean_betweenness": pd.DataFrame(betweenness),
    }
    design = None
    if test["model"]:  # Before the states, which take time, in case it is refused.
        known = with_motion(covariates, [(run.identity["subject"], run.quality) for run in runs])
        design = build_design(test["model"], known, list(means))
    families: dict[str, Family] = {"mean_betweenness": ({"roi": roi_names}, means)}
    if config["states"]["count"]:
        with threadpool_limits(1):  # The number of threads would change the order of sums.
            tables |= state_tables(runs, config["states"])
        families["occupancy"] = _by_state(tables["states"], "occupancy")
        families["dwell"] = _by_state(tables["states"], "dwell_s")
    for family, (names, values) in families.items():
        if test["groups"]:
            tables[f"{family}_groups"] = _compared(names, values, groups, test)
        if design:
            tables[f"{family}_model"] = model_table(names, values, design, test)
    return tables


def _change_table(runs: Sequence[FollowedRun], alpha: float) -> pd.DataFrame:
    table = pd.DataFrame(
        {key: value or None for key, value in run.identity.items()} | dict(run.change)
        for run in runs
    )
    return table.assign(significant=table["p"] <= alpha, p_fdr=fdr(table["p"].to_numpy()))


def _by_state(stays: pd.DataFrame, column: str) -> Family:
    """A subject who never enters a state dwells there for no time."""
    wide = stays.pivot(index="subject", columns="state", values=column).fillna(0.0)
    return {"state": list(wide.columns)}, dict(zip(wide.index, wide.to_numpy(), strict=True))


def _compared(
    names: dict[str, Any],
    values: Mapping[str, np.ndarray],
    groups: Mapping[str, str],
    test: GroupTest,
) -> pd.DataFrame:
    members: dict[str, list[np.ndarray]] = {}
    for subject, row in values.items():
        if subject not in groups:
            raise InputError(f"sub-{subject} has no value for `test.groups` ({test['groups']}).")
        members.setdefault(groups[subject], []).append(row)
    if len(members) != 2:
        raise InputError(
            f"`test.groups` ({test['groups']}) needs two groups; found {sorted(members)}."
        )
    table = groups_table(names, {label: np.array(rows) for label, rows in members.items()}, test)
    return table.rename(columns={"effect_a": "mean_a", "effect_b": "mean_b"})
