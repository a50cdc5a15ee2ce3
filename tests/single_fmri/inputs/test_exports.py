"""Series and motion as AFNI and CONN export them."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from single_fmri.inputs.confound_files import read_confounds
from single_fmri.settings.schema import resolve_config
from tests.single_fmri.cohorts import (
    cell_array,
    check,
    extract,
    label_atlas,
    motion,
    netts,
    problem,
    series,
    write,
    write_frame,
)


@pytest.mark.parametrize("name", ["sub-01_000.netts", "sub-01.txt"])
@pytest.mark.parametrize("labels", [[7, 3, 40], [10, 11, 12, 13, 14, 15], [*range(2, 50, 3)]])
def test_labels_before_the_rows_are_names_and_no_volume(tmp_path, name, labels):
    frame = series(names=list(map(str, labels)))
    write(tmp_path / name, netts(frame))
    pd.testing.assert_frame_equal(extract(tmp_path, tr=2)[0].series, frame, atol=1e-3)


@pytest.mark.parametrize("form", ["%.5f", "%.18e"])
def test_labels_survive_being_saved_as_floats(tmp_path, form):
    frame = series(names=["7", "3", "40"])
    np.savetxt(tmp_path / "sub-01.txt", np.column_stack([[7, 3, 40], frame.T]), form)
    pd.testing.assert_frame_equal(extract(tmp_path, tr=2)[0].series, frame)


@pytest.mark.parametrize("labelled", [True, False])
def test_netts_has_regions_in_rows_whatever_its_shape(tmp_path, labelled):
    frame = series(names=[str(k) for k in range(1, 71)])
    write(tmp_path / "sub-01.netts", netts(frame, labelled))
    (found,) = extract(tmp_path, tr=2)
    pd.testing.assert_frame_equal(found.series, frame.add_prefix("roi_"), atol=1e-3)


def test_labels_take_their_names_from_the_atlas(tmp_path):
    write(tmp_path / "data" / "sub-01.netts", netts(series(names=["9", "4"])))
    table = write(tmp_path / "atlas.tsv", "index\tname\n4\tV1\n6\tM1\n9\tA1\n")
    for rois in table, label_atlas(tmp_path, (4, 6, 9)):
        assert list(extract(tmp_path / "data", tr=2, rois=rois)[0].series) == ["A1", "V1"]


def test_a_counter_of_volumes_is_not_taken_for_labels(tmp_path):
    series().to_csv(tmp_path / "sub-01.csv", header=False)
    np.testing.assert_array_equal(extract(tmp_path, tr=2)[0].series, series())


@pytest.mark.parametrize("name", ["dfile.r01.1D", "volreg.txt"])
def test_the_nine_columns_of_3dvolreg(tmp_path, name):
    true = motion()
    angles = np.degrees(true[["rot_z", "rot_x", "rot_y"]])
    columns = [np.arange(60), angles, true[["trans_z", "trans_x", "trans_y"]], np.full((60, 2), 9)]
    np.savetxt(tmp_path / name, np.column_stack(columns))
    write_frame(tmp_path / "s.tsv", series())
    sheet = write(tmp_path / "runs.csv", f"subject,timeseries,confounds,tr\n1,s.tsv,{name},2\n")
    pd.testing.assert_frame_equal(read_confounds(check(sheet).runs[0], resolve_config()), true)
    assert "9 columns" in problem(sheet, tables={"motion_format": "fsl"})


def conn(folder, cells, **others):
    content = {"data": cell_array(cells.values()), "names": cell_array(cells), **others}
    savemat(folder / "sub-01.mat", content)
    return folder


def test_conn_regions_are_told_from_its_tissues_and_covariates(tmp_path):
    frame, other = series(names=["atlas.FP r (Frontal Pole Right)", "B", "C"]), series(1).to_numpy()
    cells = {"Grey Matter": other[:, :1], "White Matter": other, "CSF": other}
    cells |= {name: frame[[name]].to_numpy() for name in frame}
    cells["C"] = np.hstack([cells["C"], other])
    cells |= {"realignment": other, "pupil": other[:, :1]}
    places = cell_array([np.zeros(3)] * 6 + [np.full(3, np.nan)] * 2)
    (found,) = extract(conn(tmp_path, cells, xyz=places, data_sessions=np.ones(60)), tr=2)
    pd.testing.assert_frame_equal(found.series, frame)
    assert "skipped: Grey Matter, White Matter, CSF, realignment, pupil." in found.warnings[0]
    assert "components for C, only the first" in found.warnings[1]


def test_conn_files_that_are_not_one_run(tmp_path):
    cells = {name: column.to_numpy()[:, None] for name, column in series().items()}
    joined = conn(tmp_path, cells, data_sessions=np.repeat([1, 2], 30))
    assert "2 sessions end to end" in problem(joined, tr=2)
    assert "series of 50, 60 volumes" in problem(
        conn(tmp_path, cells | {"C": cells["C"][:50]}), tr=2
    )
    assert '["C"]' in problem(conn(tmp_path, cells | {"C": np.empty((60, 0))}), tr=2)
    cut = check(conn(tmp_path, cells, conditionweights=cell_array([np.ones(60)])), tr=2)
    assert any("spans one whole session" in warning for warning in cut.warnings)
