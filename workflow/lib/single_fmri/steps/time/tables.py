"""The tables that need no events: change, states, and how subjects and sessions differ in them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from single.group import fdr
from single_fmri.cohort.relatives import Related
from single_fmri.model import Model
from single_fmri.settings.analysis import GroupSettings, GroupTest
from single_fmri.steps.group.between import FamilyValues, between_tables
from single_fmri.steps.group.formula import Covariates
from single_fmri.steps.group.levelling import Levelling
from single_fmri.steps.group.predictors import Outcome, Predictors
from single_fmri.steps.group.rank_tests import contrast_test
from single_fmri.steps.group.verdicts import over_families
from single_fmri.steps.run.prepared import ReadPrepared
from single_fmri.steps.time.fitted_run import FittedRun, by_subject
from single_fmri.steps.time.states import StateTally, state_tables

Tables = dict[str, pd.DataFrame]

_GROUP_COLUMNS = {"effect_a": "mean_a", "effect_b": "mean_b"}
_SESSION_COLUMNS = {"mean_task": "mean_later", "mean_baseline": "mean_earlier"}


def dynamics_tables(
    followed: Iterable[FittedRun],
    read_prepared: ReadPrepared,
    config: GroupSettings,
    groups: Mapping[str, str],
    covariates: Covariates,
    related: Related | None = None,
) -> dict[str, pd.DataFrame]:
    """Return the tables that `dynamics_table_names` lists."""
    runs = sorted(followed, key=lambda run: (run.identity["subject"], run.identity["name"]))
    test, roi_names, summaries = config["test"], runs[0].roi_names, [run.summary for run in runs]
    # Before the states, which take time, in case the model is refused.
    predictors = Predictors(summaries, test, groups, covariates, related or {})
    subjects = by_subject(runs)
    betweenness = {
        "subject": np.repeat(list(subjects), len(roi_names)).tolist(),
        "roi": roi_names * len(subjects),
        "betweenness": np.concatenate([_mean_betweenness(own) for own in subjects.values()]),
    }
    tables = {
        "dynamics": _change_table(runs, test["alpha"]),
        "mean_betweenness": pd.DataFrame(betweenness),
    }
    levelling = Levelling.of(predictors, config)

    def levelled(run: FittedRun) -> FittedRun:
        refitted = levelling.refit(run.summary, read_prepared, config)
        return FittedRun.in_memory(refitted, run.change) if refitted else run

    states, has_contrast = None, any(summary.means for summary in summaries)
    timed = not Model.of(config, has_contrast).one_network_a_condition  # Else visits are blocks.

    def measured(outcome: Outcome, sign: int = 1) -> dict[str, FamilyValues]:
        """Measure each subject in the runs whose weight has this sign."""
        means, tally = [], StateTally(states, roi_names, timed) if states else None
        for subject, weights in zip(outcome.subjects, outcome.weights, strict=True):
            own = [levelled(runs[k]) for k in np.flatnonzero(sign * weights > 0)]
            means.append(_mean_betweenness(own))
            if tally:
                tally.add_subject(subject, own)
        families = {"mean_betweenness": FamilyValues({"roi": roi_names}, np.array(means))}
        if tally:
            stays = tally.tables()["states"]
            families["occupancy"] = _by_state(stays, "occupancy")
            families["dwell"] = _by_state(stays, "dwell_s")
        return families

    def between(families: Mapping[str, FamilyValues], outcome: Outcome, ending: str) -> Tables:
        return {
            family + ending + kind: table.rename(columns=_GROUP_COLUMNS)
            for kind, each in between_tables(families, None, outcome, summaries, config).items()
            for family, table in each.items()
        }

    with threadpool_limits(1):  # The number of threads would change the order of sums.
        if config["states"]["count"]:
            states, found = state_tables(runs, levelled, config["states"], timed, related or {})
            tables |= found
        if test["groups"] or test["model"]:
            tables |= between(measured(predictors.means), predictors.means, "")
        if sessions := predictors.sessions:
            later, earlier = measured(sessions), measured(sessions, -1)
            tables |= _session_tables(later, earlier, test, sessions.kin)
            changes = {
                name: FamilyValues(names, values - earlier[name].values)
                for name, (names, values) in later.items()
            }
            tables |= between(changes, sessions, "_sessions")
    return tables


def _session_tables(
    later: Mapping[str, FamilyValues],
    earlier: Mapping[str, FamilyValues],
    test: GroupTest,
    kin: np.ndarray | None,
) -> Tables:
    tested = {
        name: contrast_test(names, np.stack([values, earlier[name].values], axis=1), test, kin)
        for name, (names, values) in later.items()
    }
    return {
        f"{name}_sessions": table.rename(columns=_SESSION_COLUMNS)
        for name, table in over_families(tested).items()
    }


def _mean_betweenness(runs: Sequence[FittedRun]) -> np.ndarray:
    return np.mean([run.betweenness().mean(axis=0) for run in runs], axis=0)


def _change_table(runs: Sequence[FittedRun], alpha: float) -> pd.DataFrame:
    table = pd.DataFrame(
        {key: value or None for key, value in run.identity.items()} | dict(run.change)
        for run in runs
    )
    return table.assign(significant=table["p"] <= alpha, p_fdr=fdr(table["p"].to_numpy()))


def _by_state(stays: pd.DataFrame, column: str) -> FamilyValues:
    """A subject who never enters a state dwells there for no time."""
    wide = stays.pivot(index="subject", columns="state", values=column).fillna(0.0)
    return FamilyValues({"state": list(wide.columns)}, wide.to_numpy())
