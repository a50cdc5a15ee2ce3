"""Measures of the graphs that precision matrices describe."""

import numpy as np
from numpy.typing import ArrayLike

from single.errors import InputError
from single.jit import compiled

_ZERO_OR_ONE = np.array([0.0, 1.0])


def partial_correlation(precision: ArrayLike) -> np.ndarray:
    """Return partial correlations, with ones on the diagonal: (..., p, p) -> (..., p, p)."""
    matrices = np.asarray(precision, dtype=float)
    if matrices.ndim < 2 or matrices.shape[-1] != matrices.shape[-2]:
        raise InputError(f"precision must be (T, p, p) or (p, p); got shape {matrices.shape}.")
    diagonal = np.diagonal(matrices, axis1=-2, axis2=-1)
    if not (np.isfinite(matrices).all() and (diagonal > 0).all()):
        raise InputError("precision must be finite, with a positive diagonal.")
    root = np.sqrt(diagonal)
    correlation = 0.0 - matrices / (root[..., :, None] * root[..., None, :])
    np.einsum("...ii->...i", correlation)[...] = 1.0
    return correlation


def betweenness(precision: ArrayLike, weighted: bool = True) -> np.ndarray:
    """Return betweenness centrality, normalised as in networkx: (T, p, p) -> (T, p).

    An edge's length is `1 / abs(partial correlation)` if `weighted`, else 1.
    """
    correlation = partial_correlation(precision)
    p = correlation.shape[-1]
    paths = _count_paths(np.ascontiguousarray(correlation.reshape(-1, p, p)), bool(weighted))
    return paths.reshape(correlation.shape[:-1]) / max((p - 1) * (p - 2), 1)


@compiled
def _count_paths(correlation: np.ndarray, weighted: bool) -> np.ndarray:
    """Run Brandes's algorithm on each graph (T, p, p), counting ordered pairs of end points."""
    n_graphs, p, _ = correlation.shape
    paths = np.zeros((n_graphs, p))
    starts = np.zeros(p + 1, dtype=np.uint32)
    neighbours = np.empty(p * p, dtype=np.uint32)
    lengths, direct = np.empty(p * p), np.empty((p, p))
    for graph in range(n_graphs):
        if graph and _same(correlation[graph], correlation[graph - 1]):
            for a in range(p):
                paths[graph, a] = paths[graph - 1, a]
            continue
        if weighted:
            for a in range(p):
                for b in range(p):
                    size = abs(correlation[graph, a, b])
                    direct[a, b] = 1.0 / size if size else np.inf
        n_edges = 0
        for a in range(p):
            for b in range(p):
                present = a != b and correlation[graph, a, b] != 0
                if present and not (weighted and _is_bypassed(direct, a, b)):
                    neighbours[n_edges], lengths[n_edges] = b, direct[a, b]
                    n_edges += 1
            starts[a + 1] = n_edges
        if not weighted:
            _add_binary_paths(starts, neighbours, paths[graph])
        elif not _add_lone_paths(starts, neighbours, lengths, paths[graph]):
            _add_weighted_paths(starts, neighbours, lengths, paths[graph])
    return paths


@compiled
def _is_bypassed(direct: np.ndarray, a: int, b: int) -> bool:
    """Whether two edges are clearly shorter than this one, which then lies on no shortest path."""
    limit, shorter = direct[a, b] * (1 - 1e-6), 0
    for via in range(len(direct)):
        shorter += direct[a, via] + direct[b, via] < limit
    return shorter > 0


@compiled
def _same(first: np.ndarray, second: np.ndarray) -> bool:
    for a in range(len(first)):
        for b in range(len(first)):
            if first[a, b] != second[a, b]:
                return False
    return True


@compiled(fastmath={"nnan", "nsz"})
def _distances(starts: np.ndarray, neighbours: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return (targets, sources). Bellman and Ford's sweeps serve all sources at once."""
    p = len(starts) - 1
    distance, is_stale = np.full((p, p), np.inf), np.ones(p, np.bool_)
    for a in range(p):
        distance[a, a] = 0.0
    while is_stale.any():
        for a in range(p):
            if not is_stale[a]:
                continue
            is_stale[a], here = False, distance[a]
            for edge in range(starts[a], starts[a + 1]):
                there, length, nearer = distance[neighbours[edge]], lengths[edge], 0
                for source in range(p):
                    through = here[source] + length
                    nearer += through < there[source]
                    there[source] = through if through < there[source] else there[source]
                is_stale[neighbours[edge]] |= nearer > 0
    return distance


@compiled
def _add_lone_paths(
    starts: np.ndarray, neighbours: np.ndarray, lengths: np.ndarray, paths: np.ndarray
) -> bool:
    """Count the paths if no two are equally short, as is usual. Return whether that was so."""
    p, distance = len(paths), _distances(starts, neighbours, lengths)
    parent, steps = np.zeros((p, p), np.int64), 0  # Numbered from 1, so that 0 is none.
    for a in range(p):
        here = distance[a]
        for edge in range(starts[a], starts[a + 1]):
            there, own, length = distance[neighbours[edge]], parent[neighbours[edge]], lengths[edge]
            for source in range(p):
                leads = (here[source] + length == there[source]) & (here[source] < np.inf)
                own[source] = a + 1 if leads else own[source]
                steps += leads
    if steps != (distance < np.inf).sum() - p:
        return False
    for target in range(p):
        for source in range(p):
            a = parent[target, source] - 1
            while a != source and a >= 0:
                paths[a] += 1
                a = parent[a, source] - 1
    return True


@compiled
def _settle(
    order: np.ndarray, first: int, end: int, distance: np.ndarray, shortest_edge: np.ndarray
) -> int:
    """Move to the front of `order[first:end]` the regions that no other there can bring nearer.

    Return where they end. Settling many at once beats a heap.
    """
    nearest = np.inf
    for place in range(first, end):
        nearest = min(nearest, distance[order[place]])
    for place in range(first, end):
        a = order[place]
        order[place], order[first] = order[first], a
        first += (distance[a] < nearest + shortest_edge[a]) | (distance[a] == nearest)
    return first


@compiled
def _add_weighted_paths(
    starts: np.ndarray, neighbours: np.ndarray, lengths: np.ndarray, paths: np.ndarray
) -> None:
    p = len(paths)
    distance, n_shortest, dependency = np.empty(p), np.empty(p), np.empty(p)
    order = np.empty(p, dtype=np.uint32)
    parents = np.empty((p, p), dtype=np.uint32)
    n_parents = np.empty(p, dtype=np.uint32)
    shortest_edge = np.full(p, np.inf)
    for edge in range(starts[p]):
        shortest_edge[neighbours[edge]] = min(shortest_edge[neighbours[edge]], lengths[edge])
    for source in range(p):
        distance[:] = np.inf
        distance[source], n_shortest[source], n_parents[source] = 0.0, 1.0, 0
        # `order` holds the regions already expanded, then those settled, then the frontier.
        order[0], expanded, settled, reached = source, 0, 0, 1
        while expanded < reached:
            if expanded == settled:
                settled = _settle(order, settled, reached, distance, shortest_edge)
            a = order[expanded]
            here = distance[a]
            expanded += 1
            dependency[a] = 0.0
            for edge in range(starts[a], starts[a + 1]):
                target, through = neighbours[edge], here + lengths[edge]
                if through < distance[target]:
                    if distance[target] == np.inf:
                        order[reached] = target
                        reached += 1
                    distance[target], n_shortest[target] = through, n_shortest[a]
                    parents[target, 0], n_parents[target] = a, 1
                elif through == distance[target] and here < through < np.inf:
                    n_shortest[target] += n_shortest[a]
                    parents[target, n_parents[target]] = a
                    n_parents[target] += 1

        for place in range(reached - 1, 0, -1):
            target = order[place]
            share = (1.0 + dependency[target]) / n_shortest[target]
            for index in range(n_parents[target]):
                parent = parents[target, index]
                dependency[parent] += n_shortest[parent] * share
            paths[target] += dependency[target]


@compiled
def _add_binary_paths(starts: np.ndarray, neighbours: np.ndarray, paths: np.ndarray) -> None:
    """Search breadth first. Arithmetic stands in for branches, which could not be predicted."""
    p = len(paths)
    n_shortest, share = np.empty(p), np.empty(p)
    level, order = np.empty(p, dtype=np.int64), np.empty(p + 1, dtype=np.uint32)
    for source in range(p):
        level[:], n_shortest[:], share[:] = -1, 0.0, 0.0
        level[source], n_shortest[source] = 0, 1.0
        order[0], visited, reached = source, 0, 1
        while visited < reached:
            a = order[visited]
            visited += 1
            below, arriving = level[a] + 1, n_shortest[a]
            if reached == p and below > level[order[p - 1]]:
                break  # The rest lie on the last level, which leads nowhere.
            for edge in range(starts[a], starts[a + 1]):
                target = neighbours[edge]
                new = int(level[target] < 0)
                order[np.uint32(reached)] = target
                reached += new
                level[target] += new * (below + 1)
                n_shortest[target] += _ZERO_OR_ONE[np.uint8(level[target] == below)] * arriving

        last = level[order[reached - 1]]
        for place in range(reached - 1, 0, -1):
            a = order[place]
            below, onward = level[a] + 1, 0.0
            if below <= last:
                for edge in range(starts[a], starts[a + 1]):
                    target = neighbours[edge]
                    onward += _ZERO_OR_ONE[np.uint8(level[target] == below)] * share[target]
            paths[a] += n_shortest[a] * onward
            share[a] = 1.0 / n_shortest[a] + onward
