"""Reading a run's events: a BIDS table, SPM's conditions, or FSL's or AFNI's file for each type."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Run
from single_fmri.inputs.afni_timing import read_timing
from single_fmri.inputs.event_names import types_from_names
from single_fmri.inputs.event_tables import (
    EVENT_COLUMNS,
    ONSET,
    Event,
    check_timing,
    in_seconds,
    merge_events,
    skipped_notes,
    table_events,
)
from single_fmri.inputs.spm_conditions import read_conditions
from single_fmri.inputs.trial_types import named_types
from single_fmri.settings import EventSettings
from single_fmri.tables.table import EmptyTableError, Table, read_table
from single_fmri.tables.text_files import listed


def read_events(run: Run, config: EventSettings) -> pd.DataFrame | None:
    """Return `onset` and `duration` in seconds, and `trial_type`; None for a run without events."""
    return in_seconds(read_event_files(run.events, config, [], run.run), config["events"], run.tr)


def read_event_files(
    paths: Sequence[str], config: EventSettings, notes: list[str], run: str = ""
) -> pd.DataFrame | None:
    """Return the events in `events.unit`. The `run` label chooses the row of AFNI's files."""
    durations = config["events"]["duration"]
    named = [*named_types(config["contrast"]), *(durations if isinstance(durations, dict) else ())]
    events = []
    for path, name in zip(paths, types_from_names(paths, named), strict=True):
        events += _read_file(path, name, len(paths) == 1, run, config, notes)
    return merge_events(events, listed(paths, 2), config, notes)


def event_columns(path: str, config: EventSettings) -> list[str]:
    """Return the header of a table of events; none for any other kind of file."""
    try:
        return read_table(path, config["tables"], known=EVENT_COLUMNS).header or []
    except InputError:
        return []


def _read_file(
    path: str, name: str, is_alone: bool, run: str, config: EventSettings, notes: list[str]
) -> list[Event]:
    options = config["events"]
    if path.lower().endswith(".mat"):
        return read_conditions(path, options, notes)
    timing = None if options["format"] == "fsl" else read_timing(path, config["tables"])
    if timing is not None and (options["format"] == "afni" or timing.looks_like_afni()):
        return timing.events(name, run, options, notes)
    try:
        table = read_table(path, config["tables"], known=EVENT_COLUMNS)
    except EmptyTableError:
        if is_alone:
            raise
        return []  # FSL's way to say that a trial type never occurred.
    notes += skipped_notes(table.skipped)
    if table.header is not None and (table.rows or table.find(*ONSET) is not None):
        return table_events(table, config, notes, None if is_alone else name)
    if options["format"] == "afni":
        raise InputError(f"{path}: `events.format` is afni, but this is more than rows of times.")
    events = _three_columns(table, name, notes)
    if options["format"] is None and timing is None and _could_be_onsets(table):
        raise InputError(
            f"{path}: the numbers rise along each row, like AFNI's onsets. If they are, remove the "
            "text above them. If they are FSL's columns, set `events: {format: fsl}`."
        )
    return events


def _could_be_onsets(table: Table) -> bool:
    values = table.numbers([0, 1, 2])
    return bool((np.diff(values) > 0).all() and (values[:, 2] > 1).any())


def _three_columns(table: Table, name: str, notes: list[str]) -> list[Event]:
    if table.width != 3 or table.header is not None:
        raise InputError(
            f"{table.path}: expected a header with `onset` and `duration`, FSL's three columns "
            f"(onset, duration, weight) or AFNI's rows of onsets, but found {table.width} columns "
            "without those names."
        )
    values = table.numbers([0, 1, 2])
    check_timing(table, [0, 1], values)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{table.where(row, column)} has no value.")
    if name.lower() == "events" and len(set(values[:, 2])) > 1:
        raise InputError(
            f"{table.path}: no header, so the third column may hold trial types or FSL's weights. "
            "Add the header `onset, duration, trial_type`, or name the file after its trial type."
        )
    values = values[values.any(axis=1)]  # A row of zeros is all that an empty type has.
    weights = values[:, 2]
    if n_dropped := (weights == 0).sum():
        notes.append(f"{n_dropped} `{name}` events have the weight 0, and are left out.")
    if n_weighted := ((weights != 0) & (weights != 1)).sum():
        notes.append(f"the weights of {n_weighted} `{name}` events are not used.")
    return [Event(onset, duration, name) for onset, duration, weight in values.tolist() if weight]
