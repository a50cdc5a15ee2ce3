import random

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from single.errors import InputError
from single_fmri.inputs.event_files import read_event_files, read_events
from single_fmri.settings.schema import resolve_config
from tests.single_fmri.cohorts import (
    EVENTS,
    FORMS,
    cells_of,
    check,
    problem,
    run_file,
    save_as,
    series,
    table_cohort,
    write,
    write_frame,
)

DEFAULTS = resolve_config()


def read(*paths, **settings):
    return read_event_files([str(path) for path in paths], resolve_config(settings), [])


@pytest.mark.parametrize("form", FORMS)
def test_events_from_a_spreadsheet(tmp_path, form):
    rows = cells_of("Trial Type\tOnset (s)\tduration\tnote\nrest\t30.5\tn/a\tok\n1\t2.25\t10\t\n")
    found = read(save_as(form, rows, tmp_path / "events.csv"))
    assert found.to_numpy().tolist() == [[2.25, 10, "1"], [30.5, 0, "rest"]]


def test_fsl_files(tmp_path):
    face = write(tmp_path / "face.txt", "40 10 1\n0  10  0.5\n")
    house = write(tmp_path / "sub-01_task-x_desc-house_events.txt", "20\t5\t1")
    never = [write(tmp_path / "a.txt", "0 0 0\n"), write(tmp_path / "b.txt", "")]
    expected = [[0, 10, "face"], [20, 5, "house"], [40, 10, "face"]]
    assert read(face, house, *never).to_numpy().tolist() == expected


def test_haxbys_fsl_files_equal_its_bids_events(shared):
    folder = shared / "data" / "haxby" / "run01"
    fsl, bids = read(*(folder / "ev").iterdir()), read(folder / "bold_events.tsv")
    pd.testing.assert_frame_equal(fsl.drop(columns="trial_type"), bids.drop(columns="trial_type"))


def test_real_bids_events(shared):
    for path in (shared / "data" / "formats" / "bids").rglob("*_events.tsv"):
        expected = pd.read_csv(path, sep="\t").sort_values("onset", kind="stable")
        assert (
            read(path).to_numpy().tolist()
            == expected[["onset", "duration", "trial_type"]].to_numpy().tolist()
        )


def noted(*paths, run="", **settings):
    """Return the rows, and the notes as one text."""
    notes = []
    found = read_event_files([str(path) for path in paths], resolve_config(settings), notes, run)
    return [] if found is None else found.to_numpy().tolist(), " ".join(notes)


def of_types(tmp_path, *types):
    rows = "".join(f"{k}\t1\t{name}\n" for k, name in enumerate(types))
    return write(tmp_path / "e.tsv", f"onset\tduration\ttrial_type\n{rows}")


@pytest.mark.parametrize(
    ("types", "contrast", "expected", "note"),
    [
        (["GO", "GO"], {"task": "go"}, ["go", "go"], "2 events of type GO are read as `go`."),
        (["Go", "go", "go"], {}, ["go"] * 3, "1 events of type Go are read as `go`."),
        (["a b", "A_b", "a-B"], {"task": "a_b"}, ["a_b"] * 3, "3 events"),
        (["1.0", "01", "1", "1"], {}, ["1"] * 4, "2 events"),
        (["é", "e\u0301"], {}, ["é", "é"], ""),
        (["A", "a"], {"task": "A", "baseline": "a"}, ["A", "a"], ""),
        (["CS+", "CS-", "CS", "-1", "1", "10"], {}, ["CS+", "CS-", "CS", "-1", "1", "10"], ""),
        (["n/a", "NaN", "null", "none"], {}, ["n/a", "n/a", "null", "none"], ""),
    ],
)
def test_spellings_of_one_trial_type(tmp_path, types, contrast, expected, note):
    rows, notes = noted(of_types(tmp_path, *types), contrast=contrast)
    assert [row[2] for row in rows] == expected
    assert notes.startswith(note) if note else not notes


def test_all_that_bids_allows(tmp_path):
    text = (
        "onset\tduration\ttrial_type\tTrialType\tOnset\tHED\n"
        '3e1\tn/a\tgo|left\t0\t9\t"a\tb"\n'
        "n/a\tn/a\tpress\t1\t9\tn/a\n"
        "-4.5\t0\tn/a\t1\t9\t(Sensory-event, Def/x)\n"
    )
    rows, notes = noted(write(tmp_path / "e.tsv", text), events={"delimiter": "|"})
    assert rows == [[-4.5, 0, "n/a"], [30, 0, "go"], [30, 0, "left"]]
    assert "1 events have several trial types" in notes
    assert "1 of 4 events have no onset, and are left out (of type press)" in notes
    assert "2 events have no duration" in notes


def test_stated_durations_fill_only_gaps(tmp_path):
    path = write(tmp_path / "e.tsv", "onset\tduration\tcondition\n0\t3\tgo\n9\tn/a\tGo\n")
    assert read(path, events={"duration": {"GO": 5}})["duration"].tolist() == [3, 5]
    bare = write(path, "onset\n0\n9\n")
    assert read(bare, events={"duration": 4})["duration"].tolist() == [4, 4]
    assert "has no effect" in noted(write(path, EVENTS), events={"duration": 4})[1]


def test_fsl_weights_are_counted(tmp_path):
    rows, notes = noted(write(tmp_path / "go.txt", "0 10 0\n20 10 -2\n40 10 1\n"))
    assert rows == [[20, 10, "go"], [40, 10, "go"]]
    assert "1 `go` events have the weight 0" in notes
    assert "the weights of 1 `go` events are not used" in notes


@pytest.mark.parametrize(
    ("names", "named", "expected"),
    [
        ("run1_go.txt run1_rest.txt", None, "go rest"),
        ("go_run-02.txt rest_run-02.txt", None, "go rest"),
        ("sub01_Run1_go_left.txt sub01_Run1_stop.txt", None, "go_left stop"),
        ("EV1_go.txt EV2_rest.txt", None, "go rest"),
        ("go_onsets.txt stop_onsets.txt", None, "go stop"),
        ("stimes.01.go.1D stimes.02.stop.1D", None, "go stop"),
        ("stimes.01.1D stimes.02.1D", None, "stimes.01 stimes.02"),
        ("s07.motor.go.txt s07.motor.rest.txt", None, "go rest"),
        ("motor_go.txt motor_stop.txt", "go", "go stop"),
        ("left_hand.txt right_hand.txt", None, "left_hand right_hand"),
        ("left_hand.txt rest_hand.txt", "left_hand", "left_hand rest"),
        ("run1_go.txt run1_rest.txt", "run1_go", "run1_go rest"),
        ("ev1_go.txt ev2_go.txt", None, "ev1_go ev2_go"),
        ("ev1.txt ev2.txt", None, "ev1 ev2"),
        ("p0.25.txt p0.75.txt", None, "p0.25 p0.75"),
        ("cond001.txt running.txt", None, "cond001 running"),
    ],
)
def test_files_as_people_name_them(tmp_path, names, named, expected):
    paths = [write(tmp_path / name, f"{30 * k} 20 1") for k, name in enumerate(names.split())]
    assert read(*paths, contrast={"task": named})["trial_type"].tolist() == expected.split()


def test_the_files_of_two_runs_are_not_pooled(tmp_path):
    with pytest.raises(InputError, match="events of several runs"):
        read(*(write(tmp_path / f"run{k}_go.txt", "0 20 1") for k in (1, 2)))


@pytest.mark.parametrize(
    ("name", "text", "run", "expected", "note"),
    [
        ("go.1D", "30 80 130", "", [(30, 9), (80, 9), (130, 9)], "take that of"),
        ("go.txt", "# seconds\n30 80 130\n", "", [(30, 9), (80, 9), (130, 9)], "take that of"),
        (
            "go.csv",
            "Onset times;;\n30,5;80;130\n",
            "",
            [(30.5, 9), (80, 9), (130, 9)],
            "is skipped",
        ),
        ("go.1D", "80 30", "4", [(30, 9), (80, 9)], ""),
        ("go.txt", "10 50\n20 60 90\n*\n", "02", [(20, 9), (60, 9), (90, 9)], "row 2 of the 3"),
        ("go.1D", "10 50\n* *\n", "2", [], "row 2 of the 2"),
        ("go.1D", "10 *\n20\n", "1", [(10, 9)], "row 1 of the 2"),
        ("go.1D", "10\n50\n", "1", [(10, 9), (50, 9)], "a column of onsets"),
        ("go.1D", "10:4 30*5,-3:12 50*2", "", [(10, 4), (30, 12), (50, 9)], "amplitudes of 2"),
        ("go.1D", "10:4\n-1:1\n", "2", [], "AFNI's filler"),
        ("go.1D", "10 20 1\n50 20 1\n", "1", [(10, 20), (50, 20)], ""),
        ("go.1D", "10 2 7\n50 2 3\n", "1", [(10, 2), (50, 2)], "weights of 2"),
    ],
)
def test_afni_timing(tmp_path, name, text, run, expected, note):
    rows, notes = noted(write(tmp_path / name, text), run=run, events={"duration": 9})
    assert rows == [[*timing, "go"] for timing in expected]
    assert note in notes


@pytest.mark.parametrize(
    ("text", "run", "message"),
    [
        ("30 80 130", "", "AFNI timing, with onsets but no durations.*format: fsl"),
        ("1:2 9:2\n3:2\n", "", "each of 2 runs, but this run is not numbered"),
        ("1:2 9:2\n3:2\n", "3", "this run is run 3"),
        ("1:2 9:-2", "", '"9:-2" is not the time of an event'),
        ("0\n1\n" * 6, "", "a column of 0 and 1"),
    ],
)
def test_afni_timing_that_leaves_a_question(tmp_path, text, run, message):
    with pytest.raises(InputError, match=f"go.1D: .*{message}"):
        noted(write(tmp_path / "go.1D", text), run=run)


def test_the_format_can_be_stated(tmp_path):
    path = write(tmp_path / "go.txt", "0 20 100")
    assert noted(path, events={"format": "fsl"})[0] == [[0, 20, "go"]]
    write(path, "50 20 1")
    assert len(read(path, events={"format": "afni", "duration": 2})) == 3


def test_a_flag_for_each_volume(tmp_path):
    path = write(tmp_path / "go.1D", "\n".join("001110000011"))
    assert noted(path, events={"unit": "scans"})[0] == [[2, 3, "go"], [10, 2, "go"]]


def cells(*items):
    array = np.empty(len(items), dtype=object)
    for position, item in enumerate(items):
        array[position] = item
    return array


def conditions(path, **changes):
    content = {
        "names": cells("go", "never", "Rest"),
        "onsets": cells([[5.0], [25.0], [45.0]], [], cells(15, 35)),
        "durations": cells(10, [], [4, 6]),
    }
    savemat(path, {name: item for name, item in (content | changes).items() if item is not None})
    return path


def test_spm_conditions(tmp_path):
    path = conditions(tmp_path / "c.mat", pmod={"name": "rt"})
    rows, notes = noted(path, events={"unit": "seconds"})
    assert rows == [[5, 10, "go"], [15, 4, "Rest"], [25, 10, "go"], [35, 6, "Rest"], [45, 10, "go"]]
    assert "modulators" in notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "in scans or in seconds"),
        ({"durations": None}, "no variable durations"),
        ({"names": cells("go")}, "1 names, 3 onsets"),
        ({"names": cells("go", {"a": 1}, "b")}, "one name"),
        ({"durations": cells([1, 2], [], 1)}, "`go` has 3 onsets and 2 durations"),
        ({"durations": cells(-1, [], 1)}, "negative duration"),
        ({"onsets": cells("soon", [], 1)}, "onsets of `go` must be"),
    ],
)
def test_spm_conditions_that_leave_a_question(tmp_path, changes, message):
    with pytest.raises(InputError, match=f"c.mat: .*{message}"):
        read(conditions(tmp_path / "c.mat", **changes))


def test_every_kind_of_file_labels_the_same_volumes(tmp_path):
    in_scans = {"names": cells("go"), "onsets": cells([5, 25, 45]), "durations": cells(10)}
    kinds = [
        (write(tmp_path / "e.tsv", EVENTS), {}),
        (write(tmp_path / "run2_go.txt", "10 20 1\n50 20 1\n90 20 1"), {}),
        (write(tmp_path / "go.1D", "0 70\n10 50 90"), {"duration": 20}),
        (write(tmp_path / "ms.1D", "1e4:2e4 5e4:2e4 9e4:2e4"), {"unit": "milliseconds"}),
        (conditions(tmp_path / "c.mat", **in_scans), {"unit": "scans"}),
    ]
    write_frame(tmp_path / "s.tsv", series())
    for path, options in kinds:
        sheet = write(tmp_path / "runs.tsv", f"subject,run,timeseries,events\n1,2,s.tsv,{path}")
        checked = check(sheet, tr=2, events=options)
        assert checked.problems == []
        assert checked.contrasts[""].inspected["sub-1_run-2"].screening.n_task == 30
        found = read_events(checked.runs[0], resolve_config({"events": options}))
        assert found[["onset", "duration"]].to_numpy().tolist() == [[10, 20], [50, 20], [90, 20]]


def mutated(content, rng):
    pieces = [
        b"*",
        b":",
        b",",
        b";",
        b"-",
        b"\n",
        b"\t",
        b" ",
        b"#",
        b'"',
        b"1e999",
        b"n/a",
        b"\xff",
    ]
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        piece = rng.choice([b"", rng.randbytes(1), *pieces])
        content[start : start + rng.choice([0, 1, len(piece), 8])] = piece
    return bytes(content)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("name", "n_rounds"), [("go.1D", 500), ("go.txt", 500), ("c.mat", 25)])
def test_fuzzed_files_are_read_or_refused_by_name(tmp_path, name, n_rounds):
    rng, path, outcomes = random.Random(0), tmp_path / name, set()
    texts = [EVENTS, "10 20 1\n50 20 0\n", "10 50.5 90\n*\n", "10:4 30*5,3:12\n-1:1", "0\n1\n" * 6]
    seeds = [conditions(path).read_bytes()] if ".mat" in name else [t.encode() for t in texts]
    for _ in range(n_rounds):
        path.write_bytes(mutated(rng.choice(seeds), rng))
        options = {"unit": "scans", "duration": rng.choice([None, 2]), "delimiter": "o"}
        options["format"] = rng.choice([None, None, "fsl", "afni"])
        try:
            found = read_event_files([str(path)], DEFAULTS | {"events": options}, [], "1")
        except InputError as error:
            assert str(path) in str(error)
            outcomes.add("refused")
            continue
        if found is not None:
            assert np.isfinite(found[["onset", "duration"]].to_numpy()).all()
            assert (found["duration"] >= 0).all()
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset (ms)\tduration\n10\t5\n", "no `onset` column"),
        ("onset\tduration\n10\t5\n1e999\t5\n", "line 3, column `onset`: inf is not an onset"),
        ("onset\tduration\nn/a\t5\n", "none of the 1 events has an onset"),
        ("onset\tduration\n10\t-5\n", "-5 is not a duration"),
        ("onset\tduration\ttrial_type\n10\t5\tgo\n20\t5", "line 3 has 2 cells"),
        ("10\t5\n20\t5\n", "found 2 columns"),
        ("10\t5\t1\n20\t5\t2\n", "trial types or FSL's weights"),
        ("onset\tduration\n", "no event is listed"),
        ("onset\tduration\n10000\t20000\n50000\t20000\n", "milliseconds"),
    ],
)
def test_unusable_events_name_the_run_and_the_file(tmp_path, text, message):
    path = write(run_file(table_cohort(tmp_path), "02", "events.tsv"), text)
    assert problem(tmp_path).startswith(f"sub-02: {path}")
    assert message in problem(tmp_path)


def test_a_misspelt_contrast_is_a_problem(tmp_path):
    problems = check(table_cohort(tmp_path), contrast={"task": "stop"}).problems
    assert "names stop, which no run has. The trial types: go." in problems[0]


@pytest.mark.parametrize("first_row", ["NaN 50 90", "n/a 50", "about10 50 90", "ten 50", "Run 1"])
def test_a_damaged_row_does_not_hand_its_run_the_next_one(tmp_path, first_row):
    path = write(tmp_path / "go.1D", f"{first_row}\n20 60 100\n")
    with pytest.raises(InputError, match=r"go\.1D"):
        noted(path, run="1", events={"duration": 9})
