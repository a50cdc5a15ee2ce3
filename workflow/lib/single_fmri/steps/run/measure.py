"""Measuring a unit's networks: every family, and what else the group test needs to know."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from single.conditions import CONDITION_NAMES, NEITHER, contrast_volumes, has_contrast
from single.graph import betweenness, partial_correlation
from single.measures import MEASURES, Graphs, Measure, without_diagonal, without_systems
from single.roles import edge_matrix
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath
from single_fmri.networks import Networks
from single_fmri.settings.analysis import MeasureSettings
from single_fmri.steps.run.fit import CellResult
from single_fmri.steps.run.kernels import unit_correlations
from single_fmri.steps.run.prepared import PreparedUnit, UnitRecord
from single_fmri.steps.run.width import WidthScore, with_choice

FORMAT = "single-fmri run summary"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class UnitSummary(UnitRecord):
    """`means` maps each family to its (task, baseline) means, (2, k); empty for a resting unit.

    The families that need brain systems join them in the group test, where the cohort is known.

    `fit` is the final fit's `Networks.parameters`, and a few facts that the warnings need.
    """

    widths: list[WidthScore]
    cells: list[CellResult]
    fit: dict[str, Any]
    means: dict[str, np.ndarray]

    def save(self, path: StrPath) -> None:
        meta = vars(self) | {"cells": [cell.to_json() for cell in self.cells]}
        del meta["means"]
        write_archive(path, FORMAT, FORMAT_VERSION, meta, self.means)

    @classmethod
    def load(cls, path: StrPath) -> "UnitSummary":
        meta, means = read_archive(path, FORMAT, FORMAT_VERSION)
        meta["cells"] = [CellResult.from_json(cell) for cell in meta["cells"]]
        return cls(**meta, means=means)


class MeasuredUnit(NamedTuple):
    """`betweenness` is the table of frame, time, condition, and a column for each region."""

    summary: UnitSummary
    networks: Networks
    betweenness: pd.DataFrame


def measure_unit(
    unit: PreparedUnit,
    widths: list[WidthScore],
    cells: Sequence[CellResult],
    networks: Networks,
    config: MeasureSettings,
) -> MeasuredUnit:
    precision = networks.timeline.merged()
    weighted, members = config["network"]["weighted"], np.empty((len(unit.roi_names), 0), bool)
    values, means = precision.measure(partial(betweenness, weighted=weighted)), {}

    def of_volumes(measure: Measure, matrices: np.ndarray) -> np.ndarray:
        edges = without_diagonal(partial_correlation(matrices))
        return measure.of(Graphs(edges, members, weighted))

    if has_contrast(networks.conditions):
        volumes = contrast_volumes(networks.conditions)
        means = {"betweenness": np.array([values[each].mean(axis=0) for each in volumes])}
        for name in without_systems("volume"):
            if name not in means:
                means[name] = precision.means(partial(of_volumes, MEASURES[name]), volumes)
        others = without_systems("condition", "correlation")
        sparse = np.array(list(map(edge_matrix, means["edges"])))
        means |= condition_measures(others, sparse, unit_correlations(unit), members, weighted)
    constant = all(np.array_equal(each, precision.distinct[0]) for each in precision.distinct)
    steps = np.diff(unit.frames)
    facts: dict[str, Any] = {
        "constant": constant,
        "ends_tested": bool((networks.conditions[[0, -1]] != NEITHER).any()),
        "responses_shared": unit.responses_shared,
        "gaps": (steps[steps > 1] - 1).tolist(),
    }
    if not means:
        facts["betweenness"] = values.mean(axis=0).tolist()
    for name, left in {
        "responses_left": unit.responses_left,
        "sizes_left": unit.sizes_left,
    }.items():
        if left is not None and has_contrast(unit.conditions):
            task, baseline = (left[each] for each in contrast_volumes(unit.conditions))
            facts[name] = (task.mean(axis=0) - baseline.mean(axis=0)).tolist()
    summary = UnitSummary(
        identity=unit.identity,
        roi_names=unit.roi_names,
        quality=unit.quality,
        warnings=unit.warnings,
        widths=with_choice(widths, networks.parameters["h"]),
        cells=sorted(cells, key=lambda result: (result.cell.lambda1, result.cell.lambda2)),
        fit=networks.parameters | facts | _rhythm(unit),
        means=means,
    )
    columns = {
        "frame": unit.frames,
        "time": unit.times,
        "condition": [CONDITION_NAMES[label] for label in networks.conditions.tolist()],
    }
    table = pd.concat([pd.DataFrame(columns), pd.DataFrame(values, columns=unit.roi_names)], axis=1)
    return MeasuredUnit(summary, networks, table)


def condition_measures(
    names: Iterable[str], sparse: np.ndarray, plain: np.ndarray, members: np.ndarray, weighted: bool
) -> dict[str, np.ndarray]:
    """Measure whole conditions, by their partial and their plain correlations (k, p, p)."""
    direct, whole = (Graphs(without_diagonal(x.copy()), members, weighted) for x in (sparse, plain))
    chosen = {name: MEASURES[name] for name in names}
    return {n: m.of(whole if m.source == "correlation" else direct) for n, m in chosen.items()}


def subject_means(values: Iterable[tuple[UnitSummary, Any]]) -> dict[str, np.ndarray]:
    """Average each subject's units, so that one value per subject enters a test."""
    by_subject: dict[str, list[Any]] = {}
    for unit, value in values:
        if value is not None:
            by_subject.setdefault(unit.identity["subject"], []).append(value)
    return {subject: np.mean(each, axis=0) for subject, each in by_subject.items()}


def _rhythm(unit: PreparedUnit) -> dict[str, Any]:
    """Return the cleaned series' lag-one autocorrelation, and each condition's volumes a block."""
    if not has_contrast(unit.conditions):
        return {}
    starts = np.diff(unit.conditions, prepend=unit.conditions[0] + 1) != 0
    return {
        "smoothness": float((unit.series[1:] * unit.series[:-1]).mean() / (unit.series**2).mean()),
        "block_volumes": [
            float(volumes.sum() / (volumes & starts).sum())
            for volumes in contrast_volumes(unit.conditions)
        ],
    }
