"""Each condition's plain correlations, as most labs compare them, under our measures and tests."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from single.conditions import contrast_volumes
from single.graph import betweenness
from single.measures import without_diagonal
from single_fmri.inputs.screening import screen_run
from single_fmri.settings import Config
from single_fmri.steps.group.across_people import Scores, paired_tests
from single_fmri.steps.group.reliability import reliability_table
from single_fmri.steps.group.systems import Systems
from single_fmri.steps.run.measure import condition_measures

_OF_FISHER_Z = (
    *("flow", "participation", "systems", "edges"),
    *("connectivity", "integration", "links", "correlation_systems"),
)


def run_correlations(
    series: pd.DataFrame, events: pd.DataFrame, confounds: pd.DataFrame, tr: float, config: Config
) -> np.ndarray:
    """Correlate the series as given, over the volumes that the product labels and keeps."""
    screening = screen_run(events, confounds, len(series), tr, 0.0, config)
    conditions = contrast_volumes(screening.labels) & screening.kept
    return np.array([np.corrcoef(series[volumes].T) for volumes in conditions])


def correlation_tables(
    people: Sequence[np.ndarray], rois: list[str], systems: Mapping[str, str], config: Config
) -> dict[str, pd.DataFrame]:
    """Each of the `people` is their correlations on task and at baseline, (2, p, p)."""
    atlas, measured = Systems(rois, systems), []
    for r in people:
        z = np.arctanh(without_diagonal(r.copy()))
        # These matrices have the correlations for their partial correlations.
        own = {"betweenness": betweenness(2 * np.eye(len(rois)) - r)}
        own["strength"] = np.abs(r).sum(axis=2) - 1
        measured.append(own | condition_measures(_OF_FISHER_Z, z, z, atlas.members, True))
    names = {family: atlas.row_names(family) for family in measured[0]}
    task, baseline = (
        Scores(
            {family: np.array([own[family][side] for own in measured]) for family in names}, names
        )
        for side in range(2)
    )
    tables = paired_tests(task, baseline, rois, None, {**config["test"], "families": ["rewiring"]})
    changes = task.less(baseline).values
    tables["reliability"] = reliability_table({**changes, "rewiring": changes["edges"]}, 0)
    return tables
