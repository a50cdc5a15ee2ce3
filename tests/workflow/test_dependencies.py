"""Which edits change which step's stamp, tried on a copy of the checkout."""

import json
import shutil
import sys

import pytest

from single_fmri.run.dependencies import step_stamp
from tests.workflow.studies import command, copy_checkout

STEPS = {"extract", "clean", "select_width", "fit_cell", "fit_grid", "report"}
DIGESTS = f"""
import json
from single_fmri.run.dependencies import step_stamp
print(json.dumps({{step: step_stamp(step, {{}}) for step in {STEPS}}}))
"""
APPLICATION = "workflow/lib/single_fmri"


def stamps(root):
    return json.loads(command([sys.executable, "-c", DIGESTS], root.parent, **copy_checkout(root)))


def append(file, text):
    with file.open("a") as source:
        source.write(f"\n{text}\n")


@pytest.fixture(scope="module")
def unedited(tmp_path_factory):
    root = tmp_path_factory.mktemp("unedited") / "checkout"
    return root, stamps(root)


@pytest.fixture
def root(unedited, tmp_path):
    return shutil.copytree(unedited[0], tmp_path / "checkout")


def changed(root, before):
    return {step for step, stamp in stamps(root).items() if stamp != before[step]}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("single/solver/__init__.py", {"fit_cell", "fit_grid"}),
        (f"{APPLICATION}/steps/run/clean.py", {"clean", "fit_grid"}),
        ("workflow/scripts/clean.py", {"clean", "fit_grid"}),
    ],
)
def test_an_edit_changes_the_steps_that_use_the_file(root, unedited, file, expected):
    append(root / file, "# edited")
    assert changed(root, unedited[1]) - {"report"} == expected


def test_the_report_follows_its_assets(root, unedited):
    append(root / APPLICATION / "report" / "assets" / "report.css", "p {}")
    assert changed(root, unedited[1]) == {"report"}


def test_a_new_version_number_changes_no_step(root, unedited):
    file = root / "single" / "__init__.py"
    file.write_text(file.read_text().replace('__version__ = "', '__version__ = "9'))
    assert changed(root, unedited[1]) == set()


@pytest.mark.parametrize(
    "statement",
    [
        "from . import added",
        "from .added import NAME",
        "def later():\n    from ..inputs.added import NAME",
        "import_module('single_fmri.inputs.added')",
    ],
)
def test_every_kind_of_import_is_followed(root, statement):
    inputs = root / APPLICATION / "inputs"
    append(inputs / "extract.py", statement)
    append(inputs / "added.py", "NAME = 1")
    before = stamps(root)
    append(inputs / "added.py", "NAME = 2")
    assert "extract" in changed(root, before)


def test_a_step_depends_on_its_params_and_the_packages_that_it_uses():
    cell = step_stamp("fit_cell", {"solver": {"tol": 1e-6}, "by_job": lambda wildcards: 1})
    extract = step_stamp("extract", {})
    assert cell["params"] == {"solver": {"tol": 1e-6}}
    assert "numba" in cell["versions"] and "numba" not in extract["versions"]
    assert "nibabel" in extract["versions"]
