"""Which volumes of a run are used, and whether the run is. Needs no image data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from single.conditions import BASELINE, NEITHER, TASK
from single.errors import InputError
from single.grading import graded_labels
from single_fmri.inputs.events import Events, label_volumes
from single_fmri.inputs.modulators import Modulator, run_modulator
from single_fmri.inputs.motion import flagged_volumes, framewise_displacement
from single_fmri.inputs.ratings import Rating
from single_fmri.settings.analysis import CleanSettings, Quality

MIN_VOLUMES = 10


@dataclass(frozen=True)
class Screening:
    """Arrays cover every acquired volume. `exclusion` says why no question can use the run."""

    events: Events | None
    labels: np.ndarray
    kept: np.ndarray
    displacement: np.ndarray | None
    exclusion: str | None
    warnings: list[str]
    modulator: Modulator | None = None

    @property
    def n_task(self) -> int:
        return int((self.labels[self.kept] == TASK).sum())

    @property
    def n_baseline(self) -> int:
        return int((self.labels[self.kept] == BASELINE).sum())

    @property
    def has_labels(self) -> bool:
        """Whether the run has a part in a contrast, or is at rest."""
        is_timed = self.events is not None or self.modulator is not None
        return is_timed or bool((self.labels != NEITHER).any())

    @property
    def n_censored(self) -> int:
        return int((~self.kept).sum())


def screen_run(
    events: pd.DataFrame | None,
    confounds: pd.DataFrame | None,
    n_volumes: int,
    tr: float,
    start_time: float,
    config: CleanSettings,
    regressors: pd.DataFrame | None = None,
    ratings: Mapping[str, Rating] | None = None,
) -> Screening:
    """Label and censor a run's volumes by `contrast` and `cleaning`, and judge it by `quality`.

    `regressors` are the denoising strategy's; its `censor_*` columns censor further volumes.
    """
    if confounds is not None and len(confounds) != n_volumes:
        raise InputError(f"the confounds have {len(confounds)} rows for {n_volumes} volumes.")
    checked = None if events is None or events.empty else Events.from_table(events)
    labels, warnings = np.full(n_volumes, NEITHER, dtype=np.int8), list[str]()
    times, modulator = start_time + tr * np.arange(n_volumes), None
    if checked is not None:
        labels, warnings = label_volumes(checked, times, tr, config["contrast"])
    if config["contrast"]["modulator"]:
        modulator = run_modulator(checked, ratings or {}, times, tr, config["contrast"], warnings)
        labels = graded_labels(modulator.design)
    if side := config["contrast"].get("whole_run"):
        labels[:] = TASK if side == "task" else BASELINE

    cleaning = config["cleaning"]
    kept = ~flagged_volumes(confounds, "non_steady_state", n_volumes)
    kept &= ~flagged_volumes(regressors, "censor_", n_volumes)
    kept[: cleaning["dummy_volumes"]] = False
    displacement = framewise_displacement(confounds)
    if displacement is None:
        warnings.append(
            "no motion parameters: head motion is neither regressed out nor censored here."
        )
    elif cleaning["censor_fd_mm"] is not None:
        kept &= displacement <= cleaning["censor_fd_mm"]

    exclusion = _exclusion(kept, displacement, config["quality"])
    return Screening(checked, labels, kept, displacement, exclusion, warnings, modulator)


def motion_means(runs: Sequence[Screening]) -> dict[str, float | None]:
    """Return the mean framewise displacement of the runs: in all, on task and at baseline."""
    # The first volume has nothing to be displaced from.
    known = [(run.displacement[1:], run.labels[1:]) for run in runs if run.displacement is not None]
    motion, labels = map(np.concatenate, zip(*known, strict=True)) if known else np.empty((2, 0))
    parts = {"": motion, "_task": motion[labels == TASK], "_baseline": motion[labels == BASELINE]}
    return {
        f"mean_fd{end}": float(each.mean()) if len(each) else None for end, each in parts.items()
    }


def _exclusion(kept: np.ndarray, displacement: np.ndarray | None, quality: Quality) -> str | None:
    limit = quality["max_mean_fd_mm"]
    if displacement is not None and limit is not None and displacement.mean() > limit:
        return (
            f"mean framewise displacement is {displacement.mean():.2f} mm, "
            f"above quality.max_mean_fd_mm ({limit:g})"
        )
    if (~kept).mean() > quality["max_censored"]:
        return (
            f"{(~kept).sum()} of {len(kept)} volumes are censored, "
            f"above quality.max_censored ({quality['max_censored']:g})"
        )
    if kept.sum() < MIN_VOLUMES:
        return f"only {kept.sum()} volumes are usable, and a fit needs {MIN_VOLUMES}"
    return None
