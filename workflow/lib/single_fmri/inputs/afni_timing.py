"""AFNI's stimulus timing files: one trial type a file, and one row of onsets for each run."""

import math
import re
from dataclasses import dataclass, replace
from itertools import dropwhile, pairwise

from single.errors import InputError
from single_fmri.inputs.event_tables import EVENT_COLUMNS, Event, skipped_notes, stated_duration
from single_fmri.settings.inputs import EventOptions, Tables
from single_fmri.tables.numerals import (
    UnclearMarkError,
    find_mark,
    is_missing,
    is_number,
    to_number,
)
from single_fmri.tables.rows import read_sheets, split_row
from single_fmri.tables.table import name_key
from single_fmri.tables.text_files import decode, read_bytes

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# onset*amplitude,amplitude:duration
_MARRIED = re.compile(rf"({_NUMBER})((?:[*x,]{_NUMBER})*)(?::({_NUMBER}))?")
_NO_EVENT = "*"
# Married files have this onset in the row of a run without events.
_FILLER_ONSET = -1
_FEWEST_VOLUME_FLAGS = 10


@dataclass(frozen=True)
class _Entry:
    onset: float
    duration: float = math.nan
    has_amplitude: bool = False


@dataclass(frozen=True)
class Timing:
    """The rows of a file that holds nothing but times. `is_marked` if it has AFNI's `*` or `:`."""

    path: str
    rows: list[list[_Entry]]
    is_marked: bool
    has_star: bool
    titles: tuple[str, ...] = ()

    def looks_like_afni(self) -> bool:
        """Onsets rise along a row, which FSL's onset, duration and weight seldom do."""
        if self.is_marked:
            return True
        rows = [[entry.onset for entry in row] for row in self.rows]
        if all(len(row) == 3 and abs(row[2]) <= 1 for row in rows):
            return False
        rising = [all(a < b for a, b in pairwise(row)) for row in rows]
        if not self.path.lower().endswith((".1d", ".1d.gz")):
            return all(rising)
        return any(rising) or len(rows) == 1 or any(len(row) != 3 for row in rows)

    def events(
        self, trial_type: str, run: str, options: EventOptions, notes: list[str]
    ) -> list[Event]:
        """Return the events of the run with this label."""
        notes += skipped_notes(self.titles)
        if self._is_volume_flags():
            return self._flagged_blocks(trial_type, options)
        row = self._row_of(run, notes)
        entries = [entry for entry in row if entry.onset != _FILLER_ONSET]
        if len(entries) < len(row):
            notes.append(
                f"{len(row) - len(entries)} `{trial_type}` events at -1, AFNI's filler, "
                "are left out."
            )
        if n_weighted := sum(entry.has_amplitude for entry in entries):
            notes.append(f"the amplitudes of {n_weighted} `{trial_type}` events are not used.")
        lacks_duration = any(math.isnan(entry.duration) for entry in entries)
        if lacks_duration and stated_duration(trial_type, options) is None:
            could_be_fsl = not self.is_marked and all(len(row) == 3 for row in self.rows)
            raise InputError(
                f"{self.path}: AFNI timing, with onsets but no durations. Give them, as in "
                f"`events: {{duration: 20}}` or `{{duration: {{{trial_type}: 20}}}}`."
                + (" If these are FSL's columns, set `{format: fsl}`." if could_be_fsl else "")
            )
        return [Event(entry.onset, entry.duration, trial_type) for entry in entries]

    def _is_column(self) -> bool:
        """AFNI marks rows of runs that hold one event each with a `*`, or with its filler."""
        lone = all(len(row) == 1 and row[0].onset != _FILLER_ONSET for row in self.rows)
        return (
            lone and not self.has_star
            if self.is_marked
            else all(len(row) == 1 for row in self.rows)
        )

    def _is_volume_flags(self) -> bool:
        return (
            self._is_column()
            and len(self.rows) >= _FEWEST_VOLUME_FLAGS
            and all(row[0].onset in (0, 1) for row in self.rows)
        )

    def _flagged_blocks(self, trial_type: str, options: EventOptions) -> list[Event]:
        if options["unit"] != "scans":
            raise InputError(
                f"{self.path}: a column of 0 and 1. If it has a row for each volume of this run, "
                "set `events: {unit: scans}`."
            )
        flags = "".join("1" if row[0].onset else "0" for row in self.rows)
        blocks = re.finditer("1+", flags)
        return [Event(float(each.start()), float(len(each[0])), trial_type) for each in blocks]

    def _row_of(self, run: str, notes: list[str]) -> list[_Entry]:
        if len(self.rows) == 1:
            return self.rows[0]
        if self._is_column():
            notes.append("a column of onsets is read as this run's own, counted from its start.")
            return [row[0] for row in self.rows]
        number = int(run) if re.fullmatch("[0-9]{1,9}", run) else 0
        if not 1 <= number <= len(self.rows):
            raise InputError(
                f"{self.path}: AFNI timing with a row for each of {len(self.rows)} runs, but this "
                f"run is {f'run {run}' if run else 'not numbered'}. Number the runs from 1 in the "
                "order of the rows, or give each run a file of one row."
            )
        notes.append(f"the events are row {number} of the {len(self.rows)} in AFNI's timing files.")
        return self.rows[number - 1]


def read_timing(path: str, options: Tables) -> Timing | None:
    """Return the file's rows of times, or None if it holds anything else, or nothing."""
    content = read_bytes(path)
    is_workbook = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    # Only ASCII counts here. The reader of tables asks for the code page where it matters.
    lines = [] if is_workbook else decode(content, path, "latin-1").split("\n")
    spaced = [cells for line in lines if (cells := line.partition("#")[0].split())]
    # Commas part the amplitudes of a married time, so such rows are split at spaces alone.
    if _has_marks(spaced) and all(_is_time(cell) for row in spaced for cell in row):
        return _parsed(path, spaced, options, semicolons=False)
    sheets = read_sheets(path, options["encoding"])
    if len(sheets) != 1:
        return None
    rows = [list(filter(None, split_row(row))) for row in sheets[0].rows]
    below_titles = list(dropwhile(_is_title, rows))
    if below_titles and all(_is_time(cell) for row in below_titles for cell in row):
        timing = _parsed(path, below_titles, options, sheets[0].separator == ";")
        return replace(timing, titles=tuple(map(" ".join, rows[: -len(below_titles)])))
    return None


def _has_marks(rows: list[list[str]]) -> bool:
    return any("*" in cell or ":" in cell for row in rows for cell in row)


def _is_time(cell: str) -> bool:
    is_married = re.search("[*:]", cell) and _MARRIED.fullmatch(cell)
    return cell == _NO_EVENT or is_number(cell) or bool(is_married)


def _is_title(cells: list[str]) -> bool:
    names_columns = set(map(name_key, cells)) & set(map(name_key, EVENT_COLUMNS))
    # A run's row with one bad cell must not pass for a title: the next row would take its place.
    n_words = sum(not _is_time(cell) and not is_missing(cell) for cell in cells)
    return not names_columns and not _is_time(cells[0]) and 2 * n_words > len(cells)


def _parsed(path: str, rows: list[list[str]], options: Tables, semicolons: bool) -> Timing:
    plain = (cell for row in rows for cell in row if is_number(cell))
    try:
        mark, grouped = find_mark(plain, options["decimal"], semicolons)
    except UnclearMarkError as error:
        raise InputError(
            f'{path}: "{error.cell}" may have a decimal mark or a thousands separator. '
            "Set `tables: {decimal: comma}` or `{decimal: point}`."
        ) from None

    def entry(cell: str) -> _Entry:
        if not is_number(cell) and (married := _MARRIED.fullmatch(cell)):
            found = _Entry(float(married[1]), float(married[3] or "nan"), bool(married[2]))
        elif (onset := to_number(cell, mark, grouped)) is not None:
            found = _Entry(onset)
        else:
            raise InputError(f'{path}: "{cell[:40]}" does not use the decimal mark `{mark}`.')
        if math.isinf(found.onset) or math.isinf(found.duration) or found.duration < 0:
            raise InputError(f'{path}: "{cell[:40]}" is not the time of an event.')
        return found

    entries = [[entry(cell) for cell in row if cell != _NO_EVENT] for row in rows]
    return Timing(path, entries, _has_marks(rows), any(_NO_EVENT in row for row in rows))
