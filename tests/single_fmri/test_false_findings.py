"""Whole analyses of cohorts in which something other than the network differs."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

import single
from single_fmri.answers import answer
from single_fmri.simulation.cohorts import HUBS, Scenario, draw_cohort

AUTO = {"preset": "auto", "test": {"permutations": 500}}
A_AGAINST_B = AUTO | {"contrast": {"task": ["a"], "baseline": ["b"]}}
FAMILIES = ["betweenness", "flow", "strength", "rewiring", "edges", "overall"]


def warned(result, topic, level="warning"):
    rows = result.tables["warnings"].query("topic == @topic and level == @level")
    return " ".join(rows["message"])


def rapid(types="ab", shape=6, size=1.5, subjects=16):
    """Trials of 1 s drive four regions each, and change no connection."""
    rng, cohort = np.random.default_rng(0), draw_cohort(Scenario(subjects=subjects, volumes=200), 0)
    onsets = np.cumsum(rng.uniform(3, 7, 74))
    events = pd.DataFrame({"onset": onsets, "duration": 1, "trial_type": rng.choice([*types], 74)})
    driven = np.zeros((200, 18))
    for number, kind in enumerate("ab"):
        since = 2.0 * np.arange(200)[:, None] - onsets[events["trial_type"] == kind]
        response = (gamma.cdf(since, shape) - gamma.cdf(since - 1, shape)).sum(axis=1)
        driven[:, 4 * number : 4 * number + 4] = size * (response / response.std())[:, None]
    return [each + driven for each in cohort.series], events, 2.0, cohort.confounds


@pytest.mark.parametrize("evoked", ["hrf", "fir"])
def test_rapid_trials_that_only_activate_change_no_network(evoked):
    result = single.analyze(*rapid(), A_AGAINST_B | {"cleaning": {"evoked": evoked}})
    assert result.tables["overall"]["statistic"].item() < 3
    assert result.tables["edges"]["cohen_d"].abs().max() < 1.2
    assert not warned(result, "validity")


def test_fir_removes_block_responses_that_have_no_undershoot():
    cohort = draw_cohort(Scenario(subjects=16, volumes=240, task_s=12.25), 0)
    since = 2.0 * np.arange(240)[:, None] - cohort.events["onset"].to_numpy()
    response = (gamma.cdf(since, 6) - gamma.cdf(since - 12.25, 6)).sum(axis=1)
    driven = np.outer(10 * response / response.std(), np.arange(18) < 6)
    study = [each + driven for each in cohort.series], cohort.events, 2.0, cohort.confounds
    usual, free = (
        single.analyze(*study, AUTO | {"cleaning": {"evoked": evoked}}) for evoked in ("hrf", "fir")
    )
    assert usual.tables["overall"]["statistic"].item() > 3
    assert "do not have the canonical shape" in warned(usual, "validity")
    assert free.tables["overall"]["statistic"].item() < 3 and not warned(free, "validity")


def test_responses_that_cannot_be_removed_draw_a_warning():
    many = single.analyze(
        *rapid("aabbcdefg", subjects=3), A_AGAINST_B | {"cleaning": {"evoked": "fir"}}
    )
    assert "too many trial types" in warned(many, "validity")
    late = single.analyze(*rapid(shape=2, size=3), A_AGAINST_B)
    assert "do not have the canonical shape" in warned(late, "validity")


def restless(scenario, patients, share, seed=0):
    """The first subjects lose a share of their volumes, in bouts. Nothing else differs."""
    rng, cohort, confounds = np.random.default_rng(seed), draw_cohort(scenario, seed), []
    bouts = np.arange(scenario.volumes) // 5
    for number in range(scenario.subjects):
        lost = rng.permutation(bouts[-1])[: round(bouts[-1] * share * (number < patients))]
        motion = np.where(np.isin(bouts, lost), 0.7, rng.uniform(0.05, 0.15, len(bouts)))
        confounds.append(pd.DataFrame({"framewise_displacement": motion}))
    groups = ["patient"] * patients + ["control"] * (scenario.subjects - patients)
    return {**vars(cohort), "confounds": confounds, "groups": groups}


@pytest.fixture(scope="module")
def censored():
    return restless(Scenario(subjects=30, regions=30, hubs=True), 9, 0.35)


def test_patients_who_only_lose_volumes_do_not_differ(censored):
    result = single.analyze(**censored, config=AUTO | {"test": AUTO["test"] | {"model": "mean_fd"}})
    for family in FAMILIES:
        assert result.tables[f"{family}_groups"]["p_study"].min() > 0.01, family
        assert result.tables[f"{family}_model"].query("compares_subjects")["p_study"].min() > 0.01
    assert result.table.set_index("roi").loc[HUBS, "p_study"].max() < 0.01
    assert "Head motion differs with `group`" in warned(result, "motion")
    assert "censored volumes differs with `group` (p < 0.0001), `mean_fd`" in warned(
        result, "motion"
    )
    assert "fitted again" in warned(result, "levelling", "note")
    alone = single.analyze(**censored | {"groups": None}, config=AUTO)
    pd.testing.assert_frame_equal(result.table, alone.table)


def test_the_paper_preset_keeps_its_tests_and_says_so(censored):
    config = {"preset": "paper", "kernel": {"type": "condition"}, "grid": {"lambda1": 0.2}}
    config |= {"cleaning": {"confounds": "none", "censor_fd_mm": 0.5}, "test": AUTO["test"]}
    result = single.analyze(**censored, config=config)
    assert result.tables["overall_groups"]["relabelling"].item() == "shuffles"
    assert "unequal amounts of data" in warned(result, "validity")
    assert not warned(result, "levelling", "note")


def test_a_true_difference_is_found_beside_the_censoring():
    with_hubs, without = (
        restless(Scenario(subjects=30, hubs=hubs), 12, 0.2) for hubs in (True, False)
    )
    with_hubs["series"][12:] = without["series"][12:]
    table = single.analyze(**with_hubs, config=AUTO).tables["strength_groups"].set_index("roi")
    assert table.loc[HUBS, "p_study"].max() < 0.05
    assert set(table["relabelling"]) == {"sign flips"}


def test_subjects_who_are_alike_keep_the_exact_test():
    result = single.analyze(**restless(Scenario(subjects=12), 6, 0), config=AUTO)
    assert set(result.tables["betweenness_groups"]["relabelling"]) == {"shuffles"}
    assert not warned(result, "levelling", "note")


def test_resting_groups_are_compared_on_equal_data_and_the_models_warnings_are_kept():
    arguments = restless(Scenario(subjects=16, regions=12, volumes=150), 8, 0.45)
    arguments["series"][8:] = arguments["series"][:8]
    people = pd.DataFrame({"age": [np.nan, *range(15)]})
    config = {"preset": "auto", "test": {"permutations": 500, "model": "age"}}
    result = single.analyze(**arguments | {"events": None}, config=config, participants=people)
    own = result.tables["mean_betweenness"].groupby("subject")["betweenness"].mean()
    compared = result.tables["mean_betweenness_groups"]
    as_fitted = own.iloc[8:].mean() - own.iloc[:8].mean()
    assert abs(compared["difference"].mean()) < abs(as_fitted) / 2
    assert "No `age` for sub-01" in warned(result, "sample")


def test_eight_subjects_cannot_tell():
    cohort = draw_cohort(Scenario(subjects=8, regions=40, hubs=True), 0)
    result = single.analyze(**vars(cohort), config=AUTO)
    strength = result.tables["strength"].set_index("roi")
    assert strength.loc[HUBS, "cohen_d"].min() > 2 and not strength["significant"].any()
    assert strength["p_floor"].iloc[0] == pytest.approx(
        strength.loc[HUBS[0], "p_permutation"], abs=0.01
    )
    assert "too small for any strength finding" in warned(result, "sample size")
    said = answer(result.tables, result.config)
    assert "cannot tell" in said.headline and "No region's" not in said.said("group")


def test_states_of_pooled_conditions_have_no_dwell_times():
    cohort = draw_cohort(Scenario(subjects=4, regions=12, hubs=True), 0)
    result = single.analyze(**vars(cohort), config=AUTO | {"states": {"count": 2}})
    assert result.tables["states"]["dwell_s"].isna().all()
    assert "no dwell time" in warned(result, "states")


def test_the_order_of_runs_changes_nothing():
    cohort = draw_cohort(Scenario(subjects=16, regions=12, volumes=200), 0)
    runs = {f"{k:02d}": x.iloc[: 200 if k % 2 else 90] for k, x in enumerate(cohort.series)}
    events, config = cohort.events.iloc[:3], AUTO
    first = single.analyze(runs, events, 2.0, None, config)
    again = single.analyze(dict(reversed(runs.items())), events, 2.0, None, config)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, again.tables[name], obj=name)
    renamed = single.analyze([*runs.values()][::-1], events, 2.0, None, config)
    assert renamed.config["grid"] == first.config["grid"]


def test_the_order_of_a_subjects_pooled_runs_changes_nothing():
    cohort = draw_cohort(Scenario(subjects=4, regions=12, task_s=36), 0)
    runs = [{"1": cohort.series[k], "2": cohort.series[k + 2]} for k in (0, 1)]
    config = AUTO | {"contrast": {"pool_runs": True}}
    first, again = (
        single.analyze(each, cohort.events, 2.0, None, config).tables["edges"]
        for each in (runs, [dict(reversed(own.items())) for own in runs])
    )
    pd.testing.assert_frame_equal(first, again)
