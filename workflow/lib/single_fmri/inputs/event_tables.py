"""One table of events, whether they came from files or from a DataFrame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.inputs.events import NUMBER
from single_fmri.inputs.trial_types import UNTYPED, named_types, spelled_alike, tidy_type, type_key
from single_fmri.settings import EventSettings
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, modulator_names
from single_fmri.settings.inputs import EventOptions
from single_fmri.tables.table import Table, name_key
from single_fmri.tables.text_files import listed

ONSET = ("onset", "onsets", "onset_s")
_DURATION = ("duration", "durations", "duration_s")
_TRIAL_TYPE = ("trial_type", "trial_types", "condition")
EVENT_COLUMNS = (*ONSET, *_DURATION, *_TRIAL_TYPE)
_DEFAULT_TYPE = "task"


class NoOnsetError(InputError):
    """There are rows of events, but none has an onset."""


class Event(NamedTuple):
    """One event as its source gives it, in `events.unit`. What is unknown is NaN.

    `value` is its cell in the column that `contrast.by` names, if that is another, and `file`
    is its `stim_file`. `numbers` are its cells in the columns that a modulator reads.
    """

    onset: float
    duration: float
    trial_type: str
    value: str | None = None
    file: str = ""
    numbers: tuple[tuple[str, float], ...] = ()


def table_events(
    table: Table, config: EventSettings, notes: list[str], default_type: str | None = None
) -> list[Event]:
    """Read a table with a header. Without a column of types, all have the `default_type`."""
    options, by, columns = config["events"], config["contrast"]["by"], [table.require(*ONSET)]
    if options["duration"] is None or table.find(*_DURATION) is not None:
        columns.append(table.require(*_DURATION))
    timing = np.full((len(table.rows), 2), np.nan)
    timing[:, : len(columns)] = table.numbers(columns)
    check_timing(table, columns, timing)
    typed = table.find(*_TRIAL_TYPE)
    if typed is not None:
        cells = table.text(typed)
    else:
        cells = [default_type or _DEFAULT_TYPE] * len(timing)
        header = enumerate(table.header or ())
        others = [name for k, name in header if k not in columns and name_key(name)]
        if others and default_type is None and by == BY_TRIAL_TYPE:
            notes.append(
                f"the events have no `trial_type` column (only {listed(others)}), so all are task."
            )
    delimiter = options["delimiter"]
    types = [cell.split(delimiter) if delimiter else [cell] for cell in cells]
    if n_split := sum(len(names) > 1 for names in types):
        notes.append(f"{n_split} events have several trial types, and count once for each.")
    values: list[str | None] = [None] * len(timing)
    if by != BY_TRIAL_TYPE:
        values = list(map(tidy_type, table.text(table.require(by))))
    files = [""] * len(timing)
    if (named := table.find("stim_file")) is not None:
        files = ["" if (name := tidy_type(cell)) == UNTYPED else name for cell in table.text(named)]
    numbers = _numbers(table, modulator_names(config["contrast"]))
    return [
        Event(onset, duration, tidy_type(name), value, file, own)
        for (onset, duration), names, value, file, own in zip(
            timing.tolist(), types, values, files, numbers, strict=True
        )
        for name in names
    ]


def _numbers(table: Table, names: Sequence[str]) -> list[tuple[tuple[str, float], ...]]:
    """A name that the events lack may be a rating's."""
    columns = {name: k for name in names if (k := table.find(name)) is not None}
    values = table.finite_numbers(list(columns.values()))
    return [tuple(zip(columns, row, strict=True)) for row in values.tolist()]


def skipped_notes(rows: Sequence[str]) -> list[str]:
    return [f'the text "{text[:40]}" above the events is skipped.' for text in rows]


def check_timing(table: Table, columns: list[int], timing: np.ndarray) -> None:
    onsets, durations = timing[:, 0], timing[:, 1]
    if np.isinf(onsets).any():
        row = np.isinf(onsets).argmax()
        raise InputError(f"{table.where(row, columns[0])}: {onsets[row]:g} is not an onset.")
    if (bad := (durations < 0) | np.isinf(durations)).any():
        row = bad.argmax()
        raise InputError(f"{table.where(row, columns[1])}: {durations[row]:g} is not a duration.")


def stated_duration(trial_type: str, options: EventOptions) -> float | None:
    """Return what `events.duration` says of a trial type, if anything."""
    stated = options["duration"]
    if not isinstance(stated, dict):
        return stated
    by_key = {type_key(name): duration for name, duration in stated.items()}
    return stated.get(trial_type, by_key.get(type_key(trial_type)))


def merge_events(
    events: Sequence[Event], source: str, config: EventSettings, notes: list[str]
) -> pd.DataFrame | None:
    """Return `onset`, `duration` and `trial_type` by onset, noting all that is changed.

    Under another `contrast.by`, `trial_type` holds that column and `evokes` the trial types.
    """
    if not events:
        return None
    timed = sorted((each for each in events if not np.isnan(each.onset)), key=lambda e: e.onset)
    if not timed:
        raise NoOnsetError(f"{source}: none of the {len(events)} events has an onset.")
    if len(timed) < len(events):
        untimed = sorted({each.trial_type for each in events if np.isnan(each.onset)})
        notes.append(
            f"{len(events) - len(timed)} of {len(events)} events have no onset, and are left out "
            f"(of type {listed(untimed)})."
        )
    onsets = [each.onset for each in timed]
    durations = _known_durations(timed, config["events"], notes)
    named = named_types(config["contrast"])
    types = spelled_alike([each.trial_type for each in timed], named, notes)
    if n_repeats := len(timed) - len(set(zip(onsets, durations, types, strict=True))):
        notes.append(f"{n_repeats} events are listed twice.")
    table = pd.DataFrame({"onset": onsets, "duration": durations, "trial_type": types})
    if any(each.file for each in timed):
        table["stim_file"] = [each.file for each in timed]
    if any(each.numbers for each in timed):
        table = table.join(pd.DataFrame([dict(each.numbers) for each in timed]).add_prefix(NUMBER))
    if (by := config["contrast"]["by"]) == BY_TRIAL_TYPE:
        return table
    if any(each.value is None for each in timed):
        raise InputError(f"{source}: `contrast.by` is {by}, but these events have no such column.")
    # A row without a value keeps its type, so that `rest` is still rest and `ignore` applies.
    values = [
        kind if each.value == UNTYPED or kind in config["contrast"]["ignore"] else str(each.value)
        for each, kind in zip(timed, types, strict=True)
    ]
    return table.assign(trial_type=spelled_alike(values, named, notes), evokes=types)


def _known_durations(events: list[Event], options: EventOptions, notes: list[str]) -> list[float]:
    durations, n_stated, n_instants = [], 0, 0
    for _, duration, trial_type, *_ in events:
        if not np.isnan(duration):
            durations.append(duration)
        elif (stated := stated_duration(trial_type, options)) is not None:
            durations.append(stated)
            n_stated += 1
        else:
            durations.append(0.0)
            n_instants += 1
    if n_stated:
        notes.append(f"{n_stated} events have no duration, and take that of `events.duration`.")
    elif options["duration"] is not None:
        notes.append("`events.duration` has no effect: it is for events that lack their own.")
    if n_instants:
        notes.append(f"{n_instants} events have no duration, and count as instants.")
    return durations


def in_seconds(
    events: pd.DataFrame | None, options: EventOptions, tr: float
) -> pd.DataFrame | None:
    """Convert from `events.unit`. As in SPM, the first scan is scan 0."""
    if events is None or options["unit"] in (None, "seconds"):
        return events
    timing = events[["onset", "duration"]]
    return events.assign(**(timing * tr if options["unit"] == "scans" else timing / 1000))
