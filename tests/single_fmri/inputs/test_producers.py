"""What HALFpipe, C-PAC, CONN, nibabies and fMRIPrep write, as their sources have it."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from benchmarks.empty_volumes import high_pass, regressed
from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.confound_tables import normalise_confounds
from single_fmri.inputs.motion import framewise_displacement
from tests.single_fmri.cohorts import (
    EVENTS,
    SHAPE,
    cell_array,
    check,
    motion,
    noise,
    problem,
    run_file,
    save_image,
    series,
    write,
    write_frame,
)

SCRUBBING = {"ConfoundsRemoval": ["motion_outlier[0-9]+"]}
C_PAC_NAMES = ["RotY", "RotX", "RotZ", "Y", "X", "Z"]
C_PAC = {"CpacProvenance": ["desc-preproc_bold:nuisance_regression_template"]}


def said(study):
    return " ".join(study.warnings)


def censored(study):
    return np.flatnonzero(~study.fitted[0].screening.kept).tolist()


@pytest.fixture
def root(tmp_path):
    write(tmp_path / "task-x_events.tsv", EVENTS)
    write(tmp_path / "task-x_bold.json", {"RepetitionTime": 2})
    return tmp_path


def halfpipe(root, sidecar, frame=None, name="feature-a", subject="01"):
    write_frame(
        run_file(root, subject, f"{name}_timeseries.tsv"), series() if frame is None else frame
    )
    write(run_file(root, subject, f"{name}_timeseries.json"), {"Setting": {}} | sidecar)
    return root


@pytest.mark.parametrize(
    ("acquired", "start", "lost", "doubted"),
    [(60, 0, [0, 1, 2], False), (63, 6, [], False), (None, 6, [], True), (70, 6, [], True)],
)
def test_halfpipes_dummy_volumes_may_be_in_or_out(root, acquired, start, lost, doubted):
    study = check(halfpipe(root, {"DummyScans": 3, "ScanStart": 6, "NumberOfVolumes": acquired}))
    assert (study.runs[0].start_time, censored(study)) == (start, lost)
    assert ("no NumberOfVolumes confirms" in said(study)) == doubted


@pytest.mark.parametrize(
    ("band", "expected"),
    [
        ({"Type": "frequency_based", "Low": 0.02, "High": 0.09}, [0.02, 0.09]),
        ({"Type": "frequency_based", "Low": 0.02, "High": None}, [0.02, None]),
        ({"Type": "gaussian", "HighPassWidth": 125.0, "LowPassWidth": None}, None),
        (None, None),
    ],
)
def test_halfpipes_filter_and_aroma_are_read(root, band, expected):
    study = check(halfpipe(root, {"Setting": {"ICAAROMA": True, "BandpassFilter": band}}))
    assert (study.runs[0].band_hz, study.runs[0].denoised_by) == (expected, "HALFpipe")
    assert ("Gaussian of 125 s" in said(study)) == ("gaussian" in str(band))


def test_halfpipes_gaussian_low_pass_ends_where_it_halves_the_power(root):
    band = {"Type": "gaussian", "LowPassWidth": 5.0}
    (_, hz), t = (
        check(halfpipe(root, {"Setting": {"BandpassFilter": band}})).runs[0].band_hz,
        np.arange(-50, 51) / 2,
    )
    weights = np.exp(-0.5 * (t / 2.5) ** 2)
    assert (weights @ np.cos(2 * np.pi * hz * t) / weights.sum()) ** 2 == pytest.approx(0.5, 0.01)


@pytest.mark.parametrize("record", ["ConfoundRegressors", "FDPerc"])
def test_halfpipes_scrubbed_volumes_are_found_after_its_filter(root, record):
    lost = np.isin(np.arange(60), places := [4, 5, 20, 33, 34, 50])
    frame = pd.DataFrame(regressed(series().to_numpy(), lost, high_pass(60, 2)), columns=[*"ABC"])
    records = {"ConfoundRegressors": [f"motion_outlier{k:02d}" for k in range(6)], "FDPerc": 10.2}
    study = check(halfpipe(root, {"Setting": SCRUBBING, record: records[record]}, frame))
    assert censored(study) == places and "do not show" not in said(study)


def test_scrubbed_volumes_that_cannot_be_found_draw_a_warning(root):
    sidecar = {"Setting": SCRUBBING, "ConfoundRegressors": ["motion_outlier00"]}
    study = check(halfpipe(root, sidecar, series(names="ABCDEFGHIJKLMNOPQRSTUVWXYZ")))
    assert censored(study) == [] and "can give false findings" in said(study)


@pytest.mark.parametrize(
    ("sidecar", "reason", "lifted_by"),
    [
        ({"FDMean": 0.7}, "is 0.70 mm", {"quality": {"max_mean_fd_mm": None}}),
        ({"FDPerc": 55}, "55% of the volumes", {"cleaning": {"censor_fd_mm": 1}}),
        ({"FDPerc": 55}, "55% of the volumes", {"quality": {"max_censored": 0.6}}),
        ({"MeanFramewiseDisplacement": 0.7}, "is 0.70 mm", {"quality": {"max_mean_fd_mm": 1}}),
    ],
)
def test_quality_applies_to_the_motion_in_a_sidecar(root, sidecar, reason, lifted_by):
    halfpipe(halfpipe(root, {"FDMean": 0.2, "FDPerc": 3}, subject="02"), sidecar)
    (excluded,) = check(root).excluded
    assert excluded["subject"] == "01" and reason in excluded["reason"]
    assert not check(root, **lifted_by).excluded


@pytest.mark.parametrize(
    "setting", [{}, {"ICAAROMA": True}, {"GrandMeanScaling": {"Mean": 10000}}, SCRUBBING]
)
def test_halfpipes_own_confounds_show_motion_only_if_it_left_them_alone(root, setting):
    confounds = motion().assign(framewise_displacement=np.eye(60)[9], non_steady_state_outlier00=0)
    write_frame(run_file(root, "01", "setting-a_desc-confounds_regressors.tsv"), confounds)
    study = check(halfpipe(root, {"Setting": setting}, name="setting-a"))
    assert censored(study) == ([] if setting else [9])
    assert ("no longer show head motion" in said(study)) == bool(setting)


def test_each_setting_of_halfpipe_has_its_own_confounds(root):
    for name in "setting-a", "setting-b":
        write_frame(run_file(root, "01", f"{name}_desc-confounds_regressors.tsv"), motion())
        halfpipe(root, {}, name=name)
    assert "`select.setting`" in problem(root)
    assert "setting-b" in check(root, select={"setting": "b"}).runs[0].confounds
    halfpipe(root, {})
    assert check(root, select={"feature": "a"}).runs[0].confounds is None


def in_afni_order(confounds):
    turns = np.degrees(confounds[["rot_z", "rot_x", "rot_y"]].to_numpy())
    return np.hstack([turns, confounds[["trans_z", "trans_x", "trans_y"]]])


def c_pac(root, name="reg-a", table=None, parameters=None):
    write_frame(run_file(root, "01", f"{name}_desc-Mean_timeseries.1D"), series())
    write(run_file(root, "01", f"{name}_desc-Mean_timeseries.json"), C_PAC)
    if table is not None:
        header = "C-PAC 1.8.7\nNuisance regressors:\n" + "\t".join(table)
        path = run_file(root, "01", f"{name}_desc-confounds_timeseries.1D")
        np.savetxt(path, table, delimiter="\t", header=header)
    if parameters is not None:
        np.savetxt(run_file(root, "01", "desc-movementParameters_motion.1D"), parameters)
        write(run_file(root, "01", "desc-summary_motion.tsv"), "Subject\tScan\n1\t1\n")
    return root


@pytest.fixture
def jerk():
    moved = motion()
    moved.loc[30:, "rot_x"] += 0.02
    return moved


@pytest.mark.parametrize("files", ["table", "parameters", "both", "filtered table"])
def test_c_pacs_rotations_are_degrees(root, jerk, files):
    table = pd.DataFrame(parameters := in_afni_order(jerk), columns=C_PAC_NAMES)
    table.insert(1, "RotYDelay", 0.0)
    if files == "filtered table":
        table = table.rolling(9, min_periods=1).mean()
    own = None if files == "parameters" else table, None if files == "table" else parameters
    study = check(c_pac(root, "reg-a", *own))
    assert censored(study) == [30]
    displacement = framewise_displacement(read_confounds(study.runs[0], study.config))
    np.testing.assert_allclose(displacement, framewise_displacement(jerk))


def test_early_fmriprep_has_the_same_names_and_radians():
    early = motion().set_axis(["X", "Y", "Z", "RotX", "RotY", "RotZ"], axis=1)
    for table in early, early.sort_index(axis=1):
        assert normalise_confounds(table, "")["rot_x"].equals(motion()["rot_x"])


@pytest.mark.parametrize("factor", [1, 180 / np.pi])
def test_degrees_under_fmripreps_names_draw_a_warning(root, factor):
    write_frame(run_file(root, "01", "timeseries.tsv"), series())
    turned = motion() * np.repeat([1, factor], 3)
    write_frame(run_file(root, "01", "desc-confounds_timeseries.tsv"), turned)
    study = check(root)
    assert ("as large as degrees" in said(study)) == bool(study.problems) == (factor > 1)


def test_c_pacs_filtered_confounds_show_spikes_but_no_motion(root, jerk):
    table = pd.DataFrame(in_afni_order(jerk), columns=C_PAC_NAMES)
    table = table.assign(SpikeRegression12=np.eye(60)[12]).rolling(9, min_periods=1).mean()
    study = check(c_pac(root, table=table - table.mean()))
    assert censored(study) == [12] and "no longer show head motion" in said(study)


@pytest.mark.parametrize("key", ["reg", "filt"])
def test_c_pacs_forks_are_chosen_between_with_their_confounds(root, key):
    for label in "a", "aB":
        c_pac(root, f"{key}-{label}", pd.DataFrame(in_afni_order(motion()), columns=C_PAC_NAMES))
    assert f"`select.{key}`" in problem(root)
    (run,) = check(root, select={key: "aB"}).runs
    assert f"{key}-aB_" in run.data and f"{key}-aB_" in run.confounds


@pytest.mark.parametrize("preset", ["auto", "auto-2", "design"])
def test_conns_denoised_series_are_not_regressed_again_in_silence(tmp_path, preset):
    cells = cell_array([*series().to_numpy().T[:, :, None]])
    content = {"names": cell_array([*"ABC"]), "data": cells, "data_sessions": np.ones((60, 1))}
    savemat(tmp_path / "sub-01.mat", content)
    write_frame(tmp_path / "sub-01_confounds.tsv", motion())
    study = check(tmp_path, tr=2, preset=preset)
    assert study.runs[0].denoised_by == "CONN" and "denoised and filtered" in said(study)
    assert (study.config["cleaning"]["confounds"] == "none") == (preset != "design")
    assert ("set `cleaning.confounds: none`" in said(study)) == (preset == "design")


def in_space(root, image, atlas):
    for space in [image] if isinstance(image, str) else image:
        save_image(run_file(root, "01", f"space-{space}_bold.nii.gz"), noise(n_volumes=60))
    labels = np.arange(np.prod(SHAPE), dtype="i2").reshape(SHAPE) % 4
    return {"cohort": root, "rois": save_image(root / "rois" / f"{atlas}_dseg.nii.gz", labels)}


@pytest.mark.parametrize("image", ["MNIPediatricAsym+3", "MNIPediatricAsym_cohort-03"])
@pytest.mark.parametrize("form", ["tpl-MNIPediatricAsym_cohort-{}", "space-MNIPediatricAsym+{}"])
def test_templates_agree_in_their_cohort_too(root, image, form):
    study = check(**in_space(root, image, form.format(3)))
    assert not study.problems and "cohort" not in said(study)
    refusal = problem(**in_space(root, image, form.format(5)))
    assert "(cohort 5), but the image is in MNIPediatricAsym space (cohort 3)" in refusal
    assert "gives no cohort" in said(check(**in_space(root, image, "tpl-MNIPediatricAsym")))


@pytest.mark.parametrize("form", ["MNIInfant+{}", "MNIInfant_cohort-{}"])
def test_the_atlas_chooses_among_a_runs_cohorts(root, form):
    spaces = [form.format(1), form.format(2), "MNI152NLin6Asym"]
    (run,) = check(**in_space(root, spaces, "tpl-MNIInfant_cohort-2")).runs
    assert form.format(2) in run.data


def test_fmriprep_without_images_is_told_its_level(root):
    write(run_file(root, "01", "from-boldref_to-T1w_mode-image_desc-coreg_xfm.txt"))
    assert "`--level full`" in problem(root)


@pytest.mark.parametrize(("jitter", "is_even"), [(0.03, True), (0.4, False)])
def test_volume_timing_may_jitter_a_little(tmp_path, jitter, is_even):
    times = 1.5 * np.arange(60) + jitter * (np.arange(60) % 2)
    write_frame(tmp_path / "sub-01.tsv", series())
    write(tmp_path / "sub-01.json", {"VolumeTiming": times.tolist()})
    study = check(tmp_path)
    assert [run.tr for run in study.runs] == pytest.approx([1.5] * is_even, abs=1e-3)
    assert is_even or "not evenly spaced" in study.problems[0]
