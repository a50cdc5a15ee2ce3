"""Projected gradient ascent on the dual problem, with momentum.

The dual maximises sum_i logdet(S_i + Y_i) over a convex set of Y. Its gradient is the inverse of
S + Y, and projecting on the set is a fused lasso whose solution is the primal estimate Z. So an
iteration needs one Cholesky inverse per volume, and no eigenvectors. Iterations run in single
precision; the duality gap that ends them is computed in double precision.
"""

import math

import numpy as np

from single.solver.bounds import shrink_covariances, threshold
from single.solver.fusion import project
from single.solver.layout import aligned_zeros, in_tiles, unpack
from single.solver.matrices import certify, invert, polish_diagonal, scratch_shape
from single.solver.problem import LARGEST_PENALTY, Fit, Problem
from single.solver.simd import LANES
from single.solver.steering import MOVING, TERMS, resume, set_out, steer

# Separate fits move in batches of about this many entries a lane: enough to hide Python's share of
# an iteration, and few enough to stay in the cache.
BATCH_ENTRIES = 1024


class _Ascent:
    """The arrays of the ascent, and the calls of its kernels.

    `previous`, `current` and `trial` are three values of Y; `score` puts Z in `trial`. `gradient`
    belongs to `current`; `spare` belongs to `previous` until `evaluate` gives it to `trial`. `pace`
    is each volume's step length and momentum: with both 0, a step leaves it exactly where it is.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.run = problem, problem.cores.run
        self.tiles, entries, _ = problem.S.shape
        volumes, threads = self.tiles * LANES, problem.cores.count
        arrays = aligned_zeros((6, *problem.S.shape))
        self.S, self.previous, self.current, self.trial, self.gradient, self.spare = arrays
        self.S[:] = problem.S
        self.reach = aligned_zeros((self.tiles, problem.p, LANES))
        self.pace, self.sums = np.zeros((2, volumes), np.float32), np.zeros((TERMS, volumes))
        self.weights = np.array([in_tiles(weights, problem.T) for weights in problem.weights])
        self.bounds = np.minimum(self.weights[0], math.sqrt(LARGEST_PENALTY)).astype(np.float32)
        self.linked = np.zeros(volumes)
        self.linked[: problem.T] = problem.linked
        self.squares = aligned_zeros((threads, *scratch_shape(problem.p)))
        self.wide_squares = aligned_zeros(self.squares.shape, np.float64)
        # Each bundle's flows follow a spare volume, always zero: the first volume's neighbour.
        self.bundles = entries // LANES if problem.fused else 0
        memory = aligned_zeros((1 + self.bundles * (volumes + 1), LANES))
        self.flows = memory[1:].reshape(self.bundles, volumes + 1, LANES)
        if problem.fused:
            self.lines = aligned_zeros((threads, 4 * volumes, LANES))
            penalties, linked = problem.penalties(), problem.linked
            self.fusion = problem.triangle.regions, penalties.astype("f4"), linked.astype("f4")

    def start_cold(self) -> np.ndarray:
        """Move to a point that is always feasible, and return each fit's dual value."""
        arrays = self.S, self.bounds, self.problem.penalize_diagonal, self.trial
        self.run(shrink_covariances, self.tiles, *arrays, own=self.squares)
        return self._settle()

    def start_near(self, precision: np.ndarray) -> np.ndarray:
        """Move to the feasible point nearest to where `precision` would be optimal."""
        self.gradient[:] = self.problem.tile(precision, 1 / self.problem.scale)[0]
        np.subtract(self.gradient, self.S, out=self.trial)
        self.evaluate()
        np.subtract(self.spare, self.S, out=self.current)
        self.reach[:] = 1 / self.gradient[:, self.problem.triangle.diagonal]
        self.set_pace(1.0, 0.0)
        self.step(slack=0.0)
        return self._settle()

    def _settle(self) -> np.ndarray:
        self.evaluate()
        self.accept()
        self.previous[:] = self.spare[:] = 0  # they may hold NaN, which no momentum would hide
        return self._per_fit(self.sums[:1])[0]

    def _per_fit(self, sums: np.ndarray) -> np.ndarray:
        fits = len(self.problem.scale)
        return sums[:, : self.problem.T].reshape(len(sums), fits, -1).sum(axis=2)

    def set_pace(self, length: float | np.ndarray, momentum: float | np.ndarray) -> None:
        self.pace[0, : self.problem.T], self.pace[1, : self.problem.T] = length, momentum

    def step(self, slack: float, estimate: bool = False) -> None:
        """Set the trial point to a projected step, or with `estimate` to that step's Z."""
        points = self.previous, self.current, self.gradient, self.reach, self.trial
        if self.problem.fused:
            pace = *self.pace[:, 0].tolist(), slack / self.bundles, estimate
            self.run(
                project, self.bundles, *points, self.flows, *self.fusion, *pace, own=self.lines
            )
        else:
            bounds = self.bounds, self.problem.penalize_diagonal
            self.run(threshold, self.tiles, *points, *bounds, self.pace, estimate)

    def evaluate(self) -> None:
        """Find the gradient and the reach at the trial point, and the `sums` of the step to it."""
        points = self.previous, self.current, self.trial, self.gradient, self.spare
        others = self.reach, self.pace, self.sums
        self.run(invert, self.tiles, self.S, *points, *others, own=self.squares)

    def take_back(self, fits: np.ndarray) -> None:
        """Undo the step of the marked fits. That is rare, so their gradient is just found again."""
        volumes = in_tiles(fits[:, None], self.problem.T) > 0
        np.copyto(self.trial, self.current, where=volumes)
        self.evaluate()

    def accept(self) -> None:
        self.previous, self.current, self.trial = self.current, self.trial, self.previous
        self.gradient, self.spare = self.spare, self.gradient

    def score(self) -> np.ndarray:
        """Put the estimate Z in `trial`, and return each fit's gap, objective and loss.

        A signal that all regions share magnifies the error of Z in a few directions, so that Z
        lags behind Y. A diagonal that has no runs to keep can make up for those.
        """
        problem = self.problem
        self.set_pace(1.0, 0.0)
        self.step(slack=0.0, estimate=True)  # any jump of the wrong sign would pay lambda2 twice
        if not (problem.fused and problem.penalize_diagonal):
            arrays = self.S, self.current, self.gradient, self.trial
            self.run(polish_diagonal, self.tiles, problem.p, *arrays, own=self.squares)
        points = problem.S, self.current, self.trial, self.flows
        penalties = self.weights, self.linked, LARGEST_PENALTY, problem.penalize_diagonal
        self.run(certify, self.tiles, *points, *penalties, self.sums, own=self.wide_squares)
        return problem.score(self._per_fit(self.sums[:3]))

    def precisions(self) -> np.ndarray:
        """Return the last estimate, as (fits, volumes, p, p)."""
        problem = self.problem
        full = np.empty((problem.T, problem.p, problem.p))
        self.run(unpack, self.tiles, self.trial, in_tiles(problem.scale, problem.T), full)
        return full.reshape(len(problem.scale), -1, problem.p, problem.p)


@np.errstate(all="ignore")  # an overflow in single precision only ends the ascent
def ascend(problem: Problem, tol: float, max_iter: int, start: np.ndarray | None) -> list[Fit]:
    """Iterate until each fit's gap is small or its progress stops.

    A gap costs several iterations, so the fits of a problem wait until all are due for one.
    """
    ascent, allowed = _Ascent(problem), tol * problem.size
    if start is None or not np.isfinite(values := ascent.start_near(start)).all():
        values = ascent.start_cold()
    courses = set_out(values, problem.size)
    slack, limits = courses["slack"], (problem.T, problem.size, tol, max_iter)
    while True:
        moves = courses["state"] == MOVING
        ascent.set_pace(*np.where(moves, [courses["length"], courses["momentum"]], 0))
        moving = moves.any()
        while moving:
            ascent.step(slack.item(0))
            ascent.evaluate()
            moving, rejected = steer(courses, ascent.sums, ascent.pace, *limits)
            if rejected:
                ascent.take_back(courses["rejected"])
            ascent.accept()
        scores = ascent.score()
        if not resume(courses, scores[:, 0], allowed, restart=problem.separate):
            break
    results = zip(ascent.precisions(), courses["n_iter"].tolist(), scores.tolist(), strict=True)
    return [Fit(P, score[0] <= allowed, n_iter, *score) for P, n_iter, score in results]


def ascend_each(problem: Problem, tol: float, max_iter: int) -> list[Fit]:
    """Ascend separate fits, a batch of tiles at a time on each thread."""
    width = max(1, BATCH_ENTRIES // problem.triangle.padded)
    batches: list[list[Fit]] = [[] for _ in range(0, len(problem.S), width)]

    def work(first: int, last: int) -> None:
        for k in range(first, last):
            batches[k] = ascend(problem.part(k * width, (k + 1) * width), tol, max_iter, None)

    problem.cores.run(work, len(batches))
    return [fit for batch in batches for fit in batch]
