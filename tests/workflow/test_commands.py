import json
import os
import shutil
import sys

import nibabel as nib
import numpy as np
import pytest

from single.errors import InputError
from single_fmri.bundle import bundle_root
from single_fmri.cli import main
from single_fmri.files import read_json, read_output_table, write_json, write_table
from single_fmri.inputs.extract import extract_run
from single_fmri.run.planning import make_plan, passed_check
from single_fmri.settings.schema import resolve_config
from single_fmri.settings.study_file import study_config
from single_fmri.simulation.demo import run_names, write_demo_cohort
from tests.workflow.studies import Study, command, job_counts, single, snakemake

SNAKEFILE = bundle_root() / "Snakefile"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Study.create(tmp_path)


def test_lint_is_clean_and_simulates_nothing(tmp_path):
    assert "good condition" in snakemake(tmp_path, "--snakefile", SNAKEFILE, "--lint")
    assert not (tmp_path / "results" / "demo" / "sourcedata").exists()


def test_dry_run_of_the_demo_plans_every_job_and_simulates_nothing(tmp_path):
    grid = resolve_config()["grid"]
    counts = job_counts(single(tmp_path, "demo", "--dry-run"))
    assert counts["extract"] == 24
    assert counts["fit_cell"] == 24 * len(grid["lambda1"]) * len(grid["lambda2"])
    assert not (tmp_path / "results" / "demo" / "sourcedata").exists()


def test_demo_cohort_is_labelled_and_fills_every_sphere(tmp_path):
    write_demo_cohort(tmp_path, subjects=1)
    config = resolve_config({"cohort": str(tmp_path)})
    check = passed_check(config)
    (run,) = check.runs
    assert run_names(1) == {run.subject: run.name}
    assert (
        make_plan(check, config).simulated
        and b"SIMULATED" in nib.load(run.data).header["descrip"].item()
    )
    assert (run.n_volumes, run.tr) == (126, 2.0)
    extraction = extract_run(run, config)
    assert extraction.rois["n_voxels"].min() >= 5
    assert np.all(extraction.series.std() > 5)


@pytest.mark.parametrize("typed", [{}, {"cohort": "."}])
def test_no_demo_setting_reaches_a_study(tmp_path, typed):
    write_json(tmp_path / "study.yaml", {"cohort": str(tmp_path)})
    with pytest.raises(InputError, match="no `output`"):
        study_config([] if typed else [tmp_path / "study.yaml"], typed)


def test_study_file_without_a_cohort_is_not_the_demo(tmp_path):
    write_json(tmp_path / "study.yaml", {"output": "out"})
    assert "no `cohort`" in single(tmp_path, "run", "study.yaml", status=1)


def test_paths_start_from_the_study_file_but_typed_ones_from_here(study, monkeypatch):
    monkeypatch.chdir(study.folder / "cohort")
    config, is_demo = study_config([study.file()], {"output": "typed"})
    assert config["cohort"] == str(study.folder / "cohort") and not is_demo
    assert config["output"] == str(study.folder / "cohort" / "typed")


def test_unknown_key_and_bad_value_are_refused_by_name(study):
    file = study.file(kernal={}, test={"alpha": 5})
    printed = snakemake(study.folder, "-s", SNAKEFILE, "-c", 1, "--configfile", file, status=1)
    assert "`kernal`" in printed and "`test.alpha`" in printed
    assert not study.output.exists()


def test_check_and_run_list_every_problem_before_any_job(study, capsys):
    for number in ("01", "02"):
        next(study.folder.glob(f"cohort/sub-{number}/func/*a_timeseries.tsv")).write_text(
            "a\tb\n1\tx\n"
        )
    assert main(["check", str(study.file())]) == 1
    for printed in (capsys.readouterr().out, study.run(status=1)):
        assert "sub-01" in printed and "sub-02" in printed and "to fix" in printed
    assert not list(study.output.glob("sub-*"))


def test_a_terminal_without_unicode_gets_escapes(study):
    people = study.folder / "cohort" / "participants.tsv"
    people.write_text("participant_id\tarm\nsub-01\ta\nsub-02\tb\nsub-Zoë\ta\n", encoding="utf-8")
    printed = single(study.folder, "check", study.file(), PYTHONIOENCODING="ascii")
    assert "sub-Zo\\xeb" in printed


def test_one_file_can_be_the_target(study):
    counts = job_counts(study.run("sub-02/sub-02_task-a_networks.npz", "--dry-run"))
    assert (counts["extract"], counts["fit_cell"], counts["final_fit"]) == (1, 2, 1)


def test_a_target_that_needs_no_cohort_can_stand_beside_one_that_does(study):
    counts = job_counts(study.run("warm_up", "group_test", "--dry-run"))
    assert (counts["warm_up"], counts["extract"], counts["group_test"]) == (1, 2, 1)


def test_the_simulations_need_no_cohort(tmp_path):
    write_json(tmp_path / "study.yaml", {"output": "out"})
    assert job_counts(single(tmp_path, "run", "study.yaml", "simulations", "-n"))["simulations"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [(["--until", "final_fit"], 2), (["--until", "clean"], 2), (["--omit-from", "clean"], None)],
)
def test_replaced_rules_still_name_their_work(study, flags, expected):
    resources = ["--set-resources", "fit_grid:mem_mb=900", "final_fit:mem_mb=900"]
    counts = job_counts(study.run("--dry-run", *resources, *flags, grid={"jobs": "subject"}))
    assert (counts["extract"], counts.get("fit_grid")) == (2, expected)
    assert not counts.keys() & {"clean", "final_fit", "group_test"}


# Prints, for each script, the sections that its `Job[...]` declares.
DECLARED = """
import importlib, json, pathlib, sys, types, typing
sys.modules["single_job"] = types.SimpleNamespace(Job=list, run_job=None)
sys.path.insert(0, sys.argv[1])
declared = {}
for step in sys.argv[2:]:
    (params,) = typing.get_args(importlib.import_module(step).main.__annotations__["job"])
    if typing.is_typeddict(params):
        declared[step] = sorted(params.__required_keys__)
print(json.dumps(declared))
"""


# Prints, for each rule that has a script of its own, the names of its `params`.
PASSED = """
import json
from single_fmri.bundle import bundle_root

module hubs:
    snakefile: str(bundle_root() / "Snakefile")
    config: {"cohort": "cohort", "output": "out"}

use rule * from hubs

rule passed:

own = [each for each in workflow.rules if str(each.script).endswith(f"/{each.name}.py")]
print("PASSED", json.dumps({each.name: list(set(each.params.keys()) - {"work"}) for each in own}))
"""


def test_each_rule_passes_the_sections_that_its_script_declares(study):
    (study.folder / "Snakefile").write_text(PASSED)
    printed = snakemake(study.folder, "--dry-run", "passed")
    passed = json.loads(printed.partition("PASSED ")[2].splitlines()[0])
    scripts = bundle_root() / "workflow" / "scripts"
    declared = json.loads(command([sys.executable, "-c", DECLARED, scripts, *passed], study.folder))
    assert {"settle", "clean", "fit_cell", "course_test", "group_test"} <= declared.keys()
    assert declared == {step: sorted(passed[step]) for step in declared}


def test_a_local_run_calls_no_installed_slurm(study):
    stand_ins, calls = study.folder / "bin", study.folder / "calls"
    stand_ins.mkdir()
    for name in ("sacct", "sacctmgr", "sbatch", "scancel", "scontrol", "sinfo", "squeue", "srun"):
        (stand_ins / name).write_text(f"#!/bin/sh\necho {name} >> '{calls}'\n")
        (stand_ins / name).chmod(0o755)
    path = os.pathsep.join([str(stand_ins), os.environ["PATH"]])
    flags = ["--full-log", "--until", "extract"]
    printed = single(study.folder, "run", study.file(), *flags, PATH=path)
    assert job_counts(printed) == {"extract": 2} and not calls.exists()


def test_init_writes_a_study_that_passes_and_never_overwrites(study, capsys):
    assert main(["init", "cohort"]) == main(["check", "study.yaml"]) == 0
    assert "2 runs of 2 subjects" in capsys.readouterr().out
    (study.folder / "study.yaml").write_text("mine")
    assert main(["init", "cohort"]) == 1
    assert (study.folder / "study.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    "words", [["check", "absent.yaml"], ["init", "absent"], ["check", "cohort"]]
)
def test_missing_files_are_named(study, capsys, words):
    assert main(words) == 1
    assert words[1] in capsys.readouterr().err


def test_folder_with_the_users_own_files_is_not_written_into(study):
    (study.output / "figures").mkdir(parents=True)
    assert "holds figures" in study.run(status=1)
    assert [path.name for path in study.output.iterdir()] == ["figures"]


@pytest.mark.slow
def test_two_studies_are_imported_as_modules(study):
    shutil.copytree(study.folder / "cohort", study.folder / "second")
    (study.folder / "Snakefile").write_text(
        """
from single_fmri.bundle import bundle_root

module first:
    snakefile: str(bundle_root() / "Snakefile")
    config: {"cohort": "cohort", "output": "a"}

use rule * from first as first_*

module second:
    snakefile: str(bundle_root() / "Snakefile")
    config: {"cohort": "second", "output": "b", "exclude": ["sub-01"], "grid": {"jobs": "subject"}}

use rule * from second as second_*

rule everything:
    default_target: True
    input: rules.first_all.input, rules.second_all.input
"""
    )
    counts = job_counts(snakemake(study.folder, "--dry-run"))
    assert (counts["first_extract"], counts["second_fit_grid"], counts["second_report"]) == (
        2,
        1,
        1,
    )
    snakemake(study.folder, "--cores", 1, "--until", "second_extract")
    (raw,) = study.folder.glob("[ab]/sub-*/*raw_timeseries.tsv")
    assert read_output_table(raw).shape == (126, 5)
    assert read_json(study.folder / "b" / "work" / "study.json")["config"]["exclude"] == ["sub-01"]


@pytest.mark.slow
@pytest.mark.parametrize("jobs", ["batch", "cell"])
def test_a_module_without_our_profile_follows_edits_and_then_rests(study, jobs):
    settings = study.settings | {"preset": "auto", "grid": {"jobs": jobs}}
    (study.folder / "Snakefile").write_text(
        f"""
from single_fmri.bundle import bundle_root

module hubs:
    snakefile: str(bundle_root() / "Snakefile")
    config: {settings}

use rule * from hubs as hubs_*

rule mine:
    default_target: True
    input: "{study.output}/group/strength.tsv"
    output: "mine.tsv"
    shell: "cp {{input}} {{output}}"
"""
    )
    snakemake(study.folder, "--cores", 2)
    before = (study.folder / "mine.tsv").read_text()
    events = study.folder / "cohort" / "task-a_events.tsv"
    write_table(events, read_output_table(events).assign(duration=22.0))
    snakemake(study.folder, "--cores", 2)
    assert (study.folder / "mine.tsv").read_text() != before
    assert "Nothing to be done" in snakemake(study.folder, "--cores", 2)


def test_real_cohorts_pass_the_check(shared):
    haxby = shared / "data" / "haxby"
    cohorts = [
        (26, {"cohort": shared / "data" / "pain"}),
        (12, {"cohort": haxby / "runs.tsv", "rois": haxby / "hoc.nii.gz"}),
    ]
    for n_runs, settings in cohorts:
        assert len(passed_check(resolve_config(settings)).runs) == n_runs
