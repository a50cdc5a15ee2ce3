"""A run that has been read, from files or from DataFrames. Every step starts from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from single_fmri.cohort.runs import Run, RunName
from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.denoising import censoring_regressors
from single_fmri.inputs.event_files import read_events
from single_fmri.inputs.screening import Screening, screen_run
from single_fmri.settings import PrepareSettings
from single_fmri.settings.analysis import CleanSettings
from single_fmri.steps.clean import clean_run
from single_fmri.steps.facts import RunFacts, run_facts
from single_fmri.steps.prepared import PreparedRun


@dataclass(frozen=True)
class LoadedRun:
    """Series and confounds have one row for each acquired volume.

    Attributes
    ----------
    series : the regions alone, less `extraction.drop_rois`.
    events : `onset` and `duration` in seconds, and `trial_type`; None for a resting run.
    start_time : seconds from the events' zero to the first volume.
    warnings : what reading the run noticed.
    denoised_by : the program that has already denoised the series, if any.
    """

    identity: RunName
    series: pd.DataFrame
    events: pd.DataFrame | None
    confounds: pd.DataFrame | None
    tr: float
    start_time: float
    confounds_path: str | None = None
    warnings: list[str] = field(default_factory=list)
    denoised_by: str | None = None

    def screen(self, config: CleanSettings) -> Screening:
        """Label and censor the volumes, as `single check` does."""
        strategy = config["cleaning"]["confounds"]
        regressors = censoring_regressors(
            self.confounds, strategy, self.confounds_path, self.denoised_by
        )
        n_volumes = len(self.series)
        return screen_run(
            self.events, self.confounds, n_volumes, self.tr, self.start_time, config, regressors
        )

    def facts(self, screening: Screening) -> RunFacts:
        series = self.series.to_numpy(dtype=float)
        return run_facts(screening, self.tr, series.shape[1], series, None, self.confounds)

    def clean(self, config: CleanSettings) -> tuple[PreparedRun, pd.DataFrame]:
        return clean_run(
            self.identity.name_fields(),
            self.series,
            self.events,
            self.confounds,
            self.tr,
            config,
            start_time=self.start_time,
            confounds_path=self.confounds_path,
            denoised_by=self.denoised_by,
            warnings=self.warnings,
        )


def load_run(
    run: Run, series: pd.DataFrame, config: PrepareSettings, warnings: Sequence[str] = ()
) -> LoadedRun:
    """Join a checked run's events and confounds to its extracted `series`."""
    events, confounds = read_events(run, config), read_confounds(run, config)
    return LoadedRun(
        run,
        series,
        events,
        confounds,
        run.tr,
        run.start_time,
        run.confounds,
        list(warnings),
        run.denoised_by,
    )
