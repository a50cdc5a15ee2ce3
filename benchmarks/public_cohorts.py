"""Public cohorts, read from git copies in the folder that SINGLE_PUBLIC names.

`python -m benchmarks.public_cohorts` prints the commands that make the copies. The repositories
state no licence, so none of their files is kept here.
"""

import os
import shlex
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.io import loadmat

PUBLIC = Path(os.environ.get("SINGLE_PUBLIC", Path(__file__).parents[2] / "public")).absolute()
SONG_TR, DMT_TR = 1.0, 2.0
DMT_CORTEX = 100
_YEO = ("Visual", "Somatomotor", "Dorsal attention", "Salience", "Limbic", "Control", "Default")
_SHEN_REGIONS = 268
# Of 1,486. That is twice a prime, which would make every Fourier transform slow.
_SITCOM_VOLUMES = 1470


class Repository(NamedTuple):
    """A repository on GitHub, and the `paths` in it that are read."""

    name: str
    commit: str
    paths: tuple[str, ...]

    @property
    def folder(self) -> Path:
        return PUBLIC / self.name.partition("/")[2]

    def commands(self) -> list[str]:
        """Copy its history without the files, and then those few files at the pinned commit."""
        folder, address = str(self.folder), f"https://github.com/{self.name}.git"
        return [
            shlex.join(["git", "clone", "--filter=blob:none", "--no-checkout", address, folder]),
            shlex.join(["git", "-C", folder, "checkout", self.commit, "--", *self.paths]),
        ]


_SONG_FILES = [f"fmri/*/{run}.mat" for run in ("rest1", "gradCPTface", "sitcomep1")]
SONG = Repository(
    "hyssong/dynamicalsystems",
    "eec1e5f",
    tuple(f"data/song2023elife/{name}" for name in (*_SONG_FILES, "beh/sitcomep1_beh.mat")),
)
PARTLY_CLOUDY = Repository(
    "nomcomm/partlycloudy2", "a79e83d", ("data/00_dataset_info", "data/03_extract_ts_aus")
)
DMT = Repository("timmer500/DMT_Imaging", "b35701d", ("fMRI",))
DMT_MAPS = Repository(
    "singlesp/DMT_NCT",
    "83f68ad",
    ("data/5HTvecs_sch116.mat", "data/sch116_to_yeo.csv", "data/FDlong.mat"),
)
_SONG, _CLOUDY = SONG.folder / "data" / "song2023elife", PARTLY_CLOUDY.folder / "data"


@cache
def has(repository: Repository) -> bool:
    """Whether its files are there. A git copy whose files are of another commit is refused."""
    if not all(any(repository.folder.glob(path)) for path in repository.paths):
        return False
    compare = ["git", "diff", "--quiet", repository.commit, "--", *repository.paths]
    is_copy = (repository.folder / ".git").exists()
    if is_copy and subprocess.run(compare, cwd=repository.folder, capture_output=True).returncode:
        raise SystemExit(
            f"{repository.folder}: its files are not those of the commit {repository.commit}. "
            f"Restore them with: {repository.commands()[-1]}"
        )
    return True


def is_absent(wanted_by: str, *needed: Repository) -> bool:
    """Say so, if `wanted_by` must be skipped."""
    if lacking := [each.name for each in needed if not has(each)]:
        print(
            f"Skipped {wanted_by}: {PUBLIC} lacks {' and '.join(lacking)}. "
            "`python -m benchmarks.public_cohorts` prints the commands that copy them."
        )
    return bool(lacking)


def song_runs(run: str) -> dict[str, np.ndarray]:
    """Song, Shim and Rosenberg (2023): each person's series, (volumes, regions), by their label."""
    files = sorted(_SONG.glob(f"fmri/sub-*/{run}.mat"))
    return {file.parent.name.removeprefix("sub-"): loadmat(file)["ts"] for file in files}


def dmt_runs(drug: str) -> dict[str, np.ndarray]:
    """Timmermann et al. (2023): the same, under `DMT` or the placebo `PCB`."""
    files = sorted(DMT.folder.glob(f"fMRI/LongS??{drug}.mat"))
    return {file.name[5:7]: loadmat(file)["BOLD_AAL"].T for file in files}


def dmt_cortex() -> pd.DataFrame:
    """Return each cortical region's Yeo network, and its density of the 5-HT2A receptor."""
    folder = DMT_MAPS.folder / "data"
    numbers = np.loadtxt(folder / "sch116_to_yeo.csv", int, delimiter=",")[:DMT_CORTEX]
    density = loadmat(folder / "5HTvecs_sch116.mat")["mean5HT2A_sch116"].ravel()[:DMT_CORTEX]
    return pd.DataFrame({"network": np.array(_YEO)[numbers - 1], "receptor": density})


@dataclass(frozen=True)
class Film:
    """`series` is (people, volumes, regions). `scenes` are the true labels, as events."""

    series: np.ndarray
    tr: float
    families: np.ndarray
    scenes: pd.DataFrame
    contrast: dict[str, list[str]]

    @property
    def seconds(self) -> float:
        return self.series.shape[1] * self.tr


def mean_engagement() -> np.ndarray:
    """Return how engaging people found each second of the sitcom, from 1 to 9."""
    return np.nanmean(loadmat(_SONG / "beh" / "sitcomep1_beh.mat")["engagement"], axis=1)


@cache
def sitcom() -> Film:
    """Song, Shim and Rosenberg (2023). Its scenes are those of the upper third of engagement."""
    series = usable(np.array([run[:_SITCOM_VOLUMES] for run in song_runs("sitcomep1").values()]))
    rating = mean_engagement()[:_SITCOM_VOLUMES]
    high = np.diff(rating > np.quantile(rating, 2 / 3), prepend=False, append=False)
    starts, ends = np.flatnonzero(high).reshape(-1, 2).T
    scenes = pd.DataFrame({"onset": starts, "duration": ends - starts, "trial_type": "engaging"})
    return Film(series, SONG_TR, np.arange(len(series)), scenes, {})


@cache
def partly_cloudy() -> Film:
    """Schmälzle et al. (2024): twins, and scenes of mentalising against those of pain."""
    files, about = sorted(_CLOUDY.glob("03_extract_ts_aus/sub-*.npy")), _CLOUDY / "00_dataset_info"
    series = usable(np.array([np.load(file)[:, :_SHEN_REGIONS] for file in files]))
    people = pd.read_csv(about / "participants.tsv", sep="\t", index_col="participant_id")
    families = people.loc[[file.name.partition("_")[0] for file in files], "family_id"].to_numpy()
    scenes = pd.read_csv(about / "partly_cloudly_aus_events.txt", sep="\t").iloc[:, :3]
    return Film(series, 0.8, families, scenes, {"task": ["mental"], "baseline": ["pain"]})


def usable(series: np.ndarray) -> np.ndarray:
    """Standardise, and leave out the regions that are missing or constant in anybody."""
    series = series[:, :, (series.std(axis=1) > 0).all(axis=0)]
    return (series - series.mean(axis=1, keepdims=True)) / series.std(axis=1, keepdims=True)


if __name__ == "__main__":
    for each in (SONG, PARTLY_CLOUDY, DMT, DMT_MAPS):
        print(*each.commands()[(each.folder / ".git").exists() :], sep="\n")
