"""Which volumes of a run are used, and whether the run is. Needs no image data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from single.conditions import BASELINE, NEITHER, TASK
from single.errors import InputError
from single.grading import graded_labels
from single_fmri.cohort.runs import Handling
from single_fmri.inputs.confound_tables import SPIKE
from single_fmri.inputs.doubts import NO_DATA, STILL_SCRUBBED
from single_fmri.inputs.empty_volumes import empty_volumes
from single_fmri.inputs.events import Events, label_volumes
from single_fmri.inputs.modulators import Modulator, run_modulator
from single_fmri.inputs.motion import flagged_volumes, framewise_displacement, seems_in_degrees
from single_fmri.inputs.ratings import Rating
from single_fmri.settings.analysis import CleanSettings, Quality
from single_fmri.tables.text_files import in_words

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
    series: np.ndarray | None = None,
    handling: Handling | None = None,
) -> Screening:
    """Label and censor a run's volumes by `contrast` and `cleaning`, and judge it by `quality`.

    `regressors` are the denoising strategy's; its `censor_*` columns censor further volumes. The
    `series`, if they are at hand, show the volumes that hold no data.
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

    cleaning, handling = config["cleaning"], handling or {}
    kept = ~flagged_volumes(confounds, (SPIKE,), n_volumes)
    confounds = None if handling.get("filtered_confounds") else confounds
    kept &= ~flagged_volumes(confounds, ("non_steady_state",), n_volumes)
    kept &= ~flagged_volumes(regressors, ("censor_",), n_volumes)
    kept[: max(cleaning["dummy_volumes"], handling.get("n_unsteady", 0))] = False
    displacement = framewise_displacement(confounds)
    if handling.get("filtered_confounds"):
        warnings.append(
            "the confounds were scaled or filtered along with the series, so they no longer show "
            "head motion. It is unknown, and no volume is censored for it."
        )
    elif displacement is None:
        warnings.append(
            "no motion parameters: head motion is neither regressed out nor censored here."
        )
    elif seems_in_degrees(confounds):
        warnings.append(
            "the rotations are read as radians, but are as large as degrees would be. If they are "
            "degrees, head motion is much overstated: convert them."
        )
    if displacement is not None and cleaning["censor_fd_mm"] is not None:
        kept &= displacement <= cleaning["censor_fd_mm"]

    n_empty = 0
    if series is not None:
        # What XCP-D censored has been filled in, from the volumes around it.
        filled = flagged_volumes(confounds, ("outlier",), n_volumes)[:, None]
        empty = _without_data(np.where(filled, np.nan, series), kept, handling, warnings)
        kept, n_empty = kept & ~empty, int((kept & empty).sum())

    exclusion = _exclusion(kept, displacement, config["quality"])
    if exclusion and n_empty:
        exclusion += f"; {n_empty} of its volumes hold no data"
    return Screening(checked, labels, kept, displacement, exclusion, warnings, modulator)


def _without_data(
    series: np.ndarray, kept: np.ndarray, handling: Handling, warnings: list[str]
) -> np.ndarray:
    fewest, most = handling.get("n_scrubbed", (0, 0))
    found = empty_volumes(series, most)
    empty = np.any([np.zeros(len(series), dtype=bool), *found.values()], axis=0)
    if kinds := [words for words, marks in found.items() if (marks & kept).any()]:
        warnings.append(
            f"in some volumes every region is {in_words(kinds, 'or')}, as after an earlier "
            f"program's scrubbing. They {NO_DATA}."
        )
    if empty.sum() < fewest:
        warnings.append(
            "the sidecar lists scrubbed volumes that the series do not show. They are "
            f"{STILL_SCRUBBED}. Use series that were made without scrubbing."
        )
    return empty


def motion_means(runs: Sequence[Screening]) -> dict[str, float | None]:
    """Return the mean framewise displacement of the runs: in all, on task and at baseline."""
    # The first volume has nothing to be displaced from.
    known = [(run.displacement[1:], run.labels[1:]) for run in runs if run.displacement is not None]
    motion, labels = map(np.concatenate, zip(*known, strict=True)) if known else np.empty((2, 0))
    parts = {"": motion, "_task": motion[labels == TASK], "_baseline": motion[labels == BASELINE]}
    return {
        f"mean_fd{end}": float(each.mean()) if len(each) else None for end, each in parts.items()
    }


def too_much_motion(
    mean_mm: float | None, share_moved: float | None, quality: Quality
) -> str | None:
    """`share_moved` is the share of the volumes that would be censored, were they known."""
    limit = quality["max_mean_fd_mm"]
    if mean_mm is not None and limit is not None and mean_mm > limit:
        return (
            f"mean framewise displacement is {mean_mm:.2f} mm, "
            f"above quality.max_mean_fd_mm ({limit:g})"
        )
    if share_moved is not None and share_moved > quality["max_censored"]:
        return (
            f"{share_moved:.0%} of the volumes moved too far, "
            f"above quality.max_censored ({quality['max_censored']:g})"
        )
    return None


def _exclusion(kept: np.ndarray, displacement: np.ndarray | None, quality: Quality) -> str | None:
    if displacement is not None and (excess := too_much_motion(displacement.mean(), None, quality)):
        return excess
    if (~kept).mean() > quality["max_censored"]:
        return (
            f"{(~kept).sum()} of {len(kept)} volumes are censored, "
            f"above quality.max_censored ({quality['max_censored']:g})"
        )
    if kept.sum() < MIN_VOLUMES:
        return f"only {kept.sum()} volumes are usable, and a fit needs {MIN_VOLUMES}"
    return None
