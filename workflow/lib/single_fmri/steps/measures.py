"""What each family measures in a run, and the names of its rows."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from single.roles import current_flow, edge_matrix, participation, system_means, system_pairs


class Measures:
    """Measures of the regions `roi_names`, of which `systems` may give the brain systems."""

    def __init__(self, roi_names: Sequence[str], systems: Mapping[str, str]) -> None:
        self._rois = list(roi_names)
        self._systems = np.array(sorted({systems[roi] for roi in roi_names if roi in systems}))
        self._members = np.array(
            [[systems.get(roi) == system for system in self._systems] for roi in roi_names]
        )

    def names(self, family: str) -> dict[str, list[str]]:
        """Return the columns that name a family's rows."""
        if family == "edges":
            pairs = list(combinations(self._rois, 2))  # The order of `numpy.triu_indices`.
            return {"roi_a": [a for a, _ in pairs], "roi_b": [b for _, b in pairs]}
        if family == "systems":
            a, b = system_pairs(self._members)
            return {"roi_a": self._systems[a].tolist(), "roi_b": self._systems[b].tolist()}
        return {"roi": self._rois}

    def values(self, family: str, means: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """Return a run's task and baseline values, (2, rows), from its `RunSummary.means`.

        Families that the summary does not hold measure each condition's mean network.
        """
        if family in means or not means:
            return means.get(family)
        measure = {
            "flow": lambda network: current_flow(np.abs(network)),
            "participation": lambda network: participation(np.abs(network), self._members),
            "systems": lambda network: system_means(network, self._members),
        }[family]
        return np.array([measure(edge_matrix(edges)) for edges in means["edges"]])
