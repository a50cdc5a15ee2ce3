"""Two public cohorts that watched a film, read from git copies in the folder SINGLE_PUBLIC.

docs/calibration.md names the repositories and their commits. None of their files is kept here.
"""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat

PUBLIC = Path(os.environ.get("SINGLE_PUBLIC", Path(__file__).parents[2] / "public"))
_SITCOM = PUBLIC / "dynamicalsystems" / "data" / "song2023elife"
_CLOUDY = PUBLIC / "partlycloudy2" / "data"
_SHEN_REGIONS = 268
# Of 1,486. That is twice a prime, which would make every Fourier transform slow.
_SITCOM_VOLUMES = 1470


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


def is_absent() -> bool:
    if absent := not (_SITCOM.is_dir() and _CLOUDY.is_dir()):
        print(f"Skipped: {PUBLIC} lacks the public cohorts. See docs/calibration.md.")
    return absent


@cache
def sitcom() -> Film:
    """Song, Shim and Rosenberg (2023). Its scenes are those of the upper third of engagement."""
    files = sorted(_SITCOM.glob("fmri/sub-*/sitcomep1.mat"))
    series = _usable(np.array([loadmat(file)["ts"][:_SITCOM_VOLUMES] for file in files]))
    rating = np.nanmean(loadmat(_SITCOM / "beh" / "sitcomep1_beh.mat")["engagement"], axis=1)
    rating = rating[:_SITCOM_VOLUMES]
    high = np.diff(rating > np.quantile(rating, 2 / 3), prepend=False, append=False)
    starts, ends = np.flatnonzero(high).reshape(-1, 2).T
    scenes = pd.DataFrame({"onset": starts, "duration": ends - starts, "trial_type": "engaging"})
    return Film(series, 1.0, np.arange(len(series)), scenes, {})


@cache
def partly_cloudy() -> Film:
    """Schmälzle et al. (2024): twins, and scenes of mentalising against those of pain."""
    files, about = sorted(_CLOUDY.glob("03_extract_ts_aus/sub-*.npy")), _CLOUDY / "00_dataset_info"
    series = _usable(np.array([np.load(file)[:, :_SHEN_REGIONS] for file in files]))
    people = pd.read_csv(about / "participants.tsv", sep="\t", index_col="participant_id")
    families = people.loc[[file.name.partition("_")[0] for file in files], "family_id"].to_numpy()
    scenes = pd.read_csv(about / "partly_cloudly_aus_events.txt", sep="\t").iloc[:, :3]
    return Film(series, 0.8, families, scenes, {"task": ["mental"], "baseline": ["pain"]})


def _usable(series: np.ndarray) -> np.ndarray:
    """Standardise, and leave out the regions that are missing or constant in anybody."""
    series = series[:, :, (series.std(axis=1) > 0).all(axis=0)]
    return (series - series.mean(axis=1, keepdims=True)) / series.std(axis=1, keepdims=True)
