import os
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from single import __version__
from single_fmri.bundle import bundle_root
from single_fmri.files import read_output_table, write_json
from single_fmri.run.paths import group_file
from tests.workflow.studies import command

ROOT = bundle_root()
FEWER_JOBS = ("--config", "grid={jobs: subject}")


def pins(name):
    lines = (ROOT / "envs" / name).read_text().splitlines()
    return [line for line in lines if not line.startswith(("#", "-r"))]


def test_conda_environment_has_the_pinned_requirements():
    dependencies = yaml.safe_load((ROOT / "envs" / "environment.yaml").read_text())["dependencies"]
    assert dependencies[-1] == {"pip": pins("requirements.txt")}


def test_every_declared_dependency_is_pinned_in_its_own_file():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    files = {"requirements.txt": project["dependencies"]}
    files |= {f"requirements-{extra}.txt": declared for extra, declared in extras.items()}
    for name, declared in files.items():
        pinned = dict(line.split("==") for line in pins(name))
        for requirement in map(Requirement, declared):
            assert pinned[requirement.name] in requirement.specifier


def test_citation_has_this_version_and_credits_the_method():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == __version__
    assert citation["preferred-citation"]["authors"][0]["family-names"] == "Monti"


@pytest.mark.slow
def test_the_lowest_versions_run_the_demo_and_its_folders_are_valid_bids(tmp_path):
    def run(program, *words):
        return command([tmp_path / "env" / "bin" / program, *words], tmp_path, PYTHONPATH="")

    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = [line.partition(",")[0].replace(">=", "==") for line in declared]
    command([sys.executable, "-m", "venv", "env"], tmp_path)
    run("pip", "install", ROOT, *lowest, "bids-validator-deno")
    run("single", "demo", *FEWER_JOBS)
    for folder in "results/demo", "results/demo/sourcedata":
        assert "[ERROR]" not in run("bids-validator-deno", folder)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_new_environment_runs_the_demo_and_the_pain_cohort(source, tmp_path, shared):
    def run(program, *words):
        return command([tmp_path / "env" / "bin" / program, *words], tmp_path, PYTHONPATH="")

    command([sys.executable, "-m", "venv", "env"], tmp_path)
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("pip", "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    run("pip", "install", package)
    assert "SIMULATED" in run("single", "demo", *FEWER_JOBS)
    demo = read_output_table(group_file(tmp_path / "results" / "demo", "betweenness"))
    rising = demo.index[demo["significant"] & (demo["percent_change"] > 0)] + 1
    assert {8, 10} <= set(rising)
    assert "Nothing to be done" in run("single", "demo", *FEWER_JOBS)

    write_json(tmp_path / "pain.yaml", {"cohort": str(shared / "data" / "pain"), "output": "pain"})
    run("single", "run", "pain.yaml", *FEWER_JOBS)
    profile = next(tmp_path.glob("env/lib/*/site-packages/single_fmri/_bundle/profiles/generic"))
    assert os.access(profile / "submit", os.X_OK)
    assert read_output_table(group_file(tmp_path / "pain", "betweenness"))["n"].tolist() == [26] * 9
