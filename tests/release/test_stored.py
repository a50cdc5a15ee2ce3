"""Each release, taken from git's history, runs a study. So does this code."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import single
from benchmarks.release import fetch_release
from single import report
from single_fmri.files import read_json, read_output_table, write_table
from tests.workflow.studies import Study, command, job_counts
from tests.workflow.studies import single as cli

HERE = Path(__file__).parent
RULES = yaml.safe_load((HERE / "490e220.yaml").read_text())["rules"]
ADDED_TO_AUTO = ["correlations", "correlation_flow"]
# How the solver got there is no result, and warnings are for people to read.
NOT_RESULTS = ["gap", "n_iter", "warnings"]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """A study that the release has run, and what the program gave under the release."""
    folder = tmp_path_factory.mktemp("released")
    try:
        code = fetch_release(folder)
    except LookupError as error:
        pytest.skip(str(error))
    study = Study.create(folder / "study", 4, test={"groups": "arm"})
    participants = "participant_id\tarm\nsub-01\ta\nsub-02\ta\nsub-03\tb\nsub-04\tb\n"
    (study.folder / "cohort" / "participants.tsv").write_text(participants)
    cli(study.folder, "run", study.file(), "--cores", 2, PYTHONPATH=str(code))
    assert "job.py" in " ".join(
        file.read_text() for file in study.output.glob(".snakemake/metadata/*") if file.is_file()
    )
    shutil.copytree(study.output, folder / "saved")
    return study, folder / "saved", run_program(study, PYTHONPATH=str(code))


def run_program(study, **variables):
    result = study.folder / "result.pickle"
    command([sys.executable, HERE / "program.py", study.output, result], study.folder, **variables)
    return pickle.loads(result.read_bytes())


def assert_same_table(then, now, name):
    assert list(now.columns[: then.shape[1]]) == list(then.columns), name
    if name != "warnings":
        # An edge's baseline can be near zero, where a percentage magnifies the solver's tolerance.
        ratios = list(then.filter(like="percent_change")) if name.startswith("edges") else []
        kept = then.columns.difference(NOT_RESULTS + ratios)
        pd.testing.assert_frame_equal(now[kept], then[kept], rtol=0.02, atol=2e-3, obj=name)


def test_the_program_gives_the_same_results_and_its_old_pickles_open(released):
    study, _, (cohort, result, models, S, fit, paths, stored) = released
    new_cohort, new_result, new_models, new_S, new_fit, new_paths, new_stored = run_program(study)
    pd.testing.assert_frame_equal(cohort.series[0], new_cohort.series[0])
    for name in ("betweenness", "strength", "subjects", "betweenness_groups", "quality"):
        assert_same_table(result.tables[name], new_result.tables[name], name)
    assert result.tables.keys() <= new_result.tables.keys()
    assert result.config.keys() <= new_result.config.keys()
    for name, networks in result.networks.items():
        np.testing.assert_allclose(
            networks.precision, new_result.networks[name].precision, atol=5e-3
        )
        assert networks.parameters.keys() <= new_result.networks[name].parameters.keys()
    for then, now in zip(models, new_models, strict=True):
        assert vars(then).keys() <= vars(now).keys() and then.get_params() == now.get_params()
        assert_same_table(then.grid_, now.grid_, "grid_")
        np.testing.assert_allclose(then.partial_correlation_, now.partial_correlation_, atol=5e-3)
    np.testing.assert_allclose(S, new_S, atol=1e-12)
    assert abs(fit.objective - new_fit.objective) <= max(fit.gap, new_fit.gap)
    np.testing.assert_allclose(paths, new_paths)
    np.testing.assert_equal(vars(stored), vars(new_stored))
    np.testing.assert_equal(stored.timeline.dense(), stored.precision)


def test_an_old_output_folder_loads_and_gives_a_report(released, tmp_path):
    output = shutil.copytree(released[1], tmp_path / "out")
    for file in output.glob("sub-*/*_networks.npz"):
        assert single.load(file).precision.shape == (126, 5, 5)
    (output / "report.html").unlink()
    report.write_report(output, progress=False)
    assert "ROI05" in (output / "report.html").read_text()


def test_an_old_output_folder_runs_again_to_the_same_files_and_columns(released):
    study, saved, _ = released
    assert "With 4 subjects, this study cannot tell" in study.run()
    files = [*saved.glob("group/*.tsv"), *saved.glob("sub-*/*.tsv")]
    assert len(files) == 12 + 4 * 7
    for file in files:
        now = study.output / file.relative_to(saved)
        assert_same_table(read_output_table(file), read_output_table(now), file.stem)
    then, now = (read_json(each / "dataset_description.json") for each in (saved, study.output))
    assert then.keys() <= now.keys() and then["Checksums"] == now["Checksums"]
    assert study.pending() == {}


@pytest.mark.slow
def test_a_folder_of_the_second_release_opens_and_runs_again_to_the_same_tables(second, tmp_path):
    test = {"groups": "arm", "model": "age", "permutations": 200}
    study = Study.create(tmp_path, 6, preset="auto", grid={"jobs": "subject"}, test=test)
    people = pd.DataFrame({"participant_id": range(1, 7), "arm": [*"ababab"], "age": range(20, 26)})
    write_table(tmp_path / "cohort" / "participants.tsv", people)
    cli(tmp_path, "run", study.file(), "--cores", 2, **second)
    saved = shutil.copytree(study.output, tmp_path / "saved")
    assert "p_study" not in read_output_table(saved / "group" / "flow.tsv")
    assert single.load(min(saved.glob("sub-*/*_networks.npz"))).precision.shape == (126, 5, 5)
    files = [*saved.glob("group/*.tsv"), *saved.glob("sub-*/*.tsv")]
    assert "corrected on its own" in report.write_report(saved, progress=False).read_text()

    study.run()
    assert len(files) == 26 + 6 * 7
    for file in files:
        then, now = map(read_output_table, (file, study.output / file.relative_to(saved)))
        if file.stem == "choices":
            families = then["key"] == "test.families"
            then.loc[families, "value"] = then["value"].str[:-1] + f", {', '.join(ADDED_TO_AUTO)}]"
            then = then[["key", "value"]]  # The reasons are prose.
        if "family" in now:
            now = now[~now["family"].isin(ADDED_TO_AUTO)].reset_index(drop=True)
        if file.stem != "warnings":
            kept = now.iloc[:, : then.shape[1]]
            pd.testing.assert_frame_equal(kept, then, rtol=1e-4, atol=1e-7, obj=file.stem)
    assert study.pending() == {}


def test_the_second_releases_names_and_defaults_are_all_there(second, tmp_path):
    then, now = (
        json.loads(command([sys.executable, HERE / "interface.py"], tmp_path, **variables))
        for variables in (second, {})
    )
    then["auto: test.families"] += ADDED_TO_AUTO
    (choice,) = (each for each in then["auto: choices."] if each["key"] == "test.families")
    choice["value"] += ADDED_TO_AUTO
    assert len(then) > 300 and {key: now.get(key, "gone") for key in then} == then


def test_every_command_flag_and_rule_is_taken(tmp_path):
    study = Study.create(tmp_path)
    assert single.__version__ in cli(tmp_path, "--version")
    cli(tmp_path, "init", "cohort", "first.yaml")
    assert "2 runs of 2 subjects" in cli(tmp_path, "check", "first.yaml")
    assert set(RULES) <= set(cli(tmp_path, "demo", "--list-rules").replace("(", " ").split())
    requests = [f"{rule}:mem_mb=900" for rule in RULES if rule != "all"]
    flags = ["--dry-run", "--keep-going", "--max-threads", 2, "--group-components", "run=10"]
    flags += ["--resources", "mem_mb=16000", "steps_at_once=5", "--set-resources", *requests]
    flags += ["--config", "output=other", "--quiet", "host"]
    assert job_counts(study.run(*flags))["fit_cell"] == 4
    assert (tmp_path / "other").is_dir()
    by_subject = study.run("--dry-run", "--until", "fit_grid", grid={"jobs": "subject"})
    assert job_counts(by_subject)["fit_grid"] == 2
