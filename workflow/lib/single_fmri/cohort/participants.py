"""The tables that describe a cohort's subjects: participants, sessions and `phenotype/`."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from single.errors import InputError
from single_fmri.cohort.bids import Dataset, is_present
from single_fmri.cohort.covariates import (
    SESSION_COLUMNS,
    Cell,
    SubjectTable,
    labels_by_subject,
    of_runs,
)
from single_fmri.cohort.labels import SUBJECT_COLUMNS, tidy_label, without_padding
from single_fmri.cohort.raw_dataset import raw_folder
from single_fmri.cohort.run_sheet import read_sheet
from single_fmri.cohort.runs import RunName
from single_fmri.settings import Config
from single_fmri.tables.numerals import is_missing
from single_fmri.tables.table import Table, read_table
from single_fmri.tables.text_files import listed

ID_COLUMNS = (*SUBJECT_COLUMNS, "id")
_ENDINGS = ("tsv", "csv", "xlsx")


class Participants:
    """Looks for a column in the participants table, then in the sessions', then in `phenotype/`.

    A later place is opened only for a column that the earlier lack, and a table there that cannot
    be read is passed over with a note. The `wanted` names help to find a header.
    """

    def __init__(self, config: Config, wanted: Sequence[str], notes: list[str]) -> None:
        self._config, self._wanted, self._notes = config, wanted, notes
        self._tables: dict[Path, SubjectTable] = {}
        self.files_used: set[str] = set()

    def cells(self, column: str) -> list[Cell] | None:
        """Return None if no table has the column."""
        for place in self._places:
            tables = [each for each in self._readable(place) if each.table.find(column) is not None]
            if tables:
                self.files_used |= {each.table.path for each in tables}
                return [cell for each in tables for cell in each.cells(column)]
        return None

    def column_names(self, main_table: bool = False) -> list[str]:
        places = self._places[:1] if main_table else self._places
        tables = [each.table for place in places for each in self._readable(place)]
        return list(dict.fromkeys(name for table in tables for name in table.header or () if name))

    def groups(self, column: str, runs: Sequence[RunName]) -> dict[str, str]:
        """Return the groups of these runs' subjects."""
        if (cells := self.cells(column)) is None:
            if not any(self._places):
                raise InputError(
                    f"`test.groups` needs a table of participants, and {self._config['cohort']} "
                    "has no participants.tsv. Name one under `participants`."
                )
            files = listed((path for place in self._places for path in place), 3)
            raise InputError(
                f"{files}: no `{column}` column. The columns: {listed(self.column_names(), 12)}."
            )
        return labels_by_subject(column, of_runs(cells, runs), self._notes)

    def listed_subjects(self) -> list[str]:
        return [each for path in self._places[0] for each in self._read(path).subjects if each]

    def two_group_columns(self) -> list[str]:
        """Return the columns of the participants table that `test.groups` could name."""
        paths = [path for path in self._places[0] if path != Path(self._config["cohort"])]
        return [
            name
            for table in (self._read(path).table for path in paths)
            for column, name in enumerate(table.header or ())
            if len({cell for cell in table.text(column) if not is_missing(cell)}) == 2
            and len(table.rows) > 2
            and column != table.find(*SESSION_COLUMNS)
        ]

    @cached_property
    def _places(self) -> list[list[Path]]:
        config, cohort = self._config, Path(self._config["cohort"])
        sheet = cohort.is_file()
        raw = raw_folder(config["cohort"], config["raw"], [])
        # A study's own folder holds the raw dataset, and may keep the table beside it.
        study = raw.parent if raw is not None and raw.name == "rawbids" else None
        folders = list(filter(None, (cohort.parent if sheet else cohort, raw, study)))
        main = [path for folder in folders for path in _tables(folder, "participants")]
        main = [Path(config["participants"])] if config["participants"] else main + [cohort] * sheet
        later = [
            [path for pattern in patterns for path in _tables(folder, pattern)]
            for patterns in (("sessions", "sub-*/sub-*_sessions"), ("phenotype/*",))
            for folder in folders
        ]
        return [main[:1], *later]

    def _readable(self, place: list[Path]) -> Iterator[SubjectTable]:
        for path in place:
            try:
                yield self._read(path)
            except InputError as error:
                if place is self._places[0]:
                    raise
                self._notes.append(f"a table is not used. {error}")

    def _read(self, path: Path) -> SubjectTable:
        if path not in self._tables:
            own = path.stem.endswith("_sessions") and path.parent.name.startswith("sub-")
            known = (*ID_COLUMNS, *SESSION_COLUMNS, *self._wanted)
            table = read_table(path, self._config["tables"], known, short_rows=True)
            if own:
                table.require(*SESSION_COLUMNS)
            labels = [path.parent.name[4:]] * len(table.rows) if own else _labels(table)
            self._tables[path] = SubjectTable(table, list(map(self._as_in_cohort, labels)))
        return self._tables[path]

    def _as_in_cohort(self, label: str) -> str:
        """A spreadsheet's 1 is sub-01."""
        alike = self._spellings.get(without_padding(label), [])
        return alike[0] if label and len(alike) == 1 else label

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        cohort, spellings = self._config["cohort"], defaultdict(list)
        sheet = read_sheet(cohort, self._config["tables"]) if Path(cohort).is_file() else None
        for subject in set(_labels(sheet) if sheet else Dataset(cohort).subjects):
            spellings[without_padding(subject)].append(subject)
        return spellings


def _tables(folder: Path, pattern: str) -> list[Path]:
    """Of a table that was saved in several formats, the first of `_ENDINGS` counts."""
    found: dict[Path, Path] = {}
    for ending in _ENDINGS:
        name = f"{pattern}.{ending}"
        for path in sorted(folder.glob(name)) if "*" in name else [folder / name]:
            if is_present(path) and not path.name.startswith((".", "~")):
                found.setdefault(path.with_suffix(""), path)
    return list(found.values())


def _labels(table: Table) -> list[str]:
    return [tidy_label(cell, "sub") or cell for cell in table.text(table.require(*ID_COLUMNS))]


def group_problems(
    groups: Mapping[str, str], source: str, column: str, subjects: Collection[str]
) -> list[str]:
    """Check that `column` of the tables in `source` puts these subjects into exactly two groups."""
    problems = []
    if unplaced := [f"sub-{subject}" for subject in sorted(subjects) if subject not in groups]:
        problems.append(
            f"{source}: no `{column}` for {listed(unplaced, 20)}. "
            "Add it, or list them under `exclude`."
        )
    sizes = Counter(groups[subject] for subject in subjects if subject in groups)
    if subjects and len(sizes) != 2:
        counted = listed(f"{group} ({size})" for group, size in sorted(sizes.items())) or "none"
        problems.append(
            f"{source}: `test.groups` compares two groups, but by `{column}` the subjects form "
            f"{len(sizes)}: {counted}."
        )
    return problems
