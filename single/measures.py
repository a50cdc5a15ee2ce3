"""The one table of what is measured in a network, for conditions and for moments.

One entry gives a measure its key in `test.families`, its tables, and its part of the answer. The
table holds no wording, since every run is measured again when it changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from single.roles import current_flow, participation, system_means
from single.systems import between_and_within, link_means

Source = Literal["volume", "condition", "correlation", "changes"]


class Graphs(NamedTuple):
    """Networks to be measured.

    Attributes:
        edges: (k, p, p), signed, with a zero diagonal.
        members: (p, systems), true where a region belongs to a brain system.
        weighted: Whether a strong edge makes a shorter path than a weak one.
        dtype: The precision that is needed. A test of a thousand fits makes do with less.
    """

    edges: np.ndarray
    members: np.ndarray = np.empty((0, 0), bool)
    weighted: bool = True
    dtype: type = np.float64


def without_diagonal(matrices: np.ndarray) -> np.ndarray:
    """Turn correlations or partial correlations (k, p, p) into edges, in place."""
    np.einsum("kii->ki", matrices)[...] = 0
    return matrices


@dataclass(frozen=True)
class Measure:
    """A value for each `row`. The tests of all its rows are corrected together, as a family.

    Attributes:
        measures_hubs: Whether a rise makes a region a hub. If not, the measure says where.
        source: A condition's value is the mean over each `volume`'s partial correlations. Or it is
            that of the `condition`'s mean of those, or of its plain `correlation`. A measure of
            `changes` has no value of its own, and sums the changes of the edges.
        of: Measures graphs, and returns (k, rows).
        needs_systems, needs_company: Whether it takes two systems or more, and whether it has rows
            only for the regions that share their system with another.
        by_t: Whether the paired t test takes the place of the test of ranks. It is the more
            powerful for values that are bounded and near normal.
        over_time: If not 0, a course follows it too, and its answer leads with the lowest number.
            That needs a value for each region.
    """

    row: Literal["region", "edge", "correlation", "system link", "system pair"]
    measures_hubs: bool
    source: Source
    of: Callable[[Graphs], np.ndarray]
    needs_systems: bool = False
    needs_company: bool = False
    by_t: bool = False
    over_time: int = 0


def _pairs(graphs: Graphs) -> np.ndarray:
    return graphs.edges[:, *np.triu_indices(graphs.edges.shape[1], 1)]


def _systems(graphs: Graphs) -> np.ndarray:
    return np.array([system_means(each, graphs.members) for each in graphs.edges])


def _betweenness(graphs: Graphs) -> np.ndarray:
    from single.graph import betweenness  # It loads numba, which reading a study file must not.

    return betweenness(np.eye(graphs.edges.shape[1]) - graphs.edges, graphs.weighted)


def _flow(graphs: Graphs) -> np.ndarray:
    return current_flow(np.abs(graphs.edges, dtype=graphs.dtype))


def _strength(graphs: Graphs) -> np.ndarray:
    return np.abs(graphs.edges).sum(axis=2)


def _participation(graphs: Graphs) -> np.ndarray:
    return np.array([participation(np.abs(each), graphs.members) for each in graphs.edges])


def _connectivity(graphs: Graphs) -> np.ndarray:
    return graphs.edges.sum(axis=2) / (graphs.edges.shape[1] - 1)


def _integration(graphs: Graphs) -> np.ndarray:
    return np.subtract(*between_and_within(graphs.edges, graphs.members))


def _links(graphs: Graphs) -> np.ndarray:
    return link_means(graphs.edges, graphs.members)


# In the order of the tables. Over time, paths are the less sensitive, and swing where the kernel
# mixes two networks.
MEASURES = {
    "rewiring": Measure("region", False, "changes", _pairs),
    "systems": Measure("system pair", False, "condition", _systems, needs_systems=True),
    "correlation_systems": Measure(
        "system pair", False, "correlation", _systems, needs_systems=True, by_t=True
    ),
    "links": Measure("system link", False, "correlation", _links, needs_systems=True, by_t=True),
    "edges": Measure("edge", False, "volume", _pairs),
    "correlations": Measure("correlation", False, "correlation", _pairs, by_t=True),
    "betweenness": Measure("region", True, "volume", _betweenness, over_time=5),
    "flow": Measure("region", True, "condition", _flow, over_time=4),
    "correlation_flow": Measure("region", True, "correlation", _flow),
    "strength": Measure("region", True, "volume", _strength, over_time=1),
    "participation": Measure("region", True, "condition", _participation, needs_systems=True),
    "integration": Measure(
        "region",
        True,
        "correlation",
        _integration,
        needs_systems=True,
        needs_company=True,
        by_t=True,
        over_time=3,
    ),
    "connectivity": Measure("region", True, "correlation", _connectivity, by_t=True, over_time=2),
}


def over_time() -> list[str]:
    """Return the measures that a course can follow."""
    return [name for name, each in MEASURES.items() if each.over_time]


def without_systems(*sources: Source) -> list[str]:
    """Return the measures of these sources that need no brain systems."""
    return [name for name, x in MEASURES.items() if x.source in sources and not x.needs_systems]
