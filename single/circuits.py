"""Kernels for current flow, which reads a network as a circuit and its edges as conductances."""

import numpy as np

from single.jit import compiled


@compiled
def fill_potentials(
    networks: np.ndarray, orders: np.ndarray, potentials: np.ndarray, sizes: np.ndarray
) -> None:
    """Invert the Laplacian of each connected part of `networks` (k, p, p), and give its size.

    Regions leave one by one, and their neighbours are joined by edges that carry what they did.
    That touches only edges that exist, so `orders` (k, p) should put the loneliest first. The rows
    of `potentials` are regions, and each sums to zero. Its columns follow the order.
    """
    p = networks.shape[1]
    mesh, inverse = np.empty((2, p, p))
    totals, part = np.empty(p), np.empty(p, np.int64)
    for k, order in enumerate(orders):
        for a in range(p):
            for b in range(a + 1, p):
                mesh[a, b] = networks[k, order[a], order[b]]
        for a in range(p):
            totals[a] = _sum(mesh[a, a + 1 :])
            for b in range(a + 1, p):
                if mesh[a, b]:
                    mesh[a, b] /= totals[a]  # The share of its current that goes to b.
                    _add(mesh[b, b + 1 :], mesh[a, b], mesh[a, b + 1 :])
        # The last region of a part is its ground. The others return in reverse.
        for a in range(p - 1, -1, -1):
            inverse[a], part[a] = 0.0, a
            for b in range(a + 1, p):
                if mesh[a, b]:
                    _add(inverse[a, a + 1 :], mesh[a, b], inverse[b, a + 1 :])
                    part[a] = part[b]
            own = 1 / totals[a] if totals[a] else 0.0
            for b in range(a + 1, p):
                own, inverse[b, a] = own + mesh[a, b] * inverse[a, b], inverse[a, b]
            inverse[a, a] = own
        for a in range(p):
            size, row = 0, potentials[k, order[a]]
            for b in range(p):
                size += part[b] == part[a]
            mean, sizes[k, order[a]] = _sum(inverse[a]) / size, size
            for b in range(p):
                row[b] = inverse[a, b] - (mean if part[b] == part[a] else 0.0)


@compiled(fastmath={"reassoc"})
def _sum(values: np.ndarray) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@compiled(inline="always")
def _add(target: np.ndarray, share: float, source: np.ndarray) -> None:
    for k in range(len(target)):
        target[k] += share * source[k]


@compiled
def fill_drops(potentials: np.ndarray, a: np.ndarray, b: np.ndarray, drops: np.ndarray) -> None:
    """Give each row of `drops` the potentials of its region in `a`, less those of that in `b`."""
    for edge in range(len(a)):
        high, low, own = potentials[a[edge]], potentials[b[edge]], drops[edge]
        for k in range(len(own)):
            own[k] = high[k] - low[k]
