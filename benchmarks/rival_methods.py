"""What labs use to find changed connections. Each gives a run's task less baseline, (p, p).

gPPI follows McLaren et al. (2012), its deconvolution Gitelman et al. (2003) with the ridge of
Masharipov et al. (2024), and beta series Rissman et al. (2004) with the separate models of Mumford
et al. (2012). All but the first and the last start from residuals of a finite impulse response
model, as Cole et al. (2019) advise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from nilearn.connectome import ConnectivityMeasure
from nilearn.glm.first_level import spm_hrf
from scipy import signal

from single.conditions import contrast_volumes
from single.information import without
from single_fmri.inputs.events import Events, label_volumes
from single_fmri.settings.analysis import Contrast
from single_fmri.steps.run.regressors import drift_regressors, evoked_regressors

_BINS_A_VOLUME, _RIDGE, _DRIFT_HZ = 16, 0.005, 0.008


@dataclass(frozen=True)
class Design:
    """One run's timing. The baseline is a trial type, or else the time between events."""

    events: pd.DataFrame
    volumes: int
    tr: float
    contrast: Contrast

    @cached_property
    def trials(self) -> np.ndarray:
        """Each trial as a box, (fine bins, trials)."""
        times = np.arange(self.volumes * _BINS_A_VOLUME)[:, None] * self.tr / _BINS_A_VOLUME
        since = times - self.events["onset"].to_numpy()
        return 1.0 * ((since >= 0) & (since < self.events["duration"].to_numpy()))

    @cached_property
    def members(self) -> np.ndarray:
        """(trials, types), with the task first and then any baseline."""
        types = [*(self.contrast["task"] or ["task"]), *(self.contrast["baseline"] or [])]
        return 1.0 * (self.events["trial_type"].to_numpy()[:, None] == np.array(types))

    @cached_property
    def labels(self) -> np.ndarray:
        times, events = self.tr * np.arange(self.volumes), Events.from_table(self.events)
        unmerged: Contrast = {**self.contrast, "merge_gap_s": 0}
        return contrast_volumes(label_volumes(events, times, self.tr, unmerged)[0])

    @cached_property
    def drift(self) -> np.ndarray:
        return drift_regressors(self.volumes, self.tr, _DRIFT_HZ)

    def convolved(self, fine: np.ndarray) -> np.ndarray:
        response = spm_hrf(self.tr, _BINS_A_VOLUME)[:, None]
        return signal.fftconvolve(fine, response, axes=0)[: len(fine) : _BINS_A_VOLUME]

    @cached_property
    def task_basis(self) -> np.ndarray:
        """The canonical response with its derivatives, and a free shape on top, at true onsets."""
        events, times = Events.from_table(self.events), self.tr * np.arange(self.volumes)
        columns = [self.drift, evoked_regressors(events, times, self.tr, "fir", self.contrast)[0]]
        vectors, sizes, _ = np.linalg.svd(np.hstack(columns), full_matrices=False)
        return vectors[:, sizes > 1e-9 * sizes[0]]

    @cached_property
    def deconvolved_interactions(self) -> list[np.ndarray]:
        """For each type, the matrix that takes a series to its interaction term."""
        places = np.arange(self.volumes * _BINS_A_VOLUME)[:, None] + 0.5
        cosines = np.cos(np.pi * places * np.arange(self.volumes) / len(places))
        seen = self.convolved(cosines / np.linalg.norm(cosines, axis=0))
        weights = np.linalg.solve(seen.T @ seen + _RIDGE * np.eye(self.volumes), seen.T)
        boxes = self.trials @ self.members
        return [
            self.convolved(box[:, None] * cosines) @ weights
            for box in (boxes - boxes.mean(axis=0)).T
        ]

    @cached_property
    def trial_estimators(self) -> np.ndarray:
        """(trials, volumes): each trial's beta, beside a regressor for each type's others."""
        each = self.convolved(self.trials)
        rows = []
        for own, member in zip(each.T, self.members, strict=True):
            others = each @ self.members - np.outer(own, member)
            rows.append(np.linalg.pinv(np.column_stack([own, others, self.drift]))[0])
        return np.array(rows)


Run = tuple[np.ndarray, Design]


def _fisher_change(task: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    first, second = (np.arctanh(np.corrcoef(x.T) * (1 - 1e-9)) for x in (task, baseline))
    return first - second


def plain(series: np.ndarray, design: Design) -> np.ndarray:
    return _fisher_change(*(series[marked] for marked in design.labels))


def after_task_regression(series: np.ndarray, design: Design) -> np.ndarray:
    return plain(without(design.task_basis, series), design)


def beta_series(series: np.ndarray, design: Design) -> np.ndarray:
    """It has no estimate for the time between events."""
    if design.members.shape[1] < 2:
        return np.full((series.shape[1],) * 2, np.nan)
    betas = design.trial_estimators @ series
    return _fisher_change(*(betas[marked] for marked in design.members.T > 0))


def _gppi(series: np.ndarray, design: Design, deconvolve: bool) -> np.ndarray:
    series, tasks = (
        without(design.task_basis, series),
        design.convolved(design.trials @ design.members),
    )
    series = series / series.std(axis=0)
    terms = [(task - task.mean())[:, None] * series for task in tasks.T]
    if deconvolve:
        terms = [matrix @ series for matrix in design.deconvolved_interactions]
    nuisance = np.linalg.qr(np.column_stack([np.ones(len(tasks)), tasks]))[0]
    models = np.array([without(nuisance, x) for x in (*terms, series)]).transpose(2, 1, 0)
    betas = np.linalg.pinv(models) @ series
    change = betas[:, 0] - (betas[:, 1] if len(terms) > 1 else 0)
    return (change + change.T) / 2


def _by_nilearn(kind: str, runs: list[Run]) -> np.ndarray:
    parts = [without(d.task_basis, x)[marked] for x, d in runs for marked in d.labels]
    matrices = ConnectivityMeasure(kind=kind).fit_transform([x / x.std(axis=0) for x in parts])
    return matrices[::2] - matrices[1::2]


RIVALS: dict[str, Callable[[list[Run]], np.ndarray]] = {
    "Plain correlations": lambda runs: np.array([plain(*run) for run in runs]),
    "Correlations after task regression": lambda runs: np.array(
        [after_task_regression(*run) for run in runs]
    ),
    "gPPI without deconvolution": lambda runs: np.array([_gppi(*run, False) for run in runs]),
    "gPPI with deconvolution": lambda runs: np.array([_gppi(*run, True) for run in runs]),
    "Beta-series correlation": lambda runs: np.array([beta_series(*run) for run in runs]),
    "nilearn, tangent": lambda runs: _by_nilearn("tangent", runs),
    "nilearn, partial correlation": lambda runs: _by_nilearn("partial correlation", runs),
}
