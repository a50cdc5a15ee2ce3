"""Measures of the graphs that precision matrices describe."""

import numpy as np
from numpy.typing import ArrayLike

from single.errors import InputError
from single.jit import compiled
from single.solver.simd import LANES, inlined, lane_sum, local, repeat, vectors, where_less

_ZERO_OR_ONE = np.array([0.0, 1.0])
# Paths are sought from this many vectors of sources at once, which fit in the registers.
_VECTORS = 3
_SOURCES = _VECTORS * LANES


def partial_correlation(precision: ArrayLike) -> np.ndarray:
    """Return partial correlations, with ones on the diagonal: (..., p, p) -> (..., p, p)."""
    matrices = np.asarray(precision, dtype=float)
    if matrices.ndim < 2 or matrices.shape[-1] != matrices.shape[-2]:
        raise InputError(f"precision must be (T, p, p) or (p, p); got shape {matrices.shape}.")
    diagonal = np.diagonal(matrices, axis1=-2, axis2=-1)
    if not (np.isfinite(matrices).all() and (diagonal > 0).all()):
        raise InputError("precision must be finite, with a positive diagonal.")
    root = np.sqrt(diagonal)
    correlation = root[..., :, None] * root[..., None, :]
    np.subtract(0.0, np.divide(matrices, correlation, out=correlation), out=correlation)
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
    lengths, blocks = np.empty(p * p), np.empty((2, p, _SOURCES))
    for graph in range(n_graphs):
        if graph and _same(correlation[graph], correlation[graph - 1]):
            for a in range(p):
                paths[graph, a] = paths[graph - 1, a]
            continue
        n_edges = 0
        for a in range(p):
            for b in range(p):
                if correlation[graph, a, b] != 0 and a != b:
                    neighbours[n_edges] = b
                    n_edges += 1
            starts[a + 1] = n_edges
        if weighted:
            _keep_short_edges(correlation[graph], starts, neighbours, lengths)
        if not weighted:
            _add_binary_paths(starts, neighbours, paths[graph])
        elif not _add_lone_paths(starts, neighbours, lengths, blocks[0], blocks[1], paths[graph]):
            _add_weighted_paths(starts, neighbours, lengths, paths[graph])
    return paths


@compiled
def _keep_short_edges(
    correlation: np.ndarray, starts: np.ndarray, neighbours: np.ndarray, lengths: np.ndarray
) -> None:
    """Fill in the lengths, and drop each edge that two others clearly beat: no path takes it."""
    p, first, kept = len(correlation), 0, 0
    for a in range(p):
        own = neighbours[first : starts[a + 1]].copy()
        sizes = np.abs(correlation[a][own])
        for k, b in enumerate(own):
            bypasses, limit = 0, (1 - 1e-6) / sizes[k]
            for place, via in enumerate(own):
                x, y = sizes[place], abs(correlation[b, via])
                bypasses += x + y < limit * x * y  # 1 / x + 1 / y, without dividing
            neighbours[kept], lengths[kept] = b, 1.0 / sizes[k]
            kept += bypasses == 0
        first, starts[a + 1] = starts[a + 1], kept


@compiled
def _same(first: np.ndarray, second: np.ndarray) -> bool:
    for a in range(len(first)):
        for b in range(len(first)):
            if first[a, b] != second[a, b]:
                return False
    return True


@inlined
def _find_distances(
    starts: np.ndarray, neighbours: np.ndarray, lengths: np.ndarray, distances: np.ndarray
) -> None:
    """Lower (p, sources) to the distances. Bellman and Ford's sweeps serve all sources at once."""
    p, D = len(distances), vectors(distances)
    best, has_changed = local(D, _VECTORS), True
    while has_changed:
        nearer = repeat(0.0)
        for a in range(p):
            for k in range(_VECTORS):
                best[k] = D[a * _VECTORS + k]
            for edge in range(starts[a], starts[a + 1]):
                there, length = D + neighbours[edge] * _VECTORS, lengths[edge]
                for k in range(_VECTORS):
                    through = there[k] + length
                    best[k] = where_less(through, best[k], through, best[k])
            for k in range(_VECTORS):
                nearer = where_less(best[k], D[a * _VECTORS + k], 1.0, nearer)
                D[a * _VECTORS + k] = best[k]
        has_changed = lane_sum(nearer) > 0


@inlined
def _find_parents(
    starts: np.ndarray,
    neighbours: np.ndarray,
    lengths: np.ndarray,
    distances: np.ndarray,
    parents: np.ndarray,
) -> None:
    """Sum p + b over each neighbour b that a shortest path comes by, so 2 p or more is a tie."""
    p, D = len(distances), vectors(distances)
    sums = local(D, _VECTORS)
    for a in range(p):
        for k in range(_VECTORS):
            sums[k] = 0.0
        for edge in range(starts[a], starts[a + 1]):
            there, mark = D + neighbours[edge] * _VECTORS, float(p + neighbours[edge])
            for k in range(_VECTORS):
                sums[k] += where_less(D[a * _VECTORS + k], there[k] + lengths[edge], 0.0, mark)
        for k in range(_VECTORS):
            vectors(parents)[a * _VECTORS + k] = where_less(D[a * _VECTORS + k], np.inf, sums[k], 0)


@compiled
def _add_lone_paths(
    starts: np.ndarray,
    neighbours: np.ndarray,
    lengths: np.ndarray,
    distances: np.ndarray,
    parents: np.ndarray,
    paths: np.ndarray,
) -> bool:
    """Count the paths if no two are equally short, as is usual. Return whether that was so.

    The paths from a source then form a tree, which is taken apart from its leaves.
    """
    p = len(paths)
    # The last place stands for the parent of a source, and of what it does not reach.
    parent, children, beyond, leaves = np.zeros((4, p + 1), np.uint32)
    for first in range(0, p, _SOURCES):
        count = min(_SOURCES, p - first)
        distances[:] = np.inf
        for lane in range(count):
            distances[first + lane, lane] = 0.0
        _find_distances(starts, neighbours, lengths, distances)
        _find_parents(starts, neighbours, lengths, distances, parents)
        for lane in range(count):
            n_leaves, children[p] = 0, p + 1
            for a in range(p):
                if parents[a, lane] >= 2 * p:
                    paths[:] = 0
                    return False
                parent[a], beyond[a] = parents[a, lane] - p if parents[a, lane] else p, 0
                children[parent[a]] += 1
            for a in range(p):
                leaves[np.uint32(n_leaves)] = a
                n_leaves += children[a] == 0
            for place in range(p):
                a = leaves[place]
                b = parent[a]
                beyond[b] += beyond[a] + 1
                children[b] -= 1
                leaves[np.uint32(n_leaves)] = b
                n_leaves += children[b] == 0
            beyond[first + lane] = 0
            for a in range(p):
                paths[a] += beyond[a]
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


# Compiled with simd.py 30f568e6c9b9: a change here makes numba compile this file again.
