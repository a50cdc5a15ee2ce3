"""Splitting a text file or a workbook into rows of cells, before any cell has a meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from single.errors import InputError
from single_fmri.files import StrPath
from single_fmri.tables.text_files import ENCODING_ADVICE, MAX_BYTES, decode, read_bytes

SPACES = " "
SAMPLE_ROWS = 40
SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|VALUE!|DIV/0!|REF!|NUM!|NULL!|#{3,}(?=[\t,;]|$))")
_SEPARATORS = "\t;,|"
_SPACED_COMMA_NUMBERS = re.compile(r"(?:\s*[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?(?:\s|$)){2,}+")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_MAX_WORKBOOK_CELLS = 10**8


@dataclass
class Sheet:
    """The rows that are not blank. Cells are joined by tabs, so NumPy can parse them at speed.

    `lines` are the rows' numbers in the file, and `comment` is the last `#` line above them.
    `empty_lines` are the numbers of rows that have cells, but only empty ones.
    """

    separator: str
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    comment: str = ""
    title: str = ""
    empty_lines: list[int] = field(default_factory=list)

    def add(self, line: int, row: str) -> None:
        if row and not row.isspace():
            self.rows.append(row)
            self.lines.append(line)
        elif "\t" in row:
            self.empty_lines.append(line)


def split_row(row: str) -> list[str]:
    return [cell.strip() for cell in row.split("\t")]


def is_workbook(path: StrPath) -> bool:
    return read_bytes(path).startswith((_ZIP, _OLD_EXCEL))


def read_sheets(path: StrPath, encoding: str | None) -> list[Sheet]:
    """Return a text file's one sheet, or a workbook's visible ones, if they hold anything."""
    content = read_bytes(path)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: an old or protected Excel file. Save it as .xlsx or .csv.")
    if content.startswith(_ZIP):
        sheets = _workbook_sheets(content, path)
    else:
        sheets = [_text_sheet(decode(content, path, encoding, ENCODING_ADVICE), path)]
    return [sheet for sheet in sheets if sheet.rows]


def _text_sheet(text: str, path: StrPath) -> Sheet:
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[\t;, ]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    comment = _blank_comments(lines) if "#" in text else ""
    separator = declared[1] if declared else _find_separator(lines)
    sheet = Sheet(separator, comment=_to_tabs(comment, separator))
    if '"' not in text:
        for number, line in enumerate(lines, 1):
            sheet.add(number, _to_tabs(line, separator))
        return sheet
    start = 1
    try:
        reader = _quoted_rows(lines, separator)
        for cells in reader:
            sheet.add(start, _joined(cells))
            start = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}: line {start} has a stray quotation mark ({error}).") from None
    return sheet


def _blank_comments(lines: list[str]) -> str:
    """Empty the comment lines, and return the last one above the table."""
    above, last = True, ""
    for number, line in enumerate(lines):
        text = line.strip()
        # `#` alone can head an index column, and `#N/A` is a cell.
        hashed = text.startswith("#") and not SPREADSHEET_ERROR.match(text)
        if hashed and not re.match(r"#[\t;,]+[^\t;,]", text):
            if above:
                last, lines[number] = text.lstrip("# "), ""
            elif text[1:2] in "# " or not re.search(r"[\t;,]", text):
                lines[number] = ""
        elif text:
            above = False
    return last


def _find_separator(lines: list[str]) -> str:
    """Choose the separator that gives the most rows of one width; tabs win ties."""
    filled = (line for line in lines if line.strip(" " + _SEPARATORS))
    sample = [line for _, line in zip(range(SAMPLE_ROWS), filled, strict=False)]
    unquoted = [re.sub(r'"[^"]*"', "x", line) if '"' in line else line for line in sample]
    best, best_rows = SPACES, 0
    for separator in _SEPARATORS:
        counts = Counter(line.count(separator) for line in unquoted if separator in line)
        rows = max(counts.values(), default=0)
        if 2 * counts.total() >= len(sample) and rows > best_rows:
            best, best_rows = separator, rows
        if best_rows == len(sample):
            break
    if best == ",":
        # Decimal commas can be more regular than the cells around them.
        for separator in "\t;":
            if all(separator in line and ",," not in line for line in unquoted[-2:]) and all(
                re.search(r"\d,\d", line) for line in unquoted[-2:]
            ):
                return separator
        if all(_SPACED_COMMA_NUMBERS.fullmatch(line.strip()) for line in sample[-2:]):
            return SPACES
    return best


def _to_tabs(line: str, separator: str) -> str:
    if separator == SPACES:
        return "\t".join(line.split())
    return line if separator == "\t" else line.replace("\t", " ").replace(separator, "\t")


def _quoted_rows(lines: list[str], separator: str) -> Any:
    if separator == SPACES:
        tidy = (line.replace("\t", " ").strip() for line in lines)
    else:
        padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
        tidy = (padding.sub('"', line) for line in lines)
    ended = (line + "\n" for line in tidy)
    return csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)


def _joined(cells: Iterable[str]) -> str:
    return "\t".join(cell.replace("\t", " ").replace("\n", " ") for cell in cells)


def _workbook_sheets(content: bytes, path: StrPath) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path}: the workbook unpacks to more than the 2 GB limit.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl reports styles that it cannot keep.
            return list(_visible_sheets(content, path))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip and XML parsers through.
        raise InputError(f"{path}: not a readable .xlsx workbook ({error}).") from None


def _visible_sheets(content: bytes, path: StrPath) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(content), read_only=True, data_only=saved)
        for saved in (True, False)
    )
    for worksheet in values.worksheets:
        if worksheet.sheet_state != "visible":
            continue
        sheet, gaps, width = Sheet("\t", title=worksheet.title), set(), 1
        worksheet.reset_dimensions()  # Some programs write a range that leaves rows out.
        for number, row in enumerate(worksheet.iter_rows(), 1):
            width = max(width, len(row))
            if number * width > _MAX_WORKBOOK_CELLS:
                raise InputError(f"{path}: more than {_MAX_WORKBOOK_CELLS:,} cells.")
            sheet.add(number, _joined(_cell_text(cell.value) for cell in row))
            gaps |= {
                cell.coordinate
                for cell in row
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")
            }
        # A workbook does not store a row's empty last cells.
        sheet.rows = [row + "\t" * (width - 1 - row.count("\t")) for row in sheet.rows]
        if gaps:
            _refuse_unsaved_formulas(formulas[worksheet.title], gaps, path)
        yield sheet


def _refuse_unsaved_formulas(worksheet: Any, gaps: set[str], path: StrPath) -> None:
    worksheet.reset_dimensions()
    for row in worksheet.iter_rows():
        for cell in row:
            if cell.data_type == "f" and cell.coordinate in gaps:
                raise InputError(
                    f"{path}: the formula in {cell.coordinate} has no saved value. "
                    "Open the workbook and save it again."
                )


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)
