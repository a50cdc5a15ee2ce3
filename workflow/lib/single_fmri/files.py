"""Writing results so that a killed job or a full disk leaves no half-written file."""

import csv
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

StrPath = str | os.PathLike[str]

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")
_TEXT_COLUMNS = (
    *("subject", "session", "run", "name", "roi", "roi_a", "roi_b"),
    *("system", "own_system", "partner_system", "modulator_name", "task_types", "partner"),
)
_BETWEEN_ITEMS = " | "
_ROWS_AT_ONCE = 100_000


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path with the same ending, which becomes `path` if the block succeeds."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    partial = final.with_name(f".partial-{os.getpid()}-{final.name}")
    try:
        yield partial
        partial.replace(final)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: StrPath, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def read_json(path: StrPath) -> Any:
    """Read a JSON file that this package wrote."""
    return json.loads(Path(path).read_text(encoding="utf-8"))


def read_record(path: StrPath) -> dict[str, Any]:
    """Read a JSON object that can be made again: it is empty if missing or damaged."""
    try:
        content = read_json(path)
    except (FileNotFoundError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def write_table(path: StrPath, table: "pd.DataFrame") -> None:
    """Write a BIDS-style TSV at full precision. Text that looks like a formula gains a `'`."""
    starts = range(0, max(len(table), 1), _ROWS_AT_ONCE)
    write_pieces(path, (table.iloc[start : start + _ROWS_AT_ONCE] for start in starts))


def write_pieces(path: StrPath, pieces: Iterable["pd.DataFrame"]) -> None:
    """Write tables with the same columns as one, and hold only one of them at a time."""
    _write_tsv(path, ((x.columns, [_plain(own) for _, own in x.items()]) for x in pieces))


def write_columns(path: StrPath, columns: Mapping[str, Any]) -> None:
    """Write arrays or lists as `write_table` would, for jobs too short to import pandas."""
    _write_tsv(path, [(columns, columns.values())])


def as_list_cell(items: Iterable[str]) -> str | None:
    return _BETWEEN_ITEMS.join(sorted(set(items))) or None


def listed_in(cells: Iterable[Any]) -> list[str]:
    """Return the items of any of these cells from `as_list_cell`."""
    lists = (cell.split(_BETWEEN_ITEMS) for cell in cells if isinstance(cell, str))
    return sorted({item for items in lists for item in items})


def _plain(column: "pd.Series") -> Any:
    return column.to_numpy() if column.dtype == float else column.to_numpy(object, na_value=None)


def _write_tsv(path: StrPath, pieces: Iterable[tuple[Iterable[Any], Iterable[Any]]]) -> None:
    """pandas writes the same text, but takes several times as long over each number."""
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        for number, (names, columns) in enumerate(pieces):
            if not number:
                writer.writerow(map(_guard, names))
            writer.writerows(zip(*map(_cells, columns), strict=True))


def _cells(column: Any) -> list[Any]:
    cells = column if isinstance(column, list) else column.tolist()
    if getattr(column, "dtype", None) == "float64" and (column == column).all():
        return cells
    with suppress(TypeError):  # Names repeat, and a long table has millions of them.
        if not any(_guard(cell) != cell or cell is None for cell in set(cells)):
            return cells
    return ["n/a" if cell is None or cell != cell else _guard(cell) for cell in cells]


def read_output_table(path: StrPath, *, series: bool = False) -> "pd.DataFrame":
    """Read back exactly what `write_table` wrote. With `series`, every column holds numbers."""
    import pandas as pd

    # Before 3.1, pandas rounds the last digit unless asked not to; since, asking is deprecated.
    old_pandas = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    table = pd.read_csv(
        path,
        sep="\t",
        dtype=float if series else dict.fromkeys(_TEXT_COLUMNS, str),
        na_values=["n/a"],
        keep_default_na=False,
        **({"float_precision": "round_trip"} if old_pandas else {}),
    )
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(_unguard)
    return table.rename(columns=_unguard)


def _guard(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip("'").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def _unguard(cell: Any) -> Any:
    guarded = isinstance(cell, str) and cell[:1] == "'" and _guard(cell[1:]) == cell
    return cell[1:] if guarded else cell
