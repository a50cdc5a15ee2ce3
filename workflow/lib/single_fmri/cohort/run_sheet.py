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
from single_fmri.inputs.long_tables import refuse_long_table
from single_fmri.inputs.series_files import read_series
from single_fmri.settings import Config
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, named_contrasts
from single_fmri.settings.inputs import Tables
from single_fmri.settings.study_file import anchored
from single_fmri.tables.numerals import is_missing
from single_fmri.tables.table import Table, name_key, read_table
from single_fmri.tables.text_files import in_words, listed, read_bytes

_EVENT_ENDINGS = (".txt", ".ev", ".1d")
# Named scores of the task, and one time. A trial type of either name has rows of numbers.
_HCP_RECORDS = {"Stats.txt": rb"(?is)(?!.*onset)\s*[\w-]*[a-z]{2}", "Sync.txt": rb"\s*\S*\s*$"}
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
    if path.lower().endswith((".npy", ".mat")):
        read_series(path, {**options, "regions_in": "columns"}, [])  # It names a stack's shape.
        raise InputError(f"{path}: one run's series. Point `cohort` at a folder or a run sheet.")
    known = (*_row_validator().schema["properties"], *SUBJECT_COLUMNS)
    return read_table(path, options, known, short_rows=True)


def find_in_sheet(config: Config, exclusions: Exclusions) -> Found:
    table, found = read_sheet(config["cohort"], config["tables"]), Found()
    if any(value is not None for value in config["select"].values()):
        found.problems.append("`select` is for folders. With a run sheet, use `exclude`.")
    folder, raw = Path(table.path).absolute().parent, config["raw"]
    open_dataset = cache(Dataset)
    lines: dict[str, int] = {}
    names, tasks = [], set()
    by = config["contrast"]["by"]
    compared = None if by in _PREFIXES or by == BY_TRIAL_TYPE else table.find(by)
    cells = [{} if compared is None else {by: cell} for cell in table.text(compared or 0)]
    rows = _rows(table, set(further_columns(config)), found)
    by_task = _differ_in_task_alone(rows)
    for line, row, columns in zip(table.lines, rows, cells, strict=True):
        where = f"{table.path}: line {line}"
        try:
            name = _run_name(row, by_task)
            names.append(name)
            if lines.setdefault(name.name.casefold(), line) != line:
                raise InputError(
                    f"{name.label} is on line {lines[name.name.casefold()]} too. "
                    "Give each row of a subject its own `run`, `task` or `session`."
                )
            if exclusions.match(_labels(row) | {"task": _task(row)}):
                found.excluded.append(name)
                continue
            where = f"{name.label}: {where}"
            data = _data_path(row, folder)
            datasets = [open_dataset(root) for root in (_dataset_root(data), raw) if root]
            files = _run_files(name, row, data, folder, datasets)
            files = _without_hcp_records(files, found.warnings)
            found.runs.append(with_ratings(replace(files, columns=columns), config))
            tasks.add(_task(row))
        except InputError as error:
            found.problems.append(f"{where}: {error}")
    compared_by = {each["by"] for each in named_contrasts(config).values()}
    if len(tasks) > 1 and "task" not in [*compared_by, *further_columns(config)]:
        found.warnings.append(
            f"{table.path} lists the tasks {listed(sorted(tasks))}, which are analysed as one. To "
            "compare them, set `contrast.by: task`. To leave one out, list it under `exclude`, as "
            f"task-{max(tasks)}."
        )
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
    columns = {key: table.find(*_SPELLINGS.get(key, (key,))) for key in properties}
    if lists_no_files := columns["bold"] is None and columns["timeseries"] is None:
        refuse_long_table(table)
    table.require(*_SPELLINGS["subject"])
    if lists_no_files:
        raise InputError(
            f"{table.path}: no `bold` or `timeseries` column. Its columns: "
            f"{listed(table.header or ())}. If it holds the series themselves, save each run in a "
            "file of its own, such as sub-01.tsv, and point `cohort` at their folder."
        )
    if not table.rows:
        raise InputError(f"{table.path}: the run sheet lists no run.")
    absent = [key for key, column in columns.items() if column is None and key != "task"]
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


def _slot(row: Mapping[str, Any]) -> tuple[str, ...]:
    cells = {prefix: row.get(key, "") for key, prefix in _PREFIXES.items()}
    return tuple((tidy_label(cell, prefix) or cell).casefold() for prefix, cell in cells.items())


def _differ_in_task_alone(rows: list[dict[str, Any]]) -> bool:
    """Whether only `task` tells some rows apart. Otherwise it stays out of the runs' names."""
    return len({(_slot(row), _task(row)) for row in rows}) > len(set(map(_slot, rows)))


def _task(row: Mapping[str, Any]) -> str:
    return tidy_label(row.get("task", ""), "task") or str(row.get("task", ""))


def _run_name(row: Mapping[str, Any], by_task: bool) -> RunName:
    own = _labels(row, by_task)
    stem = "_".join(f"{prefix}-{label}" for prefix, label in own.items() if label)
    return RunName(stem, own["sub"], own["ses"], own["task"] + own["run"])


def _labels(row: Mapping[str, Any], with_task: bool = False) -> dict[str, str]:
    if "subject" not in row:
        raise InputError("the row names no subject.")
    labels = dict.fromkeys(("sub", "ses", "task", "run"), "")
    for key, prefix in (_PREFIXES | ({"task": "task"} if with_task else {})).items():
        if key in row:
            labels[prefix] = tidy_label(row[key], prefix) or ""
            if not labels[prefix]:
                raise InputError(
                    f'the {key} "{row[key]}" may hold only the letters A-Z, digits and +.'
                )
    return labels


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
    if confounds is None:  # A sheet's runs have only the confounds that it lists.
        provenance.pop("motion", None)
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


def _without_hcp_records(run: RunFiles, warnings: list[str]) -> RunFiles:
    """HCP keeps two files among each run's events that hold none."""
    records = [
        path
        for path in run.events
        if len(run.events) > 1
        and (form := _HCP_RECORDS.get(Path(path).name))
        and re.match(form, read_bytes(path))
    ]
    note = f"HCP's {in_words([Path(path).name for path in records])}: no events, so skipped."
    warnings += [note] * bool(records and note not in warnings)
    return replace(run, events=[path for path in run.events if path not in records])


def _confusable_subjects(names: list[RunName], path: str) -> list[str]:
    spellings = defaultdict(set)
    for name in names:
        spellings[without_padding(name.subject)].add(name.subject)
    return [
        f"{path}: are {' and '.join(sorted(alike))} one subject? Spell them alike, or apart."
        for alike in spellings.values()
        if len(alike) > 1
    ]
