"""What HALFpipe's sidecars say that it did to a run."""

import re
from pathlib import Path
from typing import Any

from single_fmri.cohort.runs import Handling, RunFiles
from single_fmri.inputs.confound_tables import AROMA, HALFPIPE
from single_fmri.inputs.sidecars import Metadata, finite_number

# Each of these steps is applied to its table of confounds too.
_STEPS = ("GrandMeanScaling", "ICAAROMA", "BandpassFilter", "ConfoundsRemoval")
# Its Gaussian has a deviation of half the width, and so halves the power at this over the width.
_HALF_POWER = 0.265
# `FDPerc` counts the volumes that moved further than this.
MOVED_MM = 0.5


def wrote_sidecars(metadata: Metadata) -> bool:
    return isinstance(metadata.get("Setting"), dict) or metadata.get("DummyScans") is not None


def _setting(metadata: Metadata, key: str) -> Any:
    setting = metadata.get("Setting")
    return setting.get(key) if isinstance(setting, dict) else None


def denoising(metadata: Metadata) -> list[str]:
    """Return what was regressed out: patterns for the confounds' names, and ICA-AROMA."""
    removed = _setting(metadata, "ConfoundsRemoval") or []
    named = list(map(str, removed if isinstance(removed, list) else [removed]))
    return [AROMA] * (_setting(metadata, "ICAAROMA") is True) + named


def cutoffs(metadata: Metadata, notes: list[str]) -> list[tuple[str, float]]:
    """Return the sides of its temporal filter, each with its frequency in Hz."""
    band = _setting(metadata, "BandpassFilter")
    given = (
        {key: finite_number(x) or 0 for key, x in band.items()} if isinstance(band, dict) else {}
    )
    sides = [("highpass", given.get("Low", 0)), ("lowpass", given.get("High", 0))]
    if (width := given.get("LowPassWidth", 0)) > 0:
        sides.append(("lowpass", round(_HALF_POWER / width, 4)))
    if (width := given.get("HighPassWidth", 0)) > 0:
        notes.append(
            f"{HALFPIPE} high-pass filtered the series with a Gaussian of {width:g} s, which "
            "leaves some slow drift."
        )
    return [(side, hz) for side, hz in sides if hz > 0]


def handling(
    files: RunFiles, metadata: Metadata, n_volumes: int, n_acquired: int | None, notes: list[str]
) -> Handling:
    """`n_acquired` counts the volumes of the raw image, if that is at hand."""
    found, n_dummy = Handling(), metadata.count("DummyScans") or 0
    n_acquired = metadata.count("NumberOfVolumes") or n_acquired
    if n_dummy and n_acquired == n_volumes:
        found["n_unsteady"] = n_dummy
        notes.append(
            f"{HALFPIPE} has left its dummy volumes in ({n_dummy}), as it did before version "
            "1.2.3. They are censored, and the run starts at 0 s."
        )
    elif n_dummy and n_acquired != n_volumes + n_dummy:
        notes.append(
            f"no NumberOfVolumes confirms that {HALFPIPE} removed its dummy volumes. Before "
            "version 1.2.3 it did not: then set `start_time: 0` and "
            f"`cleaning: {{dummy_volumes: {n_dummy}}}`."
        )
    regressors = metadata.get("ConfoundRegressors")
    names = list(map(str, regressors)) if isinstance(regressors, list) else []
    n_spikes = sum(bool(re.fullmatch("motion_outlier[0-9]+", name)) for name in names)
    if not names and "motion_outlier[0-9]+" in denoising(metadata):  # It scrubs at least these.
        n_spikes = round((finite_number(metadata.get("FDPerc")) or 0) / 100 * (n_volumes - 1))
    if n_spikes > 0:
        # A dummy volume keeps its regressor after it has been removed.
        found["n_scrubbed"] = [n_spikes - n_dummy, n_spikes]
    is_own = "_setting-" in Path(files.confounds or "").name
    if is_own and any(_setting(metadata, step) for step in _STEPS):
        found["filtered_confounds"] = True
    return found
