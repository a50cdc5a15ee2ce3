"""The sample inputs of ../shared/cases that concern XCP-D, BIDS, atlases, exports and films."""

import re

import numpy as np
import pytest
import yaml
from scipy.io import loadmat

from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.extract import extract_run
from single_fmri.settings.study_file import study_config
from single_fmri.study.on_disk import check_study
from single_fmri.study.printing import way_forward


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


def said(check):
    return " ".join(check.warnings)


def n_censored(check):
    return [each.screening.n_censored for each in check.fitted]


def test_zeroed_and_scrubbed_volumes(case):
    assert n_censored(case("zeroed-volumes")[0]) == [24] * 5
    check, _ = case("halfpipe-scrubbed")
    assert n_censored(check) == [8] * 3 and check.excluded[0]["subject"] == "01"


def test_halfpipe(case):
    check, _ = case("halfpipe-dummies-kept")
    assert (check.runs[0].start_time, n_censored(check)) == (0, [5, 5])
    assert case("halfpipe-filtered-confounds")[0].fitted[0].screening.displacement is None
    run = case("halfpipe-aroma")[0].runs[0]
    assert (run.denoised_by, run.band_hz) == ("HALFpipe", [0.01, 0.1])


def test_other_producers(case):
    assert n_censored(case("cpac-degrees")[0]) == [0] * 4
    assert "reg-default_" in case("cpac-two-regs", "select.yaml")[0].runs[0].confounds
    assert case("conn-denoised")[0].config["cleaning"]["confounds"] == "none"
    assert len(case("nibabies-plus")[0].runs) == 2
    assert {
        (x.screening.n_task, x.screening.n_baseline) for x in case("hcp-ev-folder")[0].fitted
    } == {(76, 76)}
    assert case("volume-timing-jitter")[0].runs[0].tr == 2


def test_film_ignored_onsets(case):
    assert case("film-ignored-onsets", "aligned.yaml")[0].course.n_runs == 6
    warnings = said(case("film-ignored-onsets")[0])
    assert "from 0 in sub-01 to 12 in sub-02" in warnings and "No run has events" not in warnings


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("fmriprep-minimal", "`--level full`"),
        ("parquet-series", "Parquet files are not read"),
        ("probabilistic-atlas", "maximum-probability image"),
        ("stacked-array", "(6, 120, 5)"),
    ],
)
def test_refusals_name_the_cause(case, name, cause):
    assert cause in case(name, sound=False)[0].problems[0]


@pytest.mark.parametrize(
    ("name", "n_lines"),
    [
        ("cpac-two-regs", 1),
        ("film-ignored-onsets", 1),
        ("film-in-parts", 2),
        ("global-mean-column", 1),
        ("nibabies-wrong-cohort", 2),
    ],
)
def test_each_line_of_advice_passes_the_check(shared, name, n_lines):
    study = shared / "cases" / name / "study.yaml"
    check = check_study(study_config([study], {})[0])
    text = " ".join([*check.problems, *check.warnings])
    lines = (
        re.findall(r"(?:set|as in) `([\w.]+: [^`]+)`", text) + way_forward(check).split("\n")[1:]
    )
    assert len(lines) == n_lines
    for line in lines:
        ((key, value),) = yaml.safe_load(line).items()
        for part in reversed(key.split(".")):
            value = {part: value}
        followed = check_study(study_config([study], value)[0])
        assert followed.problems == [] and line not in said(followed)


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
