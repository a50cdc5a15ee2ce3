"""A run that has been read, from files or from DataFrames. Every step starts from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from single_fmri.cohort.runs import Handling, Run, RunName
from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.denoising import censoring_regressors
from single_fmri.inputs.event_files import read_events
from single_fmri.inputs.ratings import Rating, read_ratings
from single_fmri.inputs.screening import Screening, screen_run
from single_fmri.settings import PrepareSettings
from single_fmri.settings.analysis import CleanSettings
from single_fmri.settings.contrasts import modulator_names


@dataclass(frozen=True)
class RawRun:
    """Series and confounds have one row for each acquired volume.

    Attributes
    ----------
    series : the regions alone, less `extraction.drop_rois`.
    events : `onset` and `duration` in seconds, and `trial_type`; None for a resting run.
    start_time : seconds from the events' zero to the first volume.
    warnings : what reading the run noticed.
    denoised_by : the program that has already denoised the series, if any.
    usable : marks the volumes that levelling has left, if it took any.
    ratings : those that the contrast's modulator reads, by name.
    """

    identity: RunName
    series: pd.DataFrame
    events: pd.DataFrame | None
    confounds: pd.DataFrame | None
    tr: float
    start_time: float = 0.0
    confounds_path: str | None = None
    warnings: list[str] = field(default_factory=list)
    denoised_by: str | None = None
    usable: np.ndarray | None = None
    ratings: Mapping[str, Rating] = field(default_factory=dict)
    handling: Handling = field(default_factory=Handling)

    @property
    def times(self) -> np.ndarray:
        return self.start_time + self.tr * np.arange(len(self.series))

    def screen(self, config: CleanSettings, regressors: pd.DataFrame | None = None) -> Screening:
        """Label and censor the volumes. `regressors` are the strategy's, if they are at hand."""
        if regressors is None:
            source = self.confounds_path, self.denoised_by
            regressors = censoring_regressors(
                self.confounds, config["cleaning"]["confounds"], *source
            )
        timing = len(self.series), self.tr, self.start_time
        # Levelling starts from screened volumes, and its cut would move the series' mean.
        values = self.series.to_numpy(dtype=float) if self.usable is None else None
        known: dict[str, Any] = {"series": values, "handling": self.handling}
        seen = screen_run(
            self.events, self.confounds, *timing, config, regressors, self.ratings, **known
        )
        if self.usable is None:
            return seen
        return replace(seen, kept=seen.kept & self.usable, exclusion=None)


def read_raw_run(
    run: Run, series: pd.DataFrame, config: PrepareSettings, warnings: Sequence[str] = ()
) -> RawRun:
    """Join a checked run's events and confounds to its extracted `series`."""
    events, confounds = read_events(run, config), read_confounds(run, config)
    known = run.tr, run.start_time, run.confounds, list(warnings), run.denoised_by
    ratings = read_ratings(run.ratings, run, modulator_names(config["contrast"]), config["tables"])
    return RawRun(
        run, series, events, confounds, *known, ratings=ratings.found, handling=run.handling
    )
