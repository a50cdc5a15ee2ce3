"""A fitted run, as the steps that follow a cohort over time see it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from single_fmri.networks import Networks
from single_fmri.steps.change import Change
from single_fmri.steps.summary import RunSummary


@dataclass(frozen=True)
class FollowedRun:
    """`networks` and `betweenness` (T, p) are read when called, so one run is held at a time."""

    identity: dict[str, str]
    roi_names: list[str]
    quality: dict[str, Any]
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
    ) -> "FollowedRun":
        names = summary.roi_names

        def betweenness() -> np.ndarray:
            # In one memory order, so that sums round alike wherever the table came from.
            return np.ascontiguousarray(betweenness_table().iloc[:, -len(names) :], dtype=float)

        return cls(summary.identity, names, summary.quality, change, networks, betweenness)


def by_subject(runs: Iterable[FollowedRun]) -> dict[str, list[FollowedRun]]:
    subjects: dict[str, list[FollowedRun]] = {}
    for run in runs:
        subjects.setdefault(run.identity["subject"], []).append(run)
    return subjects
