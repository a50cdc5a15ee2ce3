"""Finding runs in folders."""

import re
import shutil
from pathlib import Path

import pytest

from single_fmri.settings.schema import resolve_config
from single_fmri.study.on_disk import find_runs
from tests.single_fmri.cohorts import (
    MNI,
    check,
    problem,
    run_file,
    table_cohort,
    write,
)


def find(cohort, **settings):
    return find_runs(resolve_config({"cohort": cohort, **settings}))


def touch(root, *names):
    for name in names:
        subject = re.search(r"sub-[^_.]+", name)
        write(root / subject[0] / "func" / name if subject else root / name)
    return root


def names(run, *roles):
    values = [getattr(run, role) for role in roles]
    flat = [path for value in values for path in (value if isinstance(value, list) else [value])]
    return [path and Path(path).name for path in flat]


@pytest.fixture(scope="module")
def trees(shared, tmp_path_factory):
    roots = {}
    for listing in (shared / "data" / "formats" / "layouts").iterdir():
        root = roots[listing.name[:8]] = tmp_path_factory.mktemp("fmriprep")
        for name in listing.read_text().splitlines():
            write(root / name)
    return roots


def assert_resolved(found, root, variant, task=""):
    assert found.problems == []
    images = sorted(root.glob(f"sub-*/**/func/*_{variant}desc-preproc_bold.nii.gz"))
    images = [path for path in images if variant or "space-" not in path.name]
    images = [path for path in images if f"_task-{task}" in path.name]
    assert sorted(Path(run.data) for run in found.runs) == images
    for run in found.runs:
        stem = run.data.removesuffix(f"{variant}desc-preproc_bold.nii.gz")
        assert run.mask == f"{stem}{variant}desc-brain_mask.nii.gz"
        assert run.confounds == f"{stem}desc-confounds_timeseries.tsv"
        assert run.sidecars[-1] == f"{stem}{variant}desc-preproc_bold.json"


def test_fmriprep_20_tree(trees):
    found = find(trees["ds000001"])
    assert_resolved(found, trees["ds000001"], f"{MNI}_res-2_")
    assert len(found.runs) == 12
    aroma = find(trees["ds000001"], cleaning={"confounds": "ica_aroma"})
    assert [("AROMAnonaggr" in run.data, run.mask) for run in aroma.runs] == [(True, None)] * 12


@pytest.mark.parametrize(
    ("space", "variant"), [(None, f"{MNI}_res-2_"), ("T1w", "space-T1w_"), ("none", "")]
)
def test_fmriprep_21_tree(trees, shared, space, variant):
    root, raw = trees["ds000114"], shared / "data" / "formats" / "bids" / "ds000114"
    tasks = find(root).undecided["task"]
    assert len(tasks) == 5
    for task in tasks:
        found = find(root, raw=raw, select={"task": task, "space": space})
        found.problems = [
            p for p in found.problems if task != "linebisection" or "no events" not in p
        ]
        assert_resolved(found, root, variant, task)
        assert found.runs[0].sidecars[0] == str(raw / f"task-{task}_bold.json")
        if task != "linebisection":
            assert {run.events[0] for run in found.runs} == {str(raw / f"task-{task}_events.tsv")}


def test_a_dlabel_atlas_selects_dense_series(trees):
    found = find(trees["ds000114"], rois="a.dlabel.nii", select={"task": "fingerfootlips"})
    assert found.problems == []
    assert {run.data.partition("lips_")[2] for run in found.runs} == {
        "space-fsLR_den-91k_bold.dtseries.nii"
    }
    assert all(run.confounds and run.sidecars and not run.mask for run in found.runs)


@pytest.mark.parametrize(
    ("key", "labels", "endings"),
    [
        ("task", "x, y", ["task-x_bold.nii", "task-y_bold.nii"]),
        (
            "space",
            "MNI152NLin2009cAsym, MNI152NLin6Asym",
            [f"{MNI}_bold.nii", "space-MNI152NLin6Asym_bold.nii"],
        ),
        ("res", "1, 2", [f"{MNI}_res-1_bold.nii", f"{MNI}_res-2_bold.nii"]),
        (
            "cohort",
            "1, 2",
            ["space-MNIInfant_cohort-1_bold.nii", "space-MNIInfant_cohort-2_bold.nii"],
        ),
        ("atlas", "Glasser, Gordon", ["seg-Glasser_timeseries.tsv", "seg-Gordon_timeseries.tsv"]),
        ("format", "nifti, table", ["bold.nii", "timeseries.tsv"]),
    ],
)
def test_several_candidates_are_listed_with_the_key_that_decides(tmp_path, key, labels, endings):
    touch(tmp_path, *(f"sub-01_{ending}" for ending in endings))
    (message,) = find(tmp_path).problems
    assert labels in message
    assert f"select.{key}" in message
    (run,) = find(tmp_path, select={key: labels.split(", ")[1]}).runs
    assert run.data.endswith(endings[1])
    if key != "format":
        assert f"The candidates: {labels}." in find(tmp_path, select={key: "other"}).problems[0]


def test_runs_that_differ_by_other_entities(tmp_path):
    stems = [f"sub-01_ses-a_task-x_acq-mb_dir-{d}_run-{n}" for d in ("AP", "PA") for n in (2, 10)]
    touch(
        tmp_path,
        *(f"{s}_{e}" for s in stems for e in (f"{MNI}_bold.nii", "desc-confounds_regressors.tsv")),
    )
    runs = find(tmp_path).runs
    assert {run.name: run.run for run in runs} == dict(
        zip(stems, ["AP2", "AP10", "PA2", "PA10"], strict=True)
    )
    assert all(Path(run.confounds).name.startswith(f"{run.name}_") for run in runs)
    assert [run.run for run in find(tmp_path, select={"dir": "PA", "run": 2}).runs] == ["2"]


def test_events_by_inheritance_from_the_raw_dataset(tmp_path):
    raw = touch(
        tmp_path, "dataset_description.json", "task-x_events.tsv", "sub-01_task-x_run-01_events.tsv"
    )
    cohort = touch(
        raw / "derivatives" / "fmriprep", *(f"sub-01_task-x_run-{n}_{MNI}_bold.nii" for n in (1, 2))
    )
    expected = [["sub-01_task-x_run-01_events.tsv"], ["task-x_events.tsv"]]
    assert [names(run, "events") for run in find(cohort).runs] == expected
    moved = shutil.move(cohort, tmp_path / "elsewhere")
    assert "name that folder under `raw`" in find(moved).warnings[0]
    assert [names(run, "events") for run in find(moved, raw=raw).runs] == expected


@pytest.mark.parametrize(
    "files",
    [
        [f"bold_{MNI}_preproc.nii.gz", "bold_confounds.tsv", f"bold_{MNI}_brainmask.nii.gz"],
        ["bold.nii.gz", "bold_mcf.par", "mask.nii.gz"],
        ["TIMESERIES.CSV", "confounds.csv", None, "desc-a_events.txt", "desc-b_events.txt"],
    ],
)
def test_older_and_looser_names(tmp_path, files):
    files = [file and f"sub-01_task-x_{file}" for file in files]
    (run,) = find(touch(tmp_path, *filter(None, files), "._sub-01_task-x_bold.nii")).runs
    assert names(run, "data", "confounds", "mask", "events") == files


def test_spm_names_and_flat_folders(tmp_path):
    files = ["swasub-01_task-x_bold.nii", "rp_asub-01_task-x_bold.txt"]
    assert names(find(touch(tmp_path / "spm", *files)).runs[0], "data", "confounds") == files
    for name in ("sub-01.csv", "sub-02.1D", "sub-03/timeseries.npy", "events.tsv"):
        write(tmp_path / "flat" / name)
    assert [(run.name, len(run.events)) for run in find(tmp_path / "flat").runs] == [
        (f"sub-0{n}", 1) for n in (1, 2, 3)
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda root: (root / "sub-03" / "anat").mkdir(parents=True), "sub-03: no data file in"),
        (
            lambda root: run_file(root, "02", "timeseries.tsv").unlink(),
            "sub-02: no data file of the study's kind",
        ),
        (
            lambda root: run_file(root, "02", "desc-confounds_timeseries.tsv").unlink(),
            "sub-02: no confounds file",
        ),
        (
            lambda root: write(run_file(root, "02", "timeseries.csv")),
            "sub-02: several files could be",
        ),
        (lambda root: write(run_file(root, "02", "run-1_events.tsv")), "sub-02: the events"),
        (lambda root: write(root / "sub-03" / "sub-01_task-x_timeseries.tsv"), "sub-03: "),
        (lambda root: write(run_file(root, "02", "bold.json"), "{"), "sub-02: "),
    ],
)
def test_nobody_is_dropped_in_silence_and_exclude_goes_on(tmp_path, change, message):
    change(table_cohort(tmp_path))
    assert problem(tmp_path).startswith(message)
    checked = check(tmp_path, exclude=[message[:6]])
    assert checked.problems == []
    assert [(each["subject"], each["reason"]) for each in checked.excluded] == [
        (message[4:6], "listed under `exclude`")
    ]


def test_a_folder_without_runs_says_what_to_do(tmp_path):
    write(tmp_path / "pile" / "john.csv")
    assert all(part in problem(tmp_path / "pile") for part in ("john.csv", "run sheet"))
    table_cohort(tmp_path / "out" / "fmriprep")
    assert str(tmp_path / "out" / "fmriprep") in problem(tmp_path / "out")
    assert "no such file" in problem(tmp_path / "absent")
