"""Which edits change which step's software, tried on a copy of the checkout."""

import json
import re
import shutil
import sys

import pytest

from single_fmri.run import dependencies
from tests.workflow.studies import command, copy_checkout

FITS = {"select_width", "fit_cell", "merge", "final_fit", "shift_course"}
STEPS = FITS | {"extract", "clean", "betweenness", "align_course", "course_test", "report"}
DIGESTS = f"""
import json
from single_fmri.run.dependencies import step_software
print(json.dumps({{step: step_software(step) for step in {STEPS}}}))
"""
APPLICATION = "workflow/lib/single_fmri"


def digests(root):
    return json.loads(command([sys.executable, "-c", DIGESTS], root.parent, **copy_checkout(root)))


def append(file, text):
    with file.open("a") as source:
        source.write(f"\n{text}\n")


@pytest.fixture(scope="module")
def unedited(tmp_path_factory):
    root = tmp_path_factory.mktemp("unedited") / "checkout"
    return root, digests(root)


@pytest.fixture
def root(unedited, tmp_path):
    return shutil.copytree(unedited[0], tmp_path / "checkout")


def changed(root, before):
    return {step for step, digest in digests(root).items() if digest != before[step]}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (
            f"{APPLICATION}/steps/run/fit.py",
            {"fit_cell", "merge", "final_fit", "betweenness", "align_course"},
        ),
        (f"{APPLICATION}/steps/run/clean.py", {"clean", "align_course"}),
        ("workflow/scripts/fit_cell.py", {"fit_cell", "final_fit"}),
    ],
)
def test_an_edit_changes_the_steps_that_use_the_file(root, unedited, file, expected):
    append(root / file, "# edited")
    assert changed(root, unedited[1]) - {"course_test", "report"} == expected


def test_no_fit_follows_the_wording_of_a_warning_or_of_the_methods(root, unedited):
    worded = ["steps/group/caveats.py", "steps/time/course_notes.py", "report/methods.py"]
    for file in [
        *worded,
        "steps/group/power.py",
        "answers/assets/measures.yaml",
        "answers/course.py",
    ]:
        append(root / APPLICATION / file, "# reworded")
    for file in (root / "single" / "covariance.py", root / "single" / "solver" / "__init__.py"):
        text, count = re.subn(r'(warnings.warn\(\s+f")', r"\1Beware: ", file.read_text())
        assert count == 1
        file.write_text(text)
    assert changed(root, unedited[1]) == {"course_test", "report"}
    append(root / "single" / "covariance.py", "EDITED = True")
    assert changed(root, unedited[1]) >= FITS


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
    before = digests(root)
    append(inputs / "added.py", "NAME = 2")
    assert "extract" in changed(root, before)


@pytest.mark.parametrize(("package", "user"), [("numba", "fit_cell"), ("nibabel", "extract")])
def test_a_step_depends_on_the_packages_that_it_uses(monkeypatch, package, user):
    def now():
        uncached = dependencies.step_software.__wrapped__
        return {step: uncached(step) for step in ("fit_cell", "extract")}

    before, versions = now(), dependencies.package_versions() | {package: "99"}
    monkeypatch.setattr(dependencies, "package_versions", lambda: versions)
    assert [step for step, digest in now().items() if digest != before[step]] == [user]
