"""A fitted unit, as the steps that follow a cohort over time see it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from single_fmri.networks import Networks
from single_fmri.steps.run.measure import MeasuredUnit, UnitSummary
from single_fmri.steps.time.change import Change


@dataclass(frozen=True)
class FittedUnit:
    """`networks` and `betweenness` (T, p) are read when called, so one unit is held at a time."""

    summary: UnitSummary
    change: Change
    networks: Callable[[], Networks]
    betweenness: Callable[[], np.ndarray]

    @classmethod
    def of(
        cls,
        summary: UnitSummary,
        change: Change,
        networks: Callable[[], Networks],
        betweenness_table: Callable[[], pd.DataFrame],
    ) -> "FittedUnit":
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
    def in_memory(cls, unit: MeasuredUnit, change: Change) -> "FittedUnit":
        return cls.of(unit.summary, change, lambda: unit.networks, lambda: unit.betweenness)


def by_subject(units: Iterable[FittedUnit]) -> dict[str, list[FittedUnit]]:
    subjects: dict[str, list[FittedUnit]] = {}
    for unit in units:
        subjects.setdefault(unit.identity["subject"], []).append(unit)
    return subjects
