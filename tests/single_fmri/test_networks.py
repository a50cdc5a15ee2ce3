import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import single
from single.timeline import Timeline
from single_fmri.archive import write_archive
from single_fmri.networks import FORMAT, Networks


def example(seed=0, n_volumes=9, p=3):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.choice([0, 0, 0.1, -1 / 3], (n_volumes, p, p)), 1)
    precision = upper + upper.transpose(0, 2, 1) + np.eye(p) * p
    frames = 2 * np.arange(n_volumes)
    names = [f"=région {k}" for k in range(p)]
    return Networks(precision, names, frames, 0.72 * frames, frames % 3 - 1, {"h": 4.0})


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 6))
def test_networks_come_back_exactly(tmp_path_factory, seed, n_volumes, p):
    path = tmp_path_factory.mktemp("networks") / "a.npz"
    networks = example(seed, n_volumes, p)
    networks.save(path)
    np.testing.assert_equal(vars(single.load(path)), vars(networks))


def test_format_version_1_opens(tmp_path):
    arrays = {
        "changed": np.array([[0b10000000], [0b01100000], [0b10100000]], dtype=np.uint8),
        "values": np.array([1.0, -0.5, 0.0, 2.0, 3.0]),
        "frames": np.array([0, 1, 3]),
        "times": np.array([0.0, 2.0, 6.0]),
        "conditions": np.array([0, 1, -1]),
    }
    meta = {"roi_names": ["a", "b"], "parameters": {}}
    write_archive(tmp_path / "v1.npz", "single-fmri networks", 1, meta, arrays)
    expected = [[[1, 0], [0, 2]], [[1, -0.5], [-0.5, 2]], [[1, 0], [0, 3]]]
    assert single.load(tmp_path / "v1.npz").precision.tolist() == expected


def test_file_opens_without_pickle(tmp_path):
    example().save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz", allow_pickle=False) as archive:
        assert all(archive[name].dtype != object for name in archive)


def test_unusable_files_are_refused_by_name(tmp_path):
    example().save(tmp_path / "cut.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "cut.npz").read_bytes()[:200])
    np.savez(tmp_path / "foreign.npz", a=[1])
    write_archive(tmp_path / "future.npz", FORMAT, 99, {}, {})
    write_archive(tmp_path / "other.npz", "a summary", 1, {}, {})
    causes = {"cut": "damaged", "foreign": "not a", "future": "Upgrade", "other": "holds a summary"}
    for name, cause in (causes | {"absent": "No such file"}).items():
        with pytest.raises(single.InputError, match=f"{name}.npz.*{cause}"):
            single.load(tmp_path / f"{name}.npz")


def repeating(seed):
    dense = example(seed, 21)
    index = np.random.default_rng(seed).integers(3, size=21)
    others = list(vars(dense).values())[1:]
    return Networks.from_timeline(Timeline(dense.precision[:3], index), *others)


@given(st.integers(0, 999))
def test_networks_that_repeat_are_stored_as_dense_ones_and_held_once(tmp_path_factory, seed):
    folder = tmp_path_factory.mktemp("networks")
    repeating(seed).save(folder / "held.npz")
    dense = replace(repeating(seed), roi_names=repeating(seed).roi_names)
    assert len(dense.distinct) == 21
    dense.save(folder / "dense.npz")
    assert (folder / "held.npz").read_bytes() == (folder / "dense.npz").read_bytes()
    lazy = pickle.loads(pickle.dumps(single.load(folder / "dense.npz", lazy=True)))
    assert len(lazy.distinct) == len(np.unique(dense.precision, axis=0))
    np.testing.assert_equal(asdict(lazy), asdict(dense))


def test_an_edit_to_the_precision_is_saved(tmp_path):
    networks = repeating(0)
    networks.precision[4] = np.eye(3)
    networks.save(tmp_path / "a.npz")
    np.testing.assert_equal(single.load(tmp_path / "a.npz").precision[4], np.eye(3))


def test_infinite_parameters_are_stored_as_valid_json(tmp_path):
    parameters = {"h": np.inf, "aic": np.nan, "kernel": "inf", "more": [1.5, {"low": -np.inf}]}
    replace(example(), parameters=parameters).save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as archive:
        meta = json.loads(archive["meta"].tobytes(), parse_constant=pytest.fail)
        assert meta["parameters"]["h"] is None
        # Release 490e220 wrote Python's words for them.
        old = json.dumps(meta | {"parameters": parameters, "non_finite": []}).encode()
        np.savez(tmp_path / "old.npz", **{**archive, "meta": np.frombuffer(old, np.uint8)})
    for name in ("a.npz", "old.npz"):
        np.testing.assert_equal(single.load(tmp_path / name).parameters, parameters)
