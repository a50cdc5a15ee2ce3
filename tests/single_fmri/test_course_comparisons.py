"""Each person's course, and the comparisons over time, through `analyze`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import single
from single_fmri.answers.course_comparisons import course_comparisons
from tests.single_fmri.passing_hub import NAMES, TR, VOLUMES, passing_hub

pytestmark = pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")
COURSE = {"align": ["task"], "only": True, "measures": ["strength", "connectivity"]}
GROUPS = ["patient"] * 8 + ["control"] * 8


def analysed(series, events, course=None, test=None, contrast=None, **arguments):
    settings = {"preset": "auto-2", "course": COURSE | (course or {}), "contrast": contrast or {}}
    settings["test"] = {"permutations": 100} | (test or {})
    return single.analyze(series, events, TR, config=settings, **arguments)


def noise(seed):
    values = np.random.default_rng([seed, 1]).normal(size=(VOLUMES, len(NAMES)))
    return pd.DataFrame(values, columns=NAMES)


def hub_in_patients():
    series, events = passing_hub(16)
    return series | {name: noise(k) for k, name in enumerate(series) if k >= 8}, events


def at_peak(table, measure="strength"):
    return table.query("measure == @measure and roi == 'hub' and time_s == 20").iloc[0]


def said(result):
    asked = course_comparisons(result.tables, result.course, result.config)
    return " ".join(text for each in asked for text in each.question().sentences)


def notes(result):
    return " ".join(result.tables["course_warnings"]["message"])


def test_groups_are_compared_by_the_courses_that_are_saved():
    result = analysed(*hub_in_patients(), groups=GROUPS)
    row, people = at_peak(result.tables["course_groups"]), result.tables["course_subjects"]
    assert row["significant"] and (row["group_a"], row["group_b"]) == ("control", "patient")
    own = people.query("measure == 'strength' and roi == 'hub'")
    own = own.pivot(index="participant_id", columns="time_s", values="value")
    change = own[20] - own.mean(axis=1)
    welch = stats.ttest_ind(change[8:], change[:8], equal_var=False)
    assert row["statistic"] == pytest.approx(welch.statistic, rel=1e-3) and row["difference"] < 0
    assert row["effect_b"] == pytest.approx(change[:8].mean(), abs=1e-4)
    pooled = at_peak(result.tables["course"])
    assert pooled["t_people"] == pytest.approx(stats.ttest_1samp(change, 0).statistic, rel=1e-3)
    answer = said(result)
    assert "higher for patient in" in answer and "does not say when" in answer
    assert "higher for control" not in answer


def test_an_effect_that_cancels_between_the_groups_is_found():
    series, events = passing_hub(16)
    for name in list(series)[8:]:
        series[name]["hub"] *= -1
    result = analysed(series, events, groups=GROUPS)
    assert at_peak(result.tables["course_groups"], "connectivity")["significant"]
    assert not at_peak(result.tables["course"], "connectivity")["significant"]


def test_a_model_tells_the_term_that_matters_from_an_idle_one():
    ages = np.random.default_rng(0).uniform(20, 60, 16)
    people = pd.DataFrame({"participant_id": [f"{k:02d}" for k in range(1, 17)], "age": ages})
    people = people.assign(ill=np.array(GROUPS) == "patient").astype({"ill": int})
    result = analysed(*hub_in_patients(), test={"model": "ill + age"}, participants=people)
    table = result.tables["course_model"]
    assert at_peak(table.query("term == 'ill'"))["significant"]
    assert not table.query("term == 'age'")["significant"].any()


def test_two_trial_types_are_compared_within_people():
    series, events = passing_hub(12)
    for k, name in enumerate(series):
        events[name]["trial_type"] = ["pain", "mental"] * 3
        since = TR * np.arange(VOLUMES)[:, None] - events[name]["onset"].to_numpy()[1::2]
        quiet = ((since > 10) & (since < 30)).any(axis=1)
        series[name].loc[quiet] = noise(k)[quiet]
    types = {"align": ["pain", "mental"]}
    result = analysed(series, events, types, contrast={"task": ["pain"], "baseline": ["mental"]})
    table = result.tables["course_contrast"]
    row = at_peak(table)
    assert row["significant"] and row["mean_task_low"] > row["mean_baseline_high"]
    assert not table.query("time_s < 5")["significant"].any() and "for pain in" in said(result)
    pooled = analysed(series, events, types)
    assert "course_contrast" not in pooled.tables and "course pools" in notes(pooled)


def test_sessions_are_compared_and_then_who_changed_more():
    series, events = hub_in_patients()
    both = {x: {"ses-pre": noise(50 + k), "ses-post": series[x]} for k, x in enumerate(series)}
    events = {name: {"ses-pre": own, "ses-post": own} for name, own in events.items()}
    # Only a quarter of the runs have the hub's edges, and the pooled network must keep them.
    test = {"sessions": ["pre", "post"]}
    tables = analysed(both, events, {"lambda1": 0.02}, test, groups=GROUPS).tables
    row = at_peak(tables["course_sessions"])
    assert row["difference"] == pytest.approx(row["effect_later"] - row["effect_earlier"])
    assert row["difference"] > 0 > at_peak(tables["course_sessions_groups"])["difference_high"]
    assert set(tables["course_subjects"]["session"]) == {"pre", "post"}


def test_a_person_given_twice_as_their_own_twin_adds_no_evidence():
    series, events = hub_in_patients()
    once = at_peak(analysed(series, events, groups=GROUPS).tables["course_groups"])
    series, events = ({x + twin: own[x] for twin in "ab" for x in own} for own in (series, events))
    people = pd.DataFrame({"participant_id": list(series), "family": [x[:2] for x in series]})
    test = {"related": "family", "groups": "group"}
    result = analysed(series, events, test=test, participants=people.assign(group=GROUPS * 2))
    twice = at_peak(result.tables["course_groups"])
    assert abs(twice["statistic"]) < 1.25 * abs(once["statistic"])


def test_groups_with_unequal_trials_are_levelled_for_the_comparison_alone():
    series, events = passing_hub(16)
    events |= {name: events[name][::3] for name in list(events)[:8]}
    result, plain = analysed(series, events, groups=GROUPS), analysed(series, events)
    assert "take equal amounts" in notes(result) and "equal amounts" not in notes(plain)
    assert not result.tables["course_groups"]["significant"].any()
    for name in ("course", "course_subjects"):
        pd.testing.assert_frame_equal(result.tables[name], plain.tables[name])


def test_a_moment_that_two_people_make_is_not_named():
    series, events = passing_hub(10)
    for k, (name, table) in enumerate(series.items()):
        since = TR * np.arange(VOLUMES)[:, None] - events[name]["onset"].to_numpy()
        series[name] = table = noise(k)
        due = ((since >= 15) & (since <= 25)).any(axis=1) & (k < 2)
        table.loc[due] = 0.1 * table[due] + table.loc[due, ["hub"]].to_numpy()
    table = analysed(series, events).tables["course"]
    assert (table["p_permutation"] <= 0.05).any() and not table["significant"].any()


def test_a_plain_answer_stops_at_the_first_shifts():
    overall = analysed(*passing_hub(), test={"permutations": 300}).tables["course_overall"].iloc[0]
    assert overall["shifts"] == 200 and overall["agreement_strength"] > 0.7
    assert overall["chance_strength"] < 0.4
    every = analysed(*passing_hub(), {"shifts": "all"}, {"permutations": 300})
    assert every.tables["course_overall"]["shifts"].item() == 300
