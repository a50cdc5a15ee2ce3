"""What `single check` says of a cohort's trial types, sessions and idle keys."""

import pytest
import yaml

from single_fmri.inputs.trial_types import sounds_like_rest
from single_fmri.study.init import study_template
from single_fmri.study.printing import render
from tests.single_fmri.cohorts import (
    EVENTS,
    check,
    run_file,
    series,
    table_cohort,
    write,
    write_frame,
)


@pytest.fixture
def root(tmp_path):
    more = "30\t6\tFixation\n76\t2\tcue\n12\t0\tpress\n"
    write(table_cohort(tmp_path) / "task-x_events.tsv", EVENTS + more)
    write(run_file(tmp_path, "02", "events.tsv"), EVENTS.replace("go", "Go", 2) + more)
    return tmp_path


def test_the_types_on_each_side_are_printed(root):
    contrast = {"task": ["go"], "baseline": ["fixation", "rest"], "ignore": ["press"]}
    assert (
        "Trial types (events):\n"
        "  task      go (6)\n"
        "  baseline  fixation (2), the time between events\n"
        "  neither   cue (2)\n"
        "  ignored   press (2)\n"
    ) in render(check(root, contrast=contrast))
    assert sorted(check(root).contrasts[""].event_counts.values()) == [2, 2, 2, 6]


def test_a_baseline_that_counts_as_task_draws_a_warning_whose_advice_works(root):
    (warning,) = [text for text in check(root).warnings if "sound like a baseline" in text]
    advised = check(root, **yaml.safe_load(warning.split("`")[1]))
    assert "baseline  Fixation" in render(advised)
    assert "sound like" not in render(advised)
    assert "sound like" not in render(check(root, contrast={"task": ["go", "Fixation"]}))
    assert "baseline: [rest, Fixation]" in study_template(root)


def test_which_names_sound_like_rest():
    assert all(map(sounds_like_rest, ["baseline", "Base Line", "fixCross", "rest2", "ITI", "off"]))
    assert not any(map(sounds_like_rest, ["interest", "prefix", "offer", "position", "go"]))


def test_a_type_that_no_run_has_stops_the_study_only_if_its_side_is_empty(root):
    checked = check(root, contrast={"task": ["go", "stop"], "ignore": ["beep"]})
    assert checked.problems == []
    assert any("names stop, beep, which no run has" in text for text in checked.warnings)
    write(root / "task-x_events.tsv", EVENTS.replace("go", "stop|left"))
    assert "`events.delimiter`" in check(root, contrast={"task": ["stop"]}).problems[0]


@pytest.mark.parametrize("is_sheet", [False, True])
def test_pooled_sessions_draw_a_note_whose_advice_works(tmp_path, is_sheet):
    write(tmp_path / "events.tsv", EVENTS)
    rows = ["subject,session,timeseries,events"]
    for seed, session in enumerate(["pre", "post"]):
        path = write_frame(tmp_path / f"sub-1_ses-{session}_timeseries.tsv", series(seed))
        rows.append(f"1,{session},{path.name},events.tsv")
    cohort = write(tmp_path / "runs.csv", "\n".join(rows)) if is_sheet else tmp_path
    (note,) = [text for text in check(cohort, tr=2).warnings if "averaged" in text]
    advised = check(cohort, tr=2, **yaml.safe_load(note.split("`")[1]))
    assert ([run.session for run in advised.runs], advised.problems) == (["post"], [])
    assert "averaged" not in render(advised)
    assert "`test.sessions`" in note
    assert "averaged" not in render(check(cohort, tr=2, test={"sessions": ["pre", "post"]}))


def test_keys_without_effect_are_named(tmp_path):
    write_frame(tmp_path / "sub-01_task-rest_timeseries.tsv", series())
    idle = {"events": {"unit": "scans"}, "method": "dcr", "grid": {"lambda2": [1]}}
    assert check(tmp_path, tr=2, **idle).warnings[-2:] == [
        "`events` has no effect: no run has events.",
        "`grid.lambda2` has no effect: `method: dcr` does not fuse.",
    ]
