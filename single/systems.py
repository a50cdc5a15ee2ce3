"""Brain systems: finding them in a cohort's correlations, and a region's ties to each.

`members` is (p, systems), true where a region belongs. A region has one system or none.
"""

import numpy as np

# Seven is the usual count in a whole brain. A small network gets fewer, so that each has regions.
_MOST_SYSTEMS, _REGIONS_A_SYSTEM = 7, 6
FEWEST_REGIONS = 4
_STARTS = 100
# This keeps a region without positive correlations in the graph.
_FAINTEST = 1e-6


def system_count(n_regions: int) -> int:
    """Return how many systems are sought among so many regions."""
    sought = min(max(n_regions // _REGIONS_A_SYSTEM, 2), _MOST_SYSTEMS)
    return sought if n_regions >= FEWEST_REGIONS else 0


def find_systems(correlations: np.ndarray) -> list[np.ndarray]:
    """Cluster the positive correlations (p, p), whose diagonal is zero, by their spectrum.

    Each system is a list of its regions, the most central first. Systems are in the order of their
    first regions. A region that would be alone joins the system that it correlates with most.
    """
    from sklearn.cluster import SpectralClustering  # Reading a study file must not load it.

    p = len(correlations)
    search = SpectralClustering(
        system_count(p), affinity="precomputed", n_init=_STARTS, random_state=0
    )
    labels = search.fit_predict(np.maximum(correlations, 0) + _FAINTEST)
    for region in range(p):
        if (labels == labels[region]).sum() > 1:
            continue
        others = np.setdiff1d(labels, labels[region])
        if len(others) > 1:
            ties = [correlations[region, labels == other].mean() for other in others]
            labels[region] = others[np.argmax(ties)]
        else:  # One system would be left, so the region takes its nearest neighbour from it.
            rest = np.delete(np.arange(p), region)
            labels[rest[correlations[region, rest].argmax()]] = labels[region]
    systems = [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]
    return [
        own[np.argsort(-correlations[np.ix_(own, own)].sum(0), kind="stable")] for own in systems
    ]


def link_pairs(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each region with each system that holds some other region."""
    regions, systems = np.nonzero(_partners(members))
    return regions, systems


def link_means(edges: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Return the mean edge of each of the `link_pairs`: (k, p, p) -> (k, pairs)."""
    pairs = link_pairs(members)
    return (edges @ members.astype(edges.dtype))[:, *pairs] / _partners(members)[pairs]


def has_company(members: np.ndarray) -> np.ndarray:
    """Mark the regions that have a system, and share it with another."""
    return (members * _partners(members)).any(axis=1)


def between_and_within(edges: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean edge to the regions of other systems, and to those of a region's own.

    Each is (k, regions), for those that `has_company` marks.
    """
    kept = has_company(members)
    sums, counts = (edges @ members.astype(edges.dtype))[:, kept], _partners(members)[kept]
    between, within = (
        (sums * side).sum(axis=2) / (counts * side).sum(axis=1)
        for side in (~members[kept], members[kept])
    )
    return between, within


def _partners(members: np.ndarray) -> np.ndarray:
    return members.sum(axis=0) - members.astype(int)
