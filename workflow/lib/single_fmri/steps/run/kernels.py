"""Which volumes inform each network of a unit, and which networks enter the test."""

import numpy as np

from single.balance import with_equal_counts, with_equal_gaps, with_equal_information, without_ends
from single.conditions import BASELINE, TASK
from single.covariance import Kernel, as_correlations, with_step
from single.information import Dependence, JoinedDependence
from single.modulation import condition_correlations, semidefinite
from single.spectrum import autocorrelation
from single_fmri.settings.analysis import WidthSettings
from single_fmri.steps.run.prepared import PreparedUnit


def run_dependence(unit: PreparedUnit) -> Dependence | JoinedDependence:
    removed = np.empty((len(unit.frames), 0)) if unit.removed is None else unit.removed
    each, first = [], 0
    for length, tr in unit.parts or [(len(unit.frames), unit.tr)]:
        rows, first = slice(first, first + length), first + length
        frames, own = unit.frames[rows], removed[rows][:, removed[rows].any(axis=0)]
        each.append(Dependence(frames, autocorrelation(unit.series[rows], frames, tr), own))
    return each[0] if len(each) == 1 else JoinedDependence(each)


def unit_correlations(unit: PreparedUnit) -> np.ndarray:
    """Return the plain correlations on task and at baseline, (2, p, p), by the convolved design."""
    assert unit.design is not None
    return condition_correlations(unit.series, unit.design, run_dependence(unit))


def run_kernel(unit: PreparedUnit, h: float, config: WidthSettings) -> Kernel:
    model = unit.model(config)
    kernel = Kernel.build(len(unit.frames), h, model.kernel, unit.frames, unit.conditions)
    kernel = with_step(kernel, config["kernel"]["step"])
    if not config["kernel"]["balance"]:
        return kernel
    if model.one_network_a_condition and config["kernel"]["balance"] == "information":
        return with_equal_information(kernel, unit.conditions, run_dependence(unit))
    balanced = with_equal_counts if model.one_network_a_condition else with_equal_gaps
    return balanced(kernel, unit.conditions)


def tested_conditions(unit: PreparedUnit, kernel: Kernel, config: WidthSettings) -> np.ndarray:
    """Return each volume's condition in the group test."""
    return without_ends(kernel, unit.conditions) if config["kernel"]["balance"] else unit.conditions


def run_covariances(unit: PreparedUnit, kernel: Kernel, config: WidthSettings) -> np.ndarray:
    """Return the matrices that the solver is given, one for each network."""
    matrices = kernel.covariances(unit.series)
    by_degrees = config["kernel"]["weights"] == "response" or "modulator_name" in unit.quality
    if unit.model(config).one_network_a_condition and by_degrees:
        for condition, matrix in zip((TASK, BASELINE), unit_correlations(unit), strict=True):
            matrices[unit.conditions[kernel.centres] == condition] = semidefinite(matrix)
    return as_correlations(matrices) if config["kernel"]["correlation"] else matrices
