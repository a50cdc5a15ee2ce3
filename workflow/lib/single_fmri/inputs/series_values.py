"""Whether the columns of a series can be those of brain regions."""

import json
from collections.abc import Sequence

import numpy as np

from single.errors import InputError
from single_fmri.inputs.confound_tables import is_confound
from single_fmri.tables.text_files import listed

# Even a signal that was rounded to whole numbers takes more values than this.
_MOST_CODES = 4


class UnusableRegionsError(InputError):
    """`names` are regions that the study could go on without."""

    names: tuple[str, ...] = ()


def drop_line(names: Sequence[str], dropped: Sequence[str]) -> str:
    """Return the line of a study file that drops `names`, besides those `dropped` already."""
    entries = json.dumps([*dropped, *names], ensure_ascii=False)
    return f"`extraction: {{drop_rois: {entries}}}`"


def unusable_regions(
    fault: str, names: Sequence[str], dropped: Sequence[str]
) -> UnusableRegionsError:
    """Add to a sentence about regions the ways to go on without them."""
    error = UnusableRegionsError(
        f"{fault} To go on, list the subject under `exclude`, or set {drop_line(names, dropped)}."
    )
    error.names = tuple(names)
    return error


def check_values(values: np.ndarray, names: list[str], path: str, dropped: Sequence[str]) -> None:
    """Refuse regions that have no value, or only one. `dropped` is `extraction.drop_rois`."""
    finite = np.isfinite(values)
    lowest = values.min(axis=0, where=finite, initial=np.inf)
    highest = values.max(axis=0, where=finite, initial=-np.inf)
    faults = {"has no value in any volume": lowest > highest, "is constant": lowest == highest}
    said = [
        f"ROI {_quoted(names, faulty)} {fault}" for fault, faulty in faults.items() if faulty.any()
    ]
    if said:
        unusable = [names[k] for k in np.flatnonzero(lowest >= highest)]
        raise unusable_regions(f"{path}: {', and '.join(said)}.", unusable, dropped)


def refuse_gaps(gaps: np.ndarray, names: list[str], path: str) -> None:
    """Refuse the missing values, marked as volumes × regions, of volumes that would be used."""
    if gaps.any():
        holed = _quoted(names, gaps.sum(axis=0))
        raise InputError(
            f"{path}: ROI {holed} has missing or infinite values, first "
            f"in volume {np.flatnonzero(gaps.any(axis=1))[0] + 1}. Only a volume that is censored, "
            "by its confounds or by `cleaning.dummy_volumes`, may lack a value."
        )


def _quoted(names: list[str], chosen: np.ndarray) -> str:
    return listed(f'"{names[k]}"' for k in np.flatnonzero(chosen))


def stray_columns(values: np.ndarray, names: list[str]) -> list[str]:
    """Return warnings about confounds and condition codes that were saved among the series."""
    ordered = np.sort(values, axis=0)
    distinct = 1 + np.count_nonzero(ordered[1:] != ordered[:-1], axis=0)
    coded = (distinct <= _MOST_CODES) & (len(values) >= 5 * _MOST_CODES)
    doubts = {
        "named like a confound": [name for name in names if is_confound(name)],
        "with only a few values, like condition codes": [names[k] for k in np.flatnonzero(coded)],
    }
    return [
        f"fitted as a region, but {doubt}: {listed(columns)}. "
        "List what is no region under `extraction.drop_rois`."
        for doubt, columns in doubts.items()
        if columns
    ]
