import pandas as pd
import pytest

from single.errors import InputError
from single_fmri.inputs.event_files import read_event_files
from single_fmri.settings.schema import resolve_config
from tests.single_fmri.cohorts import (
    EVENTS,
    FORMS,
    cells_of,
    check,
    problem,
    run_file,
    save_as,
    table_cohort,
    write,
)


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


def test_trial_types_take_the_contrasts_letter_case(tmp_path):
    path = write(tmp_path / "e.tsv", EVENTS.replace("go", "GO"))
    assert set(read(path, contrast={"task": "go"}).trial_type) == {"go"}
    with pytest.raises(InputError, match="differ only in letter case"):
        read(write(path, EVENTS.replace("go", "Go", 1)), contrast={"task": "go"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset (ms)\tduration\n10\t5\n", "no `onset` column"),
        ("onset\tduration\n10\t5\nn/a\t5\n", "line 3, column `onset`: the event has no onset"),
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
