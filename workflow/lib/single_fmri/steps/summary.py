"""What the group test needs to know of one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from single.conditions import CONDITION_NAMES, NEITHER, contrast_volumes, has_contrast
from single.graph import betweenness, partial_correlation
from single_fmri.archive import read_archive, write_archive
from single_fmri.files import StrPath
from single_fmri.networks import Networks
from single_fmri.settings.analysis import MeasureSettings
from single_fmri.steps.fit import CellResult
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.width import WidthScore, with_choice

FORMAT = "single-fmri run summary"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class RunSummary:
    """`means` maps each family to its (task, baseline) means, (2, k); empty for a resting run.

    `fit` is the final fit's `Networks.parameters`, and a few facts that the warnings need.
    """

    identity: dict[str, str]
    roi_names: list[str]
    quality: dict[str, Any]
    warnings: list[str]
    widths: list[WidthScore]
    cells: list[CellResult]
    fit: dict[str, Any]
    means: dict[str, np.ndarray]

    def save(self, path: StrPath) -> None:
        meta = vars(self) | {"cells": [cell.to_json() for cell in self.cells]}
        del meta["means"]
        write_archive(path, FORMAT, FORMAT_VERSION, meta, self.means)

    @classmethod
    def load(cls, path: StrPath) -> "RunSummary":
        meta, means = read_archive(path, FORMAT, FORMAT_VERSION)
        meta["cells"] = [CellResult.from_json(cell) for cell in meta["cells"]]
        return cls(**meta, means=means)


def summarise_run(
    run: PreparedRun,
    widths: list[WidthScore],
    cells: Sequence[CellResult],
    networks: Networks,
    config: MeasureSettings,
) -> tuple[RunSummary, pd.DataFrame]:
    """Return the summary, and the betweenness table: frame, time, condition, a column per ROI."""
    precision = networks.timeline.merged()
    values = precision.measure(partial(betweenness, weighted=config["network"]["weighted"]))
    means = {}
    if has_contrast(networks.conditions):
        volumes = contrast_volumes(networks.conditions)
        means = {
            "betweenness": np.array([values[each].mean(axis=0) for each in volumes]),
            "strength": precision.means(_strength, volumes),
            "edges": precision.means(_edges, volumes),
        }
    constant = all(np.array_equal(each, precision.distinct[0]) for each in precision.distinct)
    ends_tested = bool((networks.conditions[[0, -1]] != NEITHER).any())
    summary = RunSummary(
        identity=run.identity,
        roi_names=run.roi_names,
        quality=run.quality,
        warnings=run.warnings,
        widths=with_choice(widths, networks.parameters["h"]),
        cells=sorted(cells, key=lambda result: (result.cell.lambda1, result.cell.lambda2)),
        fit=networks.parameters | {"constant": constant, "ends_tested": ends_tested} | _rhythm(run),
        means=means,
    )
    columns = {
        "frame": run.frames,
        "time": run.times,
        "condition": [CONDITION_NAMES[label] for label in networks.conditions.tolist()],
    }
    table = pd.concat([pd.DataFrame(columns), pd.DataFrame(values, columns=run.roi_names)], axis=1)
    return summary, table


def _rhythm(run: PreparedRun) -> dict[str, Any]:
    """Return the cleaned series' lag-one autocorrelation, and each condition's volumes a block."""
    if not has_contrast(run.conditions):
        return {}
    starts = np.diff(run.conditions, prepend=run.conditions[0] + 1) != 0
    return {
        "smoothness": float((run.series[1:] * run.series[:-1]).mean() / (run.series**2).mean()),
        "block_volumes": [
            float(volumes.sum() / (volumes & starts).sum())
            for volumes in contrast_volumes(run.conditions)
        ],
    }


def _strength(precision: np.ndarray) -> np.ndarray:
    return np.abs(partial_correlation(precision)).sum(axis=2) - 1


def _edges(precision: np.ndarray) -> np.ndarray:
    return partial_correlation(precision)[:, *np.triu_indices(precision.shape[1], 1)]
