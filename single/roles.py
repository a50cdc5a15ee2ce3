"""A region's role in one weighted network (p, p), which is symmetric with a zero diagonal."""

import numpy as np

_ENTRIES_PER_BATCH = 2**15


def edge_matrix(edges: np.ndarray) -> np.ndarray:
    """Return the network whose upper triangle, in the order of `numpy.triu_indices`, is `edges`."""
    p = round((1 + np.sqrt(1 + 8 * len(edges))) / 2)
    upper = np.zeros((p, p))
    upper[np.triu_indices(p, 1)] = edges
    return upper + upper.T


def current_flow(conductance: np.ndarray) -> np.ndarray:
    """Return current-flow betweenness, normalised as in networkx: (..., p, p) -> (..., p).

    A unit of current passes between each pair of regions, by all paths at once. A pair with no path
    between them passes none. Networks in single precision are measured faster, and in that.
    """
    from single.circuits import fill_potentials  # Reading a study file must not load numba.

    p = conductance.shape[-1]
    networks = conductance.reshape(-1, p, p)
    graph, a, b = np.unravel_index(np.flatnonzero(networks != 0), networks.shape)
    # The regions of all the networks are numbered through, as those of one graph.
    a, b, count = (p * graph + a)[a < b], (p * graph + b)[a < b], p * len(networks)
    largest = networks.max(axis=(1, 2), keepdims=True)
    networks = np.ascontiguousarray(networks / np.where(largest, largest, 1), float)
    degrees = np.bincount(np.concatenate([a, b]), minlength=count).reshape(-1, p)
    potentials, sizes = np.empty_like(networks), np.empty_like(degrees)
    fill_potentials(networks, degrees.argsort(kind="stable"), potentials, sizes)
    size, dtype = sizes.ravel(), np.result_type(conductance, np.float32)
    drops = _summed_drops(potentials.reshape(count, p), a, b, size[a], dtype)
    currents = networks.reshape(count, p)[a, b % p] * drops
    carried = np.bincount(a, currents, count) + np.bincount(b, currents, count)
    # Current that passes through uses two edges; the units that end at a region use one.
    through = np.maximum(carried - (size - 1), 0) / 2
    return through.reshape(conductance.shape[:-1]) / max((p - 1) * (p - 2) / 2, 1)


def _summed_drops(
    potentials: np.ndarray, a: np.ndarray, b: np.ndarray, connected: np.ndarray, dtype: np.dtype
) -> np.ndarray:
    """Sum the fall in potential along each edge, over the pairs of its `connected` regions."""
    from single.circuits import fill_drops

    p = potentials.shape[1]
    # Over all pairs of sorted values, the k-th is added k times and subtracted p - 1 - k times.
    times_added = 2 * np.arange(p, dtype=dtype) - (p - 1)
    sums, size = np.empty(len(a)), max(1, _ENTRIES_PER_BATCH // p)
    for first in range(0, len(a), size):
        edges = slice(first, first + size)
        drops = np.empty((len(a[edges]), p), dtype)
        fill_drops(potentials, a[edges], b[edges], drops)
        drops.sort()
        sums[edges] = drops @ times_added
        if (apart := p - connected[edges]).any():  # Those regions gave zeros, and form no pair.
            sums[edges] -= apart * np.abs(drops, out=drops).sum(axis=1)
    return sums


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
