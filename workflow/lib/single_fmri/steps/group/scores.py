"""The table `scores`: each person's value of every measure of regions and systems."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from single.measures import MEASURES
from single_fmri.families import measured_families
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.systems import Systems
from single_fmri.steps.run.measure import UnitSummary

_OF_PAIRS = ("edge", "correlation")


def scores_table(units: Sequence[UnitSummary], systems: Systems, test: GroupTest) -> pd.DataFrame:
    """Average each session's units. A study without a contrast has its mean betweenness."""
    tested = [unit for unit in units if unit.means]
    families = [name for name in measured_families(test) if MEASURES[name].row not in _OF_PAIRS]
    rows = pd.concat(_rows(name, systems) for name in (families if tested else ["betweenness"]))
    conditions = ["task", "baseline"] if tested else [None]
    sessions = defaultdict(list)
    for unit in tested or units:
        own = [unit.means[name] for name in families] if tested else [[unit.fit["betweenness"]]]
        sessions[f"sub-{unit.identity['subject']}", unit.identity["session"]].append(np.hstack(own))
    whose = pd.DataFrame(
        [
            (person, session or None, condition, len(own))
            for (person, session), own in sessions.items()
            for condition in conditions
        ],
        columns=["participant_id", "session", "condition", "n_runs"],
    )
    values = np.ravel([np.mean(own, axis=0) for own in sessions.values()])
    table = whose.merge(rows, "cross").assign(value=values)
    return table[[*whose.columns[:3], *rows.columns, "value", "n_runs"]]


def _rows(family: str, systems: Systems) -> pd.DataFrame:
    first, *second = systems.row_names(family).values()
    return pd.DataFrame({"measure": family, "roi": first, "partner": second[0] if second else None})
