import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import single
from single.effects import paired_effects
from single_fmri.simulation.cohorts import Scenario, draw_cohort


def assert_within_intervals(effects):
    for name in ("percent_change", "difference", "cohen_d"):
        value, low, high = (np.asarray(effects[name + end]) for end in ("", "_low", "_high"))
        assert not ((value < low - 1e-9) | (value > high + 1e-9)).any(), name


@given(st.integers(0, 9999), st.integers(3, 30))
def test_turning_the_sign_of_both_conditions_turns_every_interval(seed, n):
    rng = np.random.default_rng(seed)
    task, baseline = rng.normal(rng.uniform(-3, 3, (2, 1, 20)), 0.5, (2, n, 20))
    effects, turned = paired_effects(task, baseline), paired_effects(-task, -baseline)
    assert_within_intervals(effects)
    np.testing.assert_allclose(effects["percent_change_low"], -turned["percent_change_high"])


def test_a_cohort_with_negative_edges_has_each_estimate_in_its_interval():
    cohort = draw_cohort(Scenario(hubs=True, subjects=10, inverted=9), seed=0)
    config = {"kernel": {"type": "condition"}, "grid": {"lambda1": [0.2]}}
    tables = single.analyze(cohort.series, cohort.events, cohort.tr, None, config).tables
    bounded = tables["edges"].dropna(subset="percent_change_low")
    assert (bounded["mean_baseline"] < 0).sum() >= 3
    for family in ("betweenness", "strength", "edges"):
        assert_within_intervals(tables[family])
