"""A contrast's brain systems, from its atlas or its data, and what is measured by them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from single.measures import MEASURES
from single.roles import edge_matrix, system_pairs
from single.systems import FEWEST_REGIONS, between_and_within, find_systems, has_company, link_pairs
from single_fmri.families import names_systems, system_families
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.run.measure import UnitSummary, condition_measures, subject_means
from single_fmri.tables.text_files import listed

_REGIONS_IN_NAME = 2


@dataclass(frozen=True)
class Systems:
    """`of_region` maps those of the `rois` that have a system to it."""

    rois: Sequence[str]
    of_region: Mapping[str, str]
    from_data: bool = False

    @classmethod
    def of(
        cls, units: Sequence[UnitSummary], atlas: Mapping[str, str], config: GroupSettings
    ) -> "Systems":
        """Take the atlas's, or else find them if a family needs any."""
        rois = units[0].roi_names
        if names_systems(atlas) or not system_families(config["test"]):
            return cls(rois, atlas)
        if (mean := _mean_correlations(units)) is None:
            return cls(rois, {})
        return cls.named_or_found(rois, atlas, mean)

    @classmethod
    def named_or_found(
        cls, rois: Sequence[str], atlas: Mapping[str, str], mean: np.ndarray
    ) -> "Systems":
        """`mean` has the cohort's correlations, and zeros on its diagonal."""
        if names_systems(atlas) or len(rois) < FEWEST_REGIONS:
            return cls(rois, atlas if names_systems(atlas) else {})
        found = {
            rois[region]: "/".join(rois[k] for k in own[:_REGIONS_IN_NAME])
            for own in find_systems(mean)
            for region in own
        }
        return cls(rois, found, from_data=True)

    @cached_property
    def names(self) -> list[str]:
        return sorted({self.of_region[roi] for roi in self.rois if roi in self.of_region})

    @cached_property
    def members(self) -> np.ndarray:
        own = [[self.of_region.get(roi) == name for name in self.names] for roi in self.rois]
        return np.array(own, dtype=bool)

    def row_names(self, family: str) -> dict[str, Any]:
        """Return the columns that name a family's rows."""
        measure = MEASURES[family]
        rois, names = np.array(self.rois, object), np.array(self.names, object)
        if measure.row == "region":
            return {"roi": list(rois[has_company(self.members)] if measure.needs_company else rois)}
        if measure.row == "system link":
            regions, systems = link_pairs(self.members)
            return {"roi": list(rois[regions]), "system": list(names[systems])}
        of_systems = measure.row == "system pair"
        a, b = system_pairs(self.members) if of_systems else np.triu_indices(len(rois), 1)
        ends = names if of_systems else rois
        return {"roi_a": list(ends[a]), "roi_b": list(ends[b])}

    def measured(self, unit: UnitSummary, config: GroupSettings) -> UnitSummary:
        """Return the unit with the means of the families that need systems."""
        if not (unit.means and (families := system_families(config["test"]))):
            return unit
        sparse, plain = (
            np.array(list(map(edge_matrix, unit.means[name]))) for name in ("edges", "correlations")
        )
        more = condition_measures(
            families, sparse, plain, self.members, config["network"]["weighted"]
        )
        return replace(unit, means=unit.means | more)

    def table(self, units: Sequence[UnitSummary]) -> pd.DataFrame:
        """List each region's system, and its mean correlation within that and with the others."""
        ties = np.full((2, len(self.rois)), np.nan)
        if (mean := _mean_correlations(units)) is not None:
            ties[:, has_company(self.members)] = np.vstack(
                between_and_within(mean[None], self.members)
            )
        columns = {"roi": self.rois, "system": list(map(self.of_region.get, self.rois))}
        source = "data" if self.from_data else "atlas"
        return pd.DataFrame(columns).assign(source=source, within=ties[1], between=ties[0])

    def notes(self, config: GroupSettings) -> Iterator[str]:
        families = [x for x in system_families(config["test"]) if MEASURES[x].needs_company]
        alone = [self.rois[k] for k in np.flatnonzero(~has_company(self.members)).tolist()]
        if families and alone and self.names:
            yield (
                f"The table of {' and '.join(families)} leaves out the regions that have no "
                f"system, or are alone in theirs: {listed(alone, 5)}."
            )


def _mean_correlations(units: Sequence[UnitSummary]) -> np.ndarray | None:
    """People weigh alike, and so do both conditions.

    No swap of conditions, sessions or groups can change this mean. Systems that are found in it
    therefore leave the tests by relabelling exact.
    """
    people = subject_means((unit, unit.means.get("correlations")) for unit in units)
    means = [each.mean(axis=0) for each in people.values()]
    return edge_matrix(np.mean(means, axis=0)) if means else None
