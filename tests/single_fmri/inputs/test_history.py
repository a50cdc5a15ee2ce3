"""Volumes that an earlier program removed, and whether it denoised."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.denoising import nuisance_regressors
from tests.single_fmri.cohorts import (
    EVENTS,
    cell_array,
    check,
    motion,
    problem,
    run_file,
    series,
    write,
    write_frame,
)

UNSTEADY = "NumberOfVolumesDiscardedByNonsteadyStatesDetector"
SCRUBBED = "NumberOfVolumesDiscardedByMotionScrubbing"


@pytest.fixture
def made_with(tmp_path):
    def cohort(sidecar, events=True):
        write_frame(run_file(tmp_path, "01", "timeseries.tsv"), series())
        write(run_file(tmp_path, "01", "timeseries.json"), sidecar)
        if events:
            write(tmp_path / "task-x_events.tsv", EVENTS)
        return tmp_path

    return cohort


def said(study):
    return " ".join(study.warnings)


def test_giga_connectome_shifts_the_clock_and_names_its_confounds(made_with):
    sidecar = {"SamplingFrequency": 0.4, UNSTEADY: 3, SCRUBBED: 0, "ConfoundRegressors": ["csf"]}
    study = check(made_with(sidecar))
    assert (study.runs[0].start_time, study.runs[0].denoised_by) == (7.5, "giga_connectome")
    assert "giga_connectome has denoised these series (csf)." in said(study)
    assert "starts at 7.5 s, but `start_time` (0)" in said(check(made_with(sidecar), start_time=0))


def test_scrubbed_volumes_and_a_bad_count_are_refused(made_with):
    assert "scrubbed 5 volumes" in problem(made_with({SCRUBBED: 5}, events=False), tr=2)
    assert "must count volumes" in problem(made_with({UNSTEADY: -2}), tr=2)


def test_a_film_is_timed_though_it_has_no_events(made_with):
    root = made_with({"RepetitionTime": 2, UNSTEADY: 3}, events=False)
    assert check(root, course={"align": "scan"}).runs[0].start_time == 6


@pytest.mark.parametrize(("more", "start"), [({}, 8), ({"ScanStart": 9.0}, 9)])
def test_halfpipe_keeps_flagged_volumes_and_writes_its_tr_as_a_frequency(made_with, more, start):
    setting = {"ConfoundsRemoval": ["global_signal"]}
    sidecar = {"SamplingFrequency": 2, "DummyScans": 4, SCRUBBED: 6, "Setting": setting} | more
    (run,) = check(made_with(sidecar)).runs
    assert (run.tr, run.start_time, run.denoised_by) == (2, start, "HALFpipe")


def test_c_pac_states_what_it_does_not_record(made_with):
    steps = [["bold:func_ingress", "desc-preproc_bold:nuisance_regression"]]
    study = check(made_with({"RepetitionTime": 2, "CpacProvenance": steps}))
    assert "if C-PAC removed dummy volumes" in said(study)
    assert study.runs[0].denoised_by == "C-PAC"
    assert (
        check(made_with({"CpacProvenance": ["bold:func_ingress"]}), tr=2).runs[0].denoised_by
        is None
    )


def test_xcp_d_is_said_to_have_denoised_only_beside_its_own_runs_design(made_with):
    root = made_with({"RepetitionTime": 2})
    write(root / "dataset_description.json", {"GeneratedBy": [{"Name": "XCP-D"}]})
    write(root / "sub-01" / "func" / "sub-01_task-other_design.tsv")
    assert "nothing shows that XCP-D regressed" in said(check(root))
    write(run_file(root, "01", "design.tsv"))
    assert "XCP-D has denoised" in said(check(root))


@pytest.mark.parametrize("with_motion", [False, True])
@pytest.mark.parametrize("preset", ["auto", "design"])
def test_conns_tissues_are_regressed_out_before_its_denoising(tmp_path, preset, with_motion):
    tissues = np.random.default_rng(1).normal(size=(3, 60, 5))
    names = ["Grey Matter", "White Matter", "CSF", "A", "B", "C"]
    cells = [*tissues, *series().to_numpy().T[:, :, None]]
    savemat(tmp_path / "one.mat", {"names": cell_array(names), "data": cell_array(cells)})
    write_frame(tmp_path / "motion.tsv", motion())
    row = {"subject": [1], "timeseries": "one.mat"} | {"confounds": "motion.tsv"}
    sheet = write_frame(tmp_path / "runs.tsv", pd.DataFrame(row).iloc[:, : 2 + with_motion])
    study = check(sheet, tr=2, preset=preset)
    (run,), strategy = study.runs, study.config["cleaning"]["confounds"]
    regressors = nuisance_regressors(read_confounds(run, study.config), strategy, run.confounds)
    assert regressors.shape[1] == 2 + 6 * with_motion
    np.testing.assert_array_equal(regressors.iloc[:, :2].T, tissues[1:, :, 0])
    assert "it is not denoised" in said(study)


def test_two_features_of_halfpipe_are_chosen_between(tmp_path):
    for feature in ("a", "b"):
        write_frame(run_file(tmp_path, "01", f"feature-{feature}_timeseries.tsv"), series())
    assert "`select.feature`" in problem(tmp_path, tr=2)
    assert "feature-b" in check(tmp_path, tr=2, select={"feature": "b"}).runs[0].data
