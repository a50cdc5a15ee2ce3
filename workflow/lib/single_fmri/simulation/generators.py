"""Series whose network changes at known volumes, after section 3 of Monti et al. (2014)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from single.errors import InputError

GRAPHS = ("erdos-renyi", "scale-free", "small-world")
MODELS = ("authors", "precision")

EDGE_PROBABILITY = 0.1
ERDOS_RENYI_STRENGTH = 0.6
STRENGTHS = (0.25, 0.5)
REWIRING = 0.75
# The paper gives no value for these three.
LATTICE_NEIGHBOURS = 4  # The sparsest ring that has the clustering the paper speaks of.
SMALLEST_EIGENVALUE = 0.2
AUTOCORRELATION = 0.5


@dataclass(frozen=True)
class Simulation:
    """`series` (T, p), and each volume's weighted adjacency matrix plus the identity (T, p, p)."""

    series: np.ndarray
    networks: np.ndarray


def simulate(
    graph: str,
    model: str = "authors",
    *,
    length: int = 100,
    regions: int = 10,
    cyclic: bool = False,
    seed: int | Sequence[int] = 0,
) -> Simulation:
    """Draw three segments of `length` volumes, each with a random network A.

    Parameters
    ----------
    graph : "erdos-renyi", "scale-free" or "small-world".
    model : "authors" draws `inverse(A) e` from white noise, as the authors' R package does, so
        the precision matrix is A squared. Under "precision" it is A itself, and the noise has a
        lag-one autocorrelation of 0.5.
    cyclic : the third segment has the first one's network.
    """
    for name, value, allowed in (("graph", graph, GRAPHS), ("model", model, MODELS)):
        if value not in allowed:
            raise InputError(f"{name} must be one of {', '.join(allowed)}; got {value!r}.")
    if length < 1 or regions <= LATTICE_NEIGHBOURS:
        raise InputError(
            f"a simulation needs 1 volume a segment and {LATTICE_NEIGHBOURS + 1} regions or more; "
            f"got {length} and {regions}."
        )
    rng = np.random.default_rng(seed)
    networks = np.array([_network(graph, model, regions, rng) for _ in range(3)])
    if cyclic:
        networks[2] = networks[0]
    noise = rng.standard_normal((3 * length, regions))
    if model == "precision":
        fresh = math.sqrt(1 - AUTOCORRELATION**2)
        for volume in range(1, len(noise)):
            noise[volume] = AUTOCORRELATION * noise[volume - 1] + fresh * noise[volume]
    values, vectors = np.linalg.eigh(networks)
    power = -1.0 if model == "authors" else -0.5
    mixing = (vectors * values[:, None] ** power) @ vectors.mT
    series = noise.reshape(3, length, regions) @ mixing
    return Simulation(series.reshape(-1, regions), np.repeat(networks, length, axis=0))


def _network(graph: str, model: str, regions: int, rng: np.random.Generator) -> np.ndarray:
    seed = int(rng.integers(2**32))
    if graph == "erdos-renyi":
        edges = nx.gnp_random_graph(regions, EDGE_PROBABILITY, seed)
        if model == "authors":  # Their package closes neighbourhoods into cliques.
            edges = nx.transitive_closure(edges, reflexive=None)
        strengths = np.full((regions, regions), ERDOS_RENYI_STRENGTH)
    else:
        if graph == "scale-free":
            edges = nx.barabasi_albert_graph(regions, 1, seed)
        else:
            edges = nx.watts_strogatz_graph(regions, LATTICE_NEIGHBOURS, REWIRING, seed)
        shape = (regions, regions)
        strengths = rng.uniform(*STRENGTHS, shape) * rng.choice([-1, 1], shape)
    weights = np.triu(nx.to_numpy_array(edges, nodelist=range(regions)) * strengths, 1)
    weights += weights.T
    # Weights that leave A indefinite, or nearly so, all shrink by one factor.
    weights /= max(1.0, -np.linalg.eigvalsh(weights)[0] / (1 - SMALLEST_EIGENVALUE))
    return weights + np.eye(regions)
