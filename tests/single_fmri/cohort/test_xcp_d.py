"""XCP-D's modes and layouts."""

import numpy as np
import pandas as pd
import pytest
import yaml

from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.denoising import nuisance_regressors
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.raw import read_raw_run
from tests.single_fmri.cohorts import (
    EVENTS,
    MNI,
    check,
    extract,
    motion,
    noise,
    problem,
    run_file,
    save_image,
    series,
    write,
    write_frame,
)

BOLD_SIDECAR, QC = f"run-1_{MNI}_desc-denoised_bold.json", f"run-1_{MNI}_desc-linc_qc.tsv"
CENSORED = np.isin(np.arange(60), [0, 20, 21])
XCP_D_SERIES = f"run-1_{MNI}_seg-4S156Parcels_stat-mean_timeseries.tsv"


@pytest.fixture
def xcp_d(tmp_path):
    root = tmp_path / "xcp_d"
    write(root / "dataset_description.json", {"GeneratedBy": [{"Name": "XCP-D"}]})
    write(root / "task-x_events.tsv", EVENTS)
    write_frame(run_file(root, "01", XCP_D_SERIES), series()[~CENSORED])
    write_frame(run_file(root, "01", XCP_D_SERIES.removeprefix("run-1_")), series(n_volumes=120))
    write(run_file(root, "01", f"run-1_{MNI}_desc-denoised_bold.nii.gz"))
    write(
        run_file(root, "01", f"run-1_{MNI}_desc-denoised_bold.json"),
        {"RepetitionTime": 2, "StartTime": 1},
    )
    displacement = {"framewise_displacement": 0.7, "framewise_displacement_filtered": 0.1}
    write_frame(run_file(root, "01", "run-1_motion.tsv"), motion().assign(**displacement))
    write_frame(
        run_file(root, "01", "run-1_outliers.tsv"),
        pd.DataFrame({"framewise_displacement": CENSORED * 1}),
    )
    return root


@pytest.mark.parametrize("rows", [~CENSORED, slice(None)], ids=["removed", "interpolated"])
def test_xcp_d_series_keep_their_true_times(xcp_d, rows):
    write_frame(run_file(xcp_d, "01", XCP_D_SERIES), series()[rows])
    checked = check(xcp_d)
    (run,), (found,) = checked.runs, extract(xcp_d)
    pd.testing.assert_frame_equal(found.series[~CENSORED], series()[~CENSORED])
    regressors = nuisance_regressors(
        read_confounds(run, resolve_config()), "motion", None, run.denoised_by
    )
    assert list(regressors) == ["censor_0", "censor_20", "censor_21"]
    assert (
        run.n_volumes,
        run.tr,
        checked.contrasts[""].inspected[run.name].screening.n_censored,
    ) == (60, 2, 3)


def test_xcp_d_dummy_volumes_shift_the_events(xcp_d, tmp_path):
    assert any("dummy volumes" in warning for warning in check(xcp_d).warnings)
    save_image(run_file(tmp_path / "raw", "01", "run-01_bold.nii.gz"), noise(n_volumes=64)[:2])
    assert check(xcp_d, raw=tmp_path / "raw").runs[0].start_time == 1 + 4 * 2


def test_xcp_d_refusals(xcp_d):
    assert "already denoised" in problem(xcp_d, cleaning={"confounds": "simple"})
    write_frame(run_file(xcp_d, "01", XCP_D_SERIES), series()[:50])
    assert "has 60 rows" in problem(xcp_d)
    run_file(xcp_d, "01", "run-1_outliers.tsv").unlink()
    assert "which volumes XCP-D censored" in problem(xcp_d)


def warned(checked, text):
    assert checked.problems == []
    return any(text in warning for warning in checked.warnings)


def describe(root, **entries):
    write(run_file(root, "01", BOLD_SIDECAR), {"RepetitionTime": 2, "StartTime": 1, **entries})


@pytest.fixture
def uncensored(xcp_d):
    """As the modes that set no threshold of motion leave it."""
    run_file(xcp_d, "01", "run-1_outliers.tsv").unlink()
    write_frame(run_file(xcp_d, "01", XCP_D_SERIES), series())
    return xcp_d


def cleaned(cohort):
    (run,), (found,) = check(cohort).runs, extract(cohort)
    return clean_run(read_raw_run(run, found.series, resolve_config()), resolve_config())[0]


@pytest.mark.parametrize("known_by", ["description", "sidecar", "qc", "description, in a sheet"])
def test_without_outliers_nothing_is_censored_or_regressed_again(uncensored, known_by):
    cohort, expected = uncensored, cleaned(uncensored)
    if known_by.endswith("sheet"):
        files = [run_file(cohort, "01", name) for name in (XCP_D_SERIES, "run-1_motion.tsv")]
        row = f"01,{files[0]},{files[1]},task-x_events.tsv,1"
        cohort = write(cohort / "runs.csv", f"subject,timeseries,confounds,events,run\n{row}\n")
    elif known_by != "description":
        (cohort / "dataset_description.json").unlink()
        run_file(cohort, "01", XCP_D_SERIES.removeprefix("run-1_")).unlink()
        if known_by == "sidecar":
            run_file(cohort, "01", BOLD_SIDECAR.replace(".json", ".nii.gz")).unlink()
            describe(cohort, NuisanceParameters="36P")
        else:
            write(run_file(cohort, "01", QC), "num_dummy_volumes\tnum_censored_volumes\n0\t0\n")
    assert warned(check(cohort), "censored nothing")
    found = cleaned(cohort)
    assert (found.quality["denoised_by"], len(found.frames)) == ("XCP-D", 60)
    run_file(uncensored, "01", "run-1_motion.tsv").write_text(
        motion(5).assign(framewise_displacement=0.1).to_csv(sep="\t", index=False)
    )
    np.testing.assert_array_equal(cleaned(cohort).series, expected.series)


def test_a_lost_table_of_outliers_is_noticed_in_interpolated_series(uncensored):
    describe(uncensored, Sources=["bids::sub-01/func/sub-01_task-x_run-1_outliers.tsv"])
    assert "which volumes XCP-D censored" in problem(uncensored)
    describe(uncensored)
    write(run_file(uncensored, "01", QC), "mean_fd\tnum_censored_volumes\n0.1\t3\n")
    assert "which volumes XCP-D censored" in problem(uncensored)


def test_volumes_between_outliers_are_censored_too(xcp_d):
    moved = CENSORED & (np.arange(60) != 20)
    columns = {"framewise_displacement": moved, "censor_between": CENSORED & ~moved}
    flags = pd.DataFrame(columns | {"denoising": CENSORED, "exact_20": ~CENSORED}) * 1
    write_frame(run_file(xcp_d, "01", "run-1_outliers.tsv"), flags)
    write(run_file(xcp_d, "01", "run-1_outliers.json"), {"Threshold": 0.3})
    assert cleaned(xcp_d).frames.tolist() == np.flatnonzero(~CENSORED).tolist()
    assert warned(check(xcp_d), "moved over 0.3 mm")


def test_the_multiverse_layout_reads_as_the_plain_one(xcp_d):
    write(run_file(xcp_d, "01", QC), "mean_fd\tnum_dummy_volumes\n0.1\t3\n")
    expected = cleaned(xcp_d)
    for path in list(xcp_d.glob("sub-01/func/*")):
        if path.suffix == ".tsv":
            write_frame(path, pd.read_table(path).add_suffix("_hash-0a1b+c2d3"))
        path.rename(path.with_name(path.name.replace("run-1_", "run-1_hash-0a1b+c2d3_")))
    found = cleaned(xcp_d)
    assert (found.roi_names, found.quality) == (["A", "B", "C"], expected.quality)
    np.testing.assert_array_equal(found.times, expected.times)
    np.testing.assert_allclose(found.series, expected.series)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (QC, "sub\ttask\tspace\tmean_fd\tnum_dummy_volumes\n01\tx\tfsLR\t0.1\t3\n"),
        (QC.replace(".tsv", ".csv"), "sub,meanFD,nVolsRemoved\n01,0.1,3\n"),
    ],
)
def test_the_qc_table_counts_dummy_volumes(xcp_d, name, text):
    write(run_file(xcp_d, "01", name), text)
    assert check(xcp_d).runs[0].start_time == 1 + 3 * 2
    assert not warned(check(xcp_d), "out of step")
    assert warned(check(xcp_d, start_time=0), "starts at 7 s, but `start_time` (0)")


def test_the_advice_on_dummy_volumes_keeps_the_start_time(xcp_d):
    write(run_file(xcp_d, "01", QC), "mean_fd\tnum_dummy_volumes\n0.1\t-2\n")
    assert warned(check(xcp_d), "QC table is not used")
    assert warned(check(xcp_d), "`start_time` to 1 plus 2 for each")


@pytest.mark.parametrize(
    ("filters", "band", "message"),
    [
        (
            {
                "Bandpass filter": {
                    "Filter order": 2,
                    "High-pass cutoff (Hz)": 0.01,
                    "Low-pass cutoff (Hz)": 0.06,
                }
            },
            [0.01, 0.06],
            "0.01-0.06 Hz, which leaves about one independent sample in 5.0 volumes",
        ),
        ({"Low-pass filter": {"cutoff (Hz)": 0.1, "Filter order": 2}}, [None, 0.1], "costs power"),
        ({"High-pass filter": {"cutoff (Hz)": 0.01}}, [0.01, None], "high-pass filtered at 0.01"),
        ({"Notch": {"Frequency (Hz)": 0.2}}, None, "gives no pass band"),
        ("n/a", None, "XCP-D"),
    ],
)
def test_filters_are_read_from_the_sidecar(xcp_d, filters, band, message):
    describe(xcp_d, SoftwareFilters=filters)
    assert check(xcp_d).runs[0].band_hz == band
    assert warned(check(xcp_d), message)


def test_series_that_were_not_denoised_say_so(xcp_d):
    describe(xcp_d, NuisanceParameters="none")
    assert warned(check(xcp_d), "regressed out no confound")


def test_joined_runs_cannot_take_events(tmp_path):
    write_frame(run_file(tmp_path, "01", "timeseries.tsv"), series())
    sources = [f"bids::sub-01/func/sub-01_task-x_run-{k}_timeseries.tsv" for k in (1, 2)]
    write(run_file(tmp_path, "01", "bold.json"), {"NuisanceParameters": "36P", "Sources": sources})
    assert warned(check(tmp_path, tr=2), "across the seams")
    write(tmp_path / "task-x_events.tsv", EVENTS)
    assert "events cannot be timed" in problem(tmp_path, tr=2)


def test_the_empty_parcels_of_all_runs_come_as_one_line_to_paste(tmp_path):
    names = [f"L: parcel, {k}" for k in range(20)]
    for subject, empty in ("01", names[1:9]), ("02", names[6:13]):
        frame = series(names=names).assign(**dict.fromkeys(empty, np.nan), flat=0.0)
        write_frame(run_file(tmp_path, subject, "timeseries.tsv"), frame)
    problems = check(tmp_path, tr=2, extraction={"drop_rois": names[:1]}).problems
    pasted = yaml.safe_load(problems[-1].split("`")[-2])
    assert list(extract(tmp_path, tr=2, **pasted)[0].series) == names[13:]
