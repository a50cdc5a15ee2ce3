"""Fitting a run: the cells of the grid, and the final networks. Imports no pandas."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from single.changepoints import Segmenter
from single.conditions import condition_means
from single.fitter import Fitter, segment_kernel
from single.graph import betweenness
from single.selection import Cell, best_cell
from single.solver import Fit
from single_fmri.networks import Networks
from single_fmri.settings.analysis import FitSettings
from single_fmri.steps.outline import kernel_type
from single_fmri.steps.pooling import run_covariances, run_kernel, tested_conditions
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.width import candidate_widths

CONFIG_KEYS = ("kernel", "solver", "network", "method", "criterion")


@dataclass(frozen=True)
class CellResult:
    """A cell's scores, and its mean betweenness [task, baseline] for the sensitivity table."""

    cell: Cell
    betweenness: list[list[float]] | None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "CellResult":
        return cls(Cell(**content["cell"]), content["betweenness"])


class RunFitter:
    """Fits one run, computing its covariances once.

    `h` is the width that leave-one-out chose. Under any criterion but AIC each cell chooses its
    own instead, and DCR has none.
    """

    def __init__(self, run: PreparedRun, h: float, config: FitSettings, threads: int = 1) -> None:
        self._run, self._config = run, config
        segmented = config["method"] == "dcr"
        self._conditions = {}
        if segmented:
            kernels = [segment_kernel(run.frames, Segmenter().split(run.series))]
        else:
            widths = [h] if config["criterion"] == "aic" else candidate_widths(run, config)
            kernels = [run_kernel(run, width, kernel_type(config), config) for width in widths]
            self._conditions = {each.h: tested_conditions(run, each, config) for each in kernels}
        self._fitter = Fitter(
            run.series,
            kernels,
            config["criterion"],
            {**config["solver"], "threads": threads},
            segmented=segmented,
            covariances=partial(run_covariances, run, config=config),
        )

    def cell(self, lambda1: float, lambda2: float) -> CellResult:
        """Fit one cell from cold."""
        return self._result(*self._fitter.fit(lambda1, lambda2))

    def grid(self, cells: Sequence[tuple[float, float]]) -> list[CellResult]:
        """Fit all of `grid_cells(config)` with warm starts. The winner is the same as from cold."""
        results = {}

        def keep(cell: Cell, fit: Fit) -> None:
            results[cell.lambda1, cell.lambda2] = self._result(cell, fit)

        lambda1s, lambda2s = zip(*cells, strict=True)
        self._fitter.grid(lambda1s, lambda2s, keep)
        return [results[key] for key in sorted(results)]

    def networks(self, lambda1: float, lambda2: float) -> Networks:
        """Make the final fit, from cold, so that it does not depend on how the grid was run."""
        cell, fit = self._fitter.fit(lambda1, lambda2)
        run = self._run
        parameters = {**asdict(cell), "kernel": kernel_type(self._config), "tr": run.tr}
        return Networks(
            fit.precision, run.roi_names, run.frames, run.times, self._tested(cell), parameters
        )

    def _tested(self, cell: Cell) -> np.ndarray:
        return self._conditions.get(cell.h, self._run.conditions)

    def _result(self, cell: Cell, fit: Fit) -> CellResult:
        if not cell.converged:
            return CellResult(cell, None)
        values = betweenness(fit.precision, self._config["network"]["weighted"])
        means = condition_means(values, self._tested(cell))
        return CellResult(cell, None if means is None else means.tolist())


def merge_cells(results: Sequence[CellResult]) -> Cell:
    """Return the winning cell, or raise when none is valid."""
    return best_cell([result.cell for result in results])
