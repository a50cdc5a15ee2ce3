"""Knowing series that were saved in long form, which would pass for a few odd regions."""

from collections import Counter
from itertools import combinations

from single.errors import InputError
from single_fmri.tables.numerals import is_number
from single_fmri.tables.table import Table

_WIDEST_LONG_TABLE = 12
_FEWEST_VOLUMES = 10
_MOSTLY = 0.9
# The values, and perhaps a count of the rows. With more, the labels are of blocks and trials.
_MOST_SERIES = 2


def refuse_long_table(table: Table) -> None:
    """Refuse a table with a row for each region in each volume, whatever its columns are named."""
    if table.width > _WIDEST_LONG_TABLE or len(table.rows) < 2 * _FEWEST_VOLUMES:
        return
    columns = [table.text(k) for k in range(table.width)]
    counts = [len(set(cells)) for cells in columns]
    # Labels all come equally often, which the values of a rounded series do not.
    labels = [
        k
        for k, cells in enumerate(columns)
        if 1 < counts[k] <= len(cells) / 2 and _is_even(cells, counts[k])
    ]
    crossed = [
        pair
        for pair in combinations(labels, 2)
        if max(counts[k] for k in pair) >= _FEWEST_VOLUMES
        and len(set(zip(*(columns[k] for k in pair), strict=True)))
        >= _MOSTLY * counts[pair[0]] * counts[pair[1]]
    ]
    melted = table.width == 2 and any(not is_number(columns[k][0]) for k in labels)
    n_series = sum(count > 1 for count in counts) - len(labels)
    if (crossed and n_series <= _MOST_SERIES) or melted:
        raise InputError(
            f"{table.path}: a long table, with a row for each region in each volume. Give each run "
            "a table of its own, with a row for each volume and a column for each region, as "
            "pandas' `pivot` makes it."
        )


def _is_even(cells: list[str], n_distinct: int) -> bool:
    return max(Counter(cells).values()) * _MOSTLY <= len(cells) / n_distinct
