"""A region's role in one weighted network (p, p), which is symmetric with a zero diagonal."""

import numpy as np
from scipy.sparse.csgraph import connected_components

_ENTRIES_PER_BATCH = 2**20


def edge_matrix(edges: np.ndarray) -> np.ndarray:
    """Return the network whose upper triangle, in the order of `numpy.triu_indices`, is `edges`."""
    p = round((1 + np.sqrt(1 + 8 * len(edges))) / 2)
    upper = np.zeros((p, p))
    upper[np.triu_indices(p, 1)] = edges
    return upper + upper.T


def current_flow(conductance: np.ndarray) -> np.ndarray:
    """Return current-flow betweenness, normalised as in networkx.

    A unit of current passes between each pair of regions, by all paths at once. A pair with no path
    between them passes none.
    """
    p = len(conductance)
    through = np.zeros(p)
    n_parts, part_of = connected_components(conductance > 0, directed=False)
    for part in range(n_parts):
        members = np.flatnonzero(part_of == part)
        if len(members) > 2:
            through[members] = _throughput(conductance[np.ix_(members, members)])
    return through / max((p - 1) * (p - 2) / 2, 1)


def _throughput(conductance: np.ndarray) -> np.ndarray:
    """Sum, over the pairs of other regions, the current through each of a connected network."""
    p = len(conductance)
    conductance = conductance / conductance.max()
    potentials = np.linalg.inv(np.diag(conductance.sum(axis=1)) - conductance + 1 / p)
    # Over all pairs of sorted values, the k-th is added k times and subtracted p - 1 - k times.
    times_added = 2.0 * np.arange(p) - (p - 1)
    edges = np.argwhere(np.triu(conductance))
    carried = np.zeros(p)
    size = max(1, _ENTRIES_PER_BATCH // p)
    for first in range(0, len(edges), size):
        a, b = edges[first : first + size].T
        currents = conductance[a, b] * (np.sort(potentials[a] - potentials[b]) @ times_added)
        carried += np.bincount(a, currents, p) + np.bincount(b, currents, p)
    # Current that passes through uses two edges; a region's own p - 1 units use one.
    return np.maximum(carried - (p - 1), 0) / 2


def participation(weights: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Return 1 less the summed squares of the shares of a region's weight that go to each system.

    `members` is (p, systems), true where a region belongs. A region without such edges has 0.
    """
    by_system = weights @ members
    total = by_system.sum(axis=1)
    shares = by_system / np.where(total > 0, total, 1.0)[:, None]
    return np.where(total > 0, 1 - (shares**2).sum(axis=1), 0.0)


def system_pairs(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of systems that can have an edge; a system is paired with itself too."""
    first, second = np.nonzero(np.triu(_pair_counts(members)))
    return first, second


def system_means(weights: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Return the mean edge of each of the `system_pairs`."""
    pairs = system_pairs(members)
    return (members.T @ weights @ members)[pairs] / _pair_counts(members)[pairs]


def _pair_counts(members: np.ndarray) -> np.ndarray:
    sizes = members.sum(axis=0)
    return np.outer(sizes, sizes) - np.diag(sizes)
