"""`p_timing`: each family's effect, against labels that are moved for everybody together."""

import math
import warnings
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from single.covariance import as_correlations
from single.errors import ConvergenceWarning
from single.graph import partial_correlation
from single.modulation import semidefinite, slope_weights
from single.permutation import region_sums
from single.solver import solve
from single.timing import MOVES, against_moves, timing_floor, timing_p, weighted_products
from single_fmri.families import measured_families, tested_families
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.group.predictors import Predictors
from single_fmri.steps.group.systems import Systems
from single_fmri.steps.run.measure import condition_measures
from single_fmri.steps.run.prepared import PreparedUnit, ReadPrepared

# The cohort's correlations hold less noise than a unit's, but faint edges would hide the hubs.
_LEAST_LAMBDA1 = 0.1
_TOLERANCE = 1e-4
_ENTRIES_AT_ONCE = 2**20


def with_timing(
    tables: Mapping[str, pd.DataFrame],
    predictors: Predictors,
    read: ReadPrepared,
    systems: Systems,
    config: GroupSettings,
) -> dict[str, pd.DataFrame]:
    """Return the tables of the task effect, in which `significant` now needs `p_timing` too."""
    test, units = config["test"], predictors.units
    names = [*tested_families(test), "overall"]
    if not units[0].means or units[0].quality.get("whole_runs"):  # No label lies within a unit.
        return {name: tables[name].assign(p_timing=np.nan, p_timing_floor=np.nan) for name in names}
    prepared = (read(unit.identity["name"]) for unit in units)
    middle, changes, likeness = _pooled(prepared, predictors.means.weights.mean(axis=0))
    own = float(np.median([unit.fit["lambda1"] for unit in units]))
    lambda1 = max(own / math.sqrt(len(units)), min(own, _LEAST_LAMBDA1))
    effects = _effects(middle, changes, lambda1, systems, config)
    z = {name: against_moves(each) for name, each in effects.items()}
    sums = region_sums([z["edges"] ** 2], len(units[0].roi_names))
    gathered = {"rewiring": sums, "overall": sums.sum(axis=1, keepdims=True)}
    statistics = {n: against_moves(gathered[n]) if n in gathered else np.abs(z[n]) for n in names}
    timed = {}
    for name, p in timing_p(statistics, likeness).items():
        table = tables[name]
        if name not in gathered:
            p = np.where(z[name][0] * table["direction"] > 0, p, 1.0)
        significant = table["significant"] & (p <= test["alpha"])
        floor = timing_floor(likeness)
        timed[name] = table.assign(significant=significant, p_timing=p, p_timing_floor=floor)
    return timed


def _pooled(
    units: Iterable[PreparedUnit], shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cohort's mean products, their slope under each move, and the moves' likeness."""
    products, likeness = np.zeros((MOVES + 1, 1), np.float32), np.zeros(MOVES)
    for unit, share in zip(units, shares.tolist(), strict=True):
        assert unit.moved_designs is not None
        slopes = np.array(list(map(slope_weights, unit.moved_designs.swapaxes(0, 1).astype(float))))
        weights = np.vstack([np.full(len(unit.series), 1 / len(unit.series)), slopes])
        products = products + weighted_products(unit.series, share * weights)
        lengths = np.linalg.norm(slopes, axis=1)
        likeness += share * slopes @ slopes[0] / np.maximum(lengths * lengths[0], 1e-12)
    return products[0], products[1:], likeness


def _effects(
    middle: np.ndarray,
    changes: np.ndarray,
    lambda1: float,
    systems: Systems,
    config: GroupSettings,
) -> dict[str, np.ndarray]:
    """Fit the cohort's two conditions under each move. Return task less baseline, (moves, rows)."""
    p, parts = len(systems.rois), []
    a, b = np.triu_indices(p)
    names = {"edges", *measured_families(config["test"])}
    members, weighted = systems.members, config["network"]["weighted"]
    for own in np.array_split(changes, min(math.ceil(2 * MOVES * p**2 / _ENTRIES_AT_ONCE), MOVES)):
        # Noise in a few short runs could otherwise leave a region with a negative variance.
        own = own / np.maximum(np.abs(own / middle)[:, a == b].max(axis=1) / 0.9, 1)[:, None]
        matrices = np.empty((2 * len(own), p, p))
        matrices[:, a, b] = matrices[:, b, a] = np.vstack([middle + own, middle - own])
        correlations = np.array(list(map(semidefinite, as_correlations(matrices))))
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            sparse = partial_correlation(solve(correlations, lambda1, 0, tol=_TOLERANCE).precision)
        measured = condition_measures(names, sparse, correlations, members, weighted)
        parts.append({name: np.subtract(*np.split(x, 2)) for name, x in measured.items()})
    return {name: np.vstack([part[name] for part in parts]) for name in names}
