"""ROI tables in every layout."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import single
from single.errors import InputError
from single_fmri.inputs.event_files import read_events
from single_fmri.inputs.extract import extract_run
from single_fmri.inputs.series_files import read_series
from single_fmri.settings.schema import resolve_config
from single_fmri.study.on_disk import check_study
from tests.single_fmri.cohorts import (
    FORMS,
    OPTIONS,
    SPHERES,
    cells_of,
    check,
    extract,
    problem,
    read_groups,
    run_file,
    save_as,
    series,
    table_cohort,
    write,
    write_frame,
)

NAMES = ["left", "right", "front", "back", "top"]
FRAME = series(names=NAMES)
TIMED = FRAME.set_axis(np.arange(60) * 0.72)


def as_3droistats(path):
    labelled = FRAME.assign(File="a.nii", brick=[f"{t}[?]" for t in range(60)])
    labelled = labelled.rename(columns={"brick": "Sub-brick"})[["File", "Sub-brick", *NAMES]]
    labelled.to_csv(path, sep="\t", index=False)


NAMED = {
    "index.csv": FRAME.to_csv,
    "two indices.csv": lambda path: FRAME.reset_index().to_csv(path),
    "times.csv": lambda path: TIMED.to_csv(path, index_label="Time (s)"),
    "times under another name.csv": lambda path: TIMED.to_csv(path, index_label="Zeit"),
    "r.txt": lambda path: FRAME.set_axis(range(1, 61)).to_csv(
        path, sep=" ", index_label=False, quoting=2
    ),
    "rows.csv": FRAME.T.to_csv,
    "rows under times.csv": lambda path: TIMED.T.to_csv(path, index_label="region"),
    "rows without header.csv": lambda path: FRAME.T.to_csv(path, header=False),
    "numpy.txt": lambda path: np.savetxt(path, FRAME, header=" ".join(NAMES)),
    "remarks.csv": lambda path: FRAME.assign(subject=7, note="fine").to_csv(path, index=False),
    "3dROIstats.1D": as_3droistats,
}
UNNAMED = {
    "bare.csv": lambda path: FRAME.to_csv(path, header=False, index=False),
    "index.csv": lambda path: FRAME.to_csv(path, header=False),
    "pandas.csv": lambda path: pd.DataFrame(FRAME.to_numpy()).to_csv(path),
    "pandas header.csv": lambda path: pd.DataFrame(FRAME.to_numpy()).to_csv(path, index=False),
    "pandas rows.csv": lambda path: pd.DataFrame(FRAME.to_numpy().T).to_csv(path),
    "afni.1D": lambda path: np.savetxt(path, FRAME, header="made by 3dmaskave"),
    "rows.1D": lambda path: np.savetxt(path, FRAME.T),
    "array.npy": lambda path: np.save(path, FRAME),
    "rows.npy": lambda path: np.save(path, FRAME.T),
    "matlab.mat": lambda path: savemat(path, {"ts": FRAME.to_numpy(), "tr": 2.0}),
}


@pytest.mark.parametrize("name", [*NAMED, *(f"unnamed {name}" for name in UNNAMED)])
def test_every_layout_gives_the_same_series(tmp_path, name):
    (NAMED.get(name) or UNNAMED[name.removeprefix("unnamed ")])(tmp_path / name)
    found = read_series(str(tmp_path / name), OPTIONS, [])
    np.testing.assert_array_equal(found.values, FRAME)
    assert found.names == (NAMES if name in NAMED else None)


def test_atlas_numbers_as_a_header(tmp_path):
    path = write_frame(tmp_path / "t.tsv", FRAME.set_axis([2, 7, 11, 1001, 1002], axis=1))
    assert read_series(str(path), OPTIONS, []).names == ["2", "7", "11", "1001", "1002"]
    write_frame(path, FRAME.set_axis([7, 2, 11, 5, 9], axis=1))
    with pytest.raises(InputError, match="regions' numbers or the first volume"):
        read_series(str(path), OPTIONS, [])
    for header, n_volumes in ((True, 60), (False, 61)):
        assert len(read_series(str(path), OPTIONS | {"header": header}, []).values) == n_volumes


def test_an_unclear_orientation_needs_a_count_or_the_key(tmp_path):
    path = str(tmp_path / "t.npy")
    np.save(path, np.random.default_rng(0).normal(size=(400, 200)))
    with pytest.raises(InputError, match=r"400 rows and 200 columns.*regions_in"):
        read_series(path, OPTIONS, [])
    assert read_series(path, OPTIONS, [], n_volumes=200).values.shape == (200, 400)
    assert read_series(path, OPTIONS, [], n_regions=200).values.shape == (400, 200)
    assert read_series(path, OPTIONS | {"regions_in": "rows"}, []).values.shape == (200, 400)


@pytest.mark.parametrize(
    ("name", "save", "message"),
    [
        ("gap.csv", FRAME.drop(index=[7, 8]).to_csv, "goes from 6 to 9"),
        ("reversed.csv", FRAME[::-1].to_csv, "goes from 59 to 58"),
        ("restart.csv", pd.concat([FRAME, FRAME]).to_csv, "goes from 59 to 0"),
        ("long.csv", FRAME.assign(subject=np.arange(60) // 30).to_csv, "several runs"),
        ("matrix.csv", FRAME.corr().to_csv, "symmetric"),
        ("cube.npy", lambda path: np.save(path, np.ones((3, 4, 5))), r"\(3, 4, 5\)"),
        ("pickle.npy", lambda path: np.save(path, np.array([{}])), "plain numbers"),
        ("two.mat", lambda path: savemat(path, {"a": np.eye(3), "b": np.eye(3)}), "a, b"),
        ("v73.mat", lambda path: path.write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM"), "-v7"),
        ("text.mat", lambda path: path.write_text("/NumWaves 2\n" * 20), "not a MATLAB file"),
    ],
)
def test_refusals(tmp_path, name, save, message):
    save(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_series(str(tmp_path / name), OPTIONS, [])


def test_columns_follow_their_names(tmp_path):
    root = table_cohort(tmp_path, ["01", "02", "03"])
    write_frame(
        run_file(root, "01", "timeseries.tsv"), series(0)[["C", "A", "B"]].rename(columns=str.lower)
    )
    pd.testing.assert_frame_equal(extract(root)[0].series, series(0))


def test_all_runs_share_one_node_set(tmp_path):
    root = table_cohort(tmp_path, ["01", "02", "03"])
    write_frame(run_file(root, "02", "timeseries.tsv"), series(1, names="ACD"))
    assert all(part in problem(root) for part in ("sub-02", "lacks B", "adds D"))
    found = extract(root, extraction={"drop_rois": ["B", "d"]})
    assert [list(each.series) for each in found] == [["A", "C"]] * 3
    assert "no region is named `E`" in problem(root, extraction={"drop_rois": ["B", "D", "E"]})


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (series().assign(B=3.0), 'ROI "B" is constant'),
        (series().assign(B=np.nan), 'ROI "B" has no value in any volume'),
        (series().assign(B=series().B.mask(series().index == 4)), "first in volume 5"),
        (series(names="ABa"), "more than one region is named A, a"),
        (series(n_volumes=58), "has 60 rows, but"),
    ],
)
def test_unusable_series_are_refused_by_name(tmp_path, frame, message):
    write_frame(run_file(table_cohort(tmp_path), "02", "timeseries.tsv"), frame)
    assert problem(tmp_path).startswith("sub-02: ")
    assert message in problem(tmp_path)


def test_a_large_table_is_skimmed_by_the_check_and_read_whole_afterwards(tmp_path, monkeypatch):
    frame = series(n_volumes=601, names=[f"parcel {k}" for k in range(100)])
    frame.to_csv(tmp_path / "sub-01.csv")
    pd.testing.assert_frame_equal(extract(tmp_path, tr=2)[0].series, frame)
    frame.iloc[[7, 40], 3] = np.nan
    frame.to_csv(tmp_path / "sub-01.csv")
    assert "first in volume 8" in problem(tmp_path, tr=2)
    frame.iloc[40, 3] = 0
    frame.to_csv(tmp_path / "sub-01.csv")
    assert "volume 8" in problem(tmp_path, tr=2)  # A small cohort is read whole.
    monkeypatch.setattr("single_fmri.study.on_disk._MOST_READ_WHOLE", 0)
    assert np.isnan(extract(tmp_path, tr=2)[0].series.iloc[7, 3])  # Cleaning refuses it.


def test_only_censored_volumes_may_lack_values(tmp_path):
    frame = series()
    frame.iloc[:2, :2] = np.nan
    write_frame(tmp_path / "sub-01.tsv", frame)
    assert "first in volume 2" in problem(tmp_path, tr=2, cleaning={"dummy_volumes": 1})
    (found,) = extract(tmp_path, tr=2, cleaning={"dummy_volumes": 2})
    pd.testing.assert_frame_equal(found.series, frame)


def test_a_table_of_regions_names_and_places_series(tmp_path):
    root, rois = table_cohort(tmp_path / "cohort"), write(tmp_path / "rois.tsv", SPHERES)
    series(1).to_csv(run_file(root, "02", "timeseries.tsv"), header=False, index=False)
    for found in extract(root, rois=rois):
        assert found.rois[["name", "x"]].to_numpy().tolist() == [["A", -6], ["B", 5.3], ["C", -5]]
    assert check(root).problems


def pain_study(folder):
    config = resolve_config({"cohort": folder, "contrast": {"task": "stimulus"}})
    checked = check_study(config)
    assert (checked.problems, len(checked.runs)) == ([], 26)
    result = single.analyze(
        {run.subject: extract_run(run, config).series for run in checked.runs},
        read_events(checked.runs[0], config),
        checked.runs[0].tr,
        config={
            "kernel": {"h": 30},
            "grid": {"lambda1": 0.2, "lambda2": 0.1},
            "test": {"families": []},
        },
    )
    table = result.table.assign(roi=result.table["roi"].str.lower())
    return table, read_groups(config, "anaesthesia")


@pytest.fixture(scope="module")
def pain(shared):
    return pain_study(shared / "data" / "pain")


@pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")
@pytest.mark.parametrize("form", FORMS)
def test_the_pain_cohort_gives_one_group_table_in_every_form(shared, pain, tmp_path, form):
    source = shared / "data" / "pain"
    for path in source.rglob("*.tsv"):
        save_as(form, cells_of(path.read_text()), tmp_path / path.relative_to(source))
    write(tmp_path / "task-stim_bold.json", (source / "task-stim_bold.json").read_text())
    table, groups = pain_study(tmp_path)
    pd.testing.assert_frame_equal(table, pain[0], check_exact=True)
    assert groups == pain[1]


def test_real_exports(shared):
    for name, shape in (
        ("formats/nitime_fmri_timeseries.csv", (250, 31)),
        ("authors-sample/biggerdata.csv", (300, 10)),
    ):
        found, expected = (
            read_series(str(shared / "data" / name), OPTIONS, []),
            pd.read_csv(shared / "data" / name),
        )
        assert (found.names, found.values.shape) == (list(expected), shape)
        np.testing.assert_allclose(found.values, expected)


def test_confounds_and_codes_among_the_series_draw_a_warning(tmp_path):
    root = table_cohort(tmp_path, ["01"])
    assert check(root).warnings == []
    strays = series(1, names=["GlobalSignal", "trans_x_derivative1", "aCompCor00"])
    table = series().join(strays).assign(block=np.arange(60) // 10 % 2)
    write_frame(run_file(root, "01", "timeseries.tsv"), table)
    named, coded = check(root).warnings
    assert "like a confound: GlobalSignal, trans_x_derivative1, aCompCor00." in named
    assert "like condition codes: block." in coded
    assert check(root, extraction={"drop_rois": [*strays, "block"]}).warnings == []
