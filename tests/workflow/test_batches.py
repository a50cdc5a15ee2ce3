"""Jobs that take many runs each. One small study is run once, and each test has a copy of it."""

import shutil

import pytest

from single_fmri.files import read_output_table, write_table
from single_fmri.run.paths import run_file
from single_fmri.run.resources import Size, runs_per_batch
from tests.workflow.studies import GROUP_ONLY, SMALL_GRID, Study, job_counts, kill, tables

BATCHED = SMALL_GRID | {"jobs": "batch"}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    root = tmp_path_factory.mktemp("batches")
    study = Study.create(root / "study", subjects=4, grid=BATCHED)
    (study.folder / "cohort" / "sub-01").rename(study.folder / "sub-01")
    counts = job_counts(study.run(*GROUP_ONLY))
    assert (counts["extract_batch"], counts["fit_grid_batch"]) == (1, 1)
    return study, shutil.copytree(study.folder, root / "saved")


@pytest.fixture
def study(first_run):
    study, saved = first_run
    shutil.rmtree(study.folder)
    shutil.copytree(saved, study.folder)
    return study


def written(study):
    return {file.parent.name: file.stat().st_mtime_ns for file in study.output.glob("sub-*/*.npz")}


def refitted(study, *flags, **changes):
    before = written(study)
    study.run(*GROUP_ONLY, *flags, **changes)
    return sorted(name for name, date in written(study).items() if date != before.get(name))


@pytest.mark.slow
def test_another_job_mode_refits_nothing_and_leaves_nothing_stale(study):
    before = tables(study.output)
    for jobs in ("cell", "subject"):
        assert study.pending(grid=SMALL_GRID | {"jobs": jobs}) == {"describe": 1, "report": 1}
    study.run(*GROUP_ONLY, grid={"jobs": "subject", "lambda1": 0.4, "lambda2": 0.1})
    assert tables(study.output) != before
    study.run(*GROUP_ONLY)
    assert tables(study.output) == before


@pytest.mark.slow
def test_only_a_new_subject_and_a_run_that_lost_a_file_are_fitted(study):
    run_file(study.output, "03", "sub-03_task-a", "networks").unlink()
    assert refitted(study) == ["sub-03"]
    (study.folder / "sub-01").rename(study.folder / "cohort" / "sub-01")
    assert refitted(study) == ["sub-01"]


def test_an_edit_is_not_lost_between_two_calls(study):
    before = tables(study.output)["group/strength.tsv"]
    events = study.folder / "cohort" / "task-a_events.tsv"
    write_table(events, read_output_table(events).assign(duration=22.0))
    study.run("--until", "clean")
    assert refitted(study) == [] and tables(study.output)["group/strength.tsv"] != before


@pytest.mark.slow
def test_an_edit_is_not_lost_at_the_checkpoint(study):
    auto = {"preset": "auto", "grid": {"jobs": "batch"}}
    study.run(*GROUP_ONLY, **auto)
    series = study.folder / "cohort" / "sub-02" / "func" / "sub-02_task-a_timeseries.tsv"
    table = read_output_table(series)
    write_table(series, table.assign(ROI01=table["ROI02"], ROI02=table["ROI01"]))
    assert refitted(study, **auto) == ["sub-02"]


@pytest.mark.slow
def test_forcing_a_rule_refits_a_batch(study):
    assert refitted(study, "--forcerun", "final_fit") == ["sub-02", "sub-03", "sub-04"]


def test_a_failed_run_is_named_and_the_rest_of_its_batch_is_kept(study):
    # Only cleaning can find that this region is nothing but head motion.
    stem = study.folder / "cohort" / "sub-02" / "func" / "sub-02_task-a"
    series, motion = f"{stem}_timeseries.tsv", f"{stem}_desc-confounds_timeseries.tsv"
    good, before = read_output_table(series), written(study)
    write_table(series, good.assign(ROI03=read_output_table(motion)["trans_x"]))
    ending = study.run(status=1, solver={"tol": 1e-5}).partition("The study stopped:")[2]
    assert all(part in ending for part in ("sub-02", "ROI03", "`exclude`"))
    assert "sub-03" not in ending and "without a message" not in ending
    assert (
        set(written(study)) == {"sub-03", "sub-04"} and written(study)["sub-04"] > before["sub-04"]
    )
    write_table(series, good)
    assert refitted(study, solver={"tol": 1e-5}) == ["sub-02"]


@pytest.mark.slow
def test_a_killed_batch_goes_on_from_the_run_that_it_had_reached(study):
    before = tables(study.output)
    shutil.rmtree(study.output)
    process = study.start("--cores", "1", *GROUP_ONLY)
    try:
        while process.poll() is None and not list(study.output.glob("work/*/*/receipts/between*")):
            pass
    finally:
        kill(process)
    assert "sub-02" not in refitted(study)
    assert tables(study.output) == before


def test_slow_runs_make_small_batches():
    assert runs_per_batch("fit_grid", Size(126, 126, 18, 0, 6, 1000)) == 25
    assert runs_per_batch("fit_grid", Size(1200, 1200, 200, 0, 6, 1000)) == 1
