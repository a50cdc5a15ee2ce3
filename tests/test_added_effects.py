"""The benchmarks' generator must add what it says, or their error rates mean nothing."""

import subprocess

import numpy as np
import pytest
from scipy.io import savemat

from benchmarks import added_effects, public_cohorts
from benchmarks.added_effects import RestingCohort, TooFewScansError, coupled, least_change

SONG = "data/song2023elife"


def git(folder, *arguments):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    done = subprocess.run(["git", *author, *arguments], cwd=folder, check=True, capture_output=True)
    return done.stdout.decode().strip()


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """Made-up scans in a git copy that is laid out as Song's, on a machine without other scans."""
    folder, rng = tmp_path / "dynamicalsystems", np.random.default_rng(0)
    for person in range(6):
        (own := folder / SONG / "fmri" / f"sub-{person:03}").mkdir(parents=True)
        savemat(own / "rest1.mat", {"ts": rng.normal(size=(1500, 12))})
    for command in (["init"], ["add", "."], ["commit", "-m", "Scans"]):
        git(folder, *command)
    pinned = {"commit": git(folder, "rev-parse", "HEAD"), "paths": (f"{SONG}/fmri/*/rest1.mat",)}
    monkeypatch.setattr(public_cohorts, "PUBLIC", tmp_path)
    monkeypatch.setattr(public_cohorts, "SONG", public_cohorts.SONG._replace(**pinned))
    monkeypatch.setattr(public_cohorts, "_SONG", folder / SONG)
    monkeypatch.setattr(added_effects, "DATA", tmp_path / "absent")
    added_effects.resting_scans.cache_clear()
    public_cohorts.has.cache_clear()
    yield folder
    added_effects.resting_scans.cache_clear()


def test_the_change_gives_the_wanted_correlations_and_touches_no_other_edge():
    before = np.corrcoef(np.random.default_rng(0).normal(size=(8, 30)))
    after = coupled(before, [(0, 3), (0, 5)], 0.5)
    mixing = np.eye(8) + least_change(before, after)
    np.testing.assert_allclose(mixing @ before @ mixing, after, atol=1e-12)
    assert np.allclose(mixing, mixing.T) and np.linalg.eigvalsh(mixing).min() > 0
    old, new = (x / np.sqrt(np.outer(*[x.diagonal()] * 2)) for x in np.linalg.inv([before, after]))
    assert (new[0, [3, 5]] < old[0, [3, 5]] - 0.1).all()
    others = np.ix_(*[[1, 2, 4, 6, 7]] * 2)
    np.testing.assert_allclose(new[others], old[others])


def test_it_falls_back_on_the_public_scans_and_adds_hubs_on_task_alone(copy):
    quiet = RestingCohort.in_blocks(0, regions=12, people=6)
    cohort, weight = quiet.with_hubs(0.5), quiet.on_task()
    assert cohort.tr == 1 and cohort.hubs == ["ROI001", "ROI002"] and not quiet.with_hubs(0).hubs
    task, rest = (
        np.corrcoef(np.vstack([x[own] for x in cohort.series]).T)
        for own in (weight > 0.95, weight < 0.05)
    )
    assert task[0, 2:6].min() > 0.15 and np.abs(rest[0, 1:]).max() < 0.08
    with pytest.raises(TooFewScansError):
        RestingCohort.in_blocks(0, regions=12, people=7)


def test_a_copy_whose_files_are_not_those_of_its_commit_is_refused(copy):
    savemat(copy / SONG / "fmri" / "sub-000" / "rest1.mat", {"ts": np.ones((9, 12))})
    with pytest.raises(SystemExit, match="not those of the commit"):
        added_effects.resting_scans()
