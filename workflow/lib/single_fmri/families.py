"""The families of tests that a study asks for: one for each of its measures."""

from collections.abc import Collection

from single.measures import MEASURES
from single_fmri.settings.analysis import GroupTest

# Past this, sparse networks lose too many of their paths; see docs/calibration.md.
_SMALL_ATLAS = 40


def tested_families(test: GroupTest) -> list[str]:
    return ["betweenness", *test["families"]]


def measured_families(test: GroupTest) -> list[str]:
    """Return those that have values of their own."""
    return [name for name in tested_families(test) if MEASURES[name].source != "changes"]


def hub_families(tested: Collection[str], n_regions: int) -> list[str]:
    """Return the tested measures of a hub. The first, which suits the atlas, leads the answer."""
    suited = ("correlation_flow", "flow") if n_regions > _SMALL_ATLAS else ("flow",)
    hubs = [name for name, each in MEASURES.items() if each.measures_hubs]
    return [name for name in dict.fromkeys([*suited, *hubs]) if name in tested]


def correction_of(family: str, test: GroupTest, in_model: bool = False) -> str:
    """Return the correction that decides a family. A p that is counted is too coarse for Holm's."""
    counted = in_model or (family in MEASURES and MEASURES[family].source == "changes")
    return "permutation" if counted and test["correction"] == "holm" else test["correction"]
