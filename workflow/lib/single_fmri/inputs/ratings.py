"""Reading a run's continuous ratings: from a table with `time`, or from BIDS's `_stim.tsv.gz`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from single.errors import InputError
from single_fmri.cohort.bids import is_stim, parse_entities
from single_fmri.cohort.labels import SUBJECT_COLUMNS, same_label
from single_fmri.cohort.runs import RunName
from single_fmri.inputs.sidecars import Metadata, finite_number
from single_fmri.settings.inputs import Tables
from single_fmri.tables.numerals import is_missing
from single_fmri.tables.table import Table, name_key, read_table
from single_fmri.tables.text_files import listed, unreadable

TIME = ("time", "time_s", "seconds")
# The columns that say whose each row is, by the entity that they name.
_OWNERS = {"sub": SUBJECT_COLUMNS, "ses": ("session", "session_id", "ses"), "task": ("task",)}
_OWNERS["run"] = ("run",)
_SEVERAL = (
    "If the table holds several people or runs, tell them apart by the columns `participant_id`, "
    "`session`, `task` and `run`."
)
_FEW_ROWS = 0.1


class Rating(NamedTuple):
    """`times` rise, in seconds on the clock of the events. A missing value is NaN."""

    source: str
    times: np.ndarray
    values: np.ndarray

    def until(self, end: float) -> "Rating":
        return Rating(self.source, self.times[self.times <= end], self.values[self.times <= end])


@dataclass(frozen=True)
class Ratings:
    """Those of the wanted names that were `found`, and all the `columns` that were on offer."""

    found: Mapping[str, Rating] = field(default_factory=dict)
    columns: Sequence[str] = ()
    notes: Sequence[str] = ()


def read_ratings(
    sources: Sequence[Sequence[str]], run: RunName, names: Sequence[str], options: Tables
) -> Ratings:
    """Each of the `sources` is a file, followed by its sidecars."""
    found, columns, notes = dict[str, Rating](), list[str](), list[str]()
    for path, *sidecars in sources if names else ():
        if is_stim(path):
            own = _recording(path, sidecars, names, options)
        else:
            own = _sheet(path, _version(path), tuple(names), tuple(options.items())).of_run(run)
        if twice := [name for name in own.found if name in found]:
            raise InputError(f"both {found[twice[0]].source} and {path} hold `{twice[0]}`.")
        found |= own.found
        columns += own.columns
        notes += own.notes
    return Ratings(found, columns, notes)


class RatingSheet:
    """A table with `time`. It holds for every run, unless further columns say whose a row is."""

    def __init__(self, table: Table, names: Sequence[str]) -> None:
        self._table, clock = table, table.require(*TIME)
        columns = {name: k for name in names if (k := table.find(name)) is not None}
        self._names, self._numbers = list(columns), table.finite_numbers([clock, *columns.values()])
        if not table.rows:
            raise InputError(f"{table.path}: the table has no rows.")
        timed = np.isfinite(self._numbers[:, 0])
        if (untimed := ~timed & np.isfinite(self._numbers[:, 1:]).any(axis=1)).any():
            raise InputError(f"{table.where(untimed.argmax(), clock)} has no value.")
        owners = {key: k for key, x in _OWNERS.items() if (k := table.find(*x)) is not None}
        cells, self._keys = [table.text(column) for column in owners.values()], list(owners)
        self._rows = defaultdict[tuple[str, ...], list[int]](list)
        for row in np.flatnonzero(timed).tolist():
            self._rows[tuple(each[row] for each in cells)].append(row)
        for labels, rows in self._rows.items():
            for label, column, each in zip(labels, owners.values(), cells, strict=True):
                if is_missing(label) and len(set(each)) > 1:
                    raise InputError(f"{table.where(rows[0], column)} has no value.")

    def of_run(self, run: RunName) -> Ratings:
        table, own = self._table, parse_entities(run.name)[0] | {"sub": run.subject}

        def fits(key: str, label: str) -> bool:
            return key not in own or is_missing(label) or same_label(label, own[key], key)

        matching = [x for labels, x in self._rows.items() if all(map(fits, self._keys, labels))]
        if not self._names:
            return Ratings({}, table.header or ())
        if not matching:
            known = listed((" ".join(labels) for labels in self._rows), 4)
            raise InputError(
                f"{table.path}: no row is of {run.name}, only of {known or 'no time'}. "
                "Add its ratings, or list the run under `exclude`."
            )
        as_listed = np.sort(np.concatenate(matching))
        rows = as_listed[np.argsort(self._numbers[as_listed, 0], kind="stable")]
        times, *columns = self._numbers[rows].T
        for name, values in zip(self._names, columns, strict=True):
            self._refuse_two_values(name, rows[np.isfinite(values)], values[np.isfinite(values)])
        self._refuse_restarts(as_listed[np.isfinite(self._numbers[as_listed, 1])])
        ratings = (Rating(table.path, times, values) for values in columns)
        found = dict(zip(self._names, ratings, strict=True))
        return Ratings(found, table.header or (), self._stray_labels)

    @cached_property
    def _stray_labels(self) -> list[str]:
        most = max(map(len, self._rows.values()))
        strays = [" ".join(k) for k, rows in self._rows.items() if len(rows) < _FEW_ROWS * most]
        note = f"{self._table.path} has very few rows of {listed(strays, 3)}. Is that mistyped?"
        return [note] if strays else []

    def _refuse_restarts(self, rows: np.ndarray) -> None:
        """Rows may lie in any order. But a clock that runs on and starts again is another run's."""
        back = np.flatnonzero(np.diff(self._numbers[rows, 0]) < 0)
        if 0 < len(back) < _FEW_ROWS * len(rows):
            raise InputError(
                f"{self._table.path}: the time starts again on line "
                f"{self._table.lines[rows[back[0] + 1]]}. {_SEVERAL} If not, sort it by time."
            )

    def _refuse_two_values(self, name: str, rows: np.ndarray, values: np.ndarray) -> None:
        times, table = self._numbers[rows, 0], self._table
        if len(twice := np.flatnonzero((np.diff(times) == 0) & (np.diff(values) != 0))):
            first, second = (table.lines[row] for row in rows[twice[0] : twice[0] + 2])
            raise InputError(
                f"{table.path}: `{name}` has two values at {times[twice[0]]:g} s, on the lines "
                f"{first} and {second}. {_SEVERAL}"
            )


@lru_cache(maxsize=2)
def _sheet(path: str, version: Any, names: tuple[str, ...], options: Any) -> RatingSheet:
    """One table may serve a whole cohort, so it is read once for each `version` of its file."""
    known = (*TIME, *names, *SUBJECT_COLUMNS)
    return RatingSheet(read_table(path, cast(Tables, dict(options)), known, short_rows=True), names)


def _version(path: str) -> tuple[int, int]:
    try:
        status = Path(path).stat()
    except OSError as error:
        raise unreadable(path, error) from None
    return status.st_ctime_ns, status.st_size


def _recording(path: str, sidecars: list[str], names: Sequence[str], options: Tables) -> Ratings:
    """BIDS keeps the names of the columns, and the clock, in the sidecar."""
    metadata = Metadata.read(sidecars)
    header = metadata.get("Columns")
    if not (isinstance(header, list) and all(isinstance(name, str) for name in header)):
        return Ratings(notes=[f"{path} is not read, since no JSON sidecar lists its `Columns`."])
    keys = list(map(name_key, header))
    columns = {name: keys.index(name_key(name)) for name in names if name_key(name) in keys}
    if not columns:
        return Ratings({}, header)
    rate, start = finite_number(metadata.get("SamplingFrequency")), metadata.seconds("StartTime")
    if rate is None or rate <= 0 or start is None:
        raise InputError(
            f"{path}: its sidecar needs `SamplingFrequency`, in Hz and above 0, and `StartTime`."
        )
    table = read_table(path, options, header, short_rows=True)
    if table.width != len(header) or list(map(name_key, table.header or header)) != keys:
        raise InputError(
            f"{path}: its {table.width} columns are not the `Columns` of "
            f"{metadata.origin('Columns')}: {listed(header)}."
        )
    if table.skipped or not table.rows:
        raise InputError(f"{path}: expected only numbers, with a line for each sample.")
    values = table.finite_numbers(list(columns.values()))
    samples = np.array(table.lines) - 1 - (table.header is not None)
    # To skip an empty line, or to count it, could put all later samples out of step.
    if len(late := np.flatnonzero(samples != np.arange(len(samples)))):
        raise InputError(
            f"{path}: a line above line {table.lines[late[0]]} holds no sample. Write n/a if one "
            "is missing there, and else remove the line."
        )
    times = start + samples / rate
    ratings = (Rating(path, times, own) for own in values.T)
    return Ratings(dict(zip(columns, ratings, strict=True)), header)
