import numpy as np
import pandas as pd
import pytest

from single import InputError
from single_fmri.inputs.screening import screen_run
from single_fmri.settings.schema import resolve_config


def screen(rows, n_volumes=20, confounds=None, start_time=0.0, **settings):
    settings["contrast"] = {"delay_s": 0} | settings.get("contrast", {})
    events = rows and pd.DataFrame(rows, columns=["onset", "duration", "trial_type"])
    return screen_run(events, confounds, n_volumes, 2.0, start_time, resolve_config(settings))


def drawn(screening):
    return "".join("bT."[label] for label in screening.labels)


def motion(n_volumes=40, **columns):
    names = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
    return pd.DataFrame(0.0, range(n_volumes), names).assign(**columns)


def test_delay_and_start_time_are_separate():
    block = [(10, 10, "go")]
    assert drawn(screen(block)) == "bbbbbTTTTTbbbbbbbbbb"
    assert drawn(screen(block, contrast={"delay_s": 5})) == "bbbbbbbbTTTTTbbbbbbb"
    assert drawn(screen(block, contrast={"delay_s": 5}, start_time=1)) == "bbbbbbbTTTTTbbbbbbbb"


@pytest.mark.parametrize("duration", [0, 0.5, 1.9, np.nan])
def test_trials_merge_into_a_block(duration):
    trials = [(onset, duration, "go") for onset in range(10, 20, 2)]
    assert drawn(screen(trials)) == drawn(screen([(10, 10, "go")]))


@pytest.mark.parametrize(
    ("contrast", "expected"),
    [
        ({}, "bbTTTbbbbbTTTbbbbbbb"),
        ({"task": ["a"]}, "bbTTTbbbbb...bbbbbbb"),
        ({"task": ["a"], "baseline": ["b"]}, "..TTT.....bbb......."),
        ({"baseline": ["b"]}, "..TTT.....bbb......."),
        ({"task": ["a", "b"], "baseline": ["rest"]}, "bbTTTbbbbbTTTbbbbbbb"),
        ({"task": ["rest"], "baseline": ["a"]}, "TTbbbTTTTT...TTTTTTT"),
    ],
)
def test_any_two_sets_of_trial_types(contrast, expected):
    assert (
        drawn(screen([(4, 6, "a"), (10, 6, "Rest"), (20, 6, "b")], contrast=contrast)) == expected
    )


def test_a_volume_in_both_conditions_counts_for_neither():
    screening = screen([(0, 8, "go"), (4, 8, "rest")])
    assert drawn(screening).startswith("TT..bb")
    assert "2 volumes lie in both" in screening.warnings[0]


def test_a_misspelt_trial_type_is_reported():
    screening = screen([(0, 20, "go")], contrast={"task": ["Go"]})
    assert "names Go, but the events hold only go" in screening.warnings[0]
    assert (screening.n_task, screening.exclusion) == (0, None)


def test_late_events_are_counted_and_milliseconds_refused():
    assert "1 of 3 events" in screen([(0, 4, "a"), (20, 4, "a"), (50, 4, "a")]).warnings[0]
    for rows in ([(0, 4000, "a"), (20000, 4000, "a")], [(1000, 0, "a"), (9000, 0, "a")]):
        with pytest.raises(InputError, match="milliseconds"):
            screen(rows)


@pytest.mark.parametrize(("unit_s", "doubted"), [(1, False), (2, True), (60, True)])
def test_events_in_volumes_or_minutes_draw_a_warning(unit_s, doubted):
    rows = [(onset / unit_s, 24 / unit_s, "go") for onset in range(24, 240, 48)]
    warnings = screen(rows, 126, motion(126)).warnings
    assert ["volumes or minutes" in warning for warning in warnings] == [True] * doubted


def test_censoring_by_displacement_and_steady_state():
    frames = np.arange(40)
    confounds = motion(
        trans_x=0.6 * (frames >= 10),
        rot_z=0.011 * (frames >= 20) + 0.009 * (frames >= 30),
        non_steady_state_outlier00=1.0 * (frames == 0),
    )
    assert np.flatnonzero(~screen(None, 40, confounds).kept).tolist() == [0, 10, 20]
    lenient = {"censor_fd_mm": None, "dummy_volumes": 2}
    assert np.flatnonzero(~screen(None, 40, confounds, cleaning=lenient).kept).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("displacement", "reason"),
    [([0.1] * 40, None), ([0, 1.2] * 20, "max_mean_fd_mm"), ([0, 0.6, 0.6, 0.6] * 10, "censored")],
)
def test_exclusion_names_its_threshold(displacement, reason):
    exclusion = screen(None, 40, motion(framewise_displacement=displacement)).exclusion
    assert exclusion is None if reason is None else reason in exclusion


def test_confounds_of_another_length_are_refused_with_both():
    with pytest.raises(InputError, match="40 rows for 41 volumes"):
        screen(None, 41, motion())


@pytest.mark.parametrize(
    ("contrast", "expected", "says"),
    [
        ({}, "TTTTTTTTTTTTTTTTTTTT", "20 events have no trial type, and count as task"),
        ({"task": ["go"]}, "bbTTTbbbbb.bbbbbbbbb", "20 events have no trial type, and label no"),
        ({"task": ["go"], "ignore": ["press"]}, "bbTTTbbbbbbbbbbbbbbb", "20 events"),
        ({"baseline": ["rest"]}, "bbTTTbbbbbTbbbbbbbbb", "20 events"),
        ({"ignore": ["n/a", "press"]}, "bbTTTbbbbbbbbbbbbbbb", "no motion"),
        ({"task": ["go"], "baseline": ["n/a"]}, "bb...bbbbbbbbbbbbbbb", "3 volumes lie in both"),
    ],
)
def test_rows_of_no_type_and_types_to_ignore(contrast, expected, says):
    rows = [(4, 6, "go"), (20, 0, "press"), *((onset, 2, None) for onset in range(0, 40, 2))]
    screening = screen(rows, contrast=contrast)
    assert drawn(screening) == expected
    assert screening.warnings[0].startswith(says)


def test_events_outside_the_scan_are_counted():
    warnings = screen([(-9, 4, "a"), (-2, 6, "a"), (20, 4, "a"), (34, 20, "a")]).warnings
    assert warnings[:2] == [
        "1 of 4 events run past the scan's end and are cut short.",
        "1 of 4 events are over before the scan starts.",
    ]
