"""Volumes that another program zeroed, scrubbed or left missing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

import single
from benchmarks.empty_volumes import high_pass, regressed
from single_fmri.inputs.empty_volumes import empty_volumes
from tests.single_fmri.cohorts import (
    MNI,
    SPHERES,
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

LOST = [0, 1, 17, 30, 31, 59]
FILLS = {
    "zero": lambda x, lost: np.where(lost[:, None], 0, x),
    "zero, far from the signal": lambda x, lost: np.where(lost[:, None], 0, 900 + 9 * x).round(),
    "zero, and then standardised": lambda x, lost: np.where(lost[:, None], -90, x) / x.std(axis=0),
    "the mean": lambda x, lost: np.where(lost[:, None], x[~lost].mean(axis=0), x),
    "regressed out": lambda x, lost: regressed(x, lost).round(3),
    "missing": lambda x, lost: np.where(lost[:, None], np.nan, x),
}


def values(volumes=60, regions=6, seed=0):
    return np.random.default_rng(seed).normal(size=(volumes, regions))


def marks(places, volumes=60):
    return np.isin(np.arange(volumes), places)


def found(x, n_scrubbed=0):
    return sorted(k for own in empty_volumes(x, n_scrubbed).values() for k in np.flatnonzero(own))


def censored(study):
    return [np.flatnonzero(~each.screening.kept).tolist() for each in study.fitted]


@pytest.mark.parametrize("fill", FILLS)
@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    lost=st.sets(st.integers(0, 59), min_size=2, max_size=40),
    regions=st.integers(4, 80),
    unit=st.sampled_from([1e-200, 1, 1e200]),
)
def test_just_the_filled_volumes_are_found(fill, lost, regions, unit):
    filled = FILLS[fill](values(regions=regions), marks(list(lost)))
    assert found(unit * filled) == sorted(lost)


@pytest.mark.parametrize("fill", ["zero", "zero, far from the signal", "regressed out", "missing"])
def test_a_lone_volume_is_found(fill):
    assert found(FILLS[fill](values(), marks([20]))) == [20]


def test_one_run_may_have_several_kinds():
    x = FILLS["the mean"](values(), marks([3, 4, 9, 10, 40]))
    x[9], x[10], x[40] = 0, np.nan, 0
    kinds = {words: np.flatnonzero(own).tolist() for words, own in empty_volumes(x).items()}
    assert kinds == {"missing": [10], "zero": [9, 40], "at its mean": [3, 4]}


@pytest.mark.parametrize("regions", [2, 3, 5, 40])
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.round(),
        lambda x: (10 * gaussian_filter1d(x, 8, axis=0)).round(),
        lambda x: x + 30 * x[:, :1],
        lambda x: x + np.linspace(-40, 40, len(x))[:, None],
        lambda x: x * np.where(np.arange(len(x)) % 9, 1, 200)[:, None],
        lambda x: x * np.where(np.arange(len(x)) // 20 % 3, 3, 1)[:, None],
    ],
    ids=["coarse", "slow and coarse", "global signal", "drift", "wild volumes", "quiet blocks"],
)
def test_sound_series_lose_nothing(change, regions):
    assert [found(change(values(300, regions, seed))) for seed in range(10)] == [[]] * 10


def test_a_recorded_count_finds_what_a_filter_has_blurred():
    lost = marks(range(10, 150, 3), 160)
    blurred = regressed(values(160, 4), lost, high_pass(160, 2))
    assert len(found(blurred)) < lost.sum()
    assert found(blurred, lost.sum()) == np.flatnonzero(lost).tolist()


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("ending", ["tsv", "1D", "npy", "rows.txt"])
def test_files_of_every_kind_are_censored_and_say_so(tmp_path, fill, ending):
    x, path = FILLS[fill](values(), marks(LOST)), tmp_path / f"sub-01.{ending.split('.')[-1]}"
    if ending == "tsv":
        write_frame(path, pd.DataFrame(x, columns=list("ABCDEF")))
    elif ending == "npy":
        np.save(path, x)
    else:
        np.savetxt(path, x if ending == "1D" else x.T)
    study = check(tmp_path, tr=2)
    assert censored(study) == [LOST]
    assert "hold no data, and are censored" in " ".join(study.warnings)


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx"])
@pytest.mark.parametrize("with_confounds", [False, True])
def test_rows_that_pandas_leaves_empty_keep_their_place(tmp_path, ending, with_confounds):
    frame, lost = series(), LOST[:-1]
    frame.iloc[lost] = np.nan
    path = tmp_path / f"sub-01.{ending}"
    if ending == "xlsx":
        frame.to_excel(path, index=False)
    else:
        frame.to_csv(path, index=False, sep={"csv": ",", "tsv": "\t"}[ending])
    if with_confounds:
        write_frame(tmp_path / "sub-01_confounds.tsv", motion())
    assert censored(check(tmp_path, tr=2)) == [lost]
    pd.testing.assert_frame_equal(extract(tmp_path, tr=2)[0].series, frame)


def test_a_lone_empty_row_goes_by_the_confounds_or_draws_a_warning(tmp_path):
    frame = series()
    frame.iloc[20] = np.nan
    frame.to_csv(tmp_path / "sub-01.csv", index=False)
    study = check(tmp_path, tr=2)
    assert study.runs[0].n_volumes == 59 and "write n/a in its cells" in " ".join(study.warnings)
    for n_volumes, lost in (60, [20]), (59, []):
        write_frame(tmp_path / "sub-01_confounds.tsv", motion(n_volumes=n_volumes))
        assert censored(check(tmp_path, tr=2)) == [lost]
        assert len(extract(tmp_path, tr=2)[0].series) == n_volumes


def test_a_run_of_mostly_empty_volumes_is_excluded_with_the_cause(tmp_path):
    write_frame(tmp_path / "sub-01.tsv", series().mul(np.arange(60) >= 35, axis=0))
    assert "35 of its volumes hold no data" in problem(tmp_path, tr=2)


@pytest.mark.parametrize(("fill", "dtype"), [(0, "f4"), (0, "i2"), (np.nan, "f4")])
def test_images_give_series_in_which_they_are_found(tmp_path, fill, dtype):
    data = noise(n_volumes=60)
    data[..., LOST] = fill
    save_image(run_file(tmp_path, "01", f"{MNI}_bold.nii.gz"), data, dtype=dtype)
    (run,) = extract(tmp_path, rois=write(tmp_path / "rois.tsv", SPHERES))
    assert found(run.series.to_numpy()) == LOST


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("fill", ["zero", "the mean", "missing"])
def test_results_are_those_of_censoring_the_same_volumes_by_motion(fill):
    lost = marks(range(10, 100, 4), 120)
    events = pd.DataFrame({"onset": [20, 100, 180], "duration": 40})
    whole = [values(120, seed=seed) for seed in range(4)]
    moved = [pd.DataFrame({"framewise_displacement": 0.6 * lost})] * 4
    config = {"preset": "auto-2", "test": {"permutations": 100}}
    expected = single.analyze(whole, events, 2, confounds=moved, config=config)
    result = single.analyze([FILLS[fill](x, lost) for x in whole], events, 2, config=config)
    assert result.tables["quality"]["n_censored"].tolist() == [lost.sum()] * 4
    pd.testing.assert_frame_equal(result.tables["strength"], expected.tables["strength"])
    assert "hold no data" in " ".join(result.warnings)
