"""Time betweenness against networkx on fitted networks of 100 regions.

python -m benchmarks.betweenness
"""

import sys
import timeit
from functools import partial

import networkx as nx
import numpy as np

import single
from single.graph import partial_correlation
from single.selection import density
from single.timeline import Timeline

TARGET = 50
N_ROIS, N_GRAPHS = 100, 20


def fitted_networks(lambda1: float) -> np.ndarray:
    """Return graphs that all differ, so none is skipped as a repeat of the one before."""
    rng = np.random.default_rng(0)
    series = rng.standard_normal((10 * N_GRAPHS, N_ROIS))
    series = (series + np.roll(series, 1, axis=1)) / np.sqrt(2)
    return single.solve(single.local_covariances(series, 200)[::10], lambda1, 0.0).precision


def as_graph(correlation: np.ndarray) -> nx.Graph:
    edges = np.triu(np.abs(correlation), 1)
    return nx.from_numpy_array(np.divide(1, edges, out=np.zeros_like(edges), where=edges > 0))


def with_networkx(graphs: list[nx.Graph], weighted: bool) -> list[list[float]]:
    weight = "weight" if weighted else None
    return [list(nx.betweenness_centrality(graph, weight=weight).values()) for graph in graphs]


def main() -> int:
    print("| Density | Edges | single, ms a graph | networkx | Ratio |\n|---|---|---|---|---|")
    ratios = []
    for lambda1 in (0.3, 0.15):
        precision = fitted_networks(lambda1)
        graphs = [as_graph(matrix) for matrix in partial_correlation(precision)]
        for weighted in (True, False):
            calls = [
                partial(single.betweenness, precision, weighted),
                partial(with_networkx, graphs, weighted),
            ]
            np.testing.assert_allclose(calls[0](), calls[1](), atol=1e-12)
            ours, theirs = (
                1e3 * min(timeit.repeat(c, number=1, repeat=3)) / N_GRAPHS for c in calls
            )
            ratios.append(theirs / ours)
            print(
                f"| {density(Timeline.of(precision)):.0%} | {'weighted' if weighted else 'binary'} "
                f"| {ours:.2f} | {theirs:.0f} | {ratios[-1]:.0f}x |"
            )
    print(f"Target {TARGET}x: {'met' if min(ratios) >= TARGET else 'MISSED'}")
    return int(min(ratios) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
