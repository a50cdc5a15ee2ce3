"""Ratings and numeric columns as they lie on disk, and what the check says of them."""

import gzip

import numpy as np
import pandas as pd
import pytest

from single_fmri.files import write_json, write_table
from single_fmri.settings.schema import resolve_config
from single_fmri.study.on_disk import check_study
from single_fmri.study.printing import render
from tests.single_fmri.rated import TR, rating, series, trials, write_cohort

CLEAN = rating(0).round(3)


@pytest.fixture
def cohort(tmp_path):
    write_cohort(tmp_path / "cohort", [series(k) for k in range(4)])
    return tmp_path / "cohort"


def checked(cohort, table=None, contrast=None, **settings):
    if table is not None:
        settings["ratings"] = str(cohort.parent / "ratings.tsv")
        write_table(settings["ratings"], table)
    settings |= {"cohort": str(cohort), "tr": TR, "contrast": contrast or {"modulator": "fun"}}
    return check_study(resolve_config({"preset": "auto-2"} | settings))


def designs(study):
    assert not study.problems
    return np.array([each.screening.modulator.design[:, 0] for each in study.fitted])


def write_stim(stem, table, start=0.0, **sidecar):
    stem.parent.mkdir(parents=True, exist_ok=True)
    text = table.drop(columns="time").to_csv(sep="\t", header=False, index=False, na_rep="n/a")
    stem.with_suffix(".tsv.gz").write_bytes(gzip.compress(text.encode()))
    about = {"SamplingFrequency": 1, "StartTime": start, "Columns": list(table)[1:]}
    write_json(stem.with_suffix(".json"), about | sidecar)


def test_the_check_shows_range_coverage_and_trend(cohort):
    study, fun = checked(cohort, CLEAN), CLEAN["fun"]
    shown = render(study)
    assert f"{fun.min():.4g} to {fun.max():.4g}" in shown and "100% of the scan" in shown
    trend = float(shown.partition("with time of ")[2][:5])
    assert trend == pytest.approx(fun.corr(CLEAN["time"]), abs=0.015) and "`p_timing`" in shown
    assert "baseline" not in shown and "no events" not in shown
    assert study.config["stimulus"] == "shared"


@pytest.mark.parametrize("step", [0.01, 0.37, 3])
def test_any_sampling_rate_gives_the_same_design(cohort, step):
    times = np.arange(0, 800, step)
    table = pd.DataFrame({"time": times, "fun": np.interp(times, CLEAN["time"], CLEAN["fun"])})
    if step < 0.1:  # Picking samples, and not averaging them, would turn this into a slow wave.
        table["fun"] += 3 * np.sin(2 * np.pi * 4.01 * times)
    usual = designs(checked(cohort, CLEAN))
    np.testing.assert_allclose(designs(checked(cohort, table)), usual, atol=0.06)


@pytest.mark.parametrize(
    "saved",
    [
        lambda x: x.to_csv(sep=";", decimal=",", index=False).encode("utf-8-sig"),
        lambda x: x.rename(columns={"time": "Time (s)", "fun": "Fun"}).to_csv().encode(),
        lambda x: ("Pilot ratings\r\n\r\n" + x.to_csv(sep="\t", index=False)).encode("utf-16"),
        lambda x: x.sample(frac=1, random_state=0).assign(note="ok").to_csv(index=False).encode(),
    ],
)
def test_a_spreadsheets_table_is_the_clean_one(cohort, saved):
    usual, path = designs(checked(cohort, CLEAN)), cohort.parent / "saved.csv"
    path.write_bytes(saved(CLEAN))
    np.testing.assert_array_equal(designs(checked(cohort, ratings=str(path))), usual)


def test_a_recording_is_inherited_and_a_persons_own_comes_first(cohort):
    usual, own = (designs(checked(cohort, x))[0] for x in (CLEAN, rating(1)))
    early = pd.concat([CLEAN.head(7), CLEAN]).assign(other=1.0)
    write_stim(cohort / "task-show_stim", early, start=-7)
    write_stim(cohort / "task-show_recording-sound_stim", CLEAN.rename(columns={"fun": "loud"}))
    write_stim(cohort / "sub-02/func/sub-02_task-show_stim", rating(1))
    np.testing.assert_allclose(designs(checked(cohort)), [usual, own, usual, usual], atol=1e-9)
    named = checked(cohort, ratings=str(cohort / "task-show_stim.tsv.gz"))
    np.testing.assert_allclose(designs(named), [usual] * 4, atol=1e-9)


def test_a_missing_sample_takes_its_time_and_an_empty_line_is_refused(cohort):
    gapped = CLEAN.assign(fun=CLEAN["fun"].mask(CLEAN["time"].between(100, 160)))
    write_stim(cohort / "task-show_stim", gapped)
    np.testing.assert_allclose(designs(checked(cohort)), designs(checked(cohort, gapped)))
    path = cohort / "task-show_stim.tsv.gz"
    path.write_bytes(gzip.compress(gzip.decompress(path.read_bytes()).replace(b"n/a", b"")))
    assert "a line above line 162 holds no sample" in checked(cohort).problems[0]


@pytest.mark.parametrize(
    ("sidecar", "cause"),
    [
        ({"Columns": None}, "no JSON sidecar lists its `Columns`"),
        ({"Columns": ["fun", "loud"]}, "its 1 columns are not the `Columns`"),
        ({"SamplingFrequency": 0}, "needs `SamplingFrequency`"),
        ({"StartTime": None}, "and `StartTime`"),
        ({"SamplingFrequency": 0.01}, "Are its times in milliseconds"),
    ],
)
def test_a_recording_that_its_sidecar_misdescribes_is_refused(cohort, sidecar, cause):
    write_stim(cohort / "task-show_stim", CLEAN, **sidecar)
    (problem,) = checked(cohort).problems
    assert "task-show_stim.tsv.gz" in problem and cause in problem


def with_cell(value, column="fun"):
    return CLEAN.assign(**{column: CLEAN[column].astype(object).mask(CLEAN.index == 40, value)})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (CLEAN.rename(columns={"fun": "funn"}), "Did you mean `funn`?"),
        (CLEAN.drop(columns="time"), "ratings.tsv: no `time` column"),
        (CLEAN.head(0), "the table has no rows"),
        (CLEAN.assign(fun=3), "in ratings.tsv, `fun` is constant, at 3"),
        (CLEAN.assign(fun=np.nan), "`fun` has no value in the scan"),
        (CLEAN.assign(fun=CLEAN["time"] ** 0.7), "`fun` cannot be told from a slow drift"),
        (with_cell("high"), 'line 42, column `fun`: "high" is not a number'),
        (with_cell(np.inf), "line 42, column `fun` is infinite"),
        (with_cell(np.nan, "time"), "line 42, column `time` has no value"),
        (CLEAN.assign(time=CLEAN["time"] * 1000), "milliseconds"),
        (CLEAN.assign(time=CLEAN["time"] / 60), "minutes"),
        (CLEAN.assign(time=CLEAN["time"] + 1.7e9), "runs from 1.7e+09"),
        (CLEAN[::2].assign(time=range(400)), "seem to count the 400 volumes"),
        (pd.concat([CLEAN, rating(1)]), "two values at 0 s, on the lines 2 and 802"),
        (pd.concat([CLEAN, CLEAN + 0.01]), "the time starts again on line 802"),
        (CLEAN.assign(subject="sub-1"), "no row is of sub-02_task-show"),
        (CLEAN.assign(subject=["01", *[""] * 799]), "line 3, column `subject` has no value"),
    ],
)
def test_a_table_that_cannot_be_followed_is_refused_with_its_cause(cohort, table, cause):
    assert cause in " ".join(checked(cohort, table).problems)


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (CLEAN.head(600), "runs from 0 to 599 s, and the scan from 0 to 800 s"),
        (CLEAN.assign(time=CLEAN["time"] * 1.25), "runs from 0 to 998.75 s"),
        (with_cell(np.nan), "`fun` lacks 1 value. Gaps of up to 10 s are bridged"),
        (CLEAN.drop(range(300, 380)), "`fun` covers only 90% of the scan"),
        (CLEAN.assign(task=["shoe", *["show"] * 799]), "very few rows of shoe"),
        (with_cell(-999), "the value -999, far from all the usual ones"),
    ],
)
def test_a_doubtful_table_draws_a_warning(cohort, table, doubt):
    study = checked(cohort, table)
    assert not study.problems and doubt in " ".join(study.warnings)


def test_a_gap_and_the_time_outside_the_chosen_trials_do_not_count(cohort):
    events = pd.DataFrame({"onset": [0, 600], "duration": [600, 200], "trial_type": ["film", "ad"]})
    write_table(cohort / "task-show_events.tsv", events)
    study = checked(cohort, CLEAN.drop(range(200, 300)), {"modulator": "fun", "task": ["film"]})
    counts = study.fitted[0].screening.labels >= 0
    assert counts[5:100].all() and counts[155:300].all()
    assert not counts[105:150].any() and not counts[305:].any()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda x: x.rename(columns={"temp": "Temp_C"}), "`temp`, which is no column"),
        (lambda x: x.assign(temp=44), "`temp` is constant, at 44"),
        (lambda x: x.assign(temp=np.nan), "`temp` has no value on a trial"),
        (lambda x: x.assign(temp="hot"), 'line 2, column `temp`: "hot" is not a number'),
        (lambda x: x.assign(temp=x["temp"].mask(x.index < 4)), "2 of 32 trials have no `temp`"),
    ],
)
def test_a_faulty_column_of_the_events_is_named(cohort, change, said):
    write_table(cohort / "task-show_events.tsv", change(trials(0)))
    study = checked(cohort, contrast={"modulator": "temp"})
    assert said in render(study) and bool(study.problems) != ("trials have no" in said)


def test_events_that_list_no_trial_end_in_a_message(cohort):
    write_table(cohort / "task-show_events.tsv", trials(0).head(0))
    assert (
        "names `temp`, which is no column"
        in checked(cohort, None, {"modulator": "temp"}).problems[0]
    )
    assert not checked(cohort, CLEAN).problems


def test_a_run_whose_value_is_constant_is_left_out_with_the_reason(cohort):
    write_table(cohort / "task-show_events.tsv", trials(0))
    write_table(cohort / "sub-03/func/sub-03_task-show_events.tsv", trials(0).assign(temp=45))
    for pooled in (False, True):
        study = checked(cohort, contrast={"modulator": "temp", "pool_runs": pooled})
        assert [(x["subject"], x["reason"]) for x in study.excluded] == [
            ("03", "in sub-03_task-show_events.tsv, `temp` is constant, at 45")
        ]


def test_a_modulator_without_any_source_and_ratings_without_a_modulator(cohort):
    assert "no _stim.tsv.gz, and nothing under `ratings`" in checked(cohort).problems[0]
    assert "no such file" in checked(cohort, ratings=str(cohort / "absent.tsv")).problems[0]
    assert "`ratings` has no effect" in render(checked(cohort, CLEAN, {"delay_s": 5}))
