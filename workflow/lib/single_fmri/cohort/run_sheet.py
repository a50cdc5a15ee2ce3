"""Reading the runs that a run sheet lists."""

import difflib
import glob
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from single.errors import InputError
from single_fmri.bundle import bundle_root
from single_fmri.cohort.bids import (
    ARCHIVE_ENDINGS,
    BidsFile,
    Dataset,
    is_present,
    parse_file,
    sidecar_of,
)
from single_fmri.cohort.companions import Companions, denoiser_named, with_ratings
from single_fmri.cohort.labels import SUBJECT_COLUMNS, Exclusions, tidy_label, without_padding
from single_fmri.cohort.runs import Found, RunFiles, RunName
from single_fmri.settings import Config
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, named_contrasts
from single_fmri.settings.inputs import Tables
from single_fmri.settings.study_file import anchored
from single_fmri.tables.numerals import is_missing
from single_fmri.tables.table import Table, name_key, read_table
from single_fmri.tables.text_files import listed

_EVENT_ENDINGS = (".txt", ".ev", ".1d")
_PREFIXES = {"subject": "sub", "session": "ses", "run": "run"}
_SPELLINGS = {"subject": ("subject", *SUBJECT_COLUMNS), "session": ("session", "ses")}
_SPELLINGS["tr"] = ("tr", "repetition_time")


@cache
def _row_validator() -> Any:
    text = (bundle_root() / "workflow" / "schemas" / "runs.schema.yaml").read_text(encoding="utf-8")
    return jsonschema.Draft202012Validator(yaml.safe_load(text))


def read_sheet(path: str, options: Tables) -> Table:
    if path.lower().endswith(ARCHIVE_ENDINGS):
        raise InputError(f"{path}: an archive. Unpack it, and point `cohort` at its folder.")
    known = (*_row_validator().schema["properties"], *SUBJECT_COLUMNS)
    return read_table(path, options, known, short_rows=True)


def find_in_sheet(config: Config, exclusions: Exclusions) -> Found:
    table, found = read_sheet(config["cohort"], config["tables"]), Found()
    if any(value is not None for value in config["select"].values()):
        found.problems.append("`select` is for folders. With a run sheet, use `exclude`.")
    folder, raw = Path(table.path).absolute().parent, config["raw"]
    open_dataset = cache(Dataset)
    lines: dict[str, int] = {}
    names = []
    by = config["contrast"]["by"]
    compared = None if by in _PREFIXES or by == BY_TRIAL_TYPE else table.find(by)
    cells = [{} if compared is None else {by: cell} for cell in table.text(compared or 0)]
    rows = _rows(table, set(further_columns(config)), found)
    for line, row, columns in zip(table.lines, rows, cells, strict=True):
        where = f"{table.path}: line {line}"
        try:
            name = _run_name(row)
            names.append(name)
            if lines.setdefault(name.name.casefold(), line) != line:
                raise InputError(
                    f"{name.label} is on line {lines[name.name.casefold()]} too. "
                    "Give each row of a subject its own `run` or `session`."
                )
            if exclusions.match({"sub": name.subject, "ses": name.session, "run": name.run}):
                found.excluded.append(name)
                continue
            where = f"{name.label}: {where}"
            data = _data_path(row, folder)
            datasets = [open_dataset(root) for root in (_dataset_root(data), raw) if root]
            files = _run_files(name, row, data, folder, datasets)
            found.runs.append(with_ratings(replace(files, columns=columns), config))
        except InputError as error:
            found.problems.append(f"{where}: {error}")
    found.problems += _confusable_subjects(names, table.path)
    return found


def further_columns(config: Config) -> list[str]:
    """Return the keys of the further columns that the study may use."""
    test, compared = config["test"], [each["by"] for each in named_contrasts(config).values()]
    in_model = re.findall(r"(?<=`)[^`]+(?=`)|[\w.]+", test["model"] or "")
    named = [test["groups"] or "", test["related"] or "", *compared, *in_model]
    return list(filter(None, map(name_key, named)))


def _rows(table: Table, named: set[str], found: Found) -> list[dict[str, Any]]:
    properties = _row_validator().schema["properties"]
    table.require(*_SPELLINGS["subject"])
    columns = {key: table.find(*_SPELLINGS.get(key, (key,))) for key in properties}
    if columns["bold"] is None and columns["timeseries"] is None:
        raise InputError(
            f"{table.path}: no `bold` or `timeseries` column. "
            f"Its columns: {listed(table.header or ())}."
        )
    if not table.rows:
        raise InputError(f"{table.path}: the run sheet lists no run.")
    absent = [key for key, column in columns.items() if column is None]
    for position, name in enumerate(table.header or ()):
        if position in columns.values() or not name or name_key(name) in named:
            continue
        close = difflib.get_close_matches(name_key(name), absent, n=1, cutoff=0.75)
        if close:
            found.problems.append(
                f"{table.path}: unknown column `{name}`. Did you mean `{close[0]}`?"
            )
        else:
            found.warnings.append(f"{table.path}: the column `{name}` is not used.")
    rows: list[dict[str, Any]] = [{} for _ in table.rows]
    for key, column in columns.items():
        if column is None:
            continue
        numeric = properties[key]["type"] == "number"
        cells = table.numbers([column])[:, 0].tolist() if numeric else table.text(column)
        for row, cell in zip(rows, cells, strict=True):
            if not is_missing(str(cell)):
                row[key] = cell
    return rows


def _run_name(row: Mapping[str, Any]) -> RunName:
    if "subject" not in row:
        raise InputError("the row names no subject.")
    labels = dict.fromkeys(_PREFIXES.values(), "")
    for key, prefix in _PREFIXES.items():
        if key in row:
            labels[prefix] = tidy_label(row[key], prefix) or ""
            if not labels[prefix]:
                raise InputError(
                    f'the {key} "{row[key]}" may hold only the letters A-Z, digits and +.'
                )
    stem = "_".join(f"{prefix}-{label}" for prefix, label in labels.items() if label)
    return RunName(stem, *labels.values())


def _data_path(row: Mapping[str, Any], folder: Path) -> Path:
    if error := next(_row_validator().iter_errors(row), None):
        raise InputError(f"`{error.path[0]}`: {error.message}.")
    if not math.isfinite(row.get("start_time", 0)):
        raise InputError("`start_time` is not finite.")
    if ("bold" in row) == ("timeseries" in row):
        raise InputError("the row needs a file under either `bold` or `timeseries`.")
    return _path(row.get("bold") or row["timeseries"], folder)


def _path(cell: str, folder: Path) -> Path:
    """Sheets typed on Windows have backslashes."""
    path = anchored(cell, folder)
    return anchored(cell.replace("\\", "/"), folder) if "\\" in cell else path


def _dataset_root(data: Path) -> Path:
    """Return the folder that holds the file's `sub-` folder, or else the file."""
    inside = [parent.parent for parent in data.parents[:4] if parent.name.startswith("sub-")]
    return next(root for root in (*inside, *data.parents) if root.is_dir())


def _run_files(
    name: RunName, row: Mapping[str, Any], data: Path, folder: Path, datasets: list[Dataset]
) -> RunFiles:
    parsed = parse_file(str(data), data.name, {})
    provenance: dict[str, Any] = {"sidecars": [], "denoised_by": denoiser_named(data.name)}
    if isinstance(parsed, BidsFile) and "sub" in parsed.entities:
        provenance = Companions(parsed, datasets).provenance()
    own = sidecar_of(data) if data.name else data
    if is_present(own) and str(own) not in provenance["sidecars"]:
        provenance["sidecars"].append(str(own))
    confounds, mask = (
        str(_path(row[key], folder)) if key in row else None for key in ("confounds", "mask")
    )
    return RunFiles(
        **name.name_fields(),
        data=str(data),
        events=_event_files(row["events"], folder) if "events" in row else [],
        confounds=confounds,
        mask=mask,
        tr=row.get("tr"),
        start_time=row.get("start_time"),
        **provenance,
    )


def _event_files(cell: str, folder: Path) -> list[str]:
    if _path(cell, folder).is_file():
        return [str(_path(cell, folder))]
    files = []
    for part in filter(None, map(str.strip, cell.split(";"))):
        path = _path(part, folder)
        if path.is_dir():
            matches = [file for file in path.iterdir() if file.suffix.lower() in _EVENT_ENDINGS]
        elif "*" in path.name:
            matches = list(path.parent.glob(glob.escape(path.name).replace("[*]", "*")))
        else:
            matches = [path]
        matches = [file for file in matches if not file.name.startswith(".")]
        if not matches:
            raise InputError(f"no event file (*.txt, *.1D) at {path}.")
        files += sorted(map(str, matches))
    return list(dict.fromkeys(files))


def _confusable_subjects(names: list[RunName], path: str) -> list[str]:
    spellings = defaultdict(set)
    for name in names:
        spellings[without_padding(name.subject)].add(name.subject)
    return [
        f"{path}: are {' and '.join(sorted(alike))} one subject? Spell them alike, or apart."
        for alike in spellings.values()
        if len(alike) > 1
    ]
