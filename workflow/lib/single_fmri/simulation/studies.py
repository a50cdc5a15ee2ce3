"""The paper's studies: every method on the same seeded data sets."""

import time
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from single.baselines import DCR, GaussianKernelLasso, SlidingWindowLasso
from single.covariance import local_covariances
from single.estimator import SINGLE, NetworkEstimator
from single.solver import solve
from single_fmri.simulation.design import LENGTH, STUDIES
from single_fmri.simulation.generators import MODELS, Simulation, simulate
from single_fmri.simulation.scores import edge_scores

METHODS = ("single", "gaussian-kernel", "sliding-window", "dcr")
EVERYWHERE = [*product(METHODS, ["aic"]), ("single", "adaptive")]
BESIDE_HINDSIGHT = [
    *product(METHODS[:2], ["expected-f"]),
    *product(METHODS[1:], ["adaptive"]),
]

# It holds every cell that expected-f is offered, and goes a step further in each direction.
HINDSIGHT_GRID = {
    "h": (3.0, 12.5, 50.0, 200.0, 800.0, 6400.0),
    "lambda1": (0.005, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7),
    "lambda2": (0.0, 0.25, 1.0, 2.0, 4.0, 12.0),
}
# A third faster than the default, and it moves mean F by less than 0.005.
TOL = 1e-4


def draw(model: str, study: str, length: int, seed: int, repeat: int) -> Simulation:
    """Return one data set. It does not depend on which others are drawn."""
    graph, cyclic = STUDIES[study]
    key = [seed, MODELS.index(model), list(STUDIES).index(study), length, repeat]
    return simulate(graph, model, length=length, cyclic=cyclic, seed=key)


def estimator(method: str, criterion: str, length: int, **options: Any) -> NetworkEstimator:
    if method == "dcr":  # As in the paper, the bootstrap's blocks shrink with the segments.
        return DCR(criterion=criterion, block=round(DCR().block * length / LENGTH), **options)
    kinds = dict(zip(METHODS, (SINGLE, GaussianKernelLasso, SlidingWindowLasso), strict=False))
    return kinds[method](criterion=criterion, **options)


def score_repeats(
    model: str, study: str, length: int, seed: int, repeats: range, hindsight: bool
) -> pd.DataFrame:
    """Return a row for each data set and method. `f_by_volume` holds a list."""
    rows = []
    for repeat in repeats:
        data = draw(model, study, length, seed, repeat)
        where = {"model": model, "study": study, "length": length, "repeat": repeat}
        for method, criterion in EVERYWHERE + BESIDE_HINDSIGHT * hindsight:
            fitted = estimator(method, criterion, length, tol=TOL).fit(data.series)
            cell = (fitted.h_, fitted.lambda1_, fitted.lambda2_)
            rows.append(where | _row(method, criterion, cell, fitted.precision_, data))
        if hindsight:
            rows += [where | row for row in best_in_hindsight(data)]
    return pd.DataFrame(rows)


def best_in_hindsight(data: Simulation) -> Iterator[dict[str, Any]]:
    """Yield SINGLE's best cell for this data set, and the best that is off the grid's rim.

    If the two score alike, the grid is wide enough. `lambda2 = 0` is no rim: nothing lies beyond.
    """
    widths, lambda1s, lambda2s = HINDSIGHT_GRID.values()
    inner = set(product(widths[1:-1], lambda1s[1:-1], lambda2s[:-1]))
    series = data.series / data.series.std(axis=0)
    rows = {}
    for h in widths:
        S = local_covariances(series, h)
        for lambda1, lambda2 in product(lambda1s, lambda2s):
            precision = solve(S, lambda1, lambda2, tol=TOL).precision
            cell = (h, lambda1, lambda2)
            rows[cell] = _row("single", "hindsight", cell, precision, data)
    yield max(rows.values(), key=lambda row: row["f"])
    best_inner = max((rows[cell] for cell in sorted(inner)), key=lambda row: row["f"])
    yield best_inner | {"criterion": "hindsight-inner"}


def time_methods(regions: int, seed: int, repeat: int) -> pd.DataFrame:
    """Return the CPU seconds of each method, tuning included, on data like those of study Ic."""
    data = simulate("small-world", regions=regions, seed=[seed, len(MODELS), regions, repeat])
    rows = []
    for method, criterion in EVERYWHERE:
        # Loading compiled code is no part of a fit.
        estimator(method, criterion, 10).fit(data.series[:20, :5])
        started = time.process_time()
        estimator(method, criterion, LENGTH, tol=TOL).fit(data.series)
        rows.append((regions, repeat, method, criterion, time.process_time() - started))
    return pd.DataFrame(rows, columns=["regions", "repeat", "method", "criterion", "seconds"])


def _row(
    method: str, criterion: str, cell: tuple[float, ...], precision: np.ndarray, data: Simulation
) -> dict[str, Any]:
    scores = edge_scores(precision, data.networks)
    return {
        "method": method,
        "criterion": criterion,
        **dict(zip(HINDSIGHT_GRID, cell, strict=True)),
        **{name: float(values.mean()) for name, values in scores._asdict().items()},
        "f_by_volume": scores.f.tolist(),
    }
