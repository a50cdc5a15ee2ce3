"""One small study is run once; each test starts from a fresh copy of it."""

import hashlib
import os
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import single
from benchmarks.table_cohort import write_table_cohort
from single_fmri.files import read_json, read_output_table, write_table
from single_fmri.run.paths import RUN_FILES, group_file, run_file
from tests.workflow.studies import (
    GROUP_ONLY,
    SMALL_GRID,
    Study,
    command,
    copy_checkout,
    job_counts,
    kill,
    snakemake,
    tables,
)

GROUP_STEPS = {"group_test": 1, "describe": 1, "report": 1}
AFTER_CELLS = {"merge": 2, "final_fit": 2, "betweenness": 2} | GROUP_STEPS
AFTER_EXTRACTION = {"clean": 2, "select_width": 2, "fit_cell": 4} | AFTER_CELLS


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    root = tmp_path_factory.mktemp("reruns")
    study = Study.create(root / """Zoë's "study" $HOME {x}""", subjects=3)
    (study.folder / "cohort" / "sub-03").rename(study.folder / "sub-03")
    before = {file: file.read_bytes() for file in study.folder.rglob("*.*")}
    printed = study.run()
    assert {file: file.read_bytes() for file in before} == before
    shutil.copytree(study.folder, root / "saved")
    return study, printed, root / "saved"


@pytest.fixture
def study(first_run):
    study, _, saved = first_run
    shutil.rmtree(study.folder)
    shutil.copytree(saved, study.folder)
    return study


def receipt_dates(study):
    return {file: file.stat().st_mtime_ns for file in study.output.glob("work/**/receipts/*")}


def redone(study, before):
    return {file.stem for file, date in receipt_dates(study).items() if date != before.get(file)}


def test_tables_equal_those_of_analyze(study, tmp_path):
    cohort = write_table_cohort(tmp_path, 3, regions=5)
    result = single.analyze(
        cohort.series[:2], cohort.events, cohort.tr, cohort.confounds[:2], {"grid": SMALL_GRID}
    )
    for name in ("betweenness", "strength", "edges", "subjects", "sensitivity"):
        write_table(tmp_path / "expected.tsv", result.tables[name])
        assert group_file(study.output, name).read_text() == (tmp_path / "expected.tsv").read_text()
    stored = single.load(run_file(study.output, "01", "sub-01_task-a", "networks"))
    np.testing.assert_array_equal(stored.precision, result.networks["sub-01"].precision)


def test_every_output_is_written_and_the_answer_is_printed_last(first_run, study):
    assert all(run_file(study.output, "02", "sub-02_task-a", kind).exists() for kind in RUN_FILES)
    grid = read_output_table(run_file(study.output, "02", "sub-02_task-a", "grid"))
    assert grid["chosen"].tolist() == (grid["aic"] == grid["aic"].min()).tolist()
    ending = first_run[1].partition("Did the network change?")[2]
    assert "betweenness 0 of 5" in ending and "Warning: " in ending
    assert ending.rstrip().endswith(str(study.output / "report.html"))
    assert "SIMULATED" not in first_run[1]


def test_description_records_versions_config_and_checksums(study):
    description = read_json(study.output / "dataset_description.json")
    assert description["Versions"]["numpy"] == np.__version__
    assert description["Config"]["grid"]["lambda2"] == [0.05, 0.1]
    assert description["Config"]["test"]["alpha"] == 0.05
    assert description["Checksums"] == {
        str(file): f"sha256:{hashlib.sha256(file.read_bytes()).hexdigest()}"
        for file in (study.folder / "cohort").rglob("*.tsv")
    }


def test_second_run_does_nothing_and_rewrites_no_plan(study):
    def dates():
        files = [file for file in study.output.glob("[!.]*/**/*.*") if file.is_file()]
        return {file: file.stat().st_mtime_ns for file in files}

    before, printed = dates(), study.run()
    assert "Nothing to be done" in printed and "betweenness 0 of 5" in printed
    assert dates() == before


def test_new_subject_runs_only_its_own_jobs_and_the_group_steps(study):
    (study.folder / "sub-03").rename(study.folder / "cohort" / "sub-03")
    printed = study.run("--dry-run", "--quiet", "host")
    own = dict.fromkeys(
        ("extract", "clean", "select_width", "merge", "final_fit", "betweenness"), 1
    )
    assert job_counts(printed) == own | {"fit_cell": 2} | GROUP_STEPS
    assert set(re.findall(r"wildcards: subject=(\d+)", printed)) == {"03"}


def test_new_penalty_runs_only_the_new_cells_and_what_follows(study):
    grid = SMALL_GRID | {"lambda2": [0.05, 0.1, 0.2]}
    assert study.pending(grid=grid) == {"fit_cell": 2} | AFTER_CELLS


def test_new_significance_level_refits_nothing_and_trying_it_costs_nothing(study):
    assert study.pending(test={"alpha": 0.01}) == GROUP_STEPS
    assert study.pending() == {}


def test_removed_subject_leaves_the_table_and_so_does_a_dropped_family(study):
    shutil.rmtree(study.folder / "cohort" / "sub-02")
    assert job_counts(study.run(*GROUP_ONLY, test={"families": []})) == {"group_test": 1}
    assert set(read_output_table(group_file(study.output, "betweenness"))["n"]) == {1}
    assert set(read_output_table(group_file(study.output, "subjects"))["subject"]) == {"01"}
    assert not group_file(study.output, "edges").exists()


def test_events_replaced_by_an_older_file_rerun_all_but_extraction(study):
    events = study.folder / "cohort" / "task-a_events.tsv"
    write_table(events, read_output_table(events).assign(duration=22.0))
    os.utime(events, (0, 0))
    assert study.pending() == AFTER_EXTRACTION


def test_changed_setting_is_seen_without_snakemakes_records(study):
    shutil.rmtree(study.output / ".snakemake")
    assert study.pending(solver={"tol": 1e-5}) == {"fit_cell": 4} | AFTER_CELLS


def test_moved_output_folder_refits_nothing(study):
    study.output.rename(study.folder / "moved")
    assert study.pending(output="moved") == {"describe": 1, "report": 1}


def test_edited_library_code_reruns_only_what_imports_it(study, tmp_path):
    root = tmp_path / "checkout"
    variables = copy_checkout(root)

    def pending():
        return job_counts(snakemake(root, "--dry-run", "--configfile", study.file(), **variables))

    version = root / "single" / "__init__.py"
    version.write_text(version.read_text().replace('__version__ = "', '__version__ = "9'))
    assert pending() == {"describe": 1, "report": 1}
    with (root / "single" / "solver" / "__init__.py").open("a") as source:
        source.write("EDITED = True\n")
    assert pending() == {"warm_up": 1, "fit_cell": 4} | AFTER_CELLS


@pytest.mark.slow
def test_another_job_mode_refits_nothing_and_a_new_penalty_keeps_the_widths(study):
    grid = SMALL_GRID | {"jobs": "subject"}
    for each in (grid, SMALL_GRID | {"jobs": "batch"}):
        assert study.pending(grid=each) == {"describe": 1, "report": 1}
    assert job_counts(study.run("--dry-run", "--forcerun", "final_fit", grid=grid))["fit_grid"] == 2

    before = receipt_dates(study)
    target = run_file(study.output, "01", "sub-01_task-a", "widths").relative_to(study.output)
    assert job_counts(study.run(target, grid=grid | {"lambda1": [0.2, 0.3]})) == {"fit_grid": 1}
    assert {"fit_cell_0.3_0.05", "fit_cell_0.3_0.1", "merge"} <= redone(study, before)
    assert not {"clean", "select_width", "fit_cell_0.2_0.1"} & redone(study, before)


@pytest.mark.parametrize("jobs", [pytest.param("cell", marks=pytest.mark.slow), "subject"])
def test_a_reworded_warning_of_cleaning_reaches_the_tables_and_refits_nothing(
    study, tmp_path, jobs
):
    root, grid = tmp_path / "checkout", SMALL_GRID | {"jobs": jobs}
    variables, before = copy_checkout(root), receipt_dates(study)
    source = root / "workflow" / "lib" / "single_fmri" / "inputs" / "screening.py"
    source.write_text(
        source.read_text().replace("exclusion, warnings,", 'exclusion, ["Reworded."],')
    )
    snakemake(root, "-c2", "--configfile", study.file(grid=grid), *GROUP_ONLY, **variables)
    assert redone(study, before) == {"clean", "group_test"}
    assert set(read_output_table(group_file(study.output, "quality"))["warnings"]) == {"Reworded."}


def test_the_answer_is_printed_without_reading_a_table(study):
    # pandas reads a large table in threads, which cannot start while Python exits.
    guarded = "import pandas; pandas.read_csv = None; from single_fmri.cli import main; main()"
    printed = command([sys.executable, "-c", guarded, "run", study.file()], study.folder)
    assert "betweenness 0 of 5" in printed


def test_summary_prints_no_results(study):
    printed = study.run("--summary")
    assert "report.html" in printed and "Betweenness on task" not in printed


def test_local_jobs_share_the_machines_memory(first_run):
    assert re.search(r"Provided resources: .*mem_mb", first_run[1])


def test_python_in_a_folder_with_a_space_runs_a_job(study, tmp_path):
    (tmp_path / "my env").symlink_to(sys.prefix)
    python = tmp_path / "my env" / "bin" / "python3"
    flags = ["--full-log", "--forcerun", "describe", "--until", "describe"]
    printed = command([python, "-m", "single", "run", study.file(), *flags], study.folder)
    assert job_counts(printed) == {"describe": 1}


@pytest.mark.slow
def test_killed_study_resumes_beside_another_and_ends_the_same(study):
    other = Study(study.folder, study.settings | {"output": "other"})
    process = other.start("--cores", "1", *GROUP_ONLY)
    try:
        assert any("3 of" in line for line in process.stdout)
        assert "in use by another run" in other.run(status=1)
        assert job_counts(study.run(*GROUP_ONLY, test={"alpha": 0.01})) == {"group_test": 1}
    finally:
        kill(process)
    other.run(*GROUP_ONLY, cores=1)
    study.run(*GROUP_ONLY)
    assert tables(other.output) == tables(study.output)


def test_fault_inside_a_job_reaches_the_terminal_and_exclude_goes_on(study):
    # Only cleaning can find that this region is nothing but head motion.
    folder = study.folder / "cohort" / "sub-02" / "func"
    motion = pd.read_csv(folder / "sub-02_task-a_desc-confounds_timeseries.tsv", sep="\t")
    file = folder / "sub-02_task-a_timeseries.tsv"
    write_table(file, read_output_table(file).assign(ROI03=motion["trans_x"]))
    ending = study.run(status=1).partition("The study stopped:")[2]
    assert all(part in ending for part in ("sub-02", file.name, "ROI03", "`exclude`"))
    assert "The study stopped" not in study.run(*GROUP_ONLY, exclude=["sub-02"])
    assert read_output_table(group_file(study.output, "excluded"))["subject"].tolist() == ["02"]
