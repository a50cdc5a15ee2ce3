"""Atlases and the files that name their labels, as other programs write them."""

import nibabel as nib
import numpy as np
import pytest

from single.errors import InputError
from single_fmri.inputs.regions import load_regions
from single_fmri.settings.schema import resolve_config
from tests.single_fmri.cohorts import (
    AFFINE,
    LABEL_FILES,
    MNI,
    SHAPE,
    extract,
    label_atlas,
    noise,
    problem,
    run_file,
    save_as,
    save_image,
    write,
)

NAMES = ["V1", "Area 4", "Left-Pole"]


def regions(atlas, labels=None):
    return load_regions(resolve_config({"rois": atlas, "extraction": {"labels": labels}}))


@pytest.mark.parametrize("program", LABEL_FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_programs_file_gives_the_same_names(tmp_path, program, encoding):
    path = tmp_path / "labels.txt"
    path.write_text(LABEL_FILES[program], encoding, newline="\r\n" if "16" in encoding else "\n")
    assert regions(label_atlas(tmp_path), path).names == NAMES


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1 Parcel 1\n2 Parcel 2\n3 Parcel 3\n", ["Parcel 1", "Parcel 2", "Parcel 3"]),
        ("1 P 1 9 9 9 0\n2 P 2 9 8 9 0\n3 P 3 9 7 9 0\n", ["P 1", "P 2", "P 3"]),
        ("1 44 9 9 9 0\n2 V1 9 8 9 0\n3 6 9 7 9 0\n", ["44", "V1", "6"]),
        ("1 Gyrus, upper\n2 Gyrus, lower\n3 Pole\n", ["Gyrus, upper", "Gyrus, lower", "Pole"]),
        ("3,c\n1,a\n2,b\n9,x\n9,y\n", ["a", "b", "c"]),
    ],
)
def test_numbers_and_commas_in_names(tmp_path, text, names):
    assert regions(label_atlas(tmp_path), write(tmp_path / "l.txt", text)).names == names


def test_a_workbook_without_a_header(tmp_path):
    path = save_as("xlsx", [[str(k), name] for k, name in enumerate(NAMES, 1)], tmp_path / "l")
    assert regions(label_atlas(tmp_path), path).names == NAMES


@pytest.mark.parametrize(
    "text", ["1 a 2001\n2 b 2002\n3 c 2101", "A\ta\t2001\nB\tb\t2002\nC\tc\t2101"]
)
def test_aal_is_matched_by_the_codes_that_its_image_has(tmp_path, text):
    atlas = label_atlas(tmp_path, (2001, 2002, 2101))
    assert regions(atlas, write(tmp_path / "l.txt", text)).names == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Background\na\nb\nc\n", "4 names without numbers, but the atlas's labels go up to 3"),
        ("0 a\n1 b\n2 c\n", "seems to count from 0"),
        ("1 a\n2 b\n2 c\n3 d\n", "line 3.*label 2 is listed twice"),
        ("1 a\n2 b\noops\n3 c\n", "line 3 ..oops.. is not a label"),
        ("<atlas><label>", "not valid XML"),
        ("1 2 3\n4 5 6\n", "no `index` column"),
    ],
)
def test_unclear_files_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        regions(label_atlas(tmp_path), write(tmp_path / "l.txt", text))


def test_schaefers_centroids_place_regions(tmp_path):
    path = write(
        tmp_path / "c.csv", "ROI Label,ROI Name,R,A,S\n1,a,-26,-34,-18\n2,b,6,8,9\n3,c,1,2,3"
    )
    for found in regions(label_atlas(tmp_path), path), regions(path):
        assert found.centres[:2].tolist() == [[-26, -34, -18], [6, 8, 9]]
    assert regions(path).radii is None


def test_a_file_of_names_beside_the_atlas(tmp_path):
    atlas = label_atlas(tmp_path)
    assert regions(atlas).notes == []
    write(tmp_path / "atlas.txt", "a\nb\nc\n")
    assert "atlas.txt names them" in regions(atlas).notes[0]
    (tmp_path / "atlas.tsv").symlink_to("annex/key")
    with pytest.raises(InputError, match="datalad get"):
        regions(atlas)
    with pytest.raises(InputError, match="must be NIfTI"):
        regions(tmp_path / "aparc+aseg.mgz")


def save_scaled(path, values, slope, intercept):
    image = nib.Nifti1Image(np.round((values - intercept) / slope).astype(np.int16), AFFINE)
    image.header.set_slope_inter(slope, intercept)
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.save(image, path)
    assert (nib.load(path).get_fdata() != values).all()
    return path


def test_scaled_labels_are_rounded_but_fractions_are_not(tmp_path):
    labels = nib.load(label_atlas(tmp_path, (2, 77, 400))).get_fdata()
    assert regions(save_scaled(tmp_path / "a.nii", labels, 0.0071, 200.003)).keys == [2, 77, 400]
    with pytest.raises(InputError, match="whole numbers"):
        regions(save_scaled(tmp_path / "a.nii", labels * 1.01, 0.0071, 200.003))


def test_the_background_of_a_scaled_mask_stays_outside(tmp_path):
    mask = np.ones(SHAPE)
    mask[:, :7] = 0
    save_image(run_file(tmp_path / "data", "01", f"{MNI}_bold.nii"), noise())
    path = save_scaled(run_file(tmp_path / "data", "01", f"{MNI}_mask.nii"), mask, 0.0071, 0.4985)
    assert nib.load(path).get_fdata().min() > 0
    (found,) = extract(tmp_path / "data", rois=label_atlas(tmp_path))
    assert found.rois["coverage"].tolist() == [0.5] * 3


@pytest.mark.parametrize("form", ["float", "scaled", "smoothed"])
def test_voxels_that_are_always_zero_are_as_if_masked(tmp_path, form):
    data, mask = noise(), np.ones(SHAPE, np.uint8)
    mask[:3, :11] = 0
    data[mask == 0] = 0
    data[1, 12, 0, :6] = 0  # Zero for a time is a value like any other.
    root, path = tmp_path / "data", run_file(tmp_path / "data", "01", f"{MNI}_bold.nii")
    save_scaled(path, data, 0.0071, 50.003) if form == "scaled" else save_image(path, data)
    extraction = {"smoothing_mm": 4 if form == "smoothed" else None}
    settings = {"rois": label_atlas(tmp_path), "tr": 2, "extraction": extraction}
    (found,) = extract(root, **settings)
    assert found.rois["coverage"].tolist() == [3 / 14, 1, 1]
    assert any("less than half of roi_1 " in warning for warning in found.warnings)
    save_image(run_file(root, "01", f"{MNI}_mask.nii"), mask)
    np.testing.assert_allclose(found.series, extract(root, **settings)[0].series, rtol=1e-12)


def test_regions_outside_the_mask_come_as_a_line_to_paste(tmp_path):
    mask = np.ones(SHAPE, np.uint8)
    mask[:3] = 0
    save_image(run_file(tmp_path / "data", "01", f"{MNI}_bold.nii"), noise())
    save_image(run_file(tmp_path / "data", "01", f"{MNI}_mask.nii"), mask)
    assert '{drop_rois: ["roi_1"]}' in problem(tmp_path / "data", rois=label_atlas(tmp_path))
