"""Whether the columns of a series can be those of brain regions."""

import json
import re
from collections.abc import Sequence

import numpy as np

from single.errors import InputError
from single_fmri.inputs.confound_tables import is_confound
from single_fmri.inputs.doubts import MEAN_OF_OTHERS
from single_fmri.tables.text_files import listed

# Even a signal that was rounded to whole numbers takes more values than this.
_MOST_CODES = 4
# A mean over voxels weighs regions by their size, so a little of it is left unexplained.
_MOST_LEFT = 0.15
_TISSUE = re.compile(r"((gr[ae]y|white) matter|csf)(_[0-9]+)?", re.IGNORECASE)  # As CONN has them.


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
            "or that lacks every region, may lack a value."
        )


def _quoted(names: list[str], chosen: np.ndarray) -> str:
    return listed(f'"{names[k]}"' for k in np.flatnonzero(chosen))


def stray_columns(values: np.ndarray, names: list[str], dropped: Sequence[str]) -> list[str]:
    """Return warnings about confounds, codes and means that were saved among the series."""
    ordered = np.sort(values, axis=0)
    distinct = 1 + np.count_nonzero(ordered[1:] != ordered[:-1], axis=0)
    coded = (distinct <= _MOST_CODES) & (len(values) >= 5 * _MOST_CODES)
    doubts = {
        "named like a confound": [x for x in names if is_confound(x) or _TISSUE.fullmatch(x)],
        "with only a few values, like condition codes": [names[k] for k in np.flatnonzero(coded)],
    }
    warnings = [
        f"fitted as a region, but {doubt}: {listed(columns)}. "
        "List what is no region under `extraction.drop_rois`."
        for doubt, columns in doubts.items()
        if columns
    ]
    if (mean := _mean_of_others(values)) is not None:
        warnings.append(
            f'region "{names[mean]}" {MEAN_OF_OTHERS}, or nearly, so it will pass for a '
            f"hub. List it under `extraction.drop_rois`, as in {drop_line([names[mean]], dropped)}."
        )
    return warnings


def _mean_of_others(values: np.ndarray) -> int | None:
    """Find a column that the others' mean explains far better than it does any of them."""
    values = values[np.isfinite(values).all(axis=1)]
    if values.shape[1] < 3 or len(values) < 5 * _MOST_CODES or not np.ptp(values, axis=0).all():
        return None
    own = values / np.abs(values).max()
    own -= own.mean(axis=0)
    others = own.sum(axis=1, keepdims=True) - own
    sizes = np.linalg.norm(own, axis=0) * np.linalg.norm(others, axis=0)
    left = 1 - np.clip((own * others).sum(axis=0) / (sizes + 1e-300), 0, 1) ** 2
    best, second = np.argsort(left)[:2]
    return int(best) if left[best] + 1e-12 < _MOST_LEFT * left[second] else None
