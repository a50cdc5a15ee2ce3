"""The README's and the tutorial's commands, the progress lines, and the BIDS App."""

import logging
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from PIL import Image
from snakemake_interface_logger_plugins.common import LogEvent

from benchmarks.public_cohorts import DMT, DMT_MAPS, has
from benchmarks.table_cohort import write_table_cohort
from single_fmri import bids_app
from single_fmri.files import read_output_table
from single_fmri.run.progress import LogHandler
from tests.workflow.studies import Study, command, single

ROOT = Path(__file__).parents[2]


def test_progress_gives_a_line_for_each_stage_and_hides_no_warning(capsys):
    handler = LogHandler(SimpleNamespace(dryrun=False), None)

    def log(message, level=logging.INFO, **extra):
        handler.emit(logging.makeLogRecord({"msg": message, "levelno": level, **extra}))

    log("Building DAG of jobs...")
    log("", event=LogEvent.RUN_INFO, stats={"extract": 5, "fit_cell": 9, "all": 1, "total": 15})
    for rule in ["extract"] * 5 + ["fit_cell"] * 9 + ["all"]:
        log(f"Finished jobid: 1 (Rule: {rule})", event=LogEvent.JOB_FINISHED)
        log("Select jobs to execute...")
    log("Disk nearly full", logging.WARNING)
    handler.close()
    first, reading, fitting, warning = capsys.readouterr().err.splitlines()
    assert (first, warning) == ("14 jobs to run.", "Disk nearly full")
    assert re.fullmatch(r"Reading +5 of 5 done at \d+ s; about \d+ s left", reading)
    assert re.fullmatch(r"Fitting +9 of 9 done at \d+ s", fitting)


def test_a_failure_under_progress_names_its_run_and_cause(tmp_path):
    study = Study.create(tmp_path)
    folder = tmp_path / "cohort" / "sub-02" / "func"
    motion = read_output_table(folder / "sub-02_task-a_desc-confounds_timeseries.tsv")
    file = folder / "sub-02_task-a_timeseries.tsv"
    read_output_table(file).assign(ROI03=motion["trans_x"]).to_csv(file, sep="\t", index=False)
    printed = single(tmp_path, "run", study.file(), "--until", "clean", status=1)
    ending = printed.partition("The study stopped:")[2]
    assert all(part in ending for part in ("sub-02", "ROI03", "`exclude`"))
    assert "Finished jobid" not in printed
    assert "Job stats" in Path(re.search("Complete log.*: (.*)", printed)[1]).read_text()


@pytest.mark.slow
def test_the_bids_app_fits_the_subjects_named_and_then_the_group(tmp_path):
    write_table_cohort(tmp_path / "in put", 3, regions=5)

    def app(*words):
        call = "import sys; from single_fmri.bids_app import main; sys.exit(main())"
        return command([sys.executable, "-c", call, "in put", "out", *words], tmp_path)

    app("participant", "--participant-label", "2", "sub-03", "--nprocs", "2")
    fitted = sorted((tmp_path / "out").glob("sub-*/*_networks.npz"))
    assert [file.parent.name for file in fitted] == ["sub-02", "sub-03"]
    assert not (tmp_path / "out" / "group").exists()
    printed = app("group", "--participant-label", "02", "03", "--until", "group_test")
    assert "Testing" in printed and "Reading" not in printed
    assert set(read_output_table(tmp_path / "out" / "group" / "betweenness.tsv")["n"]) == {2}


def test_the_bids_app_refuses_an_unknown_subject_and_its_input_as_output(tmp_path, capsys):
    write_table_cohort(tmp_path / "in", 2, regions=5)
    paths = [str(tmp_path / name) for name in ("in", "out")]
    assert bids_app.main([*paths, "participant", "--participant-label", "07"]) == 1
    assert bids_app.main([paths[0], paths[0], "group"]) == 1
    assert re.search("07 names no.*01, 02.*is the input", capsys.readouterr().err, re.DOTALL)
    assert not (tmp_path / "in" / "study.yaml").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["heat", "rest", "pain", "haxby"])
def test_init_and_run_give_a_report_of_a_real_cohort(name, shared, tmp_path):
    single(tmp_path, "init", shared / "data" / name)
    single(tmp_path, "run", "study.yaml")
    assert (tmp_path / "results" / name / "report.html").stat().st_size


def blocks(page):
    return re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def shell(line, folder):
    """Run a line of the docs with this environment's commands."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return command(["bash", "-e", "-c", line], folder, PATH=path)


def as_in_the_tutorial(printed, folder):
    """Return the study file, the check and the closing lines, less what the tutorial leaves out."""
    study = (folder / "study.yaml").read_text().splitlines()
    check = re.sub(
        r"(?<=`preset: auto-2`:\n).*?\n\n", "  ...\n\n", printed["check"], flags=re.DOTALL
    )
    shown = [
        "".join(f"{line}\n" for line in study if line and not line.startswith("#")),
        check,
        printed["run"].partition("Complete log")[2].partition("\n\n")[2],
    ]
    return [text.replace(f"{folder}/", "") for text in shown]


def test_the_tutorial_runs_as_written_and_shows_what_it_prints(tmp_path):
    printed = {}
    for language, code in blocks("docs/tutorial.md"):
        if language == "sh":
            printed[code.split()[1]] = shell(code, tmp_path)
        else:
            printed["python"] = command([sys.executable, "-c", code], tmp_path)
    assert len(printed["run"].splitlines()) <= 80 and "Timing hubs" in printed["run"]
    assert "Ready: 12 runs" in printed["check"] and "Fitting" in printed["run"]
    counts = r"strength [1-9]\d* of 18, flow \d+ of 18, correlations \d+ of 153"
    assert re.search(counts, " ".join(printed["run"].split()))
    assert "ROI08" in printed["python"] and "ROI10" in printed["python"]

    page, shown = ROOT / "docs" / "tutorial.md", as_in_the_tutorial(printed, tmp_path)
    output = re.compile(r"(?<=```yaml\n|```text\n)[^`].*?(?=```)", re.DOTALL)
    if os.environ.get("UPDATE_DOCS"):
        texts = iter(shown)
        page.write_text(output.sub(lambda _: next(texts), page.read_text()))
        for name in ("hubs", "course"):
            figure = tmp_path / "results" / "cohort" / "figures" / f"{name}.png"
            small = Image.open(figure).convert("RGB").reduce(2).quantize(256)
            small.save(ROOT / "docs" / "images" / f"tutorial_{name}.png", optimize=True)
    # Digits differ between processors, and with them the wrapping and "1 region" or "2 regions".
    varying = re.compile(r"[\d.\s]|(?<=region)s")
    for documented, real in zip(output.findall(page.read_text()), shown, strict=True):
        assert varying.sub("", documented) == varying.sub("", real)


@pytest.mark.slow
@pytest.mark.skipif(not (has(DMT) and has(DMT_MAPS)), reason="needs the public DMT cohort")
def test_the_guide_goes_from_the_dmt_files_to_a_figure_a_table_and_methods(tmp_path):
    for repository in (DMT, DMT_MAPS):
        (tmp_path / repository.folder.name).symlink_to(repository.folder)
    (study,) = re.findall("```yaml\n(.*?)```", (ROOT / "docs/paper.md").read_text(), re.DOTALL)
    (tmp_path / "study.yaml").write_text(study)
    for language, code in blocks("docs/paper.md"):
        python = [sys.executable, "-c", code]
        printed = shell(code, tmp_path) if language == "sh" else command(python, tmp_path)
    assert len(re.findall(r"\b(?:Control|Default|Salience) \d+", printed)) == 16
    assert (tmp_path / "results/figures/hubs.svg").exists()
    assert (
        "evoked responses"
        not in (tmp_path / "results/report.html").read_text().split('"manuscript"')[1]
    )


@pytest.mark.slow
def test_the_readmes_commands_run(tmp_path):
    """`make test` is what runs this, and `make demo` has the slow test below."""
    write_table_cohort(tmp_path / "path" / "to" / "cohort", 2, regions=5)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    first, own = (code for _, code in blocks("README.md"))
    assert [line.split()[:2] for line in first.splitlines()] == [["make", "demo"], ["make", "test"]]
    assert "Report:" in shell(own, tmp_path)
    alternative = own.partition("# or: ")[2]
    assert "Nothing to be done" in shell(f"{alternative.strip()} -s '{ROOT}/Snakefile'", tmp_path)


@pytest.mark.slow
def test_make_demo_works_in_a_new_clone(tmp_path):
    """`PYTHON=python3.13 make test-slow` tries another Python."""
    command(["git", "clone", "--quiet", ROOT, "clone"], tmp_path)
    printed = command(["make", "demo"], tmp_path / "clone", PYTHONPATH="")
    assert printed.count("rises") >= 2 and "SIMULATED" in printed
