"""Damaged files of other programs end in a result or in our own error.

`SINGLE_FUZZ_ROUNDS` sets the length of a longer run.
"""

import copy
import io
import json
import os
import random

import numpy as np
import pytest
from nibabel import cifti2
from scipy.io import savemat

from single.errors import InputError
from single_fmri.inputs.extract import extract_run
from single_fmri.inputs.regions import load_regions
from single_fmri.inputs.series_files import read_series
from single_fmri.settings.schema import resolve_config
from single_fmri.study.on_disk import check_study
from tests.single_fmri.cohorts import (
    EVENTS,
    LABEL_FILES,
    OPTIONS,
    cell_array,
    label_atlas,
    motion,
    netts,
    run_file,
    series,
    write,
    write_frame,
)

pytestmark = pytest.mark.filterwarnings("error")
ROUNDS = int(os.environ.get("SINGLE_FUZZ_ROUNDS", "25"))
PIECES = [
    *(bytes([code]) for code in b'\t\n\r ,;|"#<>/&.-0179ex\0\xff'),
    b"n/a",
    b"1e999",
    b"9" * 25,
    "²".encode(),
]
VALUES = [
    None,
    True,
    -1,
    0,
    1e308,
    1e-320,
    "",
    "n/a",
    "\0",
    "/",
    "file://",
    "x" * 5000,
    [],
    [[]],
    [1, 1],
    {},
    {"a": {}},
]


def damaged(sound, rng):
    """Yield the file itself, and then copies with a few bytes replaced, added or cut out."""
    yield sound
    for _ in range(ROUNDS):
        content = bytearray(sound)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content) + 1)
            piece = rng.choice(PIECES)
            content[at : at + rng.choice([0, len(piece), len(piece), 12, 10**6])] = piece
        yield bytes(content)


def altered(sound, rng):
    """Yield a JSON object, and then copies with one value, at any depth, replaced."""
    yield json.dumps(sound).encode()
    for _ in range(ROUNDS):
        holder = content = copy.deepcopy(sound)
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not isinstance(holder[key], dict | list) or rng.random() < 0.3:
                break
            holder = holder[key]
        holder[key] = rng.choice(VALUES)
        yield json.dumps(content).encode()


def survive(path, contents, read):
    """The first content is sound, and must be read."""
    path.write_bytes(next(contents))
    read()
    for content in contents:
        path.write_bytes(content)
        try:
            read()
        except InputError as error:
            assert str(path.parent.parent) in str(error) or "sub-01" in str(error)


def whole_study(config):
    check = check_study(config)
    if check.problems:
        raise InputError(check.problems[0])
    assert len(extract_run(check.runs[0], config).series) == check.runs[0].n_volumes


@pytest.mark.parametrize("program", LABEL_FILES)
def test_label_files(tmp_path, program):
    path = tmp_path / "labels.txt"
    config = resolve_config({"rois": label_atlas(tmp_path), "extraction": {"labels": path}})
    contents = damaged(LABEL_FILES[program].encode(), random.Random(program))
    survive(path, contents, lambda: load_regions(config))


def test_netts(tmp_path):
    path, text = tmp_path / "s.netts", netts(series(n_volumes=5, names=["7", "12", "30"]))
    contents = damaged(text.encode(), random.Random(0))
    survive(path, contents, lambda: read_series(str(path), OPTIONS, []))


def test_conn(tmp_path):
    path, rng = tmp_path / "s.mat", random.Random(0)
    odd = [
        np.empty((0, 0)),
        np.ones((3, 2, 2)),
        "text",
        np.array(["ab", "cd"]),
        {"a": 1},
        1j,
        np.nan,
    ]
    odd += [cell_array([1, "a"]), np.ones((5, 1), bool), np.ones((1, 5))]

    def saved(spoil):
        content = {"data": cell_array(np.ones((3, 5, 1))), "names": cell_array("ABC")}
        content |= {"xyz": cell_array(np.eye(3)), "data_sessions": np.ones(5)}
        if spoil and (key := rng.choice(list(content))) != "data_sessions" and rng.random() < 0.7:
            content[key][0, rng.randrange(3)] = rng.choice(odd)
        elif spoil:
            content[key] = rng.choice(odd)
        savemat(stream := io.BytesIO(), content)
        return stream.getvalue()

    for contents in damaged(saved(False), rng), (saved(k > 0) for k in range(ROUNDS)):
        survive(path, contents, lambda: read_series(str(path), OPTIONS, []))


def test_dense_atlases(tmp_path):
    models = cifti2.BrainModelAxis.from_surface(np.arange(4), 9, "CortexLeft")
    maps = cifti2.LabelAxis(["a"], [{key: (f"r{key}", (0, 0, 0, 1)) for key in (1, 2)}])
    image = cifti2.Cifti2Image(np.array([[1, 1, 2, 2]], np.float32), (maps, models))
    image.to_filename(path := tmp_path / "a.dlabel.nii")
    config = resolve_config({"rois": path})
    survive(path, damaged(path.read_bytes(), random.Random(0)), lambda: load_regions(config))


def test_motion_of_3dvolreg(tmp_path):
    values = np.column_stack([np.arange(12), motion(n_volumes=12), np.ones((12, 2))])
    np.savetxt(path := tmp_path / "sub-01_motion.1D", values, "%.3f")
    write_frame(tmp_path / "sub-01.tsv", series(n_volumes=12))
    config = resolve_config({"cohort": tmp_path, "tr": 2})
    survive(path, damaged(path.read_bytes(), random.Random(0)), lambda: whole_study(config))


XCP_D_FILES = {
    "dataset_description.json": {
        "GeneratedBy": [{"Name": "XCP-D"}],
        "DatasetType": "derivative",
        "DatasetLinks": {"raw": "../raw", "preprocessed": "."},
        "SourceDatasets": [{"URL": "file://../raw"}],
    },
    "sub-01_task-x_bold.json": {
        "RepetitionTime": 2,
        "StartTime": 1,
        "NuisanceParameters": "36P",
        "Sources": ["bids::a_run-1_bold.nii"],
        "SoftwareFilters": {"Band": {"High-pass cutoff (Hz)": 0.01, "Low-pass cutoff (Hz)": 0.1}},
    },
    "sub-01_task-x_timeseries.json": {"RepetitionTime": None, "SamplingFrequency": 0.5},
    "task-x_bold.json": {"VolumeTiming": [0, 2, 4]},
    "sub-01_task-x_outliers.json": {"Threshold": 0.3},
    "sub-01_task-x_outliers.tsv": "framewise_displacement_hash-a\tdenoising_hash-a\n"
    + "0\t0\n" * 60,
    "sub-01_task-x_desc-linc_qc.tsv": "sub\tnum_dummy_volumes\tnum_censored_volumes\n01\t2\t0\n",
}


@pytest.mark.parametrize("name", XCP_D_FILES)
def test_xcp_d_and_bids_descriptions(tmp_path, name):
    root, sound = tmp_path / "xcp_d", XCP_D_FILES[name]
    write_frame(run_file(root, "01", "timeseries.tsv"), series())
    write(root / "task-x_events.tsv", EVENTS)
    write(root / "sub-01_task-x_outliers.tsv", XCP_D_FILES["sub-01_task-x_outliers.tsv"])
    if "timeseries" not in name and not name.startswith("task"):
        write(root / "bold.json", {"RepetitionTime": 2})
    config, rng = resolve_config({"cohort": root}), random.Random(name)
    contents = altered(sound, rng) if isinstance(sound, dict) else damaged(sound.encode(), rng)
    survive(root / name, contents, lambda: whole_study(config))
