"""Fitting a unit: the cells of the grid, and the final networks. Imports no pandas."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from single.balance import samples_by_condition
from single.changepoints import Segmenter
from single.conditions import contrast_volumes, has_contrast
from single.fitter import Fitter, segment_kernel
from single.graph import betweenness
from single.selection import Cell, best_cell
from single.timeline import Timeline
from single_fmri.networks import Networks
from single_fmri.settings.analysis import FitSettings
from single_fmri.steps.run.kernels import (
    run_covariances,
    run_dependence,
    run_kernel,
    tested_conditions,
)
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.width import candidate_widths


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


class UnitFitter:
    """Fits one unit, computing its covariances once.

    `h` is the width that leave-one-out chose. Under any criterion but AIC each cell chooses its
    own instead, and DCR has none.
    """

    def __init__(self, unit: PreparedUnit, h: float, config: FitSettings, threads: int = 1) -> None:
        self._run, self._config = unit, config
        segmented = config["method"] == "dcr"
        self._kernels = {}
        if segmented:
            kernels = [segment_kernel(unit.frames, Segmenter().split(unit.series))]
        else:
            widths = [h] if config["criterion"] == "aic" else candidate_widths(unit, config)
            kernels = [run_kernel(unit, width, config) for width in widths]
            self._kernels = {kernel.h: kernel for kernel in kernels}
        self._fitter = Fitter(
            unit.series,
            kernels,
            config["criterion"],
            {**config["solver"], "threads": threads},
            segmented=segmented,
            covariances=partial(run_covariances, unit, config=config),
        )

    def cell(self, lambda1: float, lambda2: float) -> CellResult:
        return self.grid([(lambda1, lambda2)])[0]

    def grid(self, cells: Sequence[tuple[float, float]]) -> list[CellResult]:
        """Fit each pair of penalties, with the result that `cell` gives."""
        results: list[CellResult] = []
        last = None
        for cell, precision in self._fitter.grid(cells):
            # Where lambda2 has no effect, neighbouring cells have the same networks.
            same = last == (cell.h, cell.lambda1, cell.aic)
            means = results[-1].betweenness if same else self._mean_betweenness(cell, precision)
            results.append(CellResult(cell, means))
            last = cell.h, cell.lambda1, cell.aic
        return results

    def networks(self, lambda1: float, lambda2: float) -> Networks:
        """Return the final fit. The winner of `grid` is at hand already."""
        cell, precision = self._fitter.fit(lambda1, lambda2)
        unit, kernel, tested = self._run, self._kernels.get(cell.h), self._tested(cell)
        parameters = asdict(cell) | {
            "kernel": unit.model(self._config).kernel,
            "tr": unit.tr,
            "step": kernel.step if kernel else 1,
        }
        if "modulator_name" in unit.quality:
            parameters["modulator"] = unit.quality["modulator_name"]
        if self._fitter.too_smooth:
            parameters["too_smooth"] = True
        if kernel and has_contrast(tested):
            samples = samples_by_condition(kernel, tested, run_dependence(unit))
            parameters["independent_samples"] = samples
        return Networks.from_timeline(
            precision, unit.roi_names, unit.frames, unit.times, tested, parameters
        )

    def _tested(self, cell: Cell) -> np.ndarray:
        kernel = self._kernels.get(cell.h)
        return (
            tested_conditions(self._run, kernel, self._config) if kernel else self._run.conditions
        )

    def _mean_betweenness(self, cell: Cell, precision: Timeline) -> list[list[float]] | None:
        conditions = self._tested(cell)
        if not cell.converged or not has_contrast(conditions):
            return None
        values = precision.measure(
            partial(betweenness, weighted=self._config["network"]["weighted"])
        )
        return [values[volumes].mean(axis=0).tolist() for volumes in contrast_volumes(conditions)]


def merge_cells(results: Sequence[CellResult]) -> Cell:
    """Return the winning cell, or raise when none is valid."""
    return best_cell([result.cell for result in results])
