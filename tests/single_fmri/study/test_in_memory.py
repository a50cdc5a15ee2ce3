"""`analyze` reads a cohort in memory as the workflow reads it on disk."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import single
from single.errors import InputError, SingleWarning
from single_fmri.inputs.extract import extract_run
from single_fmri.settings.idle_keys import idle_key_warnings
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.raw import read_raw_run
from single_fmri.study.in_memory import Arguments, clean_study, read_study
from single_fmri.study.on_disk import check_study
from tests.single_fmri.cohorts import motion, read_groups, series, write_frame

BLOCKS = pd.DataFrame({"onset": [10, 50, 90], "duration": 20, "trial_type": "go"})


def read(cohort, events=BLOCKS, tr=2, confounds=None, groups=None, start_time=None, **settings):
    if groups is not None:
        settings["test"] = {"groups": "group"}
    others = {"events": events, "tr": tr, "confounds": confounds, "start_time": start_time}
    return read_study(Arguments(cohort, others, groups), resolve_config(settings))


def raw(study):
    return [each.raw for each in study.fitted]


def pick(rng, *options):
    return options[rng.integers(len(options))]


def varied_series(rng, table, tr):
    table = table[list(rng.permutation(table.columns))] if rng.random() < 0.5 else table
    table = table.rename(columns=pick(rng, str, str.upper, lambda name: name.replace(" ", "_")))
    extras = {"time": tr * np.arange(len(table)), "Unnamed: 0": range(len(table)), "note": "ok"}
    name = pick(rng, None, *extras)
    if name:
        table.insert(0, name, extras[name])
    return table


def varied_events(rng, tr, unit):
    onsets = tr * np.array([4, 16, 28, 40, 52]) + rng.uniform(0, 1, 5).round(3)
    go, rest = pick(rng, "go left", "Go Left", "go_left"), pick(rng, "rest", "REST")
    rows = [*zip(onsets, [9 * tr] * 5, ["go left", rest, go, "stop", go], strict=True)]
    rows += pick(rng, [], [(np.nan, np.nan, "press")], [(7 * tr, np.nan, None), (3, 0, "press")])
    table = pd.DataFrame(rows).sample(frac=1, random_state=rng)
    table[[0, 1]] *= {None: 1, "scans": 1 / tr, "milliseconds": 1000}[unit]
    table.columns = pick(
        rng,
        ["onset", "duration", "trial_type"],
        ["Onset (s)", "DURATION", "Trial Type"],
        ["onsets", "durations", "condition"],
    )
    return table.assign(TrialType=1) if "trial_type" in table and rng.random() < 0.5 else table


def varied_confounds(rng, seed, n_volumes):
    table = motion(seed, n_volumes)
    table.loc[rng.integers(5, 40) :, "trans_x"] += pick(rng, 0, 1)
    if rng.random() < 0.5:
        table.columns = ["X", "Y", "Z", "RotX", "RotY", "RotZ"]
    return table.assign(site="north") if rng.random() < 0.5 else table


def labelled(rng, by_subject):
    """Return the same items under other forms of their labels, in another order."""
    key = pick(rng, str, "sub-{}".format, int)
    items = {key(label): by_subject[label] for label in rng.permutation(list(by_subject))}
    return items if rng.random() < 0.5 else pd.Series(items, dtype=object)


@pytest.mark.parametrize("seed", range(20))
def test_one_cohort_in_memory_and_on_disk_gives_the_same_prepared_runs(tmp_path, seed):
    rng = np.random.default_rng(seed)
    unit, subjects = pick(rng, None, "scans", "milliseconds"), ["01", "02", "03", "04"]
    settings = {
        "events": {"unit": unit},
        "start_time": pick(rng, None, 1.0),
        "extraction": {"drop_rois": pick(rng, [], ["area_B"])},
        "contrast": pick(rng, {}, {"task": ["GO LEFT"]}, {"ignore": ["press"]}),
        "exclude": pick(rng, [], ["sub-03"], ["SUB-02_run-01"]),
        "test": {"groups": "arm"},
        "quality": {"min_condition_volumes": 5},
    }
    given = {name: {subject: {} for subject in subjects} for name in ("timeseries", "events")}
    given |= {name: {subject: {} for subject in subjects} for name in ("confounds", "tr")}
    arms, sheet = dict(zip(subjects, "abab", strict=True)), []
    for number, (subject, run) in enumerate((s, r) for s in subjects for r in "12"):
        tr, n_volumes = pick(rng, 1.5, 2.0, 25.0), rng.integers(64, 70)
        values = rng.normal(size=(n_volumes, 4)).astype(pick(rng, float, np.float32))
        table = pd.DataFrame(values, columns=[f"Area {letter}" for letter in "abcd"])
        tables = {
            "timeseries": varied_series(rng, table, tr),
            "events": varied_events(rng, tr, unit),
            "confounds": varied_confounds(rng, number, n_volumes),
        }
        row = {"subject": subject, "run": run, "tr": tr, "arm": arms[subject]}
        for name, frame in tables.items():
            exact = frame.astype(dict.fromkeys(frame.select_dtypes("float32"), float))
            row[name] = write_frame(tmp_path / f"{name}{number}.tsv", exact).name
        for name, item in (tables | {"tr": tr}).items():
            given[name][subject][run] = item
        sheet.append(row)
    settings["cleaning"] = {"high_pass_hz": 0.002}

    path = write_frame(tmp_path / "runs.tsv", pd.DataFrame(sheet))
    on_disk = resolve_config(settings | {"cohort": path})
    checked, expected = check_study(on_disk), {}
    assert checked.problems == []
    for run in checked.runs:
        found = extract_run(run, on_disk)
        notes = [*checked.contrasts[""].inspected[run.name].notes, *found.warnings]
        expected[run.name] = clean_run(read_raw_run(run, found.series, on_disk, notes), on_disk)[0]

    config = resolve_config(settings)
    others = {name: labelled(rng, given[name]) for name in ("events", "tr", "confounds")}
    tables = {f"sub-{label}": given["timeseries"][label] for label in rng.permutation(subjects)}
    study = read_study(
        Arguments(tables, others | {"start_time": None}, labelled(rng, arms)), config
    )
    assert sorted(run.name for run in study.runs) == list(expected)
    assert sorted(study.excluded, key=lambda record: record["name"]) == checked.excluded
    assert study.groups.items() <= read_groups(on_disk, "arm").items()
    assert set(study.warnings) <= set(checked.warnings)
    for run in clean_study(study):
        ours, theirs = asdict(run), asdict(expected[run.identity["name"]])
        assert sorted(ours.pop("warnings")) == sorted(theirs.pop("warnings"))
        np.testing.assert_equal(ours, theirs)


FOUR = {f"sub-0{k}": series(k) for k in (1, 2, 3, 4)}
ARMS = {"01": "a", "02": "a", "03": "b", "04": "b"}
SHUFFLED = pd.DataFrame({"participant_id": [3, 1, 4, 2], "Group": ["b", "a", "b ", "a"]})


@pytest.mark.parametrize(
    "groups",
    [
        list("aabb"),
        np.array(list("aabb")),
        pd.Series(list("aabb")),
        pd.Series(list("aabb"), [1, 2, 5, 7]),
        pd.Series(list("baba"), ["sub-03", "sub-01", "SUB-04", "sub-2"]),
        pd.Series(list("bbaabc"), ["03", "03", "01", "02", "04", "99"], dtype="category"),
        SHUFFLED.set_index("participant_id")["Group"],
        SHUFFLED.set_index("participant_id"),
        SHUFFLED,
    ],
)
def test_groups_in_any_form(groups):
    study = read(FOUR, groups=groups)
    assert (study.groups, study.warnings) == (ARMS, [])


def test_labels_that_may_not_be_the_subjects_are_spoken_of():
    unrelated = read(FOUR, groups=pd.Series(list("aabb"), list("wxyz")))
    assert unrelated.groups == ARMS
    assert "groups is taken in order" in unrelated.warnings[0]
    listed = read(list(FOUR.values()), groups=SHUFFLED)
    assert listed.groups == ARMS
    assert "by its labels, not its order" in listed.warnings[0]


def test_a_subject_who_is_left_out_needs_no_group():
    groups = pd.Series(list("aab"), ["01", "02", "03"])
    assert len(read(FOUR, groups=groups, exclude=["04"]).groups) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"groups": pd.Series(list("aabb"), ["01", "02", "03", "05"])}, "no entry for subject 04"),
        ({"groups": pd.Series(list("aabba"), [*ARMS, "04"])}, "several entries for subject 04"),
        ({"tr": {"01": 2}}, "tr has no entry for subject 02"),
        ({"tr": None}, "sub-01: nothing gives the TR"),
        ({"tr": "fast"}, "tr must be in seconds"),
        ({"start_time": np.nan}, "start_time must be in seconds"),
        ({"events": "events.tsv"}, "events must be a table"),
        ({"events": BLOCKS.assign(onset=["1", "x", "3"])}, "events: row 2, column `onset`"),
        ({"events": BLOCKS.assign(onset=np.nan)}, "none of the 3 events has an onset"),
        ({"test": {"groups": "arm"}}, "no `groups` are given"),
        ({"extraction": {"drop_rois": ["a", "b"]}}, "at least 2 regions"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        read(FOUR, **arguments)


def test_runs_are_matched_by_label_and_sessions_are_spoken_of():
    tables = {"x": {"ses-pre": series(0), "ses-post_run-2": series(1)}}
    study = read(tables, tr={"x": pd.Series({"ses-post_run-2": 2.5, "ses-pre": 2})}, start_time=1)
    assert [(run.name, run.tr, run.start_time) for run in study.runs] == [
        ("sub-x_ses-pre", 2, 1),
        ("sub-x_ses-post_run-2", 2.5, 1),
    ]
    assert "`exclude: [ses-pre]`" in study.warnings[0]
    assert len(read(tables, exclude=["ses-pre"]).runs) == 1


def test_the_configs_tr_serves_where_no_argument_does():
    others = {"events": None, "tr": [None, 3], "confounds": None, "start_time": None}
    runs = raw(read_study(Arguments([series(0), series(1)], others), resolve_config({"tr": 2})))
    assert [run.tr for run in runs] == [2, 3]
    assert runs[1].warnings == ["the config's `tr` is 2, but the argument's 3 s is used."]


def test_arrays_and_turned_tables():
    table, moved = series(), motion()
    bare = moved.to_numpy()[:, [3, 4, 5, 0, 1, 2]]
    worded = pd.DataFrame(table.to_numpy(), [f"scan {k}" for k in table.index])
    forms = [table.to_numpy(), table.to_numpy().T, worded, table.T]
    for form, names in zip(forms, ["012", "012", "012", "ABC"], strict=True):
        (run,) = raw(
            read([form], BLOCKS.to_dict("list"), 2, [bare], tables={"motion_format": "fsl"})
        )
        assert list(run.series) == list(names)
        np.testing.assert_array_equal(run.series, table)
        np.testing.assert_array_equal(run.confounds, moved)


def test_names_that_differ_only_in_letter_case_stay_apart():
    tables = [series(0, names="aAb"), series(1, names="Aba")]
    aligned, given = (
        clean_study(read(each))[1] for each in (tables, [tables[0], tables[1][list("aAb")]])
    )
    np.testing.assert_array_equal(aligned.series, given.series)


def test_rows_that_were_cut_out_of_a_series_are_spoken_of():
    assert "index of the series skips" in raw(read([series().drop(7)]))[0].warnings[0]


def test_the_arguments_are_not_changed():
    given = series().assign(note="x"), BLOCKS.assign(trial_type=["go", "Go", None]), motion()
    copies = [table.copy() for table in given]
    read([given[0]], given[1], 2, [given[2]], extraction={"drop_rois": "A"})
    assert all(map(pd.DataFrame.equals, given, copies))


def test_analyze_warns_of_keys_without_effect():
    quick = {"grid": {"lambda1": [0.3], "lambda2": [0.05]}, "kernel": {"h": [32]}}
    idle = {"extraction": {"smoothing_mm": 6, "drop_rois": ["Z"]}, "select": {"task": "x"}}
    with pytest.warns(SingleWarning) as caught:
        result = single.analyze([series()], BLOCKS, 2, config=quick | idle)
    said = [str(each.message) for each in caught]
    assert "no region is named `Z`" in said[0]
    assert said[1].startswith("`select`, `extraction.smoothing_mm` have no effect")
    assert set(said) <= set(result.tables["warnings"]["message"])


@pytest.mark.parametrize("preset", ["design", "paper"])
def test_a_resolved_config_has_no_idle_key(preset):
    config = resolve_config(resolve_config({"preset": preset}))
    assert idle_key_warnings(config, has_events=False, in_memory=True) == []


ODD = [None, np.nan, np.inf, -1, 1e300, "", "n/a", "a\tb", "1,5", "#", True, pd.NaT, (1, 2)]


def damaged(table, rng):
    table, odd = table.astype(object), pick(rng, *ODD)
    row, column = rng.integers(table.shape)
    change = rng.integers(7)
    if change == 0:
        table.iat[row, column] = odd
    elif change == 1:
        table.isetitem(column, [odd] * len(table))
    elif change == 2:
        table.columns = [odd if k == column else name for k, name in enumerate(table)]
    elif change == 3:
        table.columns = table.columns[rng.integers(table.shape[1], size=table.shape[1])]
    elif change == 4:
        table = table.set_index(table.columns[column])
    elif change == 5:
        table = pick(rng, table.T, table.to_numpy(), table[:0], table[:1], table.iloc[:, 0])
    return odd if change == 6 else table


def test_fuzzed_arguments_are_read_or_refused(n_rounds=200):
    rng, config, outcomes = np.random.default_rng(0), resolve_config(), set()
    for _ in range(n_rounds):
        given = {"series": series(), "events": BLOCKS, "confounds": motion()}
        name = pick(rng, *given)
        given[name] = damaged(given[name], rng)
        others = {"events": given["events"], "confounds": [given["confounds"]]}
        try:
            study = read_study(
                Arguments([given["series"]], others | {"tr": 2, "start_time": 0}), config
            )
            assert np.isfinite(clean_study(study)[0].series).all()
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_system_families_need_regions_enough_for_systems():
    three = {subject: each.iloc[:, :3] for subject, each in FOUR.items()}
    with pytest.raises(InputError, match=r"participation and systems, but 3 regions.*`network`"):
        read(three, test={"families": ["participation", "systems"]})


def test_analyze_says_before_any_fit_what_the_check_says_of_power(monkeypatch):
    monkeypatch.setattr("single_fmri.analysis.fit_unit", None)
    wide = series(names=[f"r{k}" for k in range(80)])
    with pytest.warns(SingleWarning, match="independent samples"), pytest.raises(TypeError):
        single.analyze([wide], BLOCKS, 2)
