"""The one reader of tables: series, events, confounds, regions, run sheets and participants."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from typing import SupportsIndex

import numpy as np

from single.errors import InputError
from single_fmri.files import StrPath
from single_fmri.settings.inputs import Tables
from single_fmri.tables.numerals import (
    UnclearMarkError,
    find_mark,
    is_missing,
    is_number,
    to_number,
)
from single_fmri.tables.rows import (
    SAMPLE_ROWS,
    SPACES,
    SPREADSHEET_ERROR,
    Sheet,
    read_sheets,
    split_row,
)
from single_fmri.tables.text_files import listed


class EmptyTableError(InputError):
    """The file holds no cell at all."""


@dataclass(frozen=True)
class Table:
    """Rows of `width` cells, joined by tabs, with their line numbers.

    `header` is None when the file has none. `skipped` are the rows above it, such as a title.
    `empty_lines` are the numbers of the rows below it that were left out for having empty cells.
    """

    path: str
    header: list[str] | None
    rows: list[str]
    lines: list[int]
    width: int
    skipped: list[str]
    semicolons: bool
    decimal: str | None
    empty_lines: list[int] = field(default_factory=list)

    def find(self, *spellings: str) -> int | None:
        """Return the column that has the first of these names, in any letter case."""
        keys = [name_key(name) for name in self.header or ()]
        for spelling in spellings:
            if self.header and self.header.count(spelling) == 1:
                return self.header.index(spelling)  # `trial_type` wins over `TrialType` beside it.
            key = name_key(spelling)
            if keys.count(key) > 1:
                raise InputError(f"{self.path}: more than one column is named `{spellings[0]}`.")
            if key in keys:
                return keys.index(key)
        return None

    def require(self, *spellings: str) -> int:
        column = self.find(*spellings)
        if column is None:
            found = f"Its columns: {listed(self.header, 12)}" if self.header else "It has no header"
            raise InputError(f"{self.path}: no `{spellings[0]}` column. {found}.")
        return column

    def text(self, column: int) -> list[str]:
        return [row.split("\t", column + 1)[column].strip() for row in self.rows]

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Return these columns as floats, with NaN for empty and `n/a` cells."""
        if not self.rows or not columns:
            return np.empty((len(self.rows), len(columns)))
        if not self.semicolons:
            try:
                rows = (row.replace("n/a", "nan") if "/" in row else row for row in self.rows)
                return np.loadtxt(rows, delimiter="\t", comments=None, usecols=columns, ndmin=2)
            except ValueError:
                pass  # Cell by cell, other spellings are read and a bad cell is named.
        return self._numbers_by_cell(columns)

    def finite_numbers(self, columns: Sequence[int]) -> np.ndarray:
        """Return `numbers`, but refuse an infinite one."""
        if np.isinf(values := self.numbers(columns)).any():
            row, column = np.argwhere(np.isinf(values))[0]
            raise InputError(f"{self.where(row, columns[column])} is infinite.")
        return values

    def with_first_row_as_header(self) -> "Table":
        return replace(
            self, header=split_row(self.rows[0]), rows=self.rows[1:], lines=self.lines[1:]
        )

    def where(self, row: SupportsIndex, column: int) -> str:
        name = f"`{self.header[column]}`" if self.header and self.header[column] else column + 1
        return f"{self.path}: line {self.lines[row]}, column {name}"

    def _numbers_by_cell(self, columns: Sequence[int]) -> np.ndarray:
        def where(index: int) -> str:
            return self.where(index // len(columns), columns[index % len(columns)])

        rows = (row.split("\t") for row in self.rows)
        cells = [row[column].strip() for row in rows for column in columns]
        return np.reshape(self.as_numbers(cells, where), (len(self.rows), len(columns)))

    def as_numbers(self, cells: Sequence[str], where: Callable[[int], str]) -> list[float]:
        """Read cells that share a decimal mark. `where` names a cell's place, by its index."""
        try:
            mark, grouped = find_mark(cells, self.decimal, self.semicolons)
        except UnclearMarkError as error:
            raise InputError(
                f'{where(cells.index(error.cell))}: "{error.cell}" may have a decimal mark or a '
                "thousands separator. Set `tables: {decimal: comma}` or `{decimal: point}`."
            ) from None
        numbers = [to_number(cell, mark, grouped) for cell in cells]
        for index, cell in enumerate(cells):
            if numbers[index] is None and not is_missing(cell):
                mixed = f"does not use the decimal mark `{mark}` that other cells use"
                cause = mixed if is_number(cell) else "is not a number"
                raise InputError(f'{where(index)}: "{cell[:40]}" {cause}.')
        return [np.nan if number is None else number for number in numbers]


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Reduce `Trial Type` and `Onset (s)` to what they share with `trial_type` and `onset`."""
    without_unit = re.sub(r"[(\[](s|sec|secs|seconds|mm)[)\]]$", "", name.casefold())
    return re.sub(r"[\W_]", "", without_unit)


def read_table(
    path: StrPath, options: Tables, known: Collection[str] = (), short_rows: bool = False
) -> Table:
    """Read delimited text or an .xlsx workbook, however it was saved.

    The header is the row with the most `known` column names. If no row has one, it is the row of
    text above the numbers. With `short_rows`, a row may leave out its last cells.
    """
    keys = set(map(name_key, known))
    sheet = _choose_sheet(read_sheets(path, options["encoding"]), keys, path)
    position = _named_header(sheet, keys)
    if position is None:
        position, first = _header_above_numbers(sheet, path)
    else:
        first = position + 1
    rows, lines = sheet.rows[first:], sheet.lines[first:]
    usual = _usual_width(rows)
    header = _comment_header(sheet, usual) if position is None else split_row(sheet.rows[position])
    width = usual
    if header is not None:
        while header and not header[-1]:
            header.pop()
        # R writes no header cell above row names.
        if usual == len(header) + 1 and _has_row_names(rows, usual):
            header.insert(0, "")
        width = len(header)
    rows = _evened(rows, lines, width, short_rows, path)
    above = [" ".join(row.split()) for row in sheet.rows[: first if position is None else position]]
    semicolons = sheet.separator == ";"
    top = sheet.lines[first - 1] if first else 0
    empty = [line for line in sheet.empty_lines if line > top]
    return _without_empty_columns(
        Table(str(path), header, rows, lines, width, above, semicolons, options["decimal"], empty)
    )


def _choose_sheet(sheets: list[Sheet], keys: set[str], path: StrPath) -> Sheet:
    if not sheets:
        raise EmptyTableError(f"{path}: the file is empty.")
    if len(sheets) == 1:
        return sheets[0]
    fitting = [
        sheet
        for sheet in sheets
        if (_named_header(sheet, keys) if keys else _first_numeric_row(sheet)) is not None
    ]
    if len(fitting) != 1:
        raise InputError(
            f"{path}: the table may be on any of the sheets "
            f"{listed(sheet.title for sheet in fitting or sheets)}. Keep one in the workbook."
        )
    return fitting[0]


def _named_header(sheet: Sheet, keys: set[str]) -> int | None:
    best, best_score = None, (0, 0)
    for position, row in enumerate(sheet.rows[:SAMPLE_ROWS] if keys else ()):
        cells = [cell for cell in split_row(row) if cell]
        score = (len(keys.intersection(map(name_key, cells))), len(cells))
        if score[0] and score > best_score:
            best, best_score = position, score
    return best


def _first_numeric_row(sheet: Sheet) -> int | None:
    for position, row in enumerate(sheet.rows[:SAMPLE_ROWS]):
        cells = list(islice(filter(None, map(str.strip, row.split("\t"))), 20))
        numeric = sum(is_missing(cell) or is_number(cell) for cell in cells)
        if numeric == len(cells) or numeric >= max(2, len(cells) / 2):
            return position
    return None


def _header_above_numbers(sheet: Sheet, path: StrPath) -> tuple[int | None, int]:
    """Return the positions of the header, if there is one, and of the first row of data."""
    first = _first_numeric_row(sheet)
    if first is None:
        return 0, 1
    width = _usual_width(sheet.rows[first:])
    filled = [sum(map(bool, split_row(row))) for row in sheet.rows[:first]]
    if sheet.separator == SPACES:  # The words of a title are cells too.
        filled = [count if count <= width else 0 for count in filled]
    if not any(filled):
        return None, first
    position = filled.index(max(filled))
    cells = split_row(sheet.rows[position])
    # Several names in a row are a header even if too few: unquoted decimal commas do that.
    title = sheet.separator == SPACES or filled[position] == 1
    if filled[position] <= width / 2 and (title or any(map(is_number, cells))):
        return None, first
    for cell in cells:
        if cell[:1].isalpha():
            continue
        if SPREADSHEET_ERROR.match(cell) or (is_number(cell) and not cell.isdigit()):
            raise InputError(
                f"{path}: line {sheet.lines[position]} is neither a header nor a row of numbers: "
                f'it holds both text and "{cell}".'
            )
    return position, position + 1


def _comment_header(sheet: Sheet, width: int) -> list[str] | None:
    """NumPy writes the header as a comment."""
    cells = split_row(sheet.comment.rstrip())
    fits = len(cells) == width == len(set(cells)) and all(cells)
    return cells if fits and not any(map(is_number, cells)) else None


def _usual_width(rows: list[str]) -> int:
    widths = Counter(row.rstrip().count("\t") + 1 for row in rows[:SAMPLE_ROWS])
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _has_row_names(rows: list[str], width: int) -> bool:
    """Tell row names from a header that has lost a name, or from split decimal commas."""
    names = [row.split("\t", 1)[0].strip() for row in rows]
    counted = names == [str(number) for number in range(1, len(rows) + 1)]
    worded = len(set(names)) == len(names) and not any(map(is_number, names))
    same_width = all(row.rstrip().count("\t") + 1 == width for row in rows)
    return len(rows) > 1 and same_width and (counted or worded)


def _evened(
    rows: list[str], lines: list[int], width: int, short_rows: bool, path: StrPath
) -> list[str]:
    evened = list(rows)
    for position, row in enumerate(rows):
        count = row.count("\t") + 1
        if count == width:
            continue
        cells = row.split("\t")
        if "".join(cells[width:]).strip() or (count < width and not short_rows):
            count = count if count < width else row.rstrip().count("\t") + 1
            raise InputError(
                f"{path}: line {lines[position]} has {count} cells, where the table has {width} "
                f'columns. It begins "{" ".join(row.split())[:40]}".'
            )
        evened[position] = "\t".join(cells[:width]) + "\t" * (width - count)
    return evened


def _without_empty_columns(table: Table) -> Table:
    top = table.header or split_row(table.rows[0])
    empty = {k for k, cell in enumerate(top) if not cell and not any(table.text(k))}
    if not empty:
        return table
    kept = [k for k in range(table.width) if k not in empty]
    rows = ["\t".join(map(row.split("\t").__getitem__, kept)) for row in table.rows]
    header = table.header and [table.header[k] for k in kept]
    return replace(table, header=header, rows=rows, width=len(kept))
