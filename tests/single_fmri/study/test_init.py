"""`single init` settles what the data can, and `single check` says how to get past the rest."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import yaml
from nilearn import datasets

from single_fmri.inputs.regions import load_regions, region_systems
from single_fmri.settings.schema import resolve_config
from single_fmri.settings.study_file import anchor_paths
from single_fmri.study.init import study_template
from single_fmri.study.on_disk import check_study
from single_fmri.study.printing import render, way_forward
from tests.single_fmri.cohorts import check, run_file, series, table_cohort, write, write_frame

SUBJECTS = [f"{k:02d}" for k in range(1, 13)]
NAMES = list("ABCDEFGHIJ")


@pytest.fixture
def cohort(tmp_path):
    """Twelve runs with displacement alone for confounds, of which five lack a region."""
    table_cohort(tmp_path, SUBJECTS)
    for seed, subject in enumerate(SUBJECTS):
        table = series(seed, names=NAMES)
        if seed < 5:
            table["IJ"[seed % 2]] = 0.0
        write_frame(run_file(tmp_path, subject, "timeseries.tsv"), table)
        motion = pd.DataFrame({"framewise_displacement": np.full(len(table), 0.1)})
        write_frame(run_file(tmp_path, subject, "desc-confounds_timeseries.tsv"), motion)
    return tmp_path


def test_init_writes_a_study_that_runs_and_gives_its_reasons(cohort):
    write_frame(cohort / "regions.tsv", pd.DataFrame({"name": NAMES, "network": ["x", "y"] * 5}))
    write_frame(cohort / "other_labels.tsv", pd.DataFrame({"name": ["K", "L"]}))
    text = study_template(cohort)
    settings = yaml.safe_load(text)
    assert settings["preset"] == "auto-2" and settings["grid"] == {"jobs": "batch"}
    assert settings["cleaning"] == {"confounds": "none"}
    assert settings["extraction"] == {"drop_rois": ["I", "J"]}
    assert settings["rois"] == str(cohort / "regions.tsv")
    checked = check_study(resolve_config(settings))
    assert not checked.problems and "integration" in checked.config["test"]["families"]
    assert set(checked.systems.values()) == {"x", "y"}
    assert text.index("you should check") < text.index("# contrast:") < text.index("\ncohort:")
    for key in ("preset", "rois", "extraction", "cleaning", "grid"):
        assert text.partition(f"\n{key}:")[0].splitlines()[-1].startswith("# ")


def test_init_leaves_a_choice_between_region_files_and_many_bad_regions_to_the_user(cohort):
    for name in ("regions.tsv", "rois.csv"):
        write(cohort / name, "\n".join(["name", *NAMES]))
    assert "rois" not in yaml.safe_load(text := study_template(cohort))
    assert "Several files could define the regions: regions.tsv, rois.csv" in text
    write_frame(run_file(cohort, "12", "timeseries.tsv"), series(names=NAMES).assign(A=0, B=0, C=0))
    assert "extraction" not in yaml.safe_load(text := study_template(cohort))
    assert "Still to fix" in text


def test_problems_come_once_for_each_cause_with_lines_that_get_past_them(cohort):
    write(run_file(cohort, "12", "timeseries.tsv"), "A\tB\n1\tx\n")
    assert "exclude" not in way_forward(check(cohort))
    checked = check(cohort, cleaning={"confounds": "none"})
    (constant,) = [problem for problem in checked.problems if "is constant" in problem]
    assert "Likewise 4 runs: sub-02, sub-03, sub-04, sub-05." in constant
    pasted = yaml.safe_load(way_forward(checked).split("\n", 1)[1])
    assert pasted["exclude"] == ["sub-12_task-x"] and way_forward(checked) in render(checked)
    assert not check(cohort, cleaning={"confounds": "none"}, **pasted).problems


@pytest.mark.parametrize(
    ("name", "count", "n_systems"),
    [("power2011", 264, 0), ("dosenbach2010", 160, 6), ("seitzman2018", 300, 13)],
)
def test_nilearns_spheres_need_no_file(name, count, n_systems, tmp_path):
    config = anchor_paths(resolve_config({"rois": name}), tmp_path / "study.yaml")
    regions = load_regions(config)
    theirs = getattr(datasets, f"fetch_coords_{name[:-4]}_{name[-4:]}")()
    assert len(set(regions.names)) == count and len(set(regions.systems.values())) == n_systems
    places = map(tuple, theirs.rois[["x", "y", "z"]].to_numpy(dtype=float))
    expected = dict(zip(places, theirs.get("networks", ["unassigned"] * count), strict=True))
    ours = zip(regions.names, map(tuple, regions.centres), strict=True)
    assert {place: regions.systems.get(roi, "unassigned") for roi, place in ours} == expected


def test_a_built_in_set_is_averaged_from_an_image(tmp_path):
    from single_fmri.inputs.extract import extract_run

    affine = np.array([[4.0, 0, 0, -90], [0, 4, 0, -126], [0, 0, 4, -72], [0, 0, 0, 1]])
    x = np.broadcast_to((4.0 * np.arange(46) - 90)[:, None, None, None], (46, 55, 46, 12))
    values = 1000 + x + np.random.default_rng(0).normal(0, 0.1, x.shape)
    file = run_file(tmp_path, "01", "space-MNI152NLin6Asym_desc-preproc_bold.nii")
    file.parent.mkdir(parents=True)
    nib.save(nib.Nifti1Image(values.astype(np.float32), affine), file)
    checked = check(tmp_path, tr=2, rois="dosenbach2010")
    assert not checked.problems
    extracted = extract_run(checked.runs[0], checked.config)
    np.testing.assert_allclose(extracted.series.mean() - 1000, extracted.rois["x"], atol=4)
    assert extracted.rois["network"].nunique() == 6


def test_systems_are_read_from_schaefers_names_unless_a_table_gives_them(tmp_path):
    names = ["7Networks_LH_Vis_1", "17Networks_RH_DefaultA_PFCm_2", "LH_SalVentAttn_Med_1", "LH-Pu"]
    found = region_systems(resolve_config(), names)
    assert found == dict(zip(names, ["Vis", "DefaultA", "SalVentAttn"], strict=False))
    table = pd.DataFrame({"index": range(1, 5), "label": names, "network_label": [*"aab", "n/a"]})
    file = write_frame(tmp_path / "atlas-4S156Parcels_dseg.tsv", table)
    assert list(region_systems(resolve_config({"rois": str(file)})).values()) == [*"aab"]


@pytest.mark.parametrize(
    ("volumes", "duration", "types", "evoked"),
    [
        ((300, 300), 20, "a", "fir"),
        ((300, 150), 20, "a", None),
        ((300, 300), 20, "ab", None),
        ((500, 500), 20, "ab", "fir"),
        ((300, 300), 2, "a", None),
        ((300, 300), 20, "abcdefghijkl", None),
    ],
)
def test_the_drafted_study_frees_the_responses_shape_for_blocks_if_every_run_can_spare_the_volumes(
    tmp_path, volumes, duration, types, evoked
):
    write(tmp_path / "task-x_bold.json", {"RepetitionTime": 2})
    for seed, length in enumerate(volumes):
        onsets = np.arange(10, 2 * length - 30, 45)
        kinds = np.resize([*types], len(onsets))
        events = pd.DataFrame({"onset": onsets, "duration": duration, "trial_type": kinds})
        write_frame(run_file(tmp_path, SUBJECTS[seed], "events.tsv"), events)
        write_frame(run_file(tmp_path, SUBJECTS[seed], "timeseries.tsv"), series(seed, length))
    settings = yaml.safe_load(study_template(tmp_path))
    checked = check_study(resolve_config(settings))
    assert not checked.problems and checked.config["cleaning"]["evoked"] == (evoked or "hrf")


@pytest.mark.parametrize("sessions", [("dmt", "placebo"), ("01", "02")])
def test_two_sessions_without_events_get_a_line_that_compares_them(tmp_path, sessions):
    for seed, (subject, session) in enumerate((x, y) for x in SUBJECTS[:3] for y in sessions):
        write_frame(tmp_path / f"sub-{subject}_ses-{session}_timeseries.tsv", series(seed))
    settings = yaml.safe_load(study_template(tmp_path).replace("# contrast:", "contrast:"))
    checked = check_study(resolve_config(settings | {"tr": 2}))
    assert not checked.problems and checked.has_contrast
