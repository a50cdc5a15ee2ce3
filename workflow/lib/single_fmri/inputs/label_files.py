"""The names of an atlas's labels, from a table or from another program's lookup file."""

import csv
import re
from collections.abc import Collection
from xml.etree import ElementTree

from single.errors import InputError
from single_fmri.settings.inputs import Tables
from single_fmri.tables.numerals import is_number
from single_fmri.tables.rows import is_workbook, read_sheets
from single_fmri.tables.table import EmptyTableError, Table, name_key, read_table
from single_fmri.tables.text_files import read_text

NAME_COLUMNS = ("name", "roi_name", "region", "roi", "label", "label_name")
INDEX_COLUMNS = ("index", "id", "value", "number", "roi_label", "label_id")

_Line = tuple[int, str]  # With its number in the file.
_Entry = tuple[int, str, str]  # The line, the label and its name.

_WHOLE = r"[0-9]{1,15}(?:\.0+)?"
_INDEXED = re.compile(rf'"?({_WHOLE})"?[\s,;|]+[^\s,;|]')
_KEY_AND_COLOUR = re.compile(rf"({_WHOLE})(?:[\s,;]+[0-9.]+){{4}}")
_COLOUR_COLUMNS = 3
_MOST_TITLE_LINES = 3


def read_labels(path: str, keys: Collection[int], options: Tables, notes: list[str]) -> Table:
    """Return a table with an index and a name column. `keys` are the labels that the atlas has."""
    fault = None
    try:
        table = read_table(path, options, (*NAME_COLUMNS, *INDEX_COLUMNS))
        table.require(*INDEX_COLUMNS)
        table.require(*NAME_COLUMNS)
    except InputError as error:
        fault = error
    if fault is None:
        return table
    entries = _entries(path, keys, options, notes)
    if not entries:
        if isinstance(fault, EmptyTableError):
            raise fault
        raise InputError(f"{fault} Nor does each line give a label and then its name.")
    rows = [f"{key}\t{' '.join(name.split())}" for _, key, name in entries]
    return Table(
        path, ["index", "name"], rows, [line for line, _, _ in entries], 2, [], False, None
    )


def _entries(path: str, keys: Collection[int], options: Tables, notes: list[str]) -> list[_Entry]:
    if is_workbook(path):
        sheets = read_sheets(path, None)
        lines = list(zip(sheets[0].lines, sheets[0].rows, strict=True)) if len(sheets) == 1 else []
    else:
        text = read_text(path, options["encoding"])
        if "<VALUE_LABEL_DTABLE" in text:
            return _afni_entries(text)
        if text.lstrip().startswith("<"):
            return _xml_entries(text.lstrip(), path)
        lines = list(enumerate(text.split("\n"), 1))
    lines = [(number, line.strip(" \t,;")) for number, line in lines]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if not lines:
        return []
    return (
        _workbench_entries(lines)
        or _numbered_entries(lines, keys, path, notes)
        or _number_last_entries(lines)
        or _counted_entries(lines, keys, path, notes)
    )


def _afni_entries(text: str) -> list[_Entry]:
    return [
        (number, key, name)
        for number, line in enumerate(text.split("\n"), 1)
        for key, name in re.findall(r'(?<![=\w])"([0-9]{1,15})"\s+"([^"]*)"', line)
    ]


def _xml_entries(text: str, path: str) -> list[_Entry]:
    """FSL writes a label's index as an attribute, and SPM and AAL as an element."""
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path}: not valid XML ({error}).") from None
    # FSL's probabilistic atlases number their maps from 0, and their label images from 1.
    kind = (root.findtext("header/type") or "").strip().lower()
    shift = int(kind.startswith(("probab", "statistic")))
    starts = [text.count("\n", 0, tag.start()) + 1 for tag in re.finditer(r"<label\b", text)]
    entries = []
    for position, label in enumerate(root.iter("label")):
        line = starts[position] if position < len(starts) else 1
        index = (label.get("index") or label.findtext("index") or "").strip()
        if not re.fullmatch("[0-9]{1,15}", index):
            raise InputError(f"{path}: line {line} has a label without a whole `index`.")
        key = int(index) + (shift if "index" in label.attrib else 0)
        entries.append((line, str(key), label.findtext("name") or label.text or ""))
    if not entries:
        raise InputError(f"{path}: an XML file with no <label>, unlike FSL's and SPM's atlases.")
    return entries


def _workbench_entries(lines: list[_Line]) -> list[_Entry]:
    """Workbench gives each label two lines: its name, then its key and colour."""
    keys = [_KEY_AND_COLOUR.fullmatch(line) for _, line in lines[1::2]]
    if len(lines) % 2 or not all(keys) or all(_INDEXED.match(line) for _, line in lines[::2]):
        return []
    return [
        (number, key[1], name) for (number, name), key in zip(lines[::2], keys, strict=True) if key
    ]


def _numbered_entries(
    lines: list[_Line], keys: Collection[int], path: str, notes: list[str]
) -> list[_Entry]:
    """Read lines that start with the label, and have any colours before or after the name."""
    numbered = [bool(_INDEXED.match(line)) for _, line in lines]
    if True not in numbered[: _MOST_TITLE_LINES + 1] or 2 * sum(numbered) <= len(lines):
        return []
    first = numbered.index(True)
    if not all(numbered[first:]):
        number, line = lines[numbered.index(False, first)]
        raise InputError(f'{path}: line {number} ("{line[:40]}") is not a label and its name.')
    notes += [f'{path}: the text "{line[:40]}" is skipped.' for _, line in lines[:first]]
    rows, spaced = _cells(lines[first:], path)
    labels, rows = [row[0] for row in rows], [row[1:] for row in rows]
    if all(is_number(cell) for row in rows for cell in row):
        return []

    before = min(_leading_numbers(row) for row in rows)
    rows = [row[before:] for row in rows] if before >= _COLOUR_COLUMNS else rows
    after = min(_leading_numbers(row[::-1]) for row in rows)
    if after and 2 * len({tuple(row[:-after]) for row in rows}) <= len(rows):
        after -= 1  # The first of these numbers is part of the name, as in `Parcel 7`.
    # AAL lists both a count and the code that its original image has.
    codes = [row[-1] for row in rows]
    if after == 1 and not _covers(labels, keys) and _covers(codes, keys):
        labels = codes
    names = [" ".join(row[: len(row) - after]) if spaced else row[0] for row in rows]
    return [
        (number, label, name.strip('"'))
        for (number, _), label, name in zip(lines[first:], labels, names, strict=True)
    ]


def _cells(lines: list[_Line], path: str) -> tuple[list[list[str]], bool]:
    """Split at whatever follows the label on every line, and say whether that is white space."""
    for separator in "\t;,|":
        if all(re.match(rf'"?{_WHOLE}"? *[{separator}]', line) for _, line in lines):
            try:
                split = csv.reader(
                    (line for _, line in lines), delimiter=separator, skipinitialspace=True
                )
                rows = [[cell.strip() for cell in row if cell.strip()] for row in split]
            except csv.Error:
                rows = []
            if len(rows) != len(lines) or min(map(len, rows)) < 2:
                raise InputError(f"{path}: a line has a stray quotation mark, or no name.")
            return rows, False
    return [re.sub(r'^"?([0-9.]+)"?[\s,;|]+', r"\1 ", line).split() for _, line in lines], True


def _leading_numbers(cells: list[str]) -> int:
    """Count the numbers that a row starts with. One cell is left for the name."""
    return next((k for k, cell in enumerate(cells) if not is_number(cell)), len(cells) - 1)


def _covers(labels: list[str], keys: Collection[int]) -> bool:
    return {float(label) for label in labels if re.fullmatch(_WHOLE, label)}.issuperset(keys)


def _number_last_entries(lines: list[_Line]) -> list[_Entry]:
    """Read lines that end with the label. AAL has an abbreviation before the name."""
    rows = [re.split(r"\s*[\t;,]\s*", line) for _, line in lines]
    if not all(len(row) > 1 and re.fullmatch(_WHOLE, row[-1]) for row in rows):
        return []
    if any(len(row) > 3 or is_number(row[-2]) for row in rows):
        return []
    return [(number, row[-1], row[-2]) for (number, _), row in zip(lines, rows, strict=True)]


def _counted_entries(
    lines: list[_Line], keys: Collection[int], path: str, notes: list[str]
) -> list[_Entry]:
    """Read one name a line. Only the count shows that no line is a title or the background."""
    if any("\t" in line for _, line in lines) or all(re.search("[;,]", line) for _, line in lines):
        return []
    if all(is_number(cell) for _, line in lines for cell in line.split()):
        return []
    if name_key(lines[0][1]) in map(name_key, NAME_COLUMNS):
        lines = lines[1:]
    if len(lines) != max(keys):
        raise InputError(
            f"{path}: {len(lines)} names without numbers, but the atlas's labels go up to "
            f"{max(keys)}. Start each line with its label."
        )
    notes.append(f"{path} has no label numbers: its first name is taken for label 1, and so on.")
    return [(line, str(key), name.strip('"')) for key, (line, name) in enumerate(lines, 1)]
