"""What the table of participants says of each subject: its group, and its covariates."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from single.errors import InputError
from single_fmri.cohort.bids import Dataset, is_present
from single_fmri.cohort.labels import tidy_label, without_padding
from single_fmri.cohort.raw_dataset import raw_folder
from single_fmri.cohort.run_sheet import SUBJECT_COLUMNS, read_sheet
from single_fmri.settings import Config
from single_fmri.tables.numerals import is_missing, is_number
from single_fmri.tables.table import Table, name_key, read_table
from single_fmri.tables.text_files import listed

Covariate = float | str | None


def participants_file(config: Config) -> str | None:
    """Return `participants`, or a participants table of the cohort or raw folder, or the sheet."""
    if config["participants"]:
        return str(config["participants"])
    cohort = Path(config["cohort"])
    sheet = cohort.is_file()
    raw = raw_folder(config["cohort"], config["raw"], [])
    # A study's own folder holds the raw dataset, and may keep the table beside it.
    study = raw.parent if raw is not None and raw.name == "rawbids" else None
    for folder in filter(None, (cohort.parent if sheet else cohort, raw, study)):
        for ending in ("tsv", "csv", "xlsx"):
            if is_present(path := folder / f"participants.{ending}"):
                return str(path)
    return str(cohort) if sheet else None


def read_groups(config: Config, column: str) -> dict[str, str]:
    """Return each subject's value in `column`, keyed as `Run.subject` is. `n/a` is left out."""
    path = participants_file(config)
    if path is None:
        raise InputError(
            f"`test.groups` needs a table of participants, and {config['cohort']} has no "
            "participants.tsv. Name one under `participants`."
        )
    table = _read(path, config, column)
    grouped = table.require(column)
    groups: dict[str, str] = {}
    for row, (subject, group) in enumerate(
        zip(_subjects(table, config), table.text(grouped), strict=True)
    ):
        if not subject or _is_absent(group):
            continue
        if groups.setdefault(subject, group) != group:
            raise InputError(
                f"{table.where(row, grouped)}: sub-{subject} is in both "
                f"`{groups[subject]}` and `{group}`."
            )
    return groups


def read_covariates(config: Config, columns: Sequence[str]) -> dict[str, dict[str, Covariate]]:
    """Return each subject's value in those of the `columns` that the participants table has."""
    path = participants_file(config)
    if path is None:
        return {}
    table = _read(path, config, *columns)
    subjects, covariates = _subjects(table, config), {}
    for column, values in covariate_columns(table, columns).items():
        known: dict[str, Covariate] = {}
        for row, (subject, value) in enumerate(zip(subjects, values, strict=True)):
            if subject and value is not None and known.setdefault(subject, value) != value:
                raise InputError(
                    f"{path}: line {table.lines[row]}: `{column}` of sub-{subject} is both "
                    f"{known[subject]} and {value}. `test.model` needs one value a subject."
                )
        covariates[column] = known
    return covariates


def covariate_columns(table: Table, wanted: Sequence[str]) -> dict[str, list[Covariate]]:
    """Read columns as numbers or as text. The others come empty, for messages to name."""
    columns: dict[str, list[Covariate]] = {}
    for name in wanted:
        if (column := table.find(name)) is None:
            continue
        cells = [None if _is_absent(cell) else cell for cell in table.text(column)]
        numeric = [is_number(cell) for cell in cells if cell is not None]
        # Among numbers, a cell such as `89+` is a fault to name, and no new category.
        if 2 * sum(numeric) > len(numeric):
            numbers = table.numbers([column])[:, 0].tolist()
            columns[name] = [None if math.isnan(number) else number for number in numbers]
        else:
            columns[name] = list(cells)
    used = {name_key(name) for name in columns}
    unread: list[Covariate] = [None] * len(table.rows)
    return columns | {name: unread for name in table.header or () if name_key(name) not in used}


def _is_absent(cell: str) -> bool:
    return is_missing(cell) and cell.lower() != "none"  # As a treatment, `none` is a value.


def group_problems(config: Config, column: str, subjects: Collection[str]) -> list[str]:
    """Check that `column` puts these subjects into exactly two groups."""
    groups, path = read_groups(config, column), participants_file(config)
    problems = []
    if unplaced := [f"sub-{subject}" for subject in sorted(subjects) if subject not in groups]:
        problems.append(
            f"{path}: no `{column}` for {listed(unplaced, 20)}. "
            "Add it, or list them under `exclude`."
        )
    sizes = Counter(groups[subject] for subject in subjects if subject in groups)
    if subjects and len(sizes) != 2:
        counted = listed(f"{group} ({size})" for group, size in sorted(sizes.items())) or "none"
        problems.append(
            f"{path}: `test.groups` compares two groups, but by `{column}` the subjects form "
            f"{len(sizes)}: {counted}."
        )
    return problems


def listed_subjects(config: Config) -> list[str]:
    """Return the subjects of the participants table, if there is one."""
    path = participants_file(config)
    return list(filter(None, _subjects(_read(path, config), config))) if path else []


def two_group_columns(config: Config) -> list[str]:
    """Return the columns of the participants table that `test.groups` could name."""
    path = participants_file(config)
    if path is None or path == config["cohort"]:
        return []
    table = _read(path, config)
    return [
        name
        for column, name in enumerate(table.header or ())
        if len({cell for cell in table.text(column) if not is_missing(cell)}) == 2 < len(table.rows)
    ]


def _read(path: str, config: Config, *columns: str) -> Table:
    return read_table(path, config["tables"], (*SUBJECT_COLUMNS, "id", *columns), short_rows=True)


def _labels(table: Table) -> list[str]:
    cells = table.text(table.require(*SUBJECT_COLUMNS, "id"))
    return [tidy_label(cell, "sub") or cell for cell in cells]


def _subjects(table: Table, config: Config) -> list[str]:
    """Return each row's subject as the cohort spells it: a spreadsheet's 1 is sub-01."""
    cohort = config["cohort"]
    sheet = Path(cohort).is_file()
    known = set(
        _labels(read_sheet(cohort, config["tables"])) if sheet else Dataset(cohort).subjects
    )
    spellings = defaultdict(list)
    for subject in known:
        spellings[without_padding(subject)].append(subject)
    matches = [(label, spellings[without_padding(label)]) for label in _labels(table)]
    return [alike[0] if label and len(alike) == 1 else label for label, alike in matches]
