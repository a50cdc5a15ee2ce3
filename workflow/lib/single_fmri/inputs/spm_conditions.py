"""SPM's file of multiple conditions: the cell arrays `names`, `onsets` and `durations`."""

import math

import numpy as np

from single.errors import InputError
from single_fmri.inputs.event_tables import Event
from single_fmri.inputs.trial_types import tidy_type
from single_fmri.settings.inputs import EventOptions
from single_fmri.tables.array_files import read_mat_variables
from single_fmri.tables.text_files import listed

_VARIABLES = ("names", "onsets", "durations")
_MODULATORS = "pmod"


def read_conditions(path: str, options: EventOptions, notes: list[str]) -> list[Event]:
    found = read_mat_variables(path, [*_VARIABLES, _MODULATORS])
    if missing := [name for name in _VARIABLES if name not in found]:
        raise InputError(
            f"{path}: no variable {listed(missing)}. Events in a .mat file are the `names`, "
            "`onsets` and `durations` of SPM's multiple conditions."
        )
    names, onsets, durations = (_cells(found[name]) for name in _VARIABLES)
    if not len(names) == len(onsets) == len(durations):
        raise InputError(
            f"{path}: {len(names)} names, {len(onsets)} onsets and {len(durations)} durations. "
            "Each must be a cell array with one cell for each condition."
        )
    events = []
    for name, starts, lengths in zip(names, onsets, durations, strict=True):
        events += _condition(_text(name, path), starts, lengths, path)
    if options["unit"] is None:
        raise InputError(
            f"{path}: SPM's files do not say whether they count in scans or in seconds. Set "
            "`events: {unit: scans}` or `{unit: seconds}`, as under the model's Units for design."
        )
    if _MODULATORS in found:
        notes.append("SPM's parametric modulators (`pmod`) are not used.")
    return events


def _condition(name: str, starts: object, lengths: object, path: str) -> list[Event]:
    onsets = _numbers(starts, f"{path}: the onsets of `{name}`")
    durations = _numbers(lengths, f"{path}: the durations of `{name}`")
    if not onsets:
        return []
    if len(durations) == 1:
        durations *= len(onsets)
    if len(durations) != len(onsets):
        raise InputError(
            f"{path}: `{name}` has {len(onsets)} onsets and {len(durations)} durations. "
            "Give one duration for all, or one for each."
        )
    if any(map(math.isinf, onsets + durations)) or any(each < 0 for each in durations):
        raise InputError(f"{path}: `{name}` has an infinite time, or a negative duration.")
    return [Event(*timing, name) for timing in zip(onsets, durations, strict=True)]


def _cells(variable: object) -> list[object]:
    """A plain array stands for a single cell, and a char matrix for one in each row."""
    if isinstance(variable, np.ndarray) and variable.dtype.kind in "OU":
        return list(variable.ravel(order="F"))
    return [variable]


def _text(cell: object, path: str) -> str:
    while isinstance(cell, np.ndarray) and cell.size == 1 and cell.dtype.kind in "OUfiu":
        cell = cell.item()
    if not isinstance(cell, str | int | float):
        raise InputError(f"{path}: each cell of `names` must hold one name.")
    return tidy_type(cell if isinstance(cell, str) else f"{cell:g}")


def _numbers(cell: object, what: str) -> list[float]:
    if isinstance(cell, np.ndarray) and cell.dtype.kind == "O":  # As `num2cell` leaves them.
        return [number for inner in cell.ravel() for number in _numbers(inner, what)]
    if not isinstance(cell, np.ndarray) or cell.dtype.kind not in "fiu" or cell.squeeze().ndim > 1:
        if isinstance(cell, np.ndarray) and not cell.size:
            return []
        raise InputError(f"{what} must be a row or a column of numbers.")
    return [float(number) for number in cell.ravel()]
