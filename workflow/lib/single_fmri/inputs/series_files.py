"""Reading ROI series from text, a workbook, .npy or .mat, whichever way round they are."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from single.errors import InputError
from single_fmri.inputs.confound_tables import CONN
from single_fmri.inputs.conn import read_conn
from single_fmri.inputs.doubts import EMPTY_CELLS
from single_fmri.inputs.long_tables import refuse_long_table
from single_fmri.inputs.xcp_d import without_hashes
from single_fmri.settings.inputs import Tables
from single_fmri.tables.array_files import read_mat, read_npy
from single_fmri.tables.numerals import is_missing, is_number, to_number
from single_fmri.tables.rows import SPREADSHEET_ERROR, split_row
from single_fmri.tables.table import Table, name_key, read_table
from single_fmri.tables.text_files import listed

# Few runs are this short, so such a side of a much longer table holds the regions.
_SHORTEST_RUN = 40
_SMALL_TABLE = 50_000
_SKIMMED_ROWS = 30
_INDEX_NAMES = frozenset(
    {"", "unnamed0", "index", "idx", "row", "time", "times", "timepoint", "seconds", "t", "tr"}
    | {"volume", "vol", "frame", "scan", "file", "subbrick"}
)
_REGION_NAMES = frozenset({"roi", "rois", "region", "regions", "label", "parcel", "node", "name"})
_RUN_NAMES = frozenset(
    {"subject", "subjectid", "participant", "participantid", "session", "sessionnumber", "run"}
)
_AUTOMATIC_NAME = re.compile(r"(v|x|var|col|column ?)?[0-9]+", re.IGNORECASE)


class UnclearLayoutError(InputError):
    """Nothing says whether a table's regions are its columns or its rows."""


@dataclass(frozen=True)
class Series:
    """`values` are volumes × regions. `names` is None when the file has none.

    `n_volumes` exceeds the rows of `values` when a table was skimmed. `labels` are the atlas's
    numbers that the rows began with, if each row was a region.
    """

    values: np.ndarray
    names: list[str] | None
    n_volumes: int
    labels: list[int] | None = None
    denoised_by: str | None = None


@dataclass(frozen=True)
class Matrix:
    values: np.ndarray
    column_names: list[str] | None = None
    row_names: list[str] | None = None
    regions_in: str | None = None


def read_series(
    path: str,
    options: Tables,
    notes: list[str],
    n_volumes: int | None = None,
    n_regions: int | None = None,
    skim: bool = False,
) -> Series:
    """Read a table of series. The expected counts, if known, tell which side is time.

    With `skim`, only some rows of a large table with named columns are turned into numbers.
    """
    ending = Path(path).suffix.lower()
    if ending == ".npy":
        matrix = Matrix(read_npy(path))
    elif ending == ".mat":
        conn = read_conn(path, notes) if options["variable"] in (None, "data") else None
        if conn is not None:
            values, names, denoised = conn
            return Series(values, names, len(values), denoised_by=CONN if denoised else None)
        matrix = Matrix(read_mat(path, options["variable"]))
    else:
        if ending == ".netts":  # 3dNetCorr writes a region a row, and no header.
            options = {**options, "regions_in": "rows", "header": False}
        table = _read_text(path, options, n_volumes, notes)
        if labels := _row_labels(table, options["regions_in"], n_volumes, n_regions):
            notes.append("the table is read with one region in each row, after its label.")
            values = np.ascontiguousarray(table.numbers(range(1, table.width)).T)
            return Series(values, None, len(values), labels)
        if (
            skim
            and len(table.rows) * table.width > _SMALL_TABLE
            and options["regions_in"] != "rows"
        ):
            step = max(1, len(table.rows) // _SKIMMED_ROWS)
            matrix = split_series(
                replace(table, rows=table.rows[::step], lines=table.lines[::step]), notes
            )
            if matrix.regions_in == "columns":
                return Series(matrix.values, matrix.column_names, len(table.rows))
        matrix = split_series(table, notes)
    return by_volume(matrix, options["regions_in"], n_volumes, n_regions, path, notes)


def by_volume(
    matrix: Matrix,
    stated: str | None,
    n_volumes: int | None,
    n_regions: int | None,
    path: str,
    notes: list[str],
) -> Series:
    """Turn the matrix if its regions are in rows. `stated` is `tables.regions_in`."""
    if len(matrix.values) > 2 and np.array_equal(matrix.values, matrix.values.T, equal_nan=True):
        raise InputError(f"{path}: a symmetric matrix, such as correlations, not a time series.")
    regions_in = stated or matrix.regions_in
    if stated and matrix.regions_in not in (None, regions_in):
        raise InputError(
            f"{path}: `tables.regions_in` is {regions_in}, but the table's labels put the regions "
            f"in {matrix.regions_in}."
        )
    regions_in = regions_in or _layout_from_shape(matrix.values.shape, n_volumes, n_regions, path)
    if regions_in == "columns":
        return Series(matrix.values, matrix.column_names, len(matrix.values))
    notes.append("the table is read with one region in each row.")
    return Series(np.ascontiguousarray(matrix.values.T), matrix.row_names, matrix.values.shape[1])


def _row_labels(
    table: Table, regions_in: str | None, n_volumes: int | None, n_regions: int | None
) -> list[int] | None:
    """Return the numbers before rows that are regions, as `3dNetCorr -ts_label` writes them."""
    if table.header is not None or regions_in == "columns":
        return None
    if _whole(split_row(table.rows[0])[0]) is None:
        return None
    labels = [_whole(cell) for cell in table.text(0)]
    if len({label for label in labels if label is not None and label >= 0}) < len(labels):
        return None
    later = [_whole(cell) for row in table.rows[:2] for cell in split_row(row)[1:]]
    if 2 * later.count(None) <= len(later):
        return None  # The series are whole numbers too.
    shape = (len(table.rows), table.width - 1)
    try:
        layout = regions_in or _layout_from_shape(shape, n_volumes, n_regions, table.path)
    except UnclearLayoutError:
        return None
    return [label or 0 for label in labels] if layout == "rows" and shape[1] > 1 else None


def _whole(cell: str) -> int | None:
    """Read `7`, and the `7.0` or `7e+00` of a file that was loaded and saved again."""
    number = to_number(cell.replace(",", "."), ".")
    return int(number) if number is not None and number.is_integer() else None


def _layout_from_shape(
    shape: tuple[int, ...], n_volumes: int | None, n_regions: int | None, path: str
) -> str:
    rows, columns = shape
    if rows != columns:
        if n_volumes in shape:
            return "columns" if rows == n_volumes else "rows"
        if n_regions in shape:
            return "columns" if columns == n_regions else "rows"
        if min(shape) < _SHORTEST_RUN and max(shape) >= 2 * min(shape):
            return "columns" if rows > columns else "rows"
    raise UnclearLayoutError(
        f"{path}: the table has {rows} rows and {columns} columns, and nothing says which are the "
        "regions. Set `tables: {regions_in: columns}` or `{regions_in: rows}`."
    )


def _read_text(path: str, options: Tables, n_volumes: int | None, notes: list[str]) -> Table:
    table = without_hashes(read_table(path, options))
    notes += [f'the text "{text[:40]}" above the table is skipped.' for text in table.skipped]
    if table.header is None and _first_row_is_header(table, options["header"]):
        table = table.with_first_row_as_header()
    if len(table.rows) < 2 or table.width < 2:
        raise InputError(
            f"{path}: expected several volumes of several regions, but found {len(table.rows)} "
            f"rows of {table.width} columns."
        )
    refuse_other_shapes(table)
    return table if options["regions_in"] == "rows" else _with_empty_rows(table, n_volumes, notes)


def _with_empty_rows(table: Table, n_volumes: int | None, notes: list[str]) -> Table:
    """pandas writes a missing volume as empty cells, and a spreadsheet a blank row likewise."""
    inside = [line for line in table.empty_lines if line < table.lines[-1]]
    if not table.empty_lines or n_volumes in (len(table.rows), table.width, table.width - 1):
        return table
    if n_volumes is not None and len(table.rows) + len(table.empty_lines) == n_volumes:
        inside = table.empty_lines
    elif not inside:
        return table
    elif n_volumes is None and _are_spacing(inside, len(table.rows)):
        notes.append(
            f"{EMPTY_CELLS} are skipped. If one stands for a volume, write n/a in its cells, "
            "or all later volumes are out of step."
        )
        return table
    notes.append(f"{EMPTY_CELLS} are taken for missing volumes. If they are not, remove them.")
    empty = "\t".join(["n/a"] * table.width)
    rows = dict(zip(table.lines, table.rows, strict=True)) | dict.fromkeys(inside, empty)
    return replace(table, rows=[rows[line] for line in sorted(rows)], lines=sorted(rows))


def _are_spacing(lines: list[int], n_rows: int) -> bool:
    """People leave a row blank here or there, or after every row. Scrubbing takes more at once."""
    return 1 not in np.diff(lines) and (len(lines) <= 2 or len(lines) >= n_rows - 1)


def split_series(table: Table, notes: list[str]) -> Matrix:
    """Tell the series from the labels, counters and remarks around them."""
    header = table.header or [""] * table.width
    keys = [name_key(name) for name in header]
    corner = keys[0]
    worded = [k for k in range(table.width) if _is_worded(table, k) or _names_the_run(table, k)]
    columns = [k for k in range(table.width) if k not in worded]
    values = table.numbers(columns)
    row_names = table.text(0) if 0 in worded and keys[1] != "subbrick" else None
    if row_names and corner not in _REGION_NAMES and len(set(row_names)) < len(row_names):
        row_names = None
    notes += [
        f"the column `{header[k] or k + 1}` holds no series, and is skipped."
        for k in worded
        if (k or not row_names) and keys[k] not in _INDEX_NAMES - {""}
    ]

    counters = [
        position
        for position, k in enumerate(columns)
        if (position < 2 or keys[k] == "time") and _counts(keys[k], values[:, position])
    ]
    if counters and corner in _REGION_NAMES and not row_names:
        row_names = table.text(0)
    elif counters and corner not in _REGION_NAMES:
        _refuse_uneven(table, columns[counters[0]], values[:, counters[0]])
    values = np.delete(values, counters, axis=1)
    names = [header[k] for position, k in enumerate(columns) if position not in counters]

    named_columns = table.header is not None and not _automatic(names)
    regions_in = None
    if row_names and (corner in _REGION_NAMES or not (named_columns or _automatic(row_names))):
        regions_in = "rows"
    elif named_columns and (
        not row_names or _automatic(row_names) or corner in _INDEX_NAMES - {""}
    ):
        regions_in = "columns"
    # A count from 0 is pandas' default header, and names nothing.
    unnamed = table.header is None or names == [str(k) for k in range(len(names))]
    return Matrix(values, None if unnamed else names, row_names, regions_in)


def _automatic(names: list[str]) -> bool:
    """Say whether labels, like V1 or 2.5, could as well number volumes as regions."""
    return all(_AUTOMATIC_NAME.fullmatch(name) or is_number(name) for name in names)


def _is_worded(table: Table, column: int) -> bool:
    """Say whether a column holds words and no number, as names and remarks do."""
    if is_number(table.rows[0].split("\t", column + 1)[column].strip()):
        return False
    cells = table.text(column)
    numeric = any(is_number(cell) or SPREADSHEET_ERROR.match(cell) for cell in cells)
    return not numeric and any(re.search(r"\w", cell) and not is_missing(cell) for cell in cells)


def _names_the_run(table: Table, column: int) -> bool:
    return table.header is not None and name_key(table.header[column]) in _RUN_NAMES


def refuse_other_shapes(table: Table) -> None:
    """Refuse a long table, and one of several runs."""
    refuse_long_table(table)
    for column in range(table.width):
        labels = dict.fromkeys(table.text(column)) if _names_the_run(table, column) else {}
        if len(labels) > 1:
            raise InputError(
                f"{table.where(0, column)}: the table holds several runs ({listed(labels, 3)}). "
                "Save each in a file of its own."
            )


def _counts(key: str, values: np.ndarray) -> bool:
    """Say whether a column numbers the rows: no region moves one way, or by one step, for long."""
    if key in _INDEX_NAMES - {"", "t"}:
        return True
    if not (np.abs(values) < 1e15).all():
        return False
    steps = np.diff(values)
    if ((steps > 0).all() or (steps < 0).all()) and (key in _REGION_NAMES or len(steps) >= 14):
        return True
    usual = np.median(steps)
    return len(steps) >= 4 and np.mean(np.abs(steps - usual) < 0.02 * abs(usual)) >= 0.8


def _refuse_uneven(table: Table, column: int, values: np.ndarray) -> None:
    steps = np.diff(values)
    usual = np.median(steps)
    uneven = np.flatnonzero(~((steps > 0) & (np.abs(steps - usual) < 0.3 * usual)))
    if len(uneven):
        row = uneven[0] + 1
        raise InputError(
            f"{table.where(row, column)} numbers the volumes, but goes from {values[row - 1]:g} to "
            f"{values[row]:g}. The table must hold every volume of one run, in order; censoring "
            "is done from the confounds."
        )


def _first_row_is_header(table: Table, stated: bool | None) -> bool:
    """Judge a first row of numbers, which may be atlas labels, frame times or column numbers."""
    if stated is not None or len(table.rows) < 2:
        return bool(stated)
    cells = split_row(table.rows[0])
    if not is_number(cells[0]) and name_key(cells[0]) in _INDEX_NAMES | _REGION_NAMES:
        return all(map(is_number, cells[1:])) and (bool(cells[0]) or _rises(cells[1:]))
    if not all(re.fullmatch(r"[0-9]{1,9}([.,]0+)?", cell) for cell in cells):
        return len(cells) >= 10 and _rises(cells, evenly=True)
    labels = [int(re.split("[.,]", cell)[0]) for cell in cells]
    if len(set(labels)) < len(labels):
        return False
    if labels[0] <= 1 and len(labels) > 2 and set(np.diff(labels)) == {1}:
        return True
    below = [cell for row in table.rows[1:6] for cell in split_row(row)]
    if all(re.fullmatch(r"[-+]?[0-9]+([.,]0+)?", cell) for cell in below):
        if len(labels) < 10 or not _rises(cells):
            return False
    elif len(labels) >= 5 and _rises(cells):
        return True
    raise InputError(
        f"{table.path}: line {table.lines[0]} ({listed(cells, 4)}) may hold the regions' numbers "
        "or the first volume. Set `tables: {header: true}` or `{header: false}`."
    )


def _rises(cells: list[str], evenly: bool = False) -> bool:
    try:
        numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    if not np.isfinite(numbers).all() or len(numbers) < 2:
        return False
    steps = np.diff(numbers)
    return bool((steps > 0).all() and (not evenly or np.allclose(steps, steps[0], rtol=0.02)))
