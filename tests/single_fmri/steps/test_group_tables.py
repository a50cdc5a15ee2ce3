from dataclasses import replace

import numpy as np
import pytest

from single_fmri.cohort.runs import RunName
from single_fmri.settings.schema import resolve_config
from single_fmri.simulation.cohorts import HUBS, Scenario, draw_cohort
from single_fmri.steps.group.tables import group_tables
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.fit import UnitFitter
from single_fmri.steps.run.measure import measure_unit
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.width import score_widths
from single_fmri.table_names import group_table_names

FAMILIES = ["strength", "edges", "flow", "participation", "rewiring", "systems"]
SCENARIO = Scenario(hubs=True, subjects=16)
SYSTEMS = {roi: "ABC"[number % 3] for number, roi in enumerate(SCENARIO.roi_names)}


def settings(**test):
    test = {"families": FAMILIES, "correction": "permutation", "permutations": 500} | test
    return resolve_config({"kernel": {"type": "condition"}, "test": test, "stimulus": "designed"})


@pytest.fixture(scope="module")
def summaries():
    cohort, config, runs = draw_cohort(SCENARIO, 0), settings(), []
    for number, (series, confounds) in enumerate(zip(cohort.series, cohort.confounds, strict=True)):
        identity = {"name": f"sub-{number}", "subject": str(number), "session": "", "run": ""}
        run = clean_run(
            RawRun(RunName(**identity), series, cohort.events, confounds, cohort.tr), config
        )[0]
        fitter = UnitFitter(run, np.inf, config)
        cells, networks = fitter.grid([(0.2, 0)]), fitter.networks(0.2, 0)
        runs.append(measure_unit(run, score_widths(run, config), cells, networks, config)[0])
    return runs


def test_every_family_finds_the_planted_change_and_no_difference_between_groups(summaries):
    config = settings(groups="group")
    groups = {run.identity["subject"]: "ab"[k % 2] for k, run in enumerate(summaries)}
    tables = group_tables(summaries, None, [], config, groups, SYSTEMS)
    assert list(tables) == group_table_names(config)
    for family in ("betweenness", "flow", "strength", "rewiring"):
        assert tables[family].set_index("roi").loc[HUBS, "significant"].all()
        assert (tables[family]["significant"] == (tables[family]["p_permutation"] <= 0.05)).all()
    assert tables["overall"]["p"].item() == 1 / 500 < 0.05 < tables["overall_groups"]["p"].item()
    assert list(tables["flow"]) == list(tables["participation"]) == list(tables["betweenness"])
    assert list(tables["systems"]) == list(tables["edges"])
    assert "".join(tables["systems"]["roi_a"] + tables["systems"]["roi_b"]) == "AAABACBBBCCC"
    reliability = tables["reliability"].set_index("family")
    assert list(reliability.index) == ["betweenness", *FAMILIES]
    assert reliability.loc["flow", "agreement"] > 0.7


def test_a_group_with_the_opposite_change_differs(summaries):
    swapped = [
        replace(run, means={name: pair[::-1] for name, pair in run.means.items()})
        for run in summaries[8:]
    ]
    groups = {run.identity["subject"]: "ab"[k // 8] for k, run in enumerate(summaries)}
    tables = group_tables(
        summaries[:8] + swapped, None, [], settings(groups="group"), groups, SYSTEMS
    )
    assert tables["overall_groups"]["significant"].item()
    assert not tables["overall"]["significant"].item()
    for name in ("rewiring_groups", "flow_groups"):
        assert tables[name].set_index("roi").loc[HUBS, "significant"].all()


def test_without_events_the_tables_keep_their_columns(summaries):
    tested = group_tables(summaries, None, [], settings(), systems=SYSTEMS)
    resting = [replace(run, means={}, fit=run.fit | {"betweenness": [0] * 18}) for run in summaries]
    tables = group_tables(resting, None, [], settings(), systems=SYSTEMS)
    for name in (*FAMILIES, "overall", "reliability"):
        assert list(tables[name]) == list(tested[name])
        assert (tables[name]["n"] == 0).all()
