"""The tables that need no events: change, states, and how subjects and sessions differ in them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from single.group import fdr
from single_fmri.cohort.relatives import Related
from single_fmri.model import Model
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.group.across_people import Scores, across_people
from single_fmri.steps.group.claims import with_claims
from single_fmri.steps.group.formula import Covariates
from single_fmri.steps.group.levelling import Levelling
from single_fmri.steps.group.predictors import Predictors
from single_fmri.steps.run.prepared import ReadPrepared
from single_fmri.steps.time.fitted_unit import FittedUnit, by_subject
from single_fmri.steps.time.states import StateTally, state_tables

# These scores are no effects.
_COLUMNS = {"effect_a": "mean_a", "effect_b": "mean_b"}
_COLUMNS |= {"mean_task": "mean_later", "mean_baseline": "mean_earlier"}


def dynamics_tables(
    followed: Iterable[FittedUnit],
    read_prepared: ReadPrepared,
    config: GroupSettings,
    groups: Mapping[str, str],
    covariates: Covariates,
    related: Related | None = None,
) -> dict[str, pd.DataFrame]:
    """Return the tables that `dynamics_table_names` lists."""
    units = sorted(followed, key=lambda unit: (unit.identity["subject"], unit.identity["name"]))
    test, roi_names = config["test"], units[0].roi_names
    summaries = [unit.summary for unit in units]
    # Before the states, which take time, in case the model is refused.
    predictors = Predictors(summaries, test, groups, covariates, related or {})
    subjects = by_subject(units)
    betweenness = {
        "subject": np.repeat(list(subjects), len(roi_names)).tolist(),
        "roi": roi_names * len(subjects),
        "betweenness": np.concatenate([_mean_betweenness(own) for own in subjects.values()]),
    }
    tables = {
        "dynamics": _change_table(units, test["alpha"]),
        "mean_betweenness": pd.DataFrame(betweenness),
    }
    levelling = Levelling.of(predictors, test["levelling"])

    def levelled(unit: FittedUnit) -> FittedUnit:
        refitted = levelling.refit(unit.summary, read_prepared, config)
        return FittedUnit.in_memory(refitted, unit.change) if refitted else unit

    states, has_contrast = None, any(summary.means for summary in summaries)
    timed = not Model.of(config, has_contrast).one_network_a_condition  # Else visits are blocks.

    def scores_of(weights: np.ndarray) -> Scores:
        means, tally = [], StateTally(states, roi_names, timed) if states else None
        for row in weights:
            own = [levelled(units[k]) for k in np.flatnonzero(row > 0)]
            means.append(_mean_betweenness(own))
            if tally:
                tally.add_subject(own[0].identity["subject"], own)
        values = {"mean_betweenness": np.array(means)}
        names: dict[str, Any] = {"mean_betweenness": {"roi": roi_names}}
        if tally:  # A subject who never enters a state dwells there for no time.
            stays = tally.tables()["states"].pivot(index="subject", columns="state").fillna(0.0)
            for name, column in (("occupancy", "occupancy"), ("dwell", "dwell_s")):
                values[name], names[name] = stays[column].to_numpy(), {"state": list(stays[column])}
        return Scores(values, names)

    with threadpool_limits(1):  # The number of threads would change the order of sums.
        if config["states"]["count"]:
            states, found = state_tables(units, levelled, config["states"], timed, related or {})
            tables |= found
        compared = with_claims(across_people(scores_of, predictors, test), test["alpha"])
    return tables | {name: table.rename(columns=_COLUMNS) for name, table in compared.items()}


def _mean_betweenness(units: Sequence[FittedUnit]) -> np.ndarray:
    return np.mean([unit.betweenness().mean(axis=0) for unit in units], axis=0)


def _change_table(units: Sequence[FittedUnit], alpha: float) -> pd.DataFrame:
    table = pd.DataFrame(
        {key: value or None for key, value in unit.identity.items()} | dict(unit.change)
        for unit in units
    )
    return table.assign(significant=table["p"] <= alpha, p_fdr=fdr(table["p"].to_numpy()))
