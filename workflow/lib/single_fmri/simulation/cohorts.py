"""Simulated block-design cohorts with known hubs, for measuring power and false findings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.steps.run.regressors import block_response

HUBS = ["ROI08", "ROI10"]
TR = 2.0

_COUPLING = 0.6
_NEW_NEIGHBOURS = 4
_LAG_S = 5.0
_LEAD_IN_S = 7.0


@dataclass(frozen=True)
class Scenario:
    """What a cohort is like. The defaults are the size and design of the paper's study.

    Attributes
    ----------
    hubs : `HUBS`, leaves of a random tree at rest, each gain four neighbours on task.
        Otherwise the network never changes, and every finding is false.
    activation : size of the task-evoked response, in standard deviations of the noise.
    response_spread_s : how far regions' response delays scatter around the canonical one.
    spikes : head jerks of 1 mm in each subject's task blocks, which shift all regions at once.
    tremor_mm : motion in task blocks that is too small to censor, and shifts all regions too.
    task_gain : how much larger every region's fluctuations are on task.
    inverted : this many of the first regions have their sign turned, which makes edges negative.
    """

    hubs: bool = False
    activation: float = 0.0
    response_spread_s: float = 0.0
    spikes: int = 0
    tremor_mm: float = 0.0
    task_gain: float = 1.0
    autocorrelation: float = 0.3
    task_s: float = 24.5
    rest_s: float = 24.5
    subjects: int = 24
    volumes: int = 126
    regions: int = 18
    inverted: int = 0

    @property
    def roi_names(self) -> list[str]:
        return [f"ROI{number:02d}" for number in range(1, self.regions + 1)]


@dataclass(frozen=True)
class Cohort:
    """The first four arguments of `single.analyze`."""

    series: list[pd.DataFrame]
    events: pd.DataFrame
    tr: float
    confounds: list[pd.DataFrame]


def draw_cohort(scenario: Scenario, seed: int) -> Cohort:
    rng = np.random.default_rng(seed)
    times = TR * np.arange(scenario.volumes)
    starts = np.arange(_LEAD_IN_S + scenario.rest_s, times[-1], scenario.task_s + scenario.rest_s)
    blocks = np.column_stack([starts, starts + scenario.task_s])
    on_task = np.searchsorted(blocks.ravel(), times - _LAG_S, "right") % 2 == 1

    at_rest, changed = _mixing_matrices(rng, scenario.roi_names)
    during_task = scenario.task_gain * (changed if scenario.hubs else at_rest)
    noise = _autoregressive(rng, scenario)
    signal = np.where(on_task[:, None], noise @ during_task.T, noise @ at_rest.T)
    signal[..., : scenario.inverted] *= -1
    signal += scenario.activation * _responses(rng, blocks, times, scenario)
    steps, artefact = _head_motion(rng, on_task, scenario)
    signal += artefact[..., None]
    return Cohort(
        series=[pd.DataFrame(each, columns=scenario.roi_names) for each in signal],
        events=pd.DataFrame({"onset": starts, "duration": scenario.task_s, "trial_type": "task"}),
        tr=TR,
        confounds=[pd.DataFrame(each.cumsum(axis=0), columns=MOTION_COLUMNS) for each in steps],
    )


def _mixing_matrices(rng: np.random.Generator, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrices that turn independent noise into the rest tree and the task tree."""
    hubs = [names.index(name) for name in HUBS]
    ordinary = rng.permutation(np.setdiff1d(np.arange(len(names)), hubs))
    parents = np.full(len(names), -1)
    parents[ordinary[1:]] = ordinary[rng.integers(np.arange(1, len(ordinary)))]
    parents[hubs] = ordinary[rng.integers(4, size=len(hubs))]
    rewired = parents.copy()
    rewired[ordinary[-_NEW_NEIGHBOURS * len(hubs) :]] = np.tile(hubs, _NEW_NEIGHBOURS)

    def mixing(parent_of: np.ndarray) -> np.ndarray:
        coupling = _COUPLING * (parent_of[:, None] == np.arange(len(parent_of)))
        own_noise = np.diag(np.sqrt(1 - (coupling**2).sum(axis=1)))
        return np.linalg.solve(np.eye(len(parent_of)) - coupling, own_noise)

    return mixing(parents), mixing(rewired)


def _autoregressive(rng: np.random.Generator, scenario: Scenario) -> np.ndarray:
    """Return stationary AR(1) noise of unit variance, as (subjects, volumes, regions)."""
    frames = np.arange(scenario.volumes)
    correlation = scenario.autocorrelation ** np.abs(frames[:, None] - frames)
    white = rng.standard_normal((scenario.subjects, scenario.volumes, scenario.regions))
    return np.linalg.cholesky(correlation) @ white


def _responses(
    rng: np.random.Generator, blocks: np.ndarray, times: np.ndarray, scenario: Scenario
) -> np.ndarray:
    """Return evoked responses (volumes, regions): regions rise, fall by half, or do nothing."""
    delays = rng.uniform(-scenario.response_spread_s, scenario.response_spread_s, scenario.regions)
    shapes = np.column_stack([block_response(blocks, times, delay) for delay in delays])
    return shapes / shapes.std(axis=0) * rng.choice([1.0, -0.5, 0.0], scenario.regions)


def _head_motion(
    rng: np.random.Generator, on_task: np.ndarray, scenario: Scenario
) -> tuple[np.ndarray, np.ndarray]:
    """Return the head's steps (subjects, volumes, 6) and the artefact (subjects, volumes)."""
    shape = (scenario.subjects, scenario.volumes)
    steps = rng.normal(0, [0.01] * 3 + [0.0002] * 3, (*shape, 6))
    size_mm = np.tile(scenario.tremor_mm * on_task, (scenario.subjects, 1))
    for subject in size_mm:
        subject[rng.permutation(np.flatnonzero(on_task))[: scenario.spikes]] = 1.0
    steps[..., 2] += size_mm * rng.choice([-1, 1], shape)
    return steps, 3 * size_mm * rng.standard_normal(shape)
