"""Series and atlases of other shapes, and the choice of regions and tasks."""

import numpy as np
import pandas as pd
import pytest

import single
from single.errors import InputError, SingleWarning
from single_fmri.settings.schema import resolve_config
from single_fmri.study.in_memory import Arguments, read_study
from tests.single_fmri.cohorts import (
    EVENTS,
    MNI,
    SHAPE,
    SPHERES,
    check,
    extract,
    noise,
    problem,
    run_file,
    save_image,
    series,
    write,
    write_frame,
)


def in_memory(values, **settings):
    others = {"events": None, "tr": 2, "confounds": None, "start_time": None}
    return read_study(Arguments([values], others), resolve_config(settings)).fitted[0].raw


@pytest.mark.parametrize(
    ("shape", "layout"),
    [
        ((80, 9), None),
        ((9, 80), None),
        ((50, 70), "rows"),
        ((50, 70), "columns"),
        ((70, 50), "rois"),
    ],
)
def test_analyze_reads_an_array_as_the_workflow_reads_its_file(tmp_path, shape, layout):
    values = np.random.default_rng(0).normal(size=shape)
    np.save(tmp_path / "sub-01.npy", values)
    settings = {"tables": {"regions_in": layout}}
    if layout == "rois":
        names = pd.DataFrame({"name": [f"R{k}" for k in range(70)]})
        settings = {"rois": str(write_frame(tmp_path / "names.tsv", names))}
    (on_disk,) = extract(tmp_path, tr=2, **settings)
    np.testing.assert_array_equal(in_memory(values, **settings).series, on_disk.series)


def test_an_unclear_array_has_its_volumes_in_rows_with_a_warning_if_it_is_wide():
    values = np.random.default_rng(0).normal(size=(50, 120))
    wide, tall = in_memory(values), in_memory(values.T)
    assert wide.series.shape == (50, 120) and "50 volumes of 120 regions" in wide.warnings[0]
    assert tall.series.shape == (120, 50) and not tall.warnings


def test_a_frames_labels_come_before_a_key_that_is_meant_for_files():
    pd.testing.assert_frame_equal(
        in_memory(series(), tables={"regions_in": "rows"}).series, series()
    )


def test_a_turned_array_is_warned_of_before_the_fit_and_after():
    values = np.random.default_rng(0).normal(size=(2, 5, 60))
    with pytest.warns(SingleWarning) as raised:
        result = single.analyze(list(values), None, 2, config={"preset": "auto"})
    for said in " ".join(str(each.message) for each in raised), " ".join(result.warnings):
        assert "one region in each row, going by its shape alone: 60 volumes" in said


def test_a_stack_is_named_with_a_way_out(tmp_path):
    stack = np.random.default_rng(0).normal(size=(3, 70, 4))
    for given, advice in (stack, r"`list\(series\)`"), ([stack], "as a list"):
        with pytest.raises(InputError, match=rf"\(3, 70, 4\).*{advice}"):
            single.analyze(given, None, 2)
    np.save(tmp_path / "sub-01.npy", stack)
    for cohort in tmp_path, tmp_path / "sub-01.npy":
        assert "(3, 70, 4). If it is a stack of subjects" in problem(cohort, tr=2)


LONG = series().rename_axis("frame_no").reset_index().melt("frame_no", var_name="parcel")


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        LONG.sort_values("frame_no"),
        LONG.assign(parcel=LONG["parcel"].map(ord)),
        LONG.drop(columns="frame_no"),
        pd.concat([LONG.assign(subject=1), LONG.assign(subject=2)]),
    ],
)
def test_a_long_table_is_named_wherever_it_is_given(tmp_path, table):
    path = write_frame(tmp_path / "sub-01.tsv", table)
    for cohort in tmp_path, path:
        assert "a long table" in problem(cohort, tr=2)
    for given in table, [table]:
        with pytest.raises(InputError, match=r"a long table.*pivot"):
            single.analyze(given, None, 2)


def test_a_wide_table_with_labels_of_blocks_and_trials_is_not_long(tmp_path):
    labelled = series().assign(block=np.repeat([*"uvwxyz"], 10), trial=[*"abcdefghij"] * 6)
    write_frame(tmp_path / "sub-01.tsv", labelled)
    pd.testing.assert_frame_equal(extract(tmp_path, tr=2)[0].series, series())


def test_parquet_is_named_in_a_folder_and_in_a_run_sheet(tmp_path):
    (tmp_path / "sub-01.parquet").write_bytes(b"PAR1\x15\x00\x15\xa0PAR1")
    assert "Parquet files are not read" in problem(tmp_path, tr=2)
    sheet = write(tmp_path / "runs.csv", "subject,timeseries\n01,sub-01.parquet\n")
    assert "sub-01.parquet: Parquet files are not read" in problem(sheet, tr=2)


@pytest.mark.parametrize("maps", [(), (4,)])
def test_probability_maps_are_named_with_a_way_out(tmp_path, maps):
    save_image(run_file(tmp_path, "01", f"{MNI}_bold.nii.gz"), noise())
    atlas = save_image(tmp_path / "maps.nii", np.random.default_rng(0).random((*SHAPE, *maps)))
    assert "Use a maximum-probability image" in problem(tmp_path, rois=atlas)


@pytest.mark.parametrize("weights", [np.ones(12), np.linspace(1, 3, 12), -np.ones(12), None])
@pytest.mark.parametrize("shared", [0, 3])
def test_a_mean_of_the_other_columns_draws_a_warning(tmp_path, weights, shared):
    frame = series(names="ABCDEFGHIJKL").add(shared * series(1)["A"], axis=0)
    if weights is not None:
        frame.insert(3, "whole", frame @ weights)
    write_frame(tmp_path / "sub-01.tsv", frame)
    is_mean = weights is not None and weights[0] > 0
    for warnings in check(tmp_path, tr=2).warnings, in_memory(frame).warnings:
        assert ('"whole" is the mean of the others' in " ".join(warnings)) == is_mean
        assert is_mean or "mean of the others" not in " ".join(warnings)


def test_regions_are_kept_by_name_in_tables_and_arrays(tmp_path):
    frame = series(names="ABCDE").assign(E=1.0)
    write_frame(tmp_path / "sub-01.tsv", frame)
    extraction = {"keep_rois": ["d", "A", "B"], "drop_rois": ["B"]}
    pd.testing.assert_frame_equal(
        extract(tmp_path, tr=2, extraction=extraction)[0].series, frame[[*"AD"]]
    )
    pd.testing.assert_frame_equal(in_memory(frame, extraction=extraction).series, frame[[*"AD"]])
    assert "lists Z, but no region" in problem(tmp_path, tr=2, extraction={"keep_rois": [*"ABZ"]})
    with pytest.raises(InputError, match="lists Z, but no region"):
        in_memory(frame, extraction={"keep_rois": [*"ABZ"]})


def test_regions_are_kept_by_name_in_images(tmp_path):
    save_image(run_file(tmp_path, "01", f"{MNI}_bold.nii.gz"), noise())
    rois = write(tmp_path / "rois.tsv", SPHERES)
    (whole,), (part,) = (
        extract(tmp_path, rois=rois, extraction={"keep_rois": x}) for x in (None, [*"CA"])
    )
    pd.testing.assert_frame_equal(part.series, whole.series[[*"AC"]])


def sheet_of_tasks(folder, numbered):
    rows = []
    for seed, (subject, task) in enumerate((s, t) for s in "12" for t in ("n-back", "rest")):
        write_frame(folder / f"{seed}.tsv", series(seed))
        rows.append({"subject": subject, "Task": task, "timeseries": f"{seed}.tsv"})
        rows[-1] |= {"run": 1 + seed % 2} if numbered else {}
    return write_frame(folder / "runs.tsv", pd.DataFrame(rows))


@pytest.mark.parametrize(("numbered", "name"), [(False, "sub-1_task-nback"), (True, "sub-1_run-1")])
def test_a_run_sheet_takes_a_task(tmp_path, numbered, name):
    sheet = sheet_of_tasks(tmp_path, numbered)
    study = check(sheet, tr=2, contrast={"by": "task", "task": ["n-back"], "baseline": ["rest"]})
    assert study.problems == [] and "analysed as one" not in " ".join(study.warnings)
    assert [x.screening.n_task for x in study.fitted if x.run.name == name] == [60]
    assert "list it under `exclude`, as task-rest" in " ".join(check(sheet, tr=2).warnings)
    assert [run.name for run in check(sheet, tr=2, exclude=["task-rest", "sub-2"]).runs] == [name]


@pytest.mark.parametrize("sync", ["12.5\n", "70\t20\t1\n"])
def test_hcps_records_are_skipped_but_not_a_trial_type_of_their_name(tmp_path, sync):
    write_frame(tmp_path / "one.tsv", series())
    files = {"go.txt": "10\t40\t1\n", "Sync.txt": sync, "Stats.txt": "0-Back Median RT: 712\n"}
    for name, text in files.items():
        write(tmp_path / "EVs" / name, text)
    study = check(write(tmp_path / "runs.csv", "subject,timeseries,events\n1,one.tsv,EVs\n"), tr=2)
    assert len(study.runs[0].events) == 1 + ("\t" in sync)
    assert "HCP's Stats.txt" in " ".join(study.warnings)


def test_a_films_runs_are_said_to_be_overlaid_before_the_run(tmp_path):
    for seed, (subject, run) in enumerate((s, r) for s in "1234" for r in "12"):
        write_frame(tmp_path / f"sub-{subject}_run-{run}.tsv", series(seed, 150))
    for runs in "repeats", "parts":
        notes = check(
            tmp_path, tr=2, preset="auto", course={"align": "scan", "runs": runs}
        ).course.notes
        assert ("laid on one clock" in " ".join(notes)) == (runs == "repeats")


def test_ignored_events_are_not_said_to_be_absent(tmp_path):
    write_frame(tmp_path / "sub-01.tsv", series())
    write(tmp_path / "events.tsv", EVENTS)
    said = " ".join(check(tmp_path, tr=2, contrast={"ignore": ["go"]}).warnings)
    assert "`contrast.ignore` leaves no task" in said and "No run has events" not in said
