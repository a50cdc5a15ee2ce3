"""Run sheets, timing, exclusions, groups and limits, as `single check` sees them."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from single_fmri.cohort.runs import Run
from single_fmri.settings.schema import resolve_config
from single_fmri.study.printing import render
from tests.single_fmri.cohorts import (
    EVENTS,
    FORMS,
    MNI,
    SPHERES,
    cells_of,
    check,
    motion,
    noise,
    problem,
    read_groups,
    run_file,
    save_as,
    save_image,
    series,
    table_cohort,
    write,
    write_frame,
)


@pytest.fixture
def pile(tmp_path):
    for seed, name in enumerate("abc"):
        write_frame(tmp_path / "my é files" / name, series(seed))
    write(tmp_path / "events", EVENTS)
    return tmp_path


def sheet(pile, text):
    return write(pile / "runs.tsv", text.replace("@", "my é files/").replace("|", "\t"))


@pytest.mark.parametrize("form", FORMS)
def test_a_run_sheet_from_a_spreadsheet(pile, form):
    text = "subject|run|timeseries|events|tr\nsub-CTRL_07|10|@a|events|2.5\n"
    text += "CTRL07|2|my é files\\b|events|2\n"
    checked = check(save_as(form, cells_of(sheet(pile, text).read_text()), pile / "saved.csv"))
    assert [(run.name, run.tr, run.data, run.events) for run in checked.runs] == [
        ("sub-CTRL07_run-2", 2, f"{pile}/my é files/b", [f"{pile}/events"]),
        ("sub-CTRL07_run-10", 2.5, f"{pile}/my é files/a", [f"{pile}/events"]),
    ]
    assert [Run(**json.loads(json.dumps(asdict(run)))) for run in checked.runs] == checked.runs


@pytest.mark.parametrize("cell", ["ev", "ev/*.txt", "ev/a.txt; ev/b.txt"])
def test_fsl_events_in_a_run_sheet(pile, cell):
    files = [
        str(write(pile / "ev" / f"{name}.txt", f"{t} 20 1")) for name, t in (("a", 10), ("b", 60))
    ]
    assert (
        check(sheet(pile, f"subject|timeseries|events\n1|@a|{cell}"), tr=2).runs[0].events == files
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subject|timeseries\n01|@a\n01|@b", "line 3: sub-01 is on line 2 too"),
        ("subject|timeseries\n01|@a\n02|@a", "is the data of more than one run: sub-01, sub-02"),
        ("subject|timeseries\n01|@a\n1|@b", "are 01 and 1 one subject?"),
        ("subject|timeseries\n01|@a\n|@b", "line 3: the row names no subject"),
        ("subject|timeseries\n1.00E+03|@a", 'the subject "1.00E+03"'),
        ("subject|timeseries\n../x|@a", 'the subject "../x"'),
        ("subject|timeseries\n01|@z", "files/z: no such file"),
        ("subject|timeseries|event\n01|@a|events", "Did you mean `events`?"),
        ("subject|timeseries|tr\n01|@a|2000", "`tr`: 2000.0 is greater"),
        ("subject|bold\n01|a.hdr", "must be NIfTI"),
        ("subject|file\n01|@a", "no `bold` or `timeseries` column"),
    ],
)
def test_faults_of_a_run_sheet(pile, text, message):
    assert message in problem(sheet(pile, text), tr=2)


@pytest.mark.parametrize(
    ("header", "unit", "sidecar", "stated", "expected", "says"),
    [
        (2, "sec", None, None, (2, "header"), None),
        (720, "msec", None, None, (0.72, "header"), None),
        (0.72, "sec", 0.72, None, (0.72, "sidecar"), None),
        *(
            (wrong, "sec", 2, None, (2, "sidecar"), f"header's TR is {wrong},")
            for wrong in (0, 1, 1000)
        ),
        (2, "sec", 3, 2, (2, "study file"), "sidecar's TR is 3"),
        (1, "sec", None, None, (1, "header"), "Confirm it"),
        (1, "unknown", None, None, None, "do not know it"),
        (0, "sec", None, None, None, "0 s is not plausible"),
        (1000, "sec", None, None, None, "milliseconds"),
        (2, "sec", 2000, None, None, "bold.json: a TR of 2000 s"),
        (2, "sec", "two", None, None, "must be a number of seconds"),
    ],
)
def test_where_the_tr_comes_from(tmp_path, header, unit, sidecar, stated, expected, says):
    root = tmp_path / "cohort"
    save_image(run_file(root, "01", f"{MNI}_bold.nii"), noise(), tr=header, unit=unit)
    write(root / "task-x_bold.json", {} if sidecar is None else {"RepetitionTime": sidecar})
    checked = check(root, rois=write(tmp_path / "rois.tsv", SPHERES), tr=stated)
    assert [(run.tr, run.tr_source) for run in checked.runs] == ([expected] if expected else [])
    about_tr = [text for text in checked.warnings if "TR" in text] + checked.problems
    assert [says in text for text in about_tr] == ([True] if says else [])


def test_each_run_has_its_own_length_tr_and_start(tmp_path):
    root = table_cohort(tmp_path)
    write_frame(run_file(root, "02", "timeseries.tsv"), series(n_volumes=90))
    write_frame(run_file(root, "02", "desc-confounds_timeseries.tsv"), motion(n_volumes=90))
    write(run_file(root, "02", "timeseries.json"), {"RepetitionTime": 1.5, "StartTime": 0.7})
    assert [(r.n_volumes, r.tr, r.start_time) for r in check(root).runs] == [
        (60, 2, 0),
        (90, 1.5, 0.7),
    ]
    assert {run.start_time for run in check(root, start_time=4).runs} == {4}
    (root / "task-x_bold.json").unlink()
    assert "nothing gives the TR" in problem(root)


def test_a_resting_study_is_ready(tmp_path):
    write_frame(tmp_path / "sub-01_task-rest_timeseries.tsv", series())
    checked = check(tmp_path, tr=2)
    assert (checked.problems, checked.runs[0].events) == ([], [])


def test_all_problems_come_at_once(tmp_path):
    root = table_cohort(tmp_path, ["01", "02", "03"])
    broken = [run_file(root, "01", "events.tsv"), run_file(root, "01", "timeseries.tsv")]
    broken += [run_file(root, s, "desc-confounds_timeseries.tsv") for s in ("01", "03")]
    for path in broken:
        write(path, "")
    checked = check(root, exclude=["sub-09"], output=root)
    assert len(checked.problems) == 6
    assert all(
        str(part) in render(checked) for part in (*broken, "`sub-09`", "`output`", "6 problems")
    )


def test_the_printed_row(tmp_path):
    root = table_cohort(tmp_path)
    jerk = motion()
    jerk.loc[8:, "trans_x"] += 1
    write_frame(run_file(root, "02", "desc-confounds_timeseries.tsv"), jerk)
    row = next(line for line in render(check(root)).splitlines() if line.startswith("sub-02"))
    assert (
        " ".join(row.split())
        == "sub-02_task-x 60 3 2 s (sidecar) 29 30 1 *_desc-confounds_timeseries.tsv"
    )


@pytest.mark.parametrize(
    ("entry", "left"),
    [
        ("01", 2),
        ("sub-01", 2),
        ("sub-01_run-02", 3),
        ("sub-01_task-x_run-2", 3),
        ("run-2", 2),
        ("1", None),
    ],
)
def test_exclude_entries(tmp_path, entry, left):
    for name in (f"sub-0{s}_task-x_run-{r}_timeseries.tsv" for s in "12" for r in "12"):
        write_frame(tmp_path / name, series())
    checked = check(tmp_path, tr=2, exclude=entry)
    assert (len(checked.runs), len(checked.excluded)) == ((left, 4 - left) if left else (4, 0))
    assert len(checked.problems) == (0 if left else 1)


def test_runs_past_a_quality_threshold_are_recorded(tmp_path):
    root = table_cohort(tmp_path)
    write_frame(run_file(root, "02", "desc-confounds_timeseries.tsv"), motion() * 20)
    checked = check(root)
    assert [run.subject for run in checked.runs] == ["01"]
    assert "max_mean_fd_mm" in checked.excluded[0]["reason"]
    assert "no run is left" in problem(root, exclude="01")


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ((60_000, 3), "`limits.volumes`"),
        ((60, 1500), "`limits.regions`"),
        ((5000, 1000), "GB, past"),
    ],
)
def test_limits(tmp_path, shape, message):
    np.save(tmp_path / "sub-01.npy", np.random.default_rng(0).integers(99, size=shape, dtype="i1"))
    assert message in problem(tmp_path, tr=2, tables={"regions_in": "columns"})


def test_groups(tmp_path):
    root, test = table_cohort(tmp_path, ["01", "02", "03"]), {"groups": "arm"}
    assert "no participants.tsv" in problem(root, test=test)
    path = write(root / "participants.csv", "Subject;Arm\n1;drug\nSUB-02;none\n3;n/a\n4;drug\n")
    expected = {"01": "drug", "02": "none", "4": "drug"}
    assert read_groups(resolve_config({"cohort": root}), "arm") == expected
    assert "no `arm` for sub-03" in problem(root, test=test)
    checked = check(root, test=test, exclude="03")
    assert checked.problems == []
    assert "lists sub-4, with no data" in checked.warnings[0]
    write(path, "subject,arm\n01,drug\n02,Drug\n03,placebo\n")
    assert "form 3: Drug (1), drug (1), placebo (1)" in problem(root, test=test)
    assert "no `site` column" in problem(root, test={"groups": "site"})


def test_groups_from_the_run_sheet(pile):
    path = sheet(pile, "subject|timeseries|arm\n1|@a|x\n2|@b|y")
    assert check(path, tr=2, test={"groups": "arm"}).problems == []
    assert read_groups(resolve_config({"cohort": path}), "arm") == {"1": "x", "2": "y"}


def test_a_large_cohort_is_summed_up_but_for_the_runs_that_stand_out(tmp_path):
    root = table_cohort(tmp_path, [f"{k:02d}" for k in range(1, 13)])
    write(run_file(root, "07", "bold.json"), {"RepetitionTime": 2.1})
    checked = check(root)
    rows = [line for line in render(checked).splitlines() if line.startswith("sub-")]
    assert [(row.split()[0], row.split()[-1]) for row in rows] == [("sub-07_task-x", "timing")]
    assert "2 s (sidecar), in 11 runs" in render(checked)
    assert render(checked, every_run=True).count("\nsub-") == 12
