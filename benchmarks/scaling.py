"""Measure where a fit's time goes, and how it scales: `python -m benchmarks.scaling`."""

import resource
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.real_data import DATA
from benchmarks.solver_problems import (
    LAMBDA1,
    LAMBDA2,
    covariances,
    rest_series,
    sparse_series,
    standardised,
)
from single.bandwidth import select_bandwidth
from single.solver import Fit, dual, solve, solve_each, warm_up
from single_fmri.networks import Networks

LENGTHS = (1_200, 12_000)
MB = 1e6
KERNELS = {"invert": "Inverses", "project": "Fused lasso", "certify": "Duality gap"}


def best_of(repeats: int, work: Callable[[], Any], clock: Callable[[], float]) -> tuple[float, Any]:
    """Return the shortest time that `work` takes, and its result."""
    times = []
    for _ in range(repeats):
        started = clock()
        result = work()
        times.append(clock() - started)
    return min(times), result


def peak_bytes(work: Callable[[], Any]) -> int:
    """The most memory that `work` holds at once, beyond its input."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def kernel_shares(work: Callable[[], Any], repeats: int) -> list[float]:
    """The shares of the time of `work` that go to each of KERNELS."""
    spent = dict.fromkeys(KERNELS, 0.0)

    def clocked(name: str, kernel: Callable[..., None], *args: Any) -> None:
        started = time.process_time()
        kernel(*args)
        spent[name] += time.process_time() - started

    watched: dict[str, Any] = {name: partial(clocked, name, vars(dual)[name]) for name in KERNELS}
    with patch.multiple(dual, **watched):
        total, _ = best_of(1, lambda: all(work() for _ in range(repeats)), time.process_time)
    return [seconds / total for seconds in spent.values()]


def where_time_goes() -> None:
    print(
        "| Series | p | T | Fit | Iterations |",
        " | ".join(KERNELS.values()),
        "| Set-up and Python |",
    )
    print("|---" + "|--:" * 8 + "|")
    cases = [("sparse", sparse_series(126, 18), 200), ("sparse", sparse_series(100, 200), 1)]
    if DATA.is_dir():
        cases += [("rest", rest_series(40), 20), ("rest", rest_series(120), 2)]
    for name, series, repeats in cases:
        work, (T, p) = partial(solve, covariances(series), LAMBDA1, LAMBDA2), series.shape
        seconds, fit = best_of(repeats, work, time.process_time)
        shares = kernel_shares(work, repeats)
        cells = [f"{share:.0%}" for share in (*shares, 1 - sum(shares))]
        print(
            f"| {name} | {p} | {T} | {1e3 * seconds:,.1f} ms | {fit.n_iter} |",
            " | ".join(cells),
            "|",
        )
    print(flush=True)


def separate_fits(subjects: int = 16) -> None:
    """Time `solve_each` on the correlations of real runs, against a call of `solve` for each."""
    print("| p | Matrices | `solve_each` | `solve` on each | Speed-up |\n|--:|--:|--:|--:|--:|")
    lambda1 = np.repeat([LAMBDA1 / 2, LAMBDA1, 2 * LAMBDA1], subjects)

    def one_by_one(S: np.ndarray) -> list[Fit]:
        return [solve(S[k, None], penalty, 0) for k, penalty in enumerate(lambda1)]

    for p, repeats in (18, 20), (120, 1):
        S = np.array(3 * [np.corrcoef(rest_series(p, subject).T) for subject in range(subjects)])
        together, _ = best_of(repeats, partial(solve_each, S, lambda1), time.process_time)
        apart, _ = best_of(repeats, partial(one_by_one, S), time.process_time)
        cells = f"{1e3 * together:,.1f} ms | {1e3 * apart:,.1f} ms | {apart / together:.1f}×"
        print(f"| {p} | {len(S)} | {cells} |")
    print(flush=True)


def growth(p: int = 18) -> None:
    stages: dict[str, Callable[[np.ndarray], Callable[[], Any]]] = {
        "Choosing h": lambda X: partial(select_bandwidth, X),
        "Covariances": lambda X: partial(covariances, X),
        "Fit, time per iteration": lambda X: partial(solve, covariances(X), LAMBDA1, LAMBDA2),
    }
    lengths = " | ".join(f"T = {T:,}" for T in LENGTHS)
    print(f"| Stage, p = {p} | {lengths} | Time grows | Memory grows |\n|---|--:|--:|--:|--:|")
    for name, prepare in stages.items():
        seconds, peaks = [], []
        for T in LENGTHS:
            work = prepare(standardised(sparse_series(T, p)))
            elapsed, result = best_of(2 if name == "Choosing h" else 6, work, time.process_time)
            seconds.append(elapsed / (result.n_iter if isinstance(result, Fit) else 1))
            peaks.append(peak_bytes(work))
        cells = [f"{1e3 * s:,.1f} ms, {b / MB:.1f} MB" for s, b in zip(seconds, peaks, strict=True)]
        ratios = [f"{long / short:.1f}×" for short, long in (seconds, peaks)]
        print("|", " | ".join([name, *cells, *ratios]), "|", flush=True)


def two_threads(T: int = 300, p: int = 75) -> None:
    S = covariances(sparse_series(T, p))
    seconds, fits = np.empty((15, 2)), {}
    for turn, column in np.ndindex(seconds.shape):  # in turns, so that both meet the same noise
        work = partial(solve, S, LAMBDA1, LAMBDA2, threads=column + 1)
        seconds[turn, column], fits[column] = best_of(1, work, time.perf_counter)
    (one, two), (first, second) = np.median(seconds, axis=0), fits.values()
    same = "identical" if np.array_equal(first.precision, second.precision) else "DIFFERENT"
    print(f"\np = {p}, T = {T}: {one:.3f} s on one thread, {two:.3f} s on two", end=" ")
    print(f"({one / two:.2f}×); {same} results.", flush=True)


def whole_brain(T: int = 1_200, p: int = 200) -> None:
    """Run in a new process: its peak memory includes Python, NumPy and numba."""
    with threadpool_limits(1):
        S = covariances(sparse_series(T, p))
        seconds, fit = best_of(1, partial(solve, S, LAMBDA1, LAMBDA2), time.process_time)
    frames = np.arange(T)
    names = [str(region) for region in range(p)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "networks.npz"
        Networks(fit.precision, names, frames, 2.0 * frames, 0 * frames, {}).save(path)
        stored = path.stat().st_size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    state = "converged" if fit.converged else "NOT CONVERGED"
    print(f"\np = {p}, T = {T:,}: {state} in {seconds:.1f} s ({fit.n_iter} iterations),", end=" ")
    print(f"peak memory {peak / 1e9:.2f} GB; stored networks {stored / MB:.1f} MB,", end=" ")
    print(f"{stored / fit.precision.nbytes:.1%} of the dense array.", flush=True)


def main() -> None:
    with threadpool_limits(1):
        warm_up()
        where_time_goes()
        if DATA.is_dir():
            separate_fits()
        else:
            print("(the real data in ../shared is absent, so its rows are skipped)\n")
        growth()
        two_threads()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(whole_brain).result()


if __name__ == "__main__":
    main()
