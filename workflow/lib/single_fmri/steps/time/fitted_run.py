"""A fitted run, as the steps that follow a cohort over time see it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from single_fmri.networks import Networks
from single_fmri.steps.run.measure import MeasuredRun, RunSummary
from single_fmri.steps.time.change import Change


@dataclass(frozen=True)
class FittedRun:
    """`networks` and `betweenness` (T, p) are read when called, so one run is held at a time."""

    summary: RunSummary
    change: Change
    networks: Callable[[], Networks]
    betweenness: Callable[[], np.ndarray]

    @classmethod
    def of(
        cls,
        summary: RunSummary,
        change: Change,
        networks: Callable[[], Networks],
        betweenness_table: Callable[[], pd.DataFrame],
    ) -> "FittedRun":
        names = summary.roi_names

        def betweenness() -> np.ndarray:
            # In one memory order, so that sums round alike wherever the table came from.
            return np.ascontiguousarray(betweenness_table().iloc[:, -len(names) :], dtype=float)

        return cls(summary, change, networks, betweenness)

    @property
    def identity(self) -> dict[str, str]:
        return self.summary.identity

    @property
    def roi_names(self) -> list[str]:
        return self.summary.roi_names

    @classmethod
    def in_memory(cls, run: MeasuredRun, change: Change) -> "FittedRun":
        return cls.of(run.summary, change, lambda: run.networks, lambda: run.betweenness)


def by_subject(runs: Iterable[FittedRun]) -> dict[str, list[FittedRun]]:
    subjects: dict[str, list[FittedRun]] = {}
    for run in runs:
        subjects.setdefault(run.identity["subject"], []).append(run)
    return subjects
