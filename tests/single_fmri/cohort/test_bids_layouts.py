"""Names and folders that the BIDS specification allows."""

import shutil

import pytest

from single_fmri.settings.schema import resolve_config
from tests.single_fmri.cohorts import (
    EVENTS,
    MNI,
    SPHERES,
    check,
    noise,
    problem,
    read_groups,
    run_file,
    save_image,
    series,
    table_cohort,
    write,
    write_frame,
)

DESCRIPTION = "dataset_description.json"


def raw_dataset(root, subject="01"):
    write(root / DESCRIPTION, {"Name": "raw"})
    return str(write(run_file(root, subject, "events.tsv"), EVENTS))


def derivative(root, **description):
    write_frame(run_file(root, "01", "timeseries.tsv"), series())
    write(root / DESCRIPTION, {"DatasetType": "derivative", **description})
    return root


def events_of(cohort):
    checked = check(cohort, tr=2)
    assert checked.problems == []
    return checked.runs[0].events


@pytest.mark.parametrize(
    "place", ["rawbids", "sourcedata/raw", "rawdata", "derivatives/prep/rawbids"]
)
def test_the_raw_dataset_of_a_study_is_found_by_its_place(tmp_path, place):
    write(tmp_path / DESCRIPTION, {"DatasetType": "study"})
    assert [raw_dataset(tmp_path / place)] == events_of(derivative(tmp_path / "derivatives/prep"))


@pytest.mark.parametrize(
    "description",
    [
        {"DatasetLinks": {"templateflow": "https://example.org/t", "raw": "../my scans"}},
        {"DatasetLinks": {"raw": "file:../my%20scans"}},
        {"DatasetLinks": {"preprocessed": "../fmriprep"}},
        {"SourceDatasets": [{"DOI": "doi:10/x"}, {"URL": "file://../my%20scans"}]},
    ],
)
def test_the_raw_dataset_is_found_by_links(tmp_path, description):
    derivative(tmp_path / "fmriprep", DatasetLinks={"raw": "../my scans"})
    events = raw_dataset(tmp_path / "my scans")
    assert events_of(derivative(tmp_path / "prep", **description)) == [events]


def test_an_absolute_link_is_followed_with_care(tmp_path):
    cohort = derivative(tmp_path / "derivatives/prep", DatasetLinks={"raw": str(tmp_path / "mnt")})
    raw_dataset(tmp_path / "mnt", "77")
    assert not any("taken to be" in warning for warning in check(cohort, tr=2).warnings)
    assert [raw_dataset(tmp_path / "mnt")] == events_of(cohort)
    assert any("taken to be" in warning for warning in check(cohort, tr=2).warnings)
    assert [raw_dataset(tmp_path)] == events_of(cohort)


def test_labels_may_hold_a_plus(tmp_path):
    for subject in "a+1", "b+1":
        name = f"sub-{subject}_ses-pre+post_task-go+stop_acq-x+y_timeseries.tsv"
        write_frame(tmp_path / f"sub-{subject}/ses-pre+post/func" / name, series())
    write(tmp_path / "task-go+stop_events.tsv", EVENTS)
    write(tmp_path / "participants.tsv", "participant_id\tarm\nsub-a+1\tdrug\n")
    (run,) = check(tmp_path, tr=2, exclude=["sub-b+1_ses-pre+post"]).runs
    assert (run.subject, run.session, len(run.events)) == ("a+1", "pre+post", 1)
    assert read_groups(resolve_config({"cohort": tmp_path}), "arm") == {"a+1": "drug"}


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("scale", "atlas-S_seg-7n_scale-{}"),
        ("seg", "atlas-S_seg-{}_scale-9"),
        ("atlas", "seg-{}"),
        ("chunk", "chunk-{}"),
        ("hash", "hash-{}"),
    ],
)
def test_every_entity_that_tells_versions_apart_can_be_selected(tmp_path, key, name):
    files = [run_file(tmp_path, "01", f"{name.format(label)}_timeseries.tsv") for label in (1, 2)]
    for file in files:
        write_frame(file, series())
    assert f"`select.{key}`" in problem(tmp_path, tr=2)
    assert [run.data for run in check(tmp_path, tr=2, select={key: 2}).runs] == [str(files[1])]


@pytest.mark.parametrize("datatype", ["beh", "emg", "mrs", "nirs"])
def test_the_events_of_another_datatype_are_not_ours(tmp_path, datatype):
    write(table_cohort(tmp_path) / "sub-01" / datatype / "sub-01_task-x_events.tsv", EVENTS)
    assert events_of(tmp_path) == [str(tmp_path / "task-x_events.tsv")]


def test_a_file_in_a_lower_folder_overrides_one_of_the_same_name(tmp_path):
    subject = derivative(tmp_path) / "sub-01"
    for folder, tr in (subject, 3), (subject / "func", 2):
        write(folder / "sub-01_task-x_bold.json", {"RepetitionTime": tr})
        events = write(folder / "sub-01_task-x_events.tsv", EVENTS)
    assert [(run.tr, run.events) for run in check(tmp_path).runs] == [(2, [str(events)])]


def test_a_tissue_mask_is_no_brain_mask(tmp_path):
    root, rois = tmp_path / "data", write(tmp_path / "rois.tsv", SPHERES)
    save_image(run_file(root, "01", f"{MNI}_bold.nii"), noise())
    save_image(run_file(root, "01", f"{MNI}_label-WM_mask.nii"), noise()[..., 0])
    assert check(root, rois=rois).runs[0].mask is None
    brain = save_image(run_file(root, "01", f"{MNI}_label-brain_mask.nii"), noise()[..., 0])
    assert check(root, rois=rois).runs[0].mask == str(brain)


def test_blood_volume_is_used_where_there_is_no_bold(tmp_path):
    root, rois = tmp_path / "data", write(tmp_path / "rois.tsv", SPHERES)
    save_image(run_file(root, "01", f"{MNI}_cbv.nii"), noise(), tr=3)
    write(root / "task-x_cbv.json", {"RepetitionTime": 3})
    write(root / "task-x_bold.json", {"RepetitionTime": 2})
    assert [run.tr for run in check(root, rois=rois).runs] == [3]
    bold = save_image(run_file(root, "01", f"{MNI}_bold.nii"), noise())
    assert [(run.data, run.tr) for run in check(root, rois=rois).runs] == [(str(bold), 2)]


@pytest.mark.parametrize(
    "sidecar", [{"VolumeTiming": [1.5 * k for k in range(60)]}, {"SamplingFrequency": 1 / 1.5}]
)
def test_other_ways_to_give_the_tr(tmp_path, sidecar):
    write(derivative(tmp_path) / "task-x_part-mag_bold.json", sidecar)
    assert check(tmp_path).runs[0].tr == 1.5


@pytest.mark.parametrize("ending", ["zip", "tar.gz"])
def test_packed_subjects(tmp_path, ending):
    packed = write(tmp_path / f"sub-03_fmriprep-25-1.{ending}")
    assert "Unpack them" in problem(tmp_path)
    assert "an archive. Unpack it" in problem(packed)
    warnings = check(table_cohort(tmp_path)).warnings
    assert any(f"{packed.name}: still packed" in warning for warning in warnings)
    assert not check(tmp_path, exclude=["sub-03"]).warnings
    assert not check(table_cohort(tmp_path, ["03"])).warnings


def test_images_of_other_formats_are_named(tmp_path):
    write(run_file(tmp_path, "01", "hemi-L_bold.func.gii"))
    assert "must be NIfTI or CIFTI" in problem(tmp_path)


def test_links_whose_content_is_not_fetched(tmp_path):
    root = table_cohort(tmp_path / "data")
    (root / "participants.tsv").symlink_to("annex/key")
    assert check(root).problems == []
    assert "datalad get" in problem(root, test={"groups": "arm"})
    shutil.copy(run_file(root, "01", "timeseries.tsv"), tmp_path / "s.tsv")
    (tmp_path / "s.json").symlink_to("annex/key")
    assert "datalad get" in problem(write(tmp_path / "runs.csv", "subject,timeseries\n1,s.tsv\n"))
