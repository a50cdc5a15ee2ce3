import hashlib
import shutil

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel import cifti2
from nilearn import datasets

from single_fmri.files import read_json, read_output_table, write_json, write_table
from single_fmri.report import surface_plots, write_report
from single_fmri.report.maps import regional_maps, write_maps
from single_fmri.report.results import Results
from tests.single_fmri.passing_hub import passing_hub
from tests.single_fmri.report.atlases import HUB, NAMES, octants, value_at
from tests.single_fmri.report.studies import region_table, write_study

CENTRES = np.array([[x, y, z] for x in (-40, 40) for y in (30, -60) for z in (40, -10)])
SETTINGS = {
    "kernel": {"type": "condition"},
    "cleaning": {"confounds": "none"},
    "grid": {"lambda1": 0.1, "lambda2": 0},
    "test": {"families": ["connectivity"], "permutations": 300},
}


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """The hub is the first region: left, in front and above."""
    series, events = passing_hub(16)
    runs = [(name, "", x, events[name], None) for name, x in series.items()]
    return write_study(
        tmp_path_factory.mktemp("maps"), runs, region_table(NAMES, CENTRES), SETTINGS
    )


def with_regions(planted, tmp_path, rois):
    folder = shutil.copytree(planted, tmp_path / "out")
    description = read_json(folder / "dataset_description.json")
    description["Config"]["rois"] = str(rois)
    description["Checksums"] = {
        str(rois): f"sha256:{hashlib.sha256(rois.read_bytes()).hexdigest()}"
    }
    write_json(folder / "dataset_description.json", description)
    write_maps(results := Results(folder))
    return results, results.tables["connectivity"].set_index("roi")


@pytest.mark.parametrize("orientation", ["RAS", "LAS", "PSL"])
def test_each_effect_lies_on_its_own_region_however_the_atlas_is_stored(
    planted, tmp_path, orientation
):
    results, table = with_regions(planted, tmp_path, octants(tmp_path, orientation))
    whole, claims = (
        nib.load(results.folder / f"maps/connectivity_desc-{kind}.nii.gz")
        for kind in ("all", "claimed")
    )
    assert table.loc[HUB, "claimed"] and not table["claimed"].all()
    assert table["difference"].idxmax() == HUB and whole.header["sform_code"] == 4
    np.testing.assert_allclose([value_at(whole, x) for x in CENTRES], table["difference"], 1e-6)
    expected = table["difference"] * table["claimed"]
    np.testing.assert_allclose([value_at(claims, x) for x in CENTRES], expected, 1e-6)
    assert value_at(whole, (-88, -120, -70)) == 0


def test_spheres_have_their_centres_and_radii_even_outside_the_usual_box(planted, tmp_path):
    spheres = pd.DataFrame(CENTRES, columns=[*"xyz"]).assign(name=NAMES, radius=8)
    spheres.loc[7, "z"] = -75
    write_table(tmp_path / "spheres.tsv", spheres.iloc[::-1])
    results, table = with_regions(planted, tmp_path, tmp_path / "spheres.tsv")
    image = nib.load(results.folder / "maps/connectivity_desc-all.nii.gz")
    for roi, centre in zip(NAMES, spheres[[*"xyz"]].to_numpy(), strict=True):
        voxels = np.argwhere(image.get_fdata() == np.float32(table.loc[roi, "difference"]))
        np.testing.assert_allclose(nib.affines.apply_affine(image.affine, voxels).mean(0), centre)
        assert 8 * len(voxels) == pytest.approx(4 / 3 * np.pi * 8**3, rel=0.1)
    assert isinstance(surface_plots.surface(results), str)


def test_a_cifti_atlas_gets_cifti_maps(planted, tmp_path):
    left, right = (
        cifti2.BrainModelAxis.from_surface(np.arange(2, 12), 12, f"Cortex{side}")
        for side in ("Left", "Right")
    )
    keys = np.array([9, 9, 7, 7, 5, 5, 3, 3, 0, 0, 8, 8, 6, 6, 4, 4, 2, 2, 1, 1])
    names = dict(zip([9, 7, 5, 3, 8, 6, 4, 2, 1], [*NAMES, "dropped"], strict=True))
    labels = cifti2.LabelAxis(["atlas"], [{k: (x, (0, 0, 0, 1)) for k, x in names.items()}])
    atlas = cifti2.Cifti2Image(keys[None].astype("f4"), (labels, left + right))
    atlas.nifti_header.set_intent("ConnDenseLabel")
    nib.save(atlas, tmp_path / "a.dlabel.nii")
    results, table = with_regions(planted, tmp_path, tmp_path / "a.dlabel.nii")
    image = nib.load(results.folder / "maps/connectivity_desc-all.dscalar.nii")
    (values,), models = image.get_fdata(), image.header.get_axis(1)
    expected = [table["difference"].get(names.get(key), 0) for key in keys]
    np.testing.assert_allclose(values, expected, 1e-6)
    assert models == left + right and image.nifti_header["intent_code"] == 3006
    assert models.name[values.argmax()].endswith("LEFT") and models.vertex[values.argmax()] == 2


def test_the_surface_shows_the_hub_on_its_own_side(planted, tmp_path):
    results, _ = with_regions(planted, tmp_path, octants(tmp_path, "LAS"))
    regions = surface_plots.vertex_regions(results.territory)
    for side, mesh in datasets.load_fsaverage()["pial"].parts.items():
        x, y, z = mesh.coordinates.T
        clear = (np.abs([x, y + 16, z - 16]) > 8).all(axis=0)
        expected = 1 + 4 * (x > 0) + 2 * (y < -16) + (z < 16)
        assert (regions[side] == expected)[clear].mean() > 0.99
    figure, remark = surface_plots.surface(results)
    assert "global connectivity" in remark and "Black borders" in remark
    reddest = [
        np.subtract(*axes.collections[0].get_facecolor()[:, [0, 2]].T).max()
        for axes in figure.axes[:4]
    ]
    assert min(reddest[:2]) > 0.8 > max(reddest[2:])
    assert figure.axes[4].get_xlim()[1] == results.tables["connectivity"]["difference"].max()


def test_a_report_made_without_its_atlas_says_so_and_loses_no_map(planted, tmp_path):
    results, _ = with_regions(planted, tmp_path, atlas := octants(tmp_path, "RAS"))
    before = {file: file.read_bytes() for file in results.folder.glob("maps/*")}
    assert len(before) == len(read_output_table(results.folder / "maps/index.tsv")) + 1
    octants(tmp_path, "LAS")
    assert (
        f"{atlas} has changed since the study was run" in write_report(results.folder).read_text()
    )
    assert {file: file.read_bytes() for file in results.folder.glob("maps/*")} == before


def test_terms_that_are_spelled_alike_get_a_file_each(planted):
    results = Results(planted)
    one = next(each for each in results.effects if each.is_regional)
    results.effects = [one._replace(term=term) for term in ("g[T.CS+]", "g[T.CS-]", "../x")]
    stems = [each.stem for each in regional_maps(results)]
    assert stems == [f"betweenness_term-{x}" for x in ("g-T-CS", "g-T-CS-2", "x")]
