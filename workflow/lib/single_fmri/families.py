"""The families of tests. One entry gives a family its key, tables and part of the report.

Every run is measured again when this file changes. So the words that define a family in the methods
lie apart, in `report/assets/families.yaml`.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from single.roles import current_flow, participation, system_means
from single_fmri.settings.analysis import GroupTest

# Past this, sparse networks lose too many of their paths; see docs/calibration.md.
_SMALL_ATLAS = 40


@dataclass(frozen=True)
class Family:
    """A set of tests that are corrected together, with one `row` for each.

    Attributes
    ----------
    measures_hubs : whether a rise makes a region a hub. If not, the family says where.
    graph : `measure` takes each volume's partial correlations (volumes, p, p). Or it takes each
        `condition`'s mean of those, or its plain `correlation`, (p, p), and the regions' systems
        (p, systems). A family of `changes` has no measure, and sums the changes of the edges.
        Betweenness is measured with the networks.
    by_t : whether the paired t test takes the place of `test.statistic`. It is the more powerful
        for values that are bounded and near normal.
    """

    title: str
    row: Literal["region", "edge", "correlation", "system pair"]
    measures_hubs: bool
    graph: Literal["volume", "condition", "correlation", "changes"]
    measure: Callable[..., Any] | None = None
    needs_systems: bool = False
    by_t: bool = False


# In the order of the report.
FAMILIES = {
    "rewiring": Family("Rewiring", "region", False, "changes"),
    "systems": Family(
        *("Systems", "system pair", False, "condition", system_means),
        needs_systems=True,
    ),
    "edges": Family(
        *("Single edges", "edge", False, "volume"),
        lambda networks: networks[:, *np.triu_indices(networks.shape[1], 1)],
    ),
    "correlations": Family(
        *("Correlations", "correlation", False, "correlation"),
        lambda network, systems: network[np.triu_indices(len(network), 1)],
        by_t=True,
    ),
    "betweenness": Family("Betweenness", "region", True, "volume"),
    "flow": Family(
        *("Current-flow betweenness", "region", True, "condition"),
        lambda network, systems: current_flow(np.abs(network)),
    ),
    "correlation_flow": Family(
        *("Flow through correlations", "region", True, "correlation"),
        lambda network, systems: current_flow(np.abs(network)),
    ),
    "strength": Family(
        *("Node strength", "region", True, "volume"),
        lambda networks: np.abs(networks).sum(axis=2) - 1,
    ),
    "participation": Family(
        *("Participation", "region", True, "condition"),
        lambda network, systems: participation(np.abs(network), systems),
        needs_systems=True,
    ),
}


def tested_families(test: GroupTest) -> list[str]:
    return ["betweenness", *test["families"]]


def hub_families(tested: Collection[str], n_regions: int) -> list[str]:
    """Return the tested measures of a hub. The first, which suits the atlas, leads the answer."""
    suited = ("correlation_flow", "flow") if n_regions > _SMALL_ATLAS else ("flow",)
    hubs = [name for name, each in FAMILIES.items() if each.measures_hubs]
    return [name for name in dict.fromkeys([*suited, *hubs]) if name in tested]


def correction_of(family: str, test: GroupTest) -> str:
    """Return the correction that decides a family. Sums of changes are too coarse for Holm's."""
    by_permutation = FAMILIES[family].graph == "changes" and test["correction"] == "holm"
    return "permutation" if by_permutation else test["correction"]
