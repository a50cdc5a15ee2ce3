"""Reading a run's events: a BIDS table, or one FSL three-column file per trial type."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Run
from single_fmri.settings import EventSettings
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.inputs import Tables
from single_fmri.tables.numerals import is_missing
from single_fmri.tables.table import EmptyTableError, Table, name_key, read_table
from single_fmri.tables.text_files import listed

_ONSET = ("onset", "onsets", "onset_s")
_DURATION = ("duration", "durations", "duration_s")
_TRIAL_TYPE = ("trial_type", "trial_types", "condition")

_Event = tuple[float, float, str]


def read_events(run: Run, config: EventSettings) -> pd.DataFrame | None:
    """Return `onset`, `duration` and `trial_type`, or None for a run without events.

    Uses `tables`, and `contrast` for the letter case of trial types.
    """
    return read_event_files(run.events, config, [])


def read_event_files(
    paths: Sequence[str], config: EventSettings, notes: list[str]
) -> pd.DataFrame | None:
    events = [
        event for path in paths for event in _read_file(path, config["tables"], len(paths), notes)
    ]
    if not events:
        return None
    onsets, durations, types = zip(*sorted(events, key=lambda event: event[0]), strict=True)
    if len(set(events)) < len(events):
        notes.append(f"{len(events) - len(set(events))} events are listed twice.")
    spelled = _contrast_spelling(set(types), config["contrast"], paths[0])
    return pd.DataFrame(
        {
            "onset": np.array(onsets),
            "duration": np.array(durations),
            "trial_type": [spelled.get(name, name) for name in types],
        }
    )


def _read_file(path: str, options: Tables, n_files: int, notes: list[str]) -> list[_Event]:
    try:
        table = read_table(path, options, known=(*_ONSET, *_DURATION, *_TRIAL_TYPE))
    except EmptyTableError:
        if n_files == 1:
            raise
        return []  # FSL's way to say that a trial type never occurred.
    if table.header is None or (table.find(*_ONSET) is None and not table.rows):
        return _three_columns(table)
    columns = [table.require(*_ONSET), table.require(*_DURATION)]
    timing = table.numbers(columns)
    _check_timing(table, columns, timing)
    unknown = np.isnan(timing[:, 1])
    if unknown.any():
        notes.append(f"{unknown.sum()} events have no duration, and count as instants.")
    typed = table.find(*_TRIAL_TYPE)
    if typed is not None:
        types = [_trial_type(cell) for cell in table.text(typed)]
        if "n/a" in types:
            notes.append(f"{types.count('n/a')} events have no trial type; they are named `n/a`.")
    else:
        types = [_type_from_name(path) if n_files > 1 else "task"] * len(timing)
        others = [
            name for k, name in enumerate(table.header) if k not in columns and name_key(name)
        ]
        if others and n_files == 1:
            notes.append(
                f"the events have no `trial_type` column (only {listed(others)}), so all are task."
            )
    return list(
        zip(timing[:, 0].tolist(), np.nan_to_num(timing[:, 1]).tolist(), types, strict=True)
    )


def _three_columns(table: Table) -> list[_Event]:
    if table.width != 3 or table.header is not None:
        raise InputError(
            f"{table.path}: expected a header with `onset` and `duration`, or FSL's three columns "
            f"(onset, duration, weight), but found {table.width} columns without those names."
        )
    values = table.numbers([0, 1, 2])
    _check_timing(table, [0, 1], values)
    for row, column in np.argwhere(~np.isfinite(values)):
        raise InputError(f"{table.where(row, column)} has no value.")
    name = _type_from_name(table.path)
    if name.lower() == "events" and len(set(values[:, 2])) > 1:
        raise InputError(
            f"{table.path}: no header, so the third column may hold trial types or FSL's weights. "
            "Add the header `onset, duration, trial_type`, or name the file after its trial type."
        )
    return [(onset, duration, name) for onset, duration, weight in values.tolist() if weight]


def _check_timing(table: Table, columns: list[int], timing: np.ndarray) -> None:
    for row in np.flatnonzero(~np.isfinite(timing[:, 0])):
        raise InputError(f"{table.where(row, columns[0])}: the event has no onset.")
    for row in np.flatnonzero((timing[:, 1] < 0) | np.isinf(timing[:, 1])):
        raise InputError(f"{table.where(row, columns[1])}: {timing[row, 1]:g} is not a duration.")


def _trial_type(cell: str) -> str:
    # `null` and `none` are names that people do give to conditions.
    missing = is_missing(cell) and cell.lower() not in ("null", "none")
    return "n/a" if missing else unicodedata.normalize("NFC", " ".join(cell.split()))


def _type_from_name(path: str) -> str:
    """`face.txt` and `sub-01_task-x_desc-face_events.txt` both hold the type `face`."""
    stem = Path(path).name.split(".")[0]
    described = re.search(r"(?:^|_)desc-([^_]+)", stem)
    return described[1] if described else re.sub(r"(sub|ses|task|acq|dir|run)-[^_]+_", "", stem)


def _contrast_spelling(types: set[str], contrast: Contrast, path: str) -> dict[str, str]:
    """Respell `Face` as the contrast's `face`, unless letter case tells two types apart."""
    named = [*(contrast["task"] or ()), *(contrast["baseline"] or ())]
    spelled: dict[str, str] = {}
    for name in named:
        alike = {kind for kind in types if kind.casefold() == name.casefold()} - set(named)
        if alike and (name in types or len(alike) > 1) and name.lower() != "rest":
            raise InputError(
                f"{path}: the trial types {listed(sorted(alike | (types & {name})))} differ only "
                "in letter case. Spell them alike, or list each under `contrast`."
            )
        spelled |= dict.fromkeys(alike, name)
    return spelled
