"""The `network` column of region tables."""

import numpy as np

from single_fmri.inputs.regions import region_systems
from single_fmri.settings.schema import resolve_config
from tests.single_fmri.cohorts import (
    MNI,
    SHAPE,
    check,
    extract,
    noise,
    problem,
    run_file,
    save_image,
    series,
    table_cohort,
    write,
    write_frame,
)


def systems(names=None, **settings):
    return region_systems(resolve_config(settings), names)


def test_a_table_of_names_gives_systems_to_roi_tables(tmp_path):
    rois = write(tmp_path / "r.csv", "Name,Network\nc,Default\na,default\nb,n/a\n")
    assert systems(rois=rois) == {"c": "Default", "a": "Default"}
    assert systems(["A", "B"], rois=rois) == {"A": "Default"}
    assert systems(rois=rois, extraction={"drop_rois": ["C"]}) == {"a": "Default"}
    table = extract(table_cohort(tmp_path / "data"), rois=rois)[0].rois
    assert table["network"].fillna("").tolist() == ["Default", "", "Default"]


def test_coordinates_and_systems_reach_the_table_of_regions(tmp_path):
    rois = write(tmp_path / "r.csv", "name,x,y,z,system\nC,3,0,0,V\nB,2,0,0,M\nA,1,0,0,M\n")
    table = extract(table_cohort(tmp_path / "data"), rois=rois)[0].rois
    assert table[["x", "network"]].to_numpy().tolist() == [[1, "M"], [2, "M"], [3, "V"]]


def test_the_labels_of_an_atlas_carry_systems(tmp_path):
    labels = np.zeros(SHAPE, np.int16)
    labels[:3], labels[5:] = 7, 2
    write(tmp_path / "atlas.tsv", "index\tlabel\tnetwork_label\n7\tV1\tVis\n2\tM1\tSomMot\n")
    atlas = save_image(tmp_path / "atlas.nii.gz", labels)
    assert systems(rois=atlas) == {"M1": "SomMot", "V1": "Vis"}


def test_without_the_column_there_are_no_systems(tmp_path):
    assert systems() == {}
    assert "network" not in extract(table_cohort(tmp_path))[0].rois


def test_names_alone_cannot_be_found_in_an_image(tmp_path):
    save_image(run_file(tmp_path / "data", "01", f"{MNI}_bold.nii"), noise())
    rois = write(tmp_path / "r.csv", "name,network\nA,M\nB,M\n")
    assert "no `x`, `y` and `z` columns" in problem(tmp_path / "data", rois=rois)


def test_repeated_names_are_numbered_as_in_a_header_that_pandas_wrote(tmp_path):
    rois = write(tmp_path / "r.csv", "name,network\nA,M\nB,M\nA,V\n")
    write_frame(tmp_path / "data" / "sub-01.tsv", series(names=["A", "B", "A.1"]))
    (found,) = extract(tmp_path / "data", rois=rois, tr=2)
    assert found.rois["network"].tolist() == ["M", "M", "V"]
    assert "the repeats are A.1" in check(tmp_path / "data", rois=rois, tr=2).warnings[0]
