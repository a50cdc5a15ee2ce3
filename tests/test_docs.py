import itertools
import re
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import yaml

from single_fmri.cli import main
from single_fmri.report.advice import advice_for
from single_fmri.settings.schema import config_schema, resolve_config
from tests.single_fmri.cohorts import (
    MNI,
    motion,
    save_image,
    series,
    write,
    write_frame,
)
from tests.single_fmri.rated import rating

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_config_page_gives_every_key_with_its_default():
    documented = {}
    for section in (ROOT / "docs" / "config.md").read_text().split("\n## ")[1:]:
        title = section.splitlines()[0]
        for keys, default in re.findall(r"^\| (`.*?`) \| (.*?)[;|]", section, re.MULTILINE):
            for key in re.findall("`(.*?)`", keys):
                documented[title, key] = default.strip("` ")
    rules = {}
    for name, rule in config_schema()["properties"].items():
        inner = {(name, key): each for key, each in rule.get("properties", {}).items()}
        rules |= inner or {("Top level", name): rule}
    assert set(documented) == set(rules)
    for key, rule in rules.items():
        text = {"unset": "null"}.get(documented[key], documented[key])
        expected = rule.get("default", "required")
        assert (float(text) if type(expected) is float else yaml.safe_load(text)) == expected, key


def test_the_library_examples_run():
    names = {}
    exec("\n".join(code_blocks("library.md", "python")), names)
    assert names["B"].shape == (126, 18)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def write_cohort(root, settings):
    """Write the smallest cohort that has all that a study file of the docs asks for."""
    cohort, subjects = root / settings["cohort"], [f"{k:02d}" for k in range(1, 11)]
    types = ["go", "stop", "congruent", "incongruent", "heat", "rating", "fixation", "task"]
    events = pd.DataFrame({"onset": range(0, 416, 26), "duration": 20, "trial_type": types * 2})
    events["regulation"] = ["up", "down"] * 8
    numbers = ["temperature", "response_time", "difficulty"]
    events[numbers] = np.random.default_rng(0).uniform(1, 2, (16, 3))
    if settings.get("contrast", {}).get("modulator"):
        events["trial_type"] = ["heat", "rating"] * 8
    write_frame(root / "engagement.tsv", rating(0).head(480).rename(columns={"fun": "engagement"}))
    by_task = settings.get("contrast", {}).get("by") == "task"
    has_images = "fmriprep" in settings["cohort"] or "labels" in settings.get("extraction", {})
    sessions = settings.get("test", {}).get("sessions", ["1"])
    if (contrast := settings.get("contrast", {})).get("by") == "session":
        sessions = [*contrast["task"], *contrast["baseline"]]
    for seed, (subject, session, task) in enumerate(
        itertools.product(subjects, sessions, ["nback", "rest"] if by_task else ["go"])
    ):
        folder = cohort / f"sub-{subject}" / f"ses-{session}" / "func"
        stem = f"{folder}/sub-{subject}_ses-{session}_task-{task}"
        write_frame(Path(f"{stem}_desc-confounds_timeseries.tsv"), motion(seed, 240))
        if has_images:
            image = Path(f"{stem}_{MNI}_desc-preproc_bold.nii")
            image.symlink_to(root / "bold.nii")
        else:
            names = ["A", "B", "C", *settings.get("extraction", {}).get("drop_rois", [])]
            write_frame(Path(f"{stem}_atlas-4S156Parcels_timeseries.tsv"), series(seed, 240, names))
        write(Path(f"{stem}_bold.json"), {"RepetitionTime": 2})
        if "states" not in settings:
            write_frame(Path(f"{stem}_events.tsv"), events)
    if has_images:  # Coarse voxels, so that the built-in spheres fit into a small file.
        shape, affine = (22, 26, 22), nib.affines.from_matvec(7 * np.eye(3), [-72, -104, -56])
        save_image(root / "bold.nii", np.ones((*shape, 240), "i1"), affine)
        save_image(root / "atlas.nii.gz", np.indices(shape, "i2")[0] // 6, affine)
    people = {"participant_id": subjects, "age": [31, 24, 45, 52, 38, 29, 60, 41, 35, 48]}
    people |= {"family_id": list("aabbccddef")} if "related" in settings.get("test", {}) else {}
    people |= {"diagnosis": ["control", "patient"] * 5, "sex": list("MMFFMFFMMF")}
    write_frame(cohort / "participants.tsv", pd.DataFrame(people))
    write(root / "names.csv", "index,name\n1,A\n2,B\n3,C\n")
    for folder in (root, cohort):
        write(folder / "regions.tsv", "name\nA\nB\nC\n")


@pytest.mark.parametrize(
    "example",
    [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, text in enumerate(re.findall("```yaml\n(.*?)```", page.read_text(), re.DOTALL))
    ],
)
def test_each_study_file_names_its_preset_and_passes_the_check(example, tmp_path, capsys):
    own = yaml.safe_load(example)
    assert own["preset"] in ("auto-2", "auto")
    lacking = {key: key for key in ("cohort", "output") if key not in own}
    write_cohort(tmp_path, own | lacking)
    study = write(tmp_path / "study.yaml", example + (yaml.safe_dump(lacking) if lacking else ""))
    assert main(["check", str(study)]) == 0, capsys.readouterr().out


def test_every_topic_of_a_warning_has_advice():
    source = "".join(
        path.read_text() for path in ROOT.glob("workflow/lib/single_fmri/steps/*/*.py")
    )
    topics = set(re.findall(r'(?:WARNING|NOTE|level),\s+"([a-z ]+)",', source))
    assert {"motion", "course", "sample size"} <= topics
    assert advice_for(topics).keys() == topics


def test_the_demos_file_is_valid_without_its_comment_marks():
    text = (ROOT / "config" / "config.yaml").read_text()
    settings = yaml.safe_load(re.sub(r"^# (?=[a-z]+: )", "", text, flags=re.MULTILINE))
    assert len(settings) == 10 and resolve_config(settings)["exclude"] == ["sub-07"]
