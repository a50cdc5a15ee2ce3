"""Series, events and confounds that are given in memory, read by the rules for files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import RunName
from single_fmri.inputs.confound_tables import modern_name, normalise_confounds
from single_fmri.inputs.denoising import used_columns
from single_fmri.inputs.doubts import BY_SHAPE
from single_fmri.inputs.event_tables import in_seconds, merge_events, table_events
from single_fmri.inputs.modulators import require_modulators
from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.inputs.motion_files import motion_parameters
from single_fmri.inputs.ratings import Rating, Ratings, RatingSheet
from single_fmri.inputs.regions import wanted_regions
from single_fmri.inputs.series_files import (
    UnclearLayoutError,
    by_volume,
    refuse_other_shapes,
    split_series,
)
from single_fmri.inputs.series_values import stray_columns
from single_fmri.inputs.xcp_d import without_hashes
from single_fmri.settings import ConfoundSettings, EventSettings
from single_fmri.settings.contrasts import modulator_names
from single_fmri.settings.inputs import Extraction, Tables
from single_fmri.tables.frames import frame_table


def given_series(
    series: Any, n_volumes: int | None, n_regions: int | None, options: Tables, notes: list[str]
) -> pd.DataFrame:
    """Return volumes × regions. The expected counts, if known, tell an array's layout."""
    if isinstance(series, np.ndarray) and series.ndim > 2:
        raise InputError(
            f"series must be (volumes, regions); got {series.shape}. If that is a stack of runs, "
            "give them as a list."
        )
    frame = _as_frame(series, "series")
    if np.ndim(series) != 2 or min(frame.shape) < 2:
        raise InputError(f"series must be (volumes, 2 or more regions); got {np.shape(series)}.")
    names_rows_alone = frame.index.inferred_type == "string" != frame.columns.inferred_type
    if names_rows_alone and len(frame) < frame.shape[1] and len(frame) != n_volumes:
        frame = frame.rename_axis("roi").reset_index()
    elif pd.api.types.is_integer_dtype(frame.index) and len(set(np.diff(frame.index))) > 1:
        notes.append(
            "the index of the series skips or repeats, but its rows are taken as they are."
        )
    table = without_hashes(frame_table(frame, "series", options["decimal"]))
    refuse_other_shapes(table)
    matrix = split_series(table, notes)
    stated = matrix.regions_in or options["regions_in"]  # The key may be meant for the files.
    try:
        read = by_volume(matrix, stated, n_volumes, n_regions, "series", notes)
    except UnclearLayoutError:  # Unlike a file, the argument is documented as volumes × regions.
        read = by_volume(matrix, "columns", None, None, "series", notes)
    is_guess = not (stated or n_volumes or n_regions)
    if is_guess and matrix.values.shape[1] >= len(matrix.values):
        side = "column" if read.n_volumes == len(matrix.values) else "row"
        notes.append(
            f"the table is read with one region in each {side}, {BY_SHAPE}: {read.n_volumes} "
            f"volumes of {read.values.shape[1]} regions. Confirm or change it under "
            f"`tables: {{regions_in: {side}s}}`."
        )
    values = read.values
    names = read.names or [str(number) for number in range(values.shape[1])]
    if len(set(names)) < len(names):
        raise InputError(f'two regions are named "{max(names, key=names.count)}".')
    return pd.DataFrame(values, columns=names)


def kept_regions(series: pd.DataFrame, extraction: Extraction, notes: list[str]) -> pd.DataFrame:
    kept = series.iloc[:, wanted_regions(list(series.columns), extraction, "series")]
    if kept.shape[1] < 2:
        raise InputError(f"a network needs at least 2 regions, but series has {kept.shape[1]}.")
    notes += stray_columns(kept.to_numpy(), list(kept.columns), extraction["drop_rois"])
    return kept


def given_events(
    events: Any, tr: float, config: EventSettings, notes: list[str]
) -> pd.DataFrame | None:
    """Return what `read_events` would for the same table in a file."""
    if events is None:
        return None
    frame = _with_index(events, "events")
    if frame.empty:
        return None
    table = frame_table(frame, "events", config["tables"]["decimal"])
    merged = merge_events(table_events(table, config, notes), "events", config, notes)
    return in_seconds(merged, config["events"], tr)


def given_ratings(
    ratings: Any, events: Any, run: RunName, config: EventSettings, notes: list[str]
) -> Mapping[str, Rating]:
    """Return what `read_ratings` would find, once the `events` are known to have the rest."""
    if not (names := modulator_names(config["contrast"])):
        return {}
    own = Ratings()
    if ratings is not None:
        table = frame_table(_with_index(ratings, "ratings"), "ratings", config["tables"]["decimal"])
        own = RatingSheet(table, names).of_run(run)
    frame = _with_index(events, "events")
    require_modulators(config["contrast"], own, [] if frame.empty else list(map(str, frame)))
    notes += own.notes
    return own.found


def _with_index(value: Any, argument: str) -> pd.DataFrame:
    frame = _as_frame(value, argument)
    is_column = frame.index.name is not None and frame.index.name not in frame
    return frame.reset_index() if is_column else frame


def given_confounds(
    confounds: Any, config: ConfoundSettings, notes: list[str]
) -> pd.DataFrame | None:
    """Return what `read_confounds` would for the same table in a file."""
    if confounds is None:
        return None
    frame, strategy = _as_frame(confounds, "confounds"), config["cleaning"]["confounds"]
    stated_format = config["tables"]["motion_format"]
    is_bare = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    if is_bare and (stated_format or strategy in ("motion", "motion24")):
        values = normalise_confounds(frame, "confounds").to_numpy()
        motion = motion_parameters(values, "confounds", stated_format, notes)
        return pd.DataFrame(motion, columns=MOTION_COLUMNS)
    used = used_columns(strategy, [modern_name(str(name)) for name in frame.columns])
    return normalise_confounds(frame.iloc[:, used], "confounds")


def given_seconds(value: Any, argument: str) -> float:
    try:
        if not isinstance(value, bool) and np.ndim(value) == 0 and np.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{argument} must be in seconds; got {value!r}.")


def _as_frame(value: Any, argument: str) -> pd.DataFrame:
    try:
        return value if isinstance(value, pd.DataFrame) else pd.DataFrame(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{argument} must be a table, such as a DataFrame ({error}).") from None
