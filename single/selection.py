"""Choosing the two penalties from a grid."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from single.errors import InputError
from single.solver import Fit
from single.timeline import Timeline


@dataclass(frozen=True)
class Cell:
    """One fit of the grid. The lowest `score` among converged cells wins."""

    h: float
    lambda1: float
    lambda2: float
    score: float
    aic: float
    degrees_of_freedom: int
    density: float
    gap: float
    n_iter: int
    converged: bool


def degrees_of_freedom(precision: Timeline) -> int:
    """Count the maximal runs of equal non-zero values over time, over ordered pairs k != l."""
    matrices, order = precision.distinct, precision.index[precision.starts].tolist()
    freedom = _off_diagonal(matrices[order[0]] != 0)
    for (before, after), count in Counter(pairwise(order)).items():
        new = matrices[after]
        freedom += count * _off_diagonal((new != 0) & (new != matrices[before]))
    return freedom


def density(precision: Timeline) -> float:
    """Return the share of pairs of regions with an edge, over all volumes."""
    edges = precision.counts @ [_off_diagonal(matrix != 0) for matrix in precision.distinct]
    p = precision.distinct.shape[1]
    return float(edges / max(len(precision.index) * p * (p - 1), 1))


def _off_diagonal(marks: np.ndarray) -> int:
    return int(np.count_nonzero(marks) - np.count_nonzero(marks.diagonal()))


def score_cell(h: float, lambda1: float, lambda2: float, fit: Fit, index: np.ndarray) -> Cell:
    """Score by AIC a fit whose matrix `index[t]` is volume t's, and whose loss is over volumes."""
    precision = Timeline(fit.precision, index)
    freedom = degrees_of_freedom(precision)
    aic = float(2 * fit.loss + 2 * freedom)
    return Cell(
        h=float(h),
        lambda1=float(lambda1),
        lambda2=float(lambda2),
        score=aic,
        aic=aic,
        degrees_of_freedom=freedom,
        density=density(precision),
        gap=float(fit.gap),
        n_iter=int(fit.n_iter),
        converged=bool(fit.converged),
    )


def rank(cell: Cell) -> tuple[bool, float, float, float]:
    """Order cells: the converged first, by score; of equals, the most penalised."""
    valid = cell.converged and math.isfinite(cell.score)
    return not valid, cell.score, -cell.lambda1, -cell.lambda2


def best_cell(cells: Sequence[Cell]) -> Cell:
    """Return the cell of the first `rank`, or raise when none has converged."""
    best = min(cells, key=rank)
    if not (best.converged and math.isfinite(best.score)):
        raise InputError(
            f"none of the {len(cells)} grid cells converged to positive definite networks. "
            "Raise the iteration limit (`max_iter`), or offer a larger `lambda1`."
        )
    return best
