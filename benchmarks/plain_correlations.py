"""Each condition's plain correlations, as most labs compare them, under our measures and tests."""

import numpy as np
import pandas as pd

from single.conditions import contrast_volumes
from single.graph import betweenness
from single.roles import edge_matrix
from single_fmri.inputs.screening import screen_run
from single_fmri.settings import Config
from single_fmri.simulation.cohorts import Cohort
from single_fmri.steps.group.rank_tests import contrast_test
from single_fmri.steps.group.rewiring import change_tests
from single_fmri.steps.group.systems import Systems
from single_fmri.steps.group.verdicts import over_families
from single_fmri.steps.run.measure import condition_measures


def correlation_tables(
    cohort: Cohort, config: Config, systems: dict[str, str]
) -> dict[str, pd.DataFrame]:
    """Test the series as given, over the volumes that the product labels and keeps."""
    names = list(cohort.series[0].columns)
    atlas, pairs = Systems(names, systems), np.triu_indices(len(names), 1)
    subjects = []
    for series, confounds in zip(cohort.series, cohort.confounds, strict=True):
        screening = screen_run(cohort.events, confounds, len(series), cohort.tr, 0.0, config)
        conditions = contrast_volumes(screening.labels) & screening.kept
        r = np.array([np.corrcoef(series[volumes].T) for volumes in conditions])
        subjects.append(
            {
                # These matrices have the correlations for their partial correlations.
                "betweenness": betweenness(2 * np.eye(len(names)) - r),
                "strength": np.abs(r).sum(axis=2) - 1,
                "edges": np.arctanh(r[:, *pairs]),
            }
        )
        z = np.array(list(map(edge_matrix, subjects[-1]["edges"])))
        subjects[-1] |= condition_measures(
            ("flow", "participation", "systems"), z, r, atlas.members, True
        )
    changes = np.array([np.subtract(*means["edges"]) for means in subjects])
    tested = change_tests(names, changes, config["test"])
    for family in ("betweenness", "flow", "strength", "participation", "systems", "edges"):
        values = np.array([means[family] for means in subjects])
        tested[family] = contrast_test(atlas.row_names(family), values, config["test"])
    return over_families(tested)
