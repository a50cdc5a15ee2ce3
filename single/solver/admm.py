"""ADMM in double precision: the paper's algorithm, and an adaptive form of it.

Arrays here are (entries, T): each row is the series of one entry of the lower triangle.
"""

import math

import numpy as np

from single.solver.cores import one_blas_thread
from single.solver.fusion import shrink
from single.solver.problem import Fit, Problem

RELAXATION = 1.7
# Iterations between looks at the duality gap and at the step.
PERIOD = 4


class _Splitting:
    """The state of ADMM: the estimate Z and the dual variable Y, which is the step times U."""

    def __init__(self, problem: Problem) -> None:
        self.problem, triangle = problem, problem.triangle
        size = triangle.size
        self.rows, self.columns = triangle.rows[:size], triangle.columns[:size]
        self.copies = np.where(self.rows == self.columns, 1.0, 2.0)
        self.factor = triangle.outer(problem.scale[0])[:size, None]
        self.penalties = problem.penalties()[:, :size]
        self.S = problem.S.transpose(1, 0, 2).reshape(triangle.padded, -1)[:size, : problem.T]
        self.P, self.Z, self.Y = np.zeros((3, size, problem.T))
        self.scratch = [np.empty((5, 2 * problem.T)) for _ in range(problem.cores.count)]
        # Full matrices are formed a few volumes at a time, to bound the memory.
        batch = max(1, 2**16 // problem.p**2)
        self.batches = [slice(t, t + batch) for t in range(0, problem.T, batch)]

    def full(self, series: np.ndarray) -> np.ndarray:
        matrices = np.empty((series.shape[1], self.problem.p, self.problem.p))
        matrices[:, self.rows, self.columns] = matrices[:, self.columns, self.rows] = series.T
        return matrices

    def packed(self, matrices: np.ndarray) -> np.ndarray:
        return matrices[:, self.rows, self.columns].T

    def squares(self, series: np.ndarray) -> np.ndarray:
        """The squared Frobenius norm in each volume."""
        return np.einsum("e,et,et->t", self.copies, series, series)

    def start_from(self, precision: np.ndarray) -> None:
        for batch in self.batches:
            self.Z[:, batch] = self.packed(precision[batch]) / self.factor
            inverse = np.linalg.inv(self.full(self.Z[:, batch]))
            self.Y[:, batch] = self.packed(inverse) - self.S[:, batch]

    def iterate(self, step: float, relaxation: float) -> np.ndarray:
        """Update P, Z and Y, and return the change in Z."""
        run = self.problem.cores.run
        run(self._update_dense, len(self.batches), step)
        A = relaxation * self.P + (1 - relaxation) * self.Z + self.Y / step
        previous, self.Z = self.Z, np.empty_like(A)
        penalties = np.ascontiguousarray(self.penalties / step)
        run(shrink, len(A), A, penalties, self.problem.linked, self.Z, own=self.scratch)
        np.multiply(A - self.Z, step, out=self.Y)
        return np.subtract(self.Z, previous, out=previous)

    def _update_dense(self, first: int, last: int, step: float) -> None:
        for batch in self.batches[first:last]:
            target = self.S[:, batch] + self.Y[:, batch] - step * self.Z[:, batch]
            d, V = np.linalg.eigh(self.full(target))
            # Two forms of one root, each free of cancellation on its side of zero.
            spread = np.sqrt(d * d + 4 * step) + np.abs(d)
            roots = np.where(d > 0, 2 / spread, spread / (2 * step))
            self.P[:, batch] = self.packed((V * roots[:, None]) @ V.mT)

    def _logdet(self, series: np.ndarray) -> float:
        try:
            factors = (np.linalg.cholesky(self.full(series[:, batch])) for batch in self.batches)
            return 2 * sum(float(np.log(L.diagonal(0, 1, 2)).sum()) for L in factors)
        except np.linalg.LinAlgError:
            return -math.inf

    def score(self) -> list[float]:
        """Return the gap, objective and loss of Z."""
        loss = np.einsum("e,et,et->", self.copies, self.S, self.Z) - self._logdet(self.Z)
        l1, l2 = self.copies * self.penalties
        penalty = l1 @ np.abs(self.Z).sum(axis=1)
        penalty += l2 @ np.abs(np.diff(self.Z)) @ self.problem.linked[:-1]
        return self.problem.score([loss, penalty, self._logdet(self.S + self.Y)])[0].tolist()

    def precision(self) -> np.ndarray:
        return self.full(self.Z * self.factor)


def adaptive_admm(problem: Problem, tol: float, max_iter: int, start: np.ndarray | None) -> Fit:
    """Run over-relaxed ADMM until the gap is small, balancing the two relative residuals."""
    with one_blas_thread():
        state = _Splitting(problem)
        if start is None:
            state.Z[problem.triangle.diagonal] = 1
        else:
            state.start_from(start)
        step = min(max(5 * float(np.median(state.penalties[0])), 0.01), 2.0)
        adapt_at = 0.0
        for n_iter in range(1, max_iter + 1):
            change = state.iterate(step, RELAXATION)
            if n_iter % PERIOD and n_iter < max_iter:
                continue
            scores = state.score()
            if converged := scores[0] <= tol * problem.size:
                break
            if n_iter >= adapt_at:
                # Ever rarer changes leave ADMM's guarantee of convergence intact.
                adapt_at = n_iter * 1.2
                step *= _imbalance(state, change, step)
        return Fit(state.precision(), converged, n_iter, *scores)


def _imbalance(state: _Splitting, change: np.ndarray, step: float) -> float:
    """The factor by which the step should grow: the primal residual against the dual one."""
    primal = state.squares(state.P - state.Z).sum() / state.squares(state.P).sum()
    dual = step**2 * state.squares(change).sum() / max(state.squares(state.Y).sum(), 1e-12)
    return min(max((primal / max(dual, 1e-300)) ** 0.25, 0.2), 5.0)


def paper_admm(problem: Problem, tol: float, max_iter: int, start: np.ndarray | None) -> Fit:
    """Run ADMM with a step of 1 until |P - Z|^2 and |change in Z|^2 are below `tol` everywhere."""
    with one_blas_thread():
        state = _Splitting(problem)
        if start is not None:
            state.start_from(start)
        n_iter, settled = 0, False
        while not settled and n_iter < max_iter:
            change = state.iterate(1.0, 1.0)
            residuals = state.squares(state.P - state.Z), state.squares(change)
            n_iter, settled = n_iter + 1, bool(np.max(residuals) < tol)
        gap, objective, loss = state.score()
        return Fit(state.precision(), settled and loss < math.inf, n_iter, gap, objective, loss)
