"""Which volumes inform each network of a run, and which networks enter the test."""

import math

import numpy as np

from single.balance import with_equal_counts, with_equal_gaps, with_equal_information, without_ends
from single.conditions import TASK
from single.covariance import Kernel, as_correlations, with_step
from single.information import Dependence, JoinedDependence
from single.spectrum import autocorrelation
from single_fmri.settings.analysis import WidthSettings
from single_fmri.steps.prepared import PreparedRun


def pools_whole_conditions(run: PreparedRun, kernel_type: str, config: WidthSettings) -> bool:
    """Whether the width is infinite, which is the condition kernel's default."""
    unset = config["kernel"]["h"] is None
    return kernel_type == "condition" and unset and bool((run.conditions == TASK).any())


def run_dependence(run: PreparedRun) -> Dependence | JoinedDependence:
    removed = np.empty((len(run.frames), 0)) if run.removed is None else run.removed
    each, first = [], 0
    for length, tr in run.parts or [(len(run.frames), run.tr)]:
        rows, first = slice(first, first + length), first + length
        frames, own = run.frames[rows], removed[rows][:, removed[rows].any(axis=0)]
        each.append(Dependence(frames, autocorrelation(run.series[rows], frames, tr), own))
    return each[0] if len(each) == 1 else JoinedDependence(each)


def run_kernel(run: PreparedRun, h: float, kernel_type: str, config: WidthSettings) -> Kernel:
    kernel = Kernel.build(len(run.frames), h, kernel_type, run.frames, run.conditions)
    kernel = with_step(kernel, config["kernel"]["step"])
    if not config["kernel"]["balance"]:
        return kernel
    if math.isinf(h) and config["kernel"]["balance"] == "information":
        return with_equal_information(kernel, run.conditions, run_dependence(run))
    balanced = with_equal_counts if math.isinf(h) else with_equal_gaps
    return balanced(kernel, run.conditions)


def tested_conditions(run: PreparedRun, kernel: Kernel, config: WidthSettings) -> np.ndarray:
    """Return each volume's condition in the group test."""
    return without_ends(kernel, run.conditions) if config["kernel"]["balance"] else run.conditions


def run_covariances(run: PreparedRun, kernel: Kernel, config: WidthSettings) -> np.ndarray:
    """Return the matrices that the solver is given, one for each network."""
    matrices = kernel.covariances(run.series)
    return as_correlations(matrices) if config["kernel"]["correlation"] else matrices
