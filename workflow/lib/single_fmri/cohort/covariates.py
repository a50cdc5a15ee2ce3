"""From the cells that people typed about a subject to one value for each: an amount or a label."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from single.errors import InputError
from single_fmri.cohort.labels import same_label
from single_fmri.cohort.runs import RunName
from single_fmri.tables.numerals import is_missing, is_number
from single_fmri.tables.table import Table, name_key
from single_fmri.tables.text_files import listed

Covariate = float | str | None

SESSION_COLUMNS = ("session_id", "session", "ses")
_PLACEHOLDER = re.compile(
    r"[-–—−.?_/* ]+|n[./ ]*[ad]\.?|unk(nown)?|missing|tbd|not (applicable|available|known|reported)"
)
# BIDS caps ages for privacy.
_CAPPED_AGE = re.compile(r"(89|90) ?\+")
_SEXES = ("male", "female", "other")
_HANDS = ("left", "right", "ambidextrous")
_BIDS_LEVELS = {"sex": _SEXES, "gender": _SEXES, "handedness": _HANDS}


class Cell(NamedTuple):
    subject: str
    session: str
    text: str
    table: Table
    row: int
    column: int

    @property
    def where(self) -> str:
        return self.table.where(self.row, self.column)


@dataclass(frozen=True)
class SubjectTable:
    """A table with a row for each subject, or for each session of each, and whose each row is."""

    table: Table
    subjects: Sequence[str]

    def cells(self, name: str) -> Iterator[Cell]:
        table = self.table
        if (column := table.find(name)) is None:
            return
        named = table.find(*SESSION_COLUMNS)
        sessions = [""] * len(table.rows) if named is None else table.text(named)
        rows = zip(self.subjects, sessions, table.text(column), strict=True)
        for row, (subject, session, text) in enumerate(rows):
            if subject:
                visible = "".join(sign for sign in text if unicodedata.category(sign) != "Cf")
                tidy = unicodedata.normalize("NFC", " ".join(visible.split()))
                yield Cell(
                    subject, "" if is_missing(session) else session, tidy, table, row, column
                )


def of_runs(cells: Iterable[Cell], runs: Iterable[RunName]) -> list[Cell]:
    """Keep the cells of these runs' subjects and sessions. No other can stop a study."""
    sessions = defaultdict(set)
    for run in runs:
        sessions[run.subject].add(run.session)
    return [cell for cell in cells if any(_applies(cell, each) for each in sessions[cell.subject])]


def _applies(cell: Cell, session: str) -> bool:
    return not (cell.session and session) or same_label(cell.session, session, "ses")


def labels_by_subject(name: str, cells: Sequence[Cell], notes: list[str]) -> dict[str, str]:
    """Read a column as text, as `test.groups` does."""
    cells = _in_bids_spelling(name, _filled(name, cells, notes), notes)
    labels: dict[str, str] = {}
    for cell in cells:
        if (other := labels.setdefault(cell.subject, cell.text)) != cell.text:
            raise InputError(
                f"{cell.where}: sub-{cell.subject} is in both `{other}` and `{cell.text}`."
                + _if_by_session(name, cell)
            )
    return labels


def families_by_subject(name: str, cells: Sequence[Cell], notes: list[str]) -> dict[str, str]:
    """Read a column of families. Relatives whose rows were typed apart must still be found."""
    families: dict[str, str] = {}
    for cell in _filled(name, cells, notes):
        family = re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", cell.text.casefold())
        if families.setdefault(cell.subject, family) != family:
            raise InputError(f"{cell.where}: sub-{cell.subject} has more than one `{name}`.")
    return {subject: family for subject, family in families.items() if family != "none"}


def values_by_subject(
    name: str, cells: Sequence[Cell], notes: list[str], as_categories: bool
) -> dict[str, Covariate]:
    """Read a column for `test.model`: as numbers if most of its cells are, and else as text."""
    cells = _in_bids_spelling(name, _filled(name, cells, notes), notes)
    worded = [cell for cell in cells if cell.text.lower() != "none"]
    numeric = [cell for cell in worded if is_number(cell.text) or _CAPPED_AGE.fullmatch(cell.text)]
    values: Sequence[float | str] = [cell.text for cell in cells]
    if as_categories:
        numbers = iter(_numbers([cell for cell in cells if is_number(cell.text)]))
        values = [next(numbers) if is_number(cell.text) else cell.text for cell in cells]
    elif 2 * len(numeric) > len(worded):
        if nones := [cell for cell in cells if cell.text.lower() == "none"]:
            notes.append(
                f"`{name}` is `none` for {_named(nones)}, which is read as missing. If it means "
                f"zero, write 0; if it is a category, write C({name})."
            )
        cells = _uncapped(name, worded, notes)
        values = _numbers(cells)
    return _one_each(name, list(zip(cells, values, strict=True)), notes, as_categories)


def _filled(name: str, cells: Sequence[Cell], notes: list[str]) -> list[Cell]:
    # As a treatment, `none` is a value.
    cells = [cell for cell in cells if not is_missing(cell.text) or cell.text.lower() == "none"]
    texts = {cell.text for cell in cells}
    blanks = {text for text in texts if _PLACEHOLDER.fullmatch(text.lower())}
    # `-` is a category beside `+`, and so is `unknown` where there is just one other.
    blanks -= {"-", "−"} if "+" in texts else set()
    if not blanks or len(texts - blanks) < 2:
        return cells
    notes.append(
        f"`{name}` is {listed(f'`{text}`' for text in sorted(blanks))} for "
        f"{_named(cell for cell in cells if cell.text in blanks)}, which is read as missing."
    )
    return [cell for cell in cells if cell.text not in blanks]


def _in_bids_spelling(name: str, cells: list[Cell], notes: list[str]) -> list[Cell]:
    """BIDS allows `M`, `m`, `Male` and `male`. A table that keeps to one of them keeps its own."""
    levels = _BIDS_LEVELS.get(name_key(name), ())
    meant = {
        text: level
        for text in sorted({cell.text for cell in cells})
        for level in levels
        if text.lower() in (level, level[0])
    }
    if len(meant) == len(set(meant.values())):
        return cells
    changes = listed(f"{text} as {level}" for text, level in meant.items() if text != level)
    notes.append(f"`{name}` has several of BIDS's spellings, and is read with {changes}.")
    return [cell._replace(text=meant.get(cell.text, cell.text)) for cell in cells]


def _uncapped(name: str, cells: list[Cell], notes: list[str]) -> list[Cell]:
    if capped := [cell for cell in cells if _CAPPED_AGE.fullmatch(cell.text)]:
        text = capped[0].text
        notes.append(f"`{name}` is {text} for {_named(capped)}, which is read as {text[:2]}.")
    return [c._replace(text=c.text[:2]) if _CAPPED_AGE.fullmatch(c.text) else c for c in cells]


def _numbers(cells: Sequence[Cell]) -> list[float]:
    """Each table has a decimal mark of its own."""
    numbers = []
    for _, same_table in groupby(cells, lambda cell: cell.table.path):
        own = list(same_table)
        places = [cell.where for cell in own]
        numbers += own[0].table.as_numbers([cell.text for cell in own], places.__getitem__)
    return numbers


def _one_each(
    name: str, read: Sequence[tuple[Cell, float | str]], notes: list[str], as_categories: bool
) -> dict[str, Covariate]:
    known = defaultdict[str, dict[str, float | str]](dict)
    for cell, value in read:
        is_amount = isinstance(value, float) and not as_categories
        other = known[cell.subject].setdefault(cell.session if is_amount else "", value)
        if other != value:
            raise InputError(
                f"{cell.where}: `{name}` of sub-{cell.subject} is both {other} and {value}. "
                f"`test.model` needs one value a subject.{_if_by_session(name, cell)}"
            )
    values: dict[str, Covariate] = {s: next(iter(own.values())) for s, own in known.items()}
    if varying := [subject for subject, own in known.items() if len(set(own.values())) > 1]:
        notes.append(
            f"`{name}` differs between the sessions of {listed(f'sub-{s}' for s in varying)}. "
            "`test.model` takes each subject's mean."
        )
    return values | {subject: fmean(map(float, known[subject].values())) for subject in varying}


def _if_by_session(name: str, cell: Cell) -> str:
    advice = f" Select one session, or compare a subject's sessions with `contrast.by: {name}`."
    return advice if cell.session else ""


def _named(cells: Iterable[Cell]) -> str:
    return listed(dict.fromkeys(f"sub-{cell.subject}" for cell in cells))
