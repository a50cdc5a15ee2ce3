"""Which volumes inform each network of a run, and which networks enter the test."""

import numpy as np

from single.balance import with_equal_counts, with_equal_gaps, with_equal_information, without_ends
from single.conditions import BASELINE, TASK
from single.covariance import Kernel, as_correlations, with_step
from single.information import Dependence, JoinedDependence
from single.modulation import condition_correlations, semidefinite
from single.spectrum import autocorrelation
from single_fmri.settings.analysis import WidthSettings
from single_fmri.steps.run.prepared import PreparedRun


def run_dependence(run: PreparedRun) -> Dependence | JoinedDependence:
    removed = np.empty((len(run.frames), 0)) if run.removed is None else run.removed
    each, first = [], 0
    for length, tr in run.parts or [(len(run.frames), run.tr)]:
        rows, first = slice(first, first + length), first + length
        frames, own = run.frames[rows], removed[rows][:, removed[rows].any(axis=0)]
        each.append(Dependence(frames, autocorrelation(run.series[rows], frames, tr), own))
    return each[0] if len(each) == 1 else JoinedDependence(each)


def run_correlations(run: PreparedRun) -> np.ndarray:
    """Return the plain correlations on task and at baseline, (2, p, p), by the convolved design."""
    assert run.design is not None
    return condition_correlations(run.series, run.design, run_dependence(run))


def run_kernel(run: PreparedRun, h: float, config: WidthSettings) -> Kernel:
    model = run.model(config)
    kernel = Kernel.build(len(run.frames), h, model.kernel, run.frames, run.conditions)
    kernel = with_step(kernel, config["kernel"]["step"])
    if not config["kernel"]["balance"]:
        return kernel
    if model.one_network_a_condition and config["kernel"]["balance"] == "information":
        return with_equal_information(kernel, run.conditions, run_dependence(run))
    balanced = with_equal_counts if model.one_network_a_condition else with_equal_gaps
    return balanced(kernel, run.conditions)


def tested_conditions(run: PreparedRun, kernel: Kernel, config: WidthSettings) -> np.ndarray:
    """Return each volume's condition in the group test."""
    return without_ends(kernel, run.conditions) if config["kernel"]["balance"] else run.conditions


def run_covariances(run: PreparedRun, kernel: Kernel, config: WidthSettings) -> np.ndarray:
    """Return the matrices that the solver is given, one for each network."""
    matrices = kernel.covariances(run.series)
    if run.model(config).one_network_a_condition and config["kernel"]["weights"] == "response":
        for condition, matrix in zip((TASK, BASELINE), run_correlations(run), strict=True):
            matrices[run.conditions[kernel.centres] == condition] = semidefinite(matrix)
    return as_correlations(matrices) if config["kernel"]["correlation"] else matrices
