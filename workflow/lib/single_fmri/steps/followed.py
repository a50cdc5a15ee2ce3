"""A fitted run, as the steps that follow a cohort over time see it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from single_fmri.networks import Networks
from single_fmri.steps.change import Change


@dataclass(frozen=True)
class FollowedRun:
    """`networks` and `betweenness` (T, p) are read when called, so one run is held at a time."""

    identity: dict[str, str]
    roi_names: list[str]
    change: Change
    networks: Callable[[], Networks]
    betweenness: Callable[[], np.ndarray]


def by_subject(runs: Iterable[FollowedRun]) -> dict[str, list[FollowedRun]]:
    subjects: dict[str, list[FollowedRun]] = {}
    for run in runs:
        subjects.setdefault(run.identity["subject"], []).append(run)
    return subjects
