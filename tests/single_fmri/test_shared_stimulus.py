"""A film's labels must stand out from the same labels at other times."""

import numpy as np
import pandas as pd
import pytest
import yaml

import single
from single.errors import InputError, SingleWarning
from single_fmri.answers import answer
from single_fmri.cohort.runs import RunName
from single_fmri.cohort.stimuli import by_stimulus
from single_fmri.settings.schema import resolve_config
from single_fmri.study.init import study_template
from tests.single_fmri.cohorts import write, write_frame
from tests.single_fmri.films import SETTINGS, TR, film, scenes, warned

pytestmark = pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")
SHARED = SETTINGS | {"stimulus": "shared"}


def said(result):
    return answer(result.tables, result.config)


@pytest.mark.parametrize("preset", ["auto", "auto-2"])
def test_without_the_key_made_up_scenes_pass_and_draw_a_warning(preset):
    result = single.analyze(film(), scenes(1), TR, config=SETTINGS | {"preset": preset})
    assert "changed during “scene”" in said(result).headline
    assert "shared stimulus" in warned(result, "stimulus")
    assert "p_timing" not in result.table


def test_with_it_they_pass_across_people_and_are_not_claimed():
    result = single.analyze(film(24), scenes(1), TR, config=SHARED)
    assert result.tables["correlations"]["p_study"].min() < 0.05
    assert said(result).headline.startswith("No significant change")
    assert "did not stand out from labels that were moved" in said(result).said("changed")
    for name in ("betweenness", "overall", *result.config["test"]["families"]):
        table = result.tables[name]
        assert (table["p_timing"] > 0.05).all() and not table["significant"].any()


def test_a_hub_in_the_labelled_scenes_is_found_beside_censoring_and_pooled_runs():
    series, rng = film(hub_in=scenes(1)), np.random.default_rng(0)
    moved = [pd.DataFrame({"framewise_displacement": rng.random(400) * 0.55}) for _ in series]
    config = SHARED | {"contrast": {"pool_runs": True}}
    result = single.analyze(series, scenes(1), TR, moved, config)
    strength = result.tables["strength"].iloc[0]
    assert strength["significant"] and strength["p_timing"] <= 0.05 and strength["direction"] == 1
    assert "R0" in said(result).headline and not warned(result, "stimulus")


def test_what_people_share_is_removed_unless_it_is_kept():
    common = 2 * np.random.default_rng(5).normal(size=(400, 1))
    series = {name: x + common for name, x in film(5, shared=0).items()}
    removed, kept = (
        single.analyze(series, scenes(1), TR, config=SHARED | {"cleaning": {"shared_signal": x}})
        for x in ("remove", "keep")
    )
    assert abs(removed.tables["correlations"]["mean_task"].mean()) < 0.05
    assert kept.tables["correlations"]["mean_task"].mean() > 0.7
    assert "is kept" in warned(kept, "stimulus")


@pytest.mark.parametrize("onsets", [[200], range(20, 740, 160)])
def test_few_or_regular_scenes_cannot_pass_and_the_study_says_so(onsets):
    events = pd.DataFrame({"onset": onsets, "duration": 80 + 80 * (len(onsets) == 1)})
    result = single.analyze(film(8, hub_in=events), events, TR, config=SHARED)
    assert "too few scenes" in warned(result, "stimulus")
    assert "cannot tell" in said(result).headline


def test_an_experiment_draws_no_warning_and_keeps_its_claims():
    events = scenes(1)
    quiet = single.analyze(film(hub_in=events, shared=0), events, TR, config=SETTINGS)
    assert not warned(quiet, "stimulus") and "R0" in said(quiet).headline
    own = [scenes(seed) for seed in range(6)]
    assert not warned(single.analyze(film(6), own, TR, config=SETTINGS), "stimulus")
    designed = single.analyze(film(6), events, TR, config=SETTINGS | {"stimulus": "designed"})
    assert not warned(designed, "stimulus")


@pytest.mark.slow
def test_a_course_of_scenes_is_tested_by_moving_everybody_together():
    rng, course = np.random.default_rng(0), {"align": "scene", "window_s": [-20, 30]}
    moved = [pd.DataFrame({"framewise_displacement": rng.random(400) * 0.55}) for _ in range(12)]

    def overall(series, stimulus):
        settings = {
            "course": course,
            "stimulus": stimulus,
            "test": {"permutations": 100, "families": []},
        }
        tables = single.analyze(series, scenes(1), TR, moved, SETTINGS | settings).tables
        return tables["course_overall"]["p"].item()

    assert overall(film(), "designed") <= 0.05 < overall(film(), "shared")
    assert overall(film(hub_in=scenes(1)), "shared") <= 0.05


def test_whole_runs_have_no_labels_to_move():
    series = {
        name: {"task-film": x, "task-rest": x.sample(frac=1, random_state=int(name))}
        for name, x in film(4, 100).items()
    }
    contrast = {"by": "task", "task": ["film"], "baseline": ["rest"]}
    result = single.analyze(series, None, TR, config=SHARED | {"contrast": contrast})
    assert result.table["p_timing"].isna().all() and result.table["p_study"].notna().all()


def test_a_course_through_the_scan_implies_the_key_under_auto_2_alone():
    def stimulus(**settings):
        return resolve_config(resolve_config({"course": {"align": "scan"}} | settings))["stimulus"]

    assert stimulus(preset="auto-2") == "shared" and stimulus(preset="auto") is None
    assert stimulus(preset="auto-2", stimulus="designed") == "designed"
    assert stimulus(preset="auto-2", course={"align": "go"}) is None


def test_runs_without_company_are_refused_and_moved_events_are_noticed():
    with pytest.raises(InputError, match="needs 4 people"):
        single.analyze(film(3), scenes(1), TR, config=SHARED)
    late = [scenes(1)] * 4 + [scenes(1).assign(onset=lambda rows: rows["onset"] + 6)]
    with pytest.warns(SingleWarning, match="events of sub-05 lie at other times"):
        single.analyze(film(5), late, TR, config=SHARED)


def test_run_numbers_part_a_stimulus_only_if_someone_has_several():
    def groups(*runs):
        return by_stimulus(RunName(f"{s}{r}_task-{t}", s, "", r) for s, t, r in runs)

    assert len(groups("ax1", "bx2")) == 1 and len(groups("ax1", "by1")) == 2
    assert groups("ax1", "ax2", "bx2") == [["a1_task-x"], ["a2_task-x", "b2_task-x"]]


BLOCKS = pd.DataFrame({"onset": range(20, 760, 60), "duration": 30, "trial_type": "go"})


@pytest.mark.parametrize(
    ("task", "shared", "events", "drafted", "offered"),
    [
        ("x", 1, scenes(1), "shared", True),
        ("x", 1, BLOCKS, None, True),
        ("x", 0, scenes(1), None, False),
        ("movie", 0, scenes(1), "shared", True),
    ],
)
def test_init_drafts_the_key_for_a_film(tmp_path, task, shared, events, drafted, offered):
    write(tmp_path / f"task-{task}_bold.json", {"RepetitionTime": TR})
    write_frame(tmp_path / f"task-{task}_events.tsv", events)
    for name, x in film(4, shared=shared).items():
        write_frame(tmp_path / f"sub-{name}/func/sub-{name}_task-{task}_timeseries.tsv", x)
    text = study_template(tmp_path)
    assert yaml.safe_load(text).get("stimulus") == drafted
    assert ("stimulus: shared" in text) == offered
