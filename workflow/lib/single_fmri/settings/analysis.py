"""The sections that lead from series to results, and which of them each step reads."""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict

Preset = Literal["design", "paper", "auto", "auto-2"]
Stimulus = Literal["shared", "designed"] | None


class Choice(TypedDict):
    """What the preset chose for a key. Without a reason, the value is provisional."""

    key: str
    value: Any
    reason: str | None


class Contrast(TypedDict):
    """Two keys are none of the study file. `whole_run` marks a run that lies wholly on one side.

    `shared_s` marks a run whose rating is everybody's, and has that stimulus's start and end.
    """

    by: str
    pool_runs: bool | None
    whole_run: NotRequired[str]
    shared_s: NotRequired[list[float]]
    modulator: str | None
    hold_constant: list[str]
    task: list[str] | None
    baseline: list[str] | None
    ignore: list[str]
    delay_s: float
    merge_gap_s: float


class Cleaning(TypedDict):
    confounds: str | list[str]
    high_pass_hz: float | None
    evoked: Literal["none", "hrf", "fir"]
    evoked_sizes: Literal["fixed", "varying"]
    shared_signal: Literal["remove", "keep"]
    prewhiten: bool | Literal["spectrum"]
    standardize: Literal["condition", "run"]
    censor_fd_mm: float | None
    dummy_volumes: int


class Quality(TypedDict):
    max_censored: float
    max_mean_fd_mm: float | None
    min_condition_volumes: int


class Pooling(TypedDict):
    """The `kernel` section."""

    type: Literal["gaussian", "uniform", "condition"]
    h: list[float] | None
    min_contrast: float | None
    correlation: bool
    balance: bool | Literal["information"]
    weights: Literal["labels", "response"]
    step: int | Literal["auto"]


class Grid(TypedDict):
    lambda1: list[float]
    lambda2: list[float]
    jobs: Literal["cell", "subject", "batch"]


class Solver(TypedDict):
    tol: float
    max_iter: int
    penalize_diagonal: bool
    algorithm: Literal["fast", "admm", "paper"]


class Network(TypedDict):
    weighted: bool


class GroupTest(TypedDict):
    """The `test` section."""

    statistic: Literal["signed-rank", "rank-sum"]
    correction: Literal["holm", "fdr", "permutation"]
    permutations: int
    seed: int
    alpha: float
    families: list[str]
    groups: str | None
    model: str | None
    reference: dict[str, str | float]
    related: str | None
    sessions: list[str | int] | None
    levelling: bool


class StateOptions(TypedDict):
    """The `states` section."""

    count: int | None
    seed: int


class CourseOptions(TypedDict):
    """The `course` section."""

    align: str | list[str] | None
    window_s: list[float] | None
    fwhm_s: float | None
    lambda1: float | None
    lambda2: float | None
    activation: Literal["remove", "keep"]
    only: bool | None
    start: str | None
    runs: Literal["repeats", "parts"]
    slowest_s: float | None
    measures: list[str]
    across_people: bool
    shifts: Literal["all", "as-needed"]


class People(TypedDict):
    """What a course is told beside its settings. `sessions` are the two that it compares."""

    groups: Mapping[str, str]
    covariates: Mapping[str, Mapping[str, Any]]
    related: Mapping[str, str]
    systems: Mapping[str, str]
    sessions: list[str | int] | None


class Report(TypedDict):
    movies: list[str]
    movie_format: Literal["gif", "mp4"]


class Simulations(TypedDict):
    repeats: int
    seed: int
    models: list[str]
    studies: list[str]
    lengths: list[int]
    hindsight_lengths: list[int]
    timed_regions: list[int]
    timed_repeats: int


class ContrastSettings(TypedDict):
    contrast: Contrast
    contrasts: dict[str, dict[str, Any]]


class CleanSettings(TypedDict):
    contrast: Contrast
    cleaning: Cleaning
    quality: Quality


class CourseSettings(CleanSettings):
    stimulus: Stimulus
    course: CourseOptions


class ShareSettings(TypedDict):
    network: Network
    course: CourseOptions


class ShiftSettings(ShareSettings):
    test: GroupTest


class CourseTestSettings(ShiftSettings, ContrastSettings):
    pass


class WidthSettings(TypedDict):
    kernel: Pooling
    method: Literal["single", "gaussian-kernel", "sliding-window", "dcr"]
    criterion: Literal["aic", "expected-f", "adaptive", "samples"]


class FitSettings(WidthSettings):
    solver: Solver
    network: Network


class GridSettings(FitSettings):
    grid: Grid


class MeasureSettings(TypedDict):
    network: Network


class DynamicsSettings(TypedDict):
    states: StateOptions
    test: GroupTest


class GroupSettings(FitSettings, DynamicsSettings):
    preset: Preset
    stimulus: Stimulus
    cleaning: Cleaning
    choices: list[Choice]


class AnalysisSettings(ContrastSettings, CourseSettings, GridSettings):
    preset: Preset
    choices: list[Choice]
    test: GroupTest
    states: StateOptions
    report: Report
    simulations: Simulations
