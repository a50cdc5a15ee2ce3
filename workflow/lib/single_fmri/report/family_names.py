"""What the report calls each family of tests, in the order in which it presents them."""

from typing import NamedTuple


class Family(NamedTuple):
    """`row` is what one test is about. A family that does not measure hubs says where."""

    title: str
    row: str
    measures_hubs: bool


FAMILIES = {
    "rewiring": Family("Rewiring", "region", False),
    "systems": Family("Systems", "system pair", False),
    "edges": Family("Single edges", "edge", False),
    "betweenness": Family("Betweenness", "region", True),
    "flow": Family("Current-flow betweenness", "region", True),
    "strength": Family("Node strength", "region", True),
    "participation": Family("Participation", "region", True),
}
CORRECTIONS = {
    "holm": "Holm's correction",
    "fdr": "false discovery rate correction",
    "permutation": "correction by permutation",
}


def correction_of(table_name: str, correction: str) -> str:
    """Return the correction that decided a table. Rewiring's p values are too coarse for Holm's."""
    by_permutation = table_name.startswith("rewiring") and correction == "holm"
    return "permutation" if by_permutation else correction
