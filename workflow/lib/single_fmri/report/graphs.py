"""Networks as they are drawn: a value for each node and one for each pair of regions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from single.conditions import BASELINE, TASK
from single.graph import betweenness, partial_correlation
from single_fmri.networks import Networks

# More edges than this hide each other.
MAX_EDGES = 300
BASELINE_TITLE, TASK_TITLE, WHOLE_TITLE = "Baseline", "Task", "Whole run"
_MATRICES_AT_ONCE = 32


class Graph(NamedTuple):
    """Betweenness (..., p), and partial correlations (..., pairs) in `np.triu_indices` order."""

    nodes: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True)
class RunGraphs:
    """Volume t has row `index[t]` of the `distinct` graphs."""

    distinct: Graph
    index: np.ndarray

    def at(self, row: int) -> Graph:
        return Graph(self.distinct.nodes[row], self.distinct.edges[row])


def run_graphs(networks: Networks, betweenness: np.ndarray) -> RunGraphs:
    """Return each distinct graph once, given every volume's `betweenness`, (T, p)."""
    matrices, p = networks.distinct, len(networks.roi_names)
    rows, columns = np.triu_indices(p, 1)
    nodes = np.zeros((len(matrices), p))
    nodes[networks.index] = betweenness
    edges = np.empty((len(matrices), len(rows)), dtype=np.float32)
    for start in range(0, len(edges), _MATRICES_AT_ONCE):
        part = slice(start, start + _MATRICES_AT_ONCE)
        edges[part] = partial_correlation(matrices[part])[:, rows, columns]
    return RunGraphs(Graph(nodes, edges), networks.index)


def measured_graphs(networks: Networks, weighted: bool) -> RunGraphs:
    """Return the graphs of networks that come without their betweenness."""
    return run_graphs(networks, networks.timeline.measure(partial(betweenness, weighted=weighted)))


def condition_graphs(run: RunGraphs, conditions: np.ndarray) -> dict[str, Graph]:
    """Return a run's baseline and task means, or its one mean when it has no contrast."""
    chosen = {BASELINE_TITLE: conditions == BASELINE, TASK_TITLE: conditions == TASK}
    if not all(marked.any() for marked in chosen.values()):
        chosen = {WHOLE_TITLE: np.ones(len(conditions), dtype=bool)}
    means = {}
    for title, marked in chosen.items():
        shares = np.bincount(run.index[marked], minlength=len(run.distinct.nodes)) / marked.sum()
        means[title] = Graph(*(np.einsum("k,km->m", shares, part) for part in run.distinct))
    return means


def average(means: Iterable[Mapping[str, Graph]]) -> dict[str, Graph]:
    """Average runs or subjects. As in the test, those with no contrast yield to those with one."""
    by_title: dict[str, list[Graph]] = {}
    for each in means:
        for title, graph in each.items():
            by_title.setdefault(title, []).append(graph)
    if TASK_TITLE in by_title:
        by_title.pop(WHOLE_TITLE, None)
    return {
        title: Graph(*(np.mean(parts, axis=0) for parts in zip(*graphs, strict=True)))
        for title, graphs in by_title.items()
    }


def strongest(edges: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """Return the pairs to draw, weakest first: at most `MAX_EDGES`, each above `floor`."""
    sizes = np.abs(edges)
    present = np.flatnonzero(sizes > floor)
    return present[np.argsort(sizes[present], kind="stable")[-MAX_EDGES:]]


def largest(graphs: Iterable[Graph]) -> tuple[float, float]:
    """Return the largest node and edge values, which set the scale of a drawing."""
    nodes, edges = zip(*graphs, strict=True)
    return (
        max(float(np.abs(each).max()) for each in nodes),
        max(float(max(each.max(), -each.min())) for each in edges),
    )
