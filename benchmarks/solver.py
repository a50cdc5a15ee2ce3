"""Time the solver against GGLasso and regain, on one thread: `python -m benchmarks.solver`.

Every solver has to bring the objective within 1e-6 per T*p of the optimum. Ours runs at the
loosest tolerance of a ladder that does so. A peer is watched, with the clock stopped, and halted
at its first iterate that does so: no tolerance could stop it sooner. Times are processor time.

`--series rest` gives only the rows of real resting series, in about three minutes.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import numpy as np
from gglasso.solver import admm_solver
from regain.covariance import time_graphical_lasso_ as regain_solver
from threadpoolctl import threadpool_limits

from benchmarks.real_data import DATA
from benchmarks.solver_problems import (
    LAMBDA1,
    LAMBDA2,
    correlated_series,
    covariances,
    objective,
    rest_series,
    sparse_series,
    task_series,
)
from single.solver import solve, warm_up

ACCURACY = 1e-6
TOLERANCES = (1e-5, 5e-6, 3e-6, 2e-6, 1e-6, 5e-7)
SIZES = {18: 126, 75: 300, 200: 100}
REST_REGIONS = (40, 80, 120)
SERIES = ("rest", "task", "synthetic")
UNLIMITED = 10**6


@dataclass(frozen=True)
class Timing:
    seconds: float
    iterations: int
    reached: bool = True

    def __str__(self) -> str:
        shown = f"{self.seconds:.3g} s" if self.seconds >= 1 else f"{1e3 * self.seconds:.3g} ms"
        return f"{'' if self.reached else 'timed out at '}{shown} ({self.iterations})"


@dataclass(frozen=True)
class Peer:
    """A solver, with the function whose result is its sparse iterate."""

    name: str
    penalize_diagonal: bool
    run: Callable[[np.ndarray], Any]
    module: Any
    iterate: str


def _gglasso(S: np.ndarray) -> None:
    start = np.broadcast_to(np.eye(S.shape[1]), S.shape).copy()
    admm_solver.ADMM_MGL(S, LAMBDA1, LAMBDA2, "FGL", start, tol=0, rtol=0, max_iter=UNLIMITED)


def _regain(S: np.ndarray) -> None:
    options = {"tol": 0, "rtol": 0, "max_iter": UNLIMITED, "compute_objective": False}
    regain_solver.time_graphical_lasso(S, LAMBDA1, beta=LAMBDA2, psi="l1", **options)


GGLASSO = Peer("GGLasso", False, _gglasso, admm_solver, "prox_p")
PEERS = GGLASSO, Peer("regain", True, _regain, regain_solver, "soft_thresholding")


class _Halt(Exception):
    """Ends a peer's run from inside; its argument is the Timing."""


def time_peer(peer: Peer, S: np.ndarray, target: float, limit: float) -> Timing:
    """Run `peer` until its objective is at most `target`, or for `limit` seconds."""
    original = getattr(peer.module, peer.iterate)
    seconds, iterations, resumed = 0.0, 0, 0.0

    def watched(*args: Any, **kwargs: Any) -> np.ndarray:
        nonlocal seconds, iterations, resumed
        estimate = original(*args, **kwargs)
        seconds, iterations = seconds + time.process_time() - resumed, iterations + 1
        reached = objective(S, estimate, peer.penalize_diagonal) <= target
        if reached or seconds > limit:
            raise _Halt(Timing(seconds, iterations, reached))
        resumed = time.process_time()
        return estimate

    with patch.object(peer.module, peer.iterate, watched):
        resumed = time.process_time()
        try:
            peer.run(S)
        except _Halt as halt:
            return halt.args[0]
    return Timing(seconds, iterations, False)


def time_ours(S: np.ndarray, penalize_diagonal: bool, tol: float) -> Timing:
    started = time.process_time()
    fit = solve(S, LAMBDA1, LAMBDA2, penalize_diagonal, tol)
    return Timing(time.process_time() - started, fit.n_iter)


def fastest(measure: Callable[[], Timing]) -> Timing:
    """The best of as many runs as start within a second."""
    deadline = time.process_time() + 1
    timings = [measure()]
    while time.process_time() < deadline:
        timings.append(measure())
    return min(timings, key=lambda timing: timing.seconds)


def compare(peer: Peer, S: np.ndarray, limit: float) -> tuple[Timing, Timing]:
    """Return our time and the peer's."""
    diagonal, size = peer.penalize_diagonal, S.shape[0] * S.shape[1]
    reference = solve(S, LAMBDA1, LAMBDA2, diagonal, ACCURACY / 10)
    if not reference.converged:
        raise SystemExit("The reference fit did not converge, so the optimum is unknown.")
    target = objective(S, reference.precision, diagonal) + ACCURACY * size
    tol = next(
        tol
        for tol in TOLERANCES
        if objective(S, solve(S, LAMBDA1, LAMBDA2, diagonal, tol).precision, diagonal) <= target
    )
    ours = fastest(lambda: time_ours(S, diagonal, tol))
    return ours, fastest(lambda: time_peer(peer, S, target, limit))


def problems(series: list[str], sizes: list[int]) -> Iterator[tuple[str, np.ndarray, Peer]]:
    real = DATA.is_dir()
    if "rest" in series and real:
        for p in REST_REGIONS:  # regain would only time out
            yield "rest", covariances(rest_series(p)), GGLASSO
    named = list(task_series().items()) if "task" in series and real else []
    if "synthetic" in series:
        for p in sizes:
            named += [("sparse", sparse_series(SIZES[p], p))]
            named += [("correlated", correlated_series(SIZES[p], p))]
    for name, values in named:
        for peer in PEERS:
            yield name, covariances(values), peer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", nargs="+", choices=SERIES, default=list(SERIES))
    parser.add_argument(
        "--regions", type=int, nargs="+", choices=SIZES, default=list(SIZES), help="if synthetic"
    )
    parser.add_argument("--gglasso-limit", type=float, default=150, help="seconds per problem")
    parser.add_argument("--regain-limit", type=float, default=20, help="seconds per problem")
    args = parser.parse_args()
    limits = {"GGLasso": args.gglasso_limit, "regain": args.regain_limit}
    if not DATA.is_dir():
        print("(the real data in ../shared is absent, so its rows are skipped)")

    with threadpool_limits(1):
        warm_up()
        for peer in PEERS:  # GGLasso compiles on first use too
            time_peer(peer, covariances(sparse_series(20, 4)), np.inf, 0)
        print("| Series | p | T | Peer | Peer (iterations) | single (iterations) | Speed-up |")
        print("|---|--:|--:|---|--:|--:|--:|")
        for name, S, peer in problems(args.series, args.regions):
            ours, theirs = compare(peer, S, limits[peer.name])
            ratio = f"{'' if theirs.reached else 'over '}{theirs.seconds / ours.seconds:.0f}×"
            cells = name, S.shape[1], len(S), peer.name, theirs, ours, ratio
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
