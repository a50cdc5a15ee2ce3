"""The contrast, the course and rest are one analysis: each takes the runs that suit it."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import yaml

import single
from single.errors import SingleWarning
from single_fmri.answers import answer
from single_fmri.files import write_table
from single_fmri.settings.schema import config_schema, resolve_config
from single_fmri.study.on_disk import check_study
from single_fmri.study.printing import render
from tests.single_fmri.films import warned
from tests.single_fmri.passing_hub import SETTINGS, TR, passing_hub

pytestmark = pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")

QUICK = SETTINGS | {"test": {"permutations": 100}}
ALONE = {"align": ["task"], "only": True}
STORY = pd.DataFrame({"onset": [0, 15], "duration": [12, 272], "trial_type": ["music", "story"]})


def analysed(series, events, **settings):
    return single.analyze(series, events, TR, None, QUICK | settings)


def with_rare_trials(events, lacking):
    rare = pd.DataFrame({"onset": [43, 93, 143, 193, 243], "duration": 8, "trial_type": "rare"})
    return {k: own if k in lacking else pd.concat([own, rare]) for k, own in events.items()}


def test_a_contrast_of_rare_trials_costs_the_course_nobody():
    series, events = passing_hub()
    events = with_rare_trials(events, ("08", "09", "10"))
    result = analysed(series, events, contrast={"task": ["rare"], "baseline": ["task"]})
    assert (result.table["n"][0], result.tables["course_overall"]["n"][0]) == (7, 10)
    assert "also takes sub-08, sub-09, sub-10" in result.tables["course_warnings"]["message"].sum()
    pd.testing.assert_frame_equal(
        result.tables["course"], analysed(series, events).tables["course"]
    )


def test_a_run_that_no_question_can_use_is_left_out_of_both():
    series, events = passing_hub(subjects=6)
    motion = {k: pd.DataFrame({"framewise_displacement": np.full(160, 0.1)}) for k in series}
    motion["02"] += 2
    result = single.analyze(series, events, TR, motion, QUICK)
    assert (result.table["n"][0], result.tables["course_overall"]["n"][0]) == (5, 5)


def test_relatives_count_as_such_though_only_the_course_takes_them():
    series, events = passing_hub()
    people = pd.DataFrame({"participant_id": list(series), "home": [*range(8), 7, 7]})
    settings = QUICK | {"contrast": {"task": ["rare"], "baseline": ["task"]}}
    settings["test"] = {"permutations": 100, "related": "home"}
    cut, whole = (
        single.analyze(series, own, TR, None, config, participants=people).tables["course"]
        for own in [with_rare_trials(events, ("08", "09", "10"))]
        for config in (settings, settings | {"contrast": {}})
    )
    pd.testing.assert_frame_equal(cut, whole)


def test_a_course_alone_fits_nothing_else_and_is_the_same_course():
    series, events = passing_hub(subjects=5)
    alone, both = analysed(series, events, course=ALONE), analysed(series, events)
    assert not alone.networks and "betweenness" not in alone.tables
    assert alone.tables["choices"]["key"].str.startswith("cleaning.").all()
    pd.testing.assert_frame_equal(alone.table, both.tables["course"])
    pd.testing.assert_frame_equal(alone.tables["quality"], both.tables["quality"])
    assert list(answer(alone.tables, alone.config, alone.course).questions) == ["when"]


@pytest.mark.parametrize(
    ("settings", "rests"),
    [
        ({"preset": "auto-2"}, False),
        ({"preset": "auto-2", "course": {"align": "scan", "only": False}}, True),
        ({"preset": "auto-2", "states": {"count": 2}}, True),
        ({"preset": "auto"}, True),
    ],
)
def test_a_film_without_events_is_no_resting_study_unless_it_asks(settings, rests):
    result = analysed(passing_hub(subjects=4)[0], None, **{"course": {"align": "scan"}} | settings)
    assert ("dynamics" in result.tables, bool(result.networks)) == (rests, rests)
    assert ("only the course" in warned(result, "input", "note")) != rests


def on_disk(folder, volumes, **settings):
    """`volumes` gives each task's length. A task named `story` has events."""
    rng = np.random.default_rng(0)
    for subject in range(1, 7):
        for task, length in volumes.items():
            name = f"sub-{subject}/func/sub-{subject}_task-{task}_timeseries.tsv"
            write_table(
                folder / name, pd.DataFrame(rng.normal(size=(length, 4)), columns=[*"abcd"])
            )
    write_table(folder / "task-story_events.tsv", STORY)
    return check_study(
        resolve_config({"cohort": str(folder), "preset": "auto", "tr": 1.5} | settings)
    )


def test_a_film_without_a_baseline_has_its_course(tmp_path):
    study = on_disk(tmp_path, {"story": 198}, course={"align": ["story"]})
    assert "Ready: 6 runs of 6 subjects, for the course alone" in render(study)
    assert "No run has enough of both task and baseline" in render(study)
    assert not study.excluded and not study.fitted
    with pytest.raises(dataclasses.FrozenInstanceError):
        study.problems = []


def test_the_check_forecasts_a_long_course_and_no_short_one(tmp_path, monkeypatch):
    study = on_disk(tmp_path, {"film": 150}, preset="auto-2", course={"align": "scan"})
    assert "Expect about" not in render(study)
    monkeypatch.setattr("single_fmri.study.printing.course_fit_s", lambda *_: 6)
    # 200 shifts, 40 halves and two fits for each of six people. 800 shifts may follow.
    assert "252 fits. Expect about 26 minutes on one core, or up to 105 if" in render(study)


def test_a_contrast_that_is_asked_for_is_never_dropped_and_advice_passes_the_check(tmp_path):
    asked = {"course": {"align": ["story"]}, "contrast": {"task": ["story"], "baseline": ["music"]}}
    for settings in (asked, {}):
        (problem,) = on_disk(tmp_path, {"story": 198}, **settings).problems
        advised = yaml.safe_load(problem.split("`")[-2])
        assert not on_disk(tmp_path, {"story": 198}, **settings | advised).problems


@pytest.mark.parametrize("other", ["rest", "inscapes"])
def test_a_film_is_contrasted_with_rest_and_followed_without_it(tmp_path, other):
    settings = {"contrast": {"by": "task", "task": ["film"], "baseline": [other]}}
    study = on_disk(tmp_path, {"film": 150, other: 120}, **settings, course={"align": "scan"})
    assert "12 for the contrast, and 6 for the course" in render(study)
    assert all(each.run.name.endswith("film") for each in study.course.inspected)
    misnamed = on_disk(tmp_path, {}, **settings, course={"align": ["film"]})
    assert "Did you mean `scan`" in misnamed.problems[0]


def test_two_films_are_not_laid_on_one_clock(tmp_path):
    settings = {"select": {"task": ["one", "two"]}, "course": {"align": "scan"}}
    assert "is of another task" in on_disk(tmp_path, {"one": 99, "two": 99}, **settings).problems[0]


def test_two_films_that_are_both_the_baseline_are_refused_too(tmp_path):
    contrast = {"by": "task", "task": ["rest"], "baseline": ["one", "two"]}
    volumes = dict.fromkeys(("rest", "one", "two"), 99)
    study = on_disk(tmp_path, volumes, contrast=contrast, course={"align": "scan"})
    assert "is of another task" in study.problems[0]


def test_every_unknown_trial_type_of_a_course_is_named(tmp_path):
    (problem,) = on_disk(tmp_path, {"story": 198}, course={"align": ["stroy", "muisc"]}).problems
    assert "Did you mean `story`" in problem and "Did you mean `music`" in problem


def test_what_the_course_ignores_draws_a_warning():
    series, events = passing_hub(subjects=6)
    settings = QUICK | {"solver": {"tol": 1e-4}}
    with pytest.warns(SingleWarning, match="`test.groups` has no effect on the course"):
        result = single.analyze(series, events, TR, None, settings, groups=list("ababab"))
    assert "`solver` has no effect on the course" in warned(result, "settings")
    alone = analysed(series, events, course=ALONE, solver={"tol": 1e-4}, kernel={"h": 20})
    assert warned(alone, "settings").count("has only a course") == 1
    assert "`kernel`" in warned(alone, "settings") and "on the course" not in " ".join(
        alone.warnings
    )


def test_a_course_with_too_few_shifts_for_its_alpha_cannot_tell():
    with pytest.warns(
        SingleWarning, match="With 100 shifts, no p of the course can lie below 0.01"
    ):
        result = analysed(*passing_hub(), course=ALONE, test={"permutations": 100, "alpha": 0.005})
    said = answer(result.tables, result.config, result.course)
    assert result.table["z"].max() > 6 and "cannot tell" in said.headline
    assert (
        "No region" not in said.said("when") and "Raise `test.permutations`" in result.warnings[0]
    )


def test_a_preset_is_only_its_defaults():
    series, events = passing_hub(subjects=8)
    series = {k: own[: 100 if int(k) % 2 else 160] for k, own in series.items()}
    quick = {"kernel": {"h": 40}, "grid": {"lambda1": 0.2, "lambda2": 0.1}}
    paper = resolve_config(quick | {"preset": "paper", "test": {"permutations": 100}})
    named, spelled = (
        single.analyze(series, events, TR, None, config, groups=list("ab" * 4)).tables
        for config in (paper, paper | {"preset": "design"})
    )
    assert named.keys() == spelled.keys() and set(paper) <= set(config_schema()["properties"])
    for name in named:
        pd.testing.assert_frame_equal(named[name], spelled[name], obj=name)
