"""The sample inputs of ../shared/cases that concern XCP-D, BIDS, atlases, exports and films."""

import numpy as np
import pytest
import yaml
from scipy.io import loadmat

from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.extract import extract_run
from single_fmri.settings.study_file import study_config
from single_fmri.study.on_disk import check_study


@pytest.fixture
def case(shared):
    def checked(name, study="study.yaml", sound=True):
        config, _ = study_config([shared / "cases" / name / study], {})
        check = check_study(config)
        assert (check.problems == []) == sound, check.problems
        return check, config

    return checked


def first_run(check, config):
    return extract_run(check.runs[0], config)


def test_xcpd_bandpass(case):
    check, _ = case("xcpd-bandpass")
    assert check.runs[0].band_hz == [0.01, 0.08]
    assert any("0.01-0.08 Hz" in warning and "power" in warning for warning in check.warnings)


def test_xcpd_dummy_qc(case):
    assert [run.start_time for run in case("xcpd-dummy-qc")[0].runs] == pytest.approx([4.96, 10.96])


def test_xcpd_no_outliers(case):
    check, _ = case("xcpd-no-outliers")
    assert {
        (run.denoised_by, check.contrasts[""].inspected[run.name].screening.n_censored)
        for run in check.runs
    } == {("XCP-D", 0)}


def test_xcpd_na_parcels(case):
    check, config = case("xcpd-na-parcels", sound=False)
    pasted = yaml.safe_load(check.problems[-1].split("`")[-2])["extraction"]
    assert len(pasted["drop_rois"]) == 12
    assert check_study(config | {"extraction": config["extraction"] | pasted}).problems == []


def test_bids_rawbids(case):
    assert all("rawbids" in run.events[0] for run in case("bids-rawbids")[0].runs)


def test_film_no_baseline(case):
    check, _ = case("film-no-baseline")
    assert (check.course.n_runs, check.fitted) == (6, [])


def test_film_and_rest(case):
    check, _ = case("film-and-rest")
    assert (check.course.n_runs, len(check.fitted)) == (5, 10)


def test_zipped_derivatives(case):
    assert "Unpack them" in case("zipped-derivatives", sound=False)[0].problems[0]


def test_cifti_zero_pixdim(case):
    assert first_run(*case("cifti-zero-pixdim")).rois["coverage"].min() == 1


@pytest.mark.parametrize(
    ("study", "stem"), [("study.yaml", "LH_Vis_"), ("study-freesurfer.yaml", "Left-Part")]
)
def test_label_lut(case, study, stem):
    assert list(first_run(*case("label-lut", study)).series) == [f"{stem}{k}" for k in range(1, 5)]


def test_atlas_scaled_labels(case):
    assert "roi_2" in first_run(*case("atlas-scaled-labels")).series


def test_zero_voxels_coverage(case):
    found = first_run(*case("zero-voxels-coverage"))
    assert found.rois[["n_voxels", "coverage"]].min().tolist() == [1, 0.25]
    assert any("less than half" in warning for warning in found.warnings)


@pytest.mark.parametrize("study", ["study.yaml", "study16.yaml"])
def test_netts_labels(case, study):
    check, config = case("netts-labels", study)
    written, found = np.loadtxt(check.runs[0].data), first_run(check, config).series
    assert (list(found), len(found)) == ([f"{label:g}" for label in written[:, 0]], 80)
    np.testing.assert_array_equal(found, written[:, 1:].T)


def test_motion_afni_dfile(case):
    check, config = case("motion-afni-dfile")
    written, found = np.loadtxt(check.runs[0].confounds), read_confounds(check.runs[0], config)
    np.testing.assert_allclose(np.degrees(found[["rot_z", "rot_x", "rot_y"]]), written[:, 1:4])
    np.testing.assert_allclose(found[["trans_z", "trans_x", "trans_y"]], written[:, 4:7])


def test_conn_mat(case):
    check, config = case("conn-mat")
    found = first_run(check, config).series
    assert list(found) == list("ABCDE")
    np.testing.assert_array_equal(found, np.hstack(list(loadmat(check.runs[0].data)["data"].flat)))
