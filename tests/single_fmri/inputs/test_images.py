"""Extraction from NIfTI and CIFTI, against nilearn and nibabel."""

import gc
import gzip
import random
import tracemalloc

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel import cifti2
from nilearn.maskers import NiftiLabelsMasker, NiftiSpheresMasker
from scipy.spatial.transform import Rotation

from single.errors import InputError
from single_fmri.inputs.extract import extract_run
from single_fmri.inputs.images import read_header
from single_fmri.inputs.regions import load_regions
from single_fmri.inputs.spaces import in_mni
from single_fmri.inputs.voxels import sphere_members
from single_fmri.settings.schema import resolve_config
from single_fmri.study.on_disk import check_study
from tests.single_fmri.cohorts import (
    AFFINE,
    MNI,
    SHAPE,
    SPHERES,
    check,
    extract,
    noise,
    problem,
    run_file,
    save_image,
    write,
)

CENTRES, RADII = [(-6, -6, 0), (5.3, 4.1, 2.2), (-5, 7, -3)], [5, 4, 3]


@pytest.fixture(autouse=True, scope="module")
def quick_collections():
    """nilearn collects garbage at each step, which is slow among this many modules."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture
def root(tmp_path):
    return tmp_path / "cohort"


@pytest.fixture
def bold(root):
    return run_file(root, "01", f"{MNI}_bold.nii.gz")


@pytest.fixture
def spheres(tmp_path):
    return write(tmp_path / "spheres.tsv", SPHERES)


def save_mask(root, inside, affine=AFFINE):
    return save_image(
        run_file(root, "01", f"{MNI}_desc-brain_mask.nii.gz"), inside.astype(np.uint8), affine
    )


def nilearn_spheres(image, **options):
    maskers = [
        NiftiSpheresMasker([centre], radius, standardize=None, **options)
        for centre, radius in zip(CENTRES, RADII, strict=True)
    ]
    return np.hstack([masker.fit_transform(image) for masker in maskers])


def oblique():
    affine = np.diag([2.0, 2.4, 2.1, 1])
    affine[:3, :3] = Rotation.from_rotvec([0.2, -0.1, 0.3]).as_matrix() @ affine[:3, :3]
    affine[:3, 3] = -affine[:3, :3] @ (np.array(SHAPE) / 2)
    return affine


def labels(shape=SHAPE):
    return np.random.default_rng(1).choice([0, 2, 7, 300], shape).astype(np.int16)


@pytest.mark.parametrize("affine", [AFFINE, oblique()], ids=["aligned", "oblique"])
@pytest.mark.parametrize("smoothing", [None, 6])
def test_spheres_equal_nilearns(root, bold, spheres, affine, smoothing):
    save_image(bold, noise(), affine)
    mask = save_mask(root, np.random.default_rng(2).random(SHAPE) < 0.8, affine)
    (found,) = extract(root, rois=spheres, extraction={"smoothing_mm": smoothing})
    expected = nilearn_spheres(bold, mask_img=mask, smoothing_fwhm=smoothing)
    np.testing.assert_allclose(found.series, expected, rtol=1e-10)


@pytest.mark.filterwarnings("ignore:.*[Rr]esampl")
@pytest.mark.parametrize("smoothing", [None, 5])
@pytest.mark.parametrize("grid", ["same", "finer", "oblique"])
def test_labels_equal_nilearns(root, bold, tmp_path, grid, smoothing):
    save_image(bold, noise())
    mask = save_mask(root, np.random.default_rng(2).random(SHAPE) < 0.8)
    finer = np.array([[-1.0, 0, 0, 10], [0, 1, 0, -16], [0, 0, 1, -9], [0, 0, 0, 1]])
    shape, affine = {
        "same": (SHAPE, AFFINE),
        "finer": ((25, 30, 22), finer),
        "oblique": (SHAPE, oblique()),
    }[grid]
    atlas = save_image(tmp_path / "atlas.nii.gz", labels(shape), affine)
    (found,) = extract(root, rois=atlas, extraction={"smoothing_mm": smoothing})
    masker = NiftiLabelsMasker(atlas, mask_img=mask, smoothing_fwhm=smoothing, standardize=None)
    np.testing.assert_allclose(found.series, masker.fit_transform(bold), rtol=1e-10)
    assert list(found.series) == ["roi_2", "roi_7", "roi_300"]


def test_haxby_equals_nilearn(shared):
    folder = shared / "data" / "haxby"
    found = extract(folder / "runs.tsv", rois=folder / "hoc.nii.gz")
    masker = NiftiLabelsMasker(
        folder / "hoc.nii.gz", mask_img=folder / "brain.nii.gz", standardize=None
    )
    expected = masker.fit_transform(nib.load(folder / "run12" / "bold_25mm.nii.gz").slicer[...])
    np.testing.assert_allclose(found[-1].series, expected, rtol=1e-6)
    assert len(found) == 12
    assert found[0].rois[["x", "y", "z"]].isna().all(axis=None)
    assert "no sign of being in MNI space" in problem(folder / "runs.tsv")


@pytest.mark.parametrize("name", ["nipy_functional", "nitime_fmri1"])
def test_real_scaled_and_oblique_images(shared, tmp_path, name):
    path = shared / "data" / "formats" / "images" / f"{name}.nii.gz"
    image = nib.load(path)
    centres = nib.affines.apply_affine(image.affine, [(3.27, 4.1, 1), (7.3, 7.4, 1.6)])
    rois = tmp_path / "rois.csv"
    pd.DataFrame(centres, columns=list("xyz")).assign(radius=6).to_csv(rois, index=False)
    sheet = write(tmp_path / "runs.tsv", f"subject\tbold\n01\t{path}\n")
    (found,) = extract(sheet, rois=rois, extraction={"check_space": False, "overlap": "shared"})
    masker = NiftiSpheresMasker(centres, 6, allow_overlap=True, standardize=None)
    expected = masker.fit_transform(nib.Nifti1Image(image.get_fdata(), image.affine))
    np.testing.assert_allclose(found.series, expected, rtol=1e-10)


@pytest.mark.parametrize(
    "form", ["flipped", "permuted", "scaled", "nifti2", "big-endian", "plain", "in parts"]
)
def test_how_an_image_is_stored_does_not_matter(root, bold, tmp_path, form):
    # The last sphere is smaller than a voxel, and midway between eight.
    rois = write(tmp_path / "rois.tsv", SPHERES + "D\t7\t-9\t-5\t0.5\n")
    data = noise()
    save_image(bold, data)
    save_mask(root, np.random.default_rng(3).random(SHAPE) < 0.95)
    (expected,) = extract(root, rois=rois)
    image = nib.load(bold)
    if form in ("flipped", "permuted"):
        order = [[0, -1], [1, 1], [2, -1]] if form == "flipped" else [[2, 1], [0, -1], [1, 1]]
        nib.save(image.as_reoriented(np.array(order)), bold)
    elif form == "scaled":
        save_image(bold, data, dtype=np.int16)
    elif form == "nifti2":
        save_image(bold, data, kind=nib.Nifti2Image)
    elif form == "big-endian":
        nib.save(nib.Nifti1Image(data, AFFINE, image.header.as_byteswapped(">")), bold)
    else:
        content = gzip.decompress(bold.read_bytes())
        bold.write_bytes(gzip.compress(content[:999]) + gzip.compress(content[999:]))
        if form == "plain":
            bold.rename(bold.with_suffix("")).write_bytes(content)
    (found,) = extract(root, rois=rois)
    np.testing.assert_allclose(
        found.series, expected.series, rtol=1e-5 if form == "scaled" else 1e-12
    )
    assert found.rois["n_voxels"].tolist() == expected.rois["n_voxels"].tolist()
    assert found.rois["n_voxels"].iloc[-1] == 1


def test_shared_voxels_go_to_the_nearer_centre(tmp_path):
    affine = np.array([[2.0, 0, 0, -96], [0, 2, 0, -132], [0, 0, 2, -78], [0, 0, 0, 1]])
    header = read_header(
        str(save_image(tmp_path / "grid.nii", np.zeros((97, 115, 97), np.uint8), affine))
    )
    regions = load_regions(resolve_config())
    shared, pairs = sphere_members(regions, list(range(18)), header, "shared")
    assert set(shared.sizes) == {81}
    assert [len(np.intersect1d(*(shared.voxels[k] for k in pair))) for pair in pairs] == [39, 23]
    nearest, _ = sphere_members(regions, list(range(18)), header, "nearest")
    for number, voxels in enumerate(shared.voxels):
        world = nib.affines.apply_affine(
            affine, np.transpose(np.unravel_index(voxels, header.shape, order="F"))
        )
        distances = np.linalg.norm(world[:, None] - regions.centres, axis=2)
        nearer = distances[:, number] < np.delete(distances, number, axis=1).min(axis=1)
        assert nearest.voxels[number].tolist() == voxels[nearer].tolist()
    assert in_mni(header)


def test_voxels_outside_the_mask_or_not_finite_are_left_out(root, bold, spheres):
    data, inside = noise(), np.ones(SHAPE, bool)
    inside[:3] = False
    data[3, 4, 5], data[4, 4, 5, 7] = np.nan, np.inf
    save_image(bold, data)
    mask = save_mask(root, inside)
    (found,) = extract(root, rois=spheres)
    inside &= np.isfinite(data).all(axis=3)
    save_image(mask, inside.astype(np.uint8))
    expected = nilearn_spheres(
        nib.Nifti1Image(np.nan_to_num(data, posinf=0), AFFINE), mask_img=mask
    )
    np.testing.assert_allclose(found.series, expected)
    assert found.rois.loc[0, ["n_voxels", "coverage"]].tolist() == [49, 49 / 81]
    assert any("always zero, are left out of A" in warning for warning in found.warnings)


def test_empty_regions_are_refused_by_name(root, bold, spheres):
    data = noise()
    data[:7, :8] = np.nan
    save_image(bold, data)
    with pytest.raises(
        InputError, match=r'sub-01: .*ROI "A" \(-6, -6, 0\) has no voxel that is finite'
    ):
        extract(root, rois=spheres)
    save_mask(root, np.isfinite(data[..., 0]))
    assert 'ROI "A" (-6, -6, 0) has no voxel inside the brain mask' in problem(root, rois=spheres)
    assert list(extract(root, rois=spheres, extraction={"drop_rois": "A"})[0].series) == ["B", "C"]
    assert '"Left Lateral Parietal (DMN)" (-46, -62, 24)' in problem(root)


def test_a_label_lost_on_one_subjects_grid_shifts_no_column(root, bold, tmp_path):
    volume = labels()
    volume[1, 1, 1] = 5
    atlas = save_image(tmp_path / f"{MNI}_dseg.nii.gz", volume)
    write(
        tmp_path / f"{MNI}_dseg.tsv",
        "index\tname\n300\tlast\n0\tair\n2\tfirst\n5\ttiny\n7\tthird\n",
    )
    save_image(bold, noise())
    save_image(
        run_file(root, "02", f"{MNI}_bold.nii.gz"), noise()[::2, ::2, ::2], AFFINE * [2, 2, 2, 1]
    )
    assert all(part in problem(root, rois=atlas) for part in ("sub-02", '"tiny" has no voxel'))
    found = extract(root, rois=atlas, extraction={"drop_rois": "tiny"})
    assert [list(each.series) for each in found] == [["first", "third", "last"]] * 2
    np.testing.assert_allclose(
        found[1].series["last"], noise()[::2, ::2, ::2][volume[::2, ::2, ::2] == 300].mean(axis=0)
    )
    middle = nib.affines.apply_affine(AFFINE, np.argwhere(volume == 2)).mean(axis=0)
    np.testing.assert_allclose(found[0].rois.loc[0, ["x", "y", "z"]].astype(float), middle)


@pytest.mark.parametrize(
    "space", ["space-T1w_", "space-MNIInfant_cohort-2_", "space-MNIPediatricAsym_", ""]
)
def test_mni_regions_on_other_images_need_the_users_word(root, spheres, tmp_path, space):
    save_image(run_file(root, "01", f"{space}bold.nii.gz"), noise())
    atlas = save_image(tmp_path / "atlas.nii.gz", labels(), oblique())
    for rois in (spheres, atlas):
        assert "check_space: false" in problem(root, rois=rois)
        assert check(root, rois=rois, extraction={"check_space": False}).problems == []


def without_placement(path):
    image = nib.load(path)
    image.header["sform_code"] = image.header["qform_code"] = 0
    nib.save(nib.Nifti1Image(image.get_fdata(), None, image.header), path)
    return path


def test_a_header_that_places_no_voxel_is_refused_unless_grids_match(root, bold, spheres, tmp_path):
    save_image(bold, noise())
    atlas = without_placement(save_image(tmp_path / "atlas.nii.gz", labels()))
    assert "the atlas has neither an sform nor a qform" in problem(root, rois=atlas)
    without_placement(bold)
    assert "the image has neither an sform nor a qform" in problem(root, rois=spheres)
    assert check(root, rois=atlas).problems == []


def test_an_atlas_must_hold_whole_numbers(root, bold, tmp_path):
    save_image(bold, noise())
    assert "whole numbers" in problem(root, rois=save_image(tmp_path / "a.nii", noise()[..., 0]))
    assert "one 3D volume" in problem(root, rois=bold)


def with_shape(path, shape):
    content = gzip.decompress(path.read_bytes())
    header = nib.Nifti1Header(content[:348])
    header.set_data_shape(shape)
    path.write_bytes(gzip.compress(header.binaryblock + content[348:]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: save_image(path, noise()[..., 0]), "a single 3D volume"),
        (lambda path: path.write_bytes(path.read_bytes()[:-2000]), "truncated"),
        (lambda path: path.write_bytes(gzip.decompress(path.read_bytes())[:-8]), "truncated"),
        (lambda path: path.write_bytes(b""), "not a NIfTI image"),
        (lambda path: with_shape(path, (30000, 30000, 30000, 100)), "past the limit"),
        (lambda path: with_shape(path, (500, 500, 500, 30000)), "its header claims"),
        (lambda path: (path.unlink(), path.symlink_to("annex/key")), "datalad get"),
    ],
)
def test_broken_images_are_refused_by_name(root, bold, spheres, spoil, message):
    spoil(save_image(bold, noise()))
    assert f"sub-01: {bold}: " in problem(root, rois=spheres)
    assert message in problem(root, rois=spheres)


def test_damage_inside_a_gzip_stream_is_caught(root, bold, spheres):
    content = bytearray(save_image(bold, noise()).read_bytes())
    content[-3000] ^= 1
    bold.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        extract(root, rois=spheres)


@pytest.mark.filterwarnings("error")
def test_fuzzed_headers_end_in_series_or_our_error(root, spheres, n_rounds=200):
    path = save_image(run_file(root, "01", f"{MNI}_bold.nii"), noise().astype(np.float32))
    sound, rng, outcomes = path.read_bytes(), random.Random(0), set()
    config = resolve_config({"cohort": root, "rois": spheres})
    for _ in range(n_rounds):
        content = bytearray(sound)
        for _ in range(3):
            content[rng.choice([*range(40, 124), *range(252, 328)])] = rng.choice(
                [0, 127, 255, rng.randrange(256)]
            )
        path.write_bytes(content)
        runs = check_study(config).runs
        try:
            outcomes.add(
                bool(runs) and np.isfinite(extract_run(runs[0], config).series).all(axis=None)
            )
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}


def test_memory_does_not_grow_with_the_run(root, bold, spheres):
    peaks = []
    for n_volumes in (200, 200, 800):
        save_image(bold, noise(n_volumes=n_volumes).round())
        tracemalloc.start()
        extract(root, rois=spheres)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.05 * 600 * np.prod(SHAPE) * 8


def brain_models(vertices, mesh=20):
    surface = cifti2.BrainModelAxis.from_surface(vertices, mesh, "CortexLeft")
    return surface + cifti2.BrainModelAxis.from_mask(np.ones((2, 2, 1)), "ThalamusLeft", AFFINE)


def save_cifti(path, values, axes, intent):
    image = cifti2.Cifti2Image(values.astype(np.float32), axes)
    image.nifti_header.set_intent(intent)
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.save(image, path)
    return path


def with_zero_pixdim(path):
    """HCP's files give 0 as the size of a voxel."""
    content = bytearray(path.read_bytes())
    content[104:168] = bytes(64)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("kind", ["dlabel", "dscalar"])
def test_cifti_files_as_they_are_published(root, tmp_path, kind):
    keys, models = np.array([[4] * 12 + [9] * 12]), brain_models(np.arange(20))
    table = {key: (f"roi_{key}", (0, 0, 0, 1)) for key in (4, 9)}
    maps = cifti2.LabelAxis(["a"], [table]) if kind == "dlabel" else cifti2.ScalarAxis(["a"])
    atlas = save_cifti(tmp_path / f"a.{kind}.nii", keys, (maps, models), "ConnUnknown")
    values = np.random.default_rng(0).normal(5, 1, size=(30, 24))
    values[:, :9] = 0
    axes = (cifti2.SeriesAxis(0, 2, 30), models)
    with_zero_pixdim(
        save_cifti(run_file(root, "01", "bold.dtseries.nii"), values, axes, "ConnDenseSeries")
    )
    (found,) = extract(root, rois=with_zero_pixdim(atlas))
    expected = {"roi_4": values[:, 9:12].mean(axis=1), "roi_9": values[:, 12:].mean(axis=1)}
    pd.testing.assert_frame_equal(found.series, pd.DataFrame(expected), rtol=1e-6)
    assert found.rois["coverage"].tolist() == [0.25, 1]
    atlas.write_bytes(atlas.read_bytes().replace(b'Version="2', b'Version="1'))
    assert "-cifti-version-convert" in problem(root, rois=atlas)


def test_parcellated_cifti(root):
    models, values = brain_models(np.arange(6)), np.random.default_rng(0).normal(size=(30, 2))
    parcels = cifti2.ParcelsAxis.from_brain_models([("V1", models[:6]), ("thalamus", models[6:])])
    axes = (cifti2.SeriesAxis(0, 0.72, 30), parcels)
    save_cifti(run_file(root, "01", "timeseries.ptseries.nii"), values, axes, "ConnParcelSries")
    (found,) = extract(root)
    pd.testing.assert_frame_equal(
        found.series, pd.DataFrame(values, columns=["V1", "thalamus"]), rtol=1e-6
    )
    assert check(root).runs[0].tr == 0.72


def test_dense_cifti_is_matched_to_its_atlas_by_vertex(root, tmp_path):
    # The atlas has the medial wall, vertices 0 to 4, and the series has not.
    keys = np.array([[0] * 3 + [4] * 9 + [9] * 8 + [2] * 4])
    table = {
        key: (name, (0, 0, 0, 1)) for key, name in {0: "???", 2: "deep", 4: "V1", 9: "M1"}.items()
    }
    axes = (cifti2.LabelAxis(["atlas"], [table]), brain_models(np.arange(20)))
    atlas = save_cifti(tmp_path / "a.dlabel.nii", keys, axes, "ConnDenseLabel")
    values = np.random.default_rng(0).normal(5, 1, size=(30, 19))
    values[3, 8] = np.nan
    path = run_file(root, "01", "space-fsLR_den-91k_bold.dtseries.nii")
    time = cifti2.SeriesAxis(0, 2, 30)
    save_cifti(path, values, (time, brain_models(np.arange(5, 20))), "ConnDenseSeries")
    (found,) = extract(root, rois=atlas)
    columns = {"deep": range(15, 19), "V1": range(7), "M1": [7, *range(9, 15)]}
    expected = pd.DataFrame({name: values[:, own].mean(axis=1) for name, own in columns.items()})
    pd.testing.assert_frame_equal(found.series, expected, rtol=1e-6)
    assert found.rois["coverage"].tolist() == [1, 7 / 9, 7 / 8]
    values[5] = expected.iloc[5] = np.nan  # A volume that is missing everywhere costs no vertex.
    save_cifti(path, values, (time, brain_models(np.arange(5, 20))), "ConnDenseSeries")
    pd.testing.assert_frame_equal(extract(root, rois=atlas)[0].series, expected, rtol=1e-6)
    assert "needs a .dlabel.nii atlas" in problem(root)
    save_cifti(path, values, (time, brain_models(np.arange(5, 20), mesh=40)), "ConnDenseSeries")
    assert "mesh of 40 vertices" in problem(root, rois=atlas)
