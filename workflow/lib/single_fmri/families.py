"""The families of tests that a study asks for: one for each of its measures."""

from collections.abc import Collection, Mapping

from single.measures import MEASURES
from single.systems import FEWEST_REGIONS
from single_fmri.settings.analysis import GroupTest

# Past this, sparse networks lose too many of their paths; see docs/calibration.md.
_SMALL_ATLAS = 40
# These follow whole systems, and so repeat best in real experiments; see docs/comparison.md.
BROAD = ("integration", "connectivity")


def tested_families(test: GroupTest) -> list[str]:
    return ["betweenness", *test["families"]]


def measured_families(test: GroupTest) -> list[str]:
    """Return those that have values of their own."""
    return [name for name in tested_families(test) if MEASURES[name].source != "changes"]


def system_families(test: GroupTest) -> list[str]:
    return [name for name in test["families"] if MEASURES[name].needs_systems]


def names_systems(atlas: Mapping[str, str]) -> bool:
    """Whether the atlas's own systems are used. It maps regions to theirs."""
    return len(set(atlas.values())) > 1


def unmeasurable(atlas: Mapping[str, str], n_regions: int) -> dict[str, str]:
    """Return the families that these regions do not allow, each with the reason."""
    if not names_systems(atlas) and n_regions < FEWEST_REGIONS:
        reason = f"{n_regions} regions are too few to fall into brain systems by themselves"
        return {name: reason for name, each in MEASURES.items() if each.needs_systems}
    if names_systems(atlas) and len(set(atlas.values())) == len(atlas):
        reason = "no two regions share a brain system"
        return {name: reason for name, each in MEASURES.items() if each.needs_company}
    return {}


def is_large(n_regions: int) -> bool:
    return n_regions > _SMALL_ATLAS


def hub_families(tested: Collection[str], n_regions: int) -> list[str]:
    """Return the tested measures of a hub. The first, which suits the atlas, leads the answer."""
    suited = (*BROAD, "correlation_flow", "flow") if is_large(n_regions) else ("flow", *BROAD)
    hubs = [name for name, each in MEASURES.items() if each.measures_hubs]
    return [name for name in dict.fromkeys([*suited, *hubs]) if name in tested]


def correction_of(family: str, test: GroupTest, in_model: bool = False) -> str:
    """Return the correction that decides a family. A p that is counted is too coarse for Holm's."""
    counted = in_model or (family in MEASURES and MEASURES[family].source == "changes")
    return "permutation" if counted and test["correction"] == "holm" else test["correction"]
