"""When a run's volumes were taken: its TR, and the time of its first volume."""

import math
from pathlib import Path

from single.errors import InputError
from single_fmri.cohort.runs import RunFiles
from single_fmri.inputs.images import read_header
from single_fmri.inputs.sidecars import Metadata
from single_fmri.inputs.sources import Source

_SHORTEST_TR, _LONGEST_TR = 0.05, 20.0
_LONGEST_STATED_TR = 30.0
# Images store the TR in single precision, and some round it to milliseconds.
_SAME_TR = 2e-3
_ADVICE = "Set `tr` in the study file, or RepetitionTime in a JSON sidecar."


def check_stated_tr(tr: float, notes: list[str]) -> None:
    """A TR that the user typed is trusted further than one that a program wrote."""
    if not 0 < tr <= _LONGEST_STATED_TR:
        raise InputError(
            f"tr must be in seconds, above 0 and at most {_LONGEST_STATED_TR:g}; got {tr:g}."
        )
    if not _SHORTEST_TR <= tr <= _LONGEST_TR:
        notes.append(f"a TR of {tr:g} s is unusual. Make sure that it is in seconds.")


def repetition_time(
    run: RunFiles, metadata: Metadata, source: Source, stated: float | None, notes: list[str]
) -> tuple[float, str]:
    """Return the TR and where it came from: run sheet, study file, sidecar or header."""
    if metadata.get("VolumeTiming") is not None:
        raise InputError(
            f"{metadata.origin('VolumeTiming')}: VolumeTiming means that the volumes may be "
            "unevenly spaced, which cannot be analysed."
        )
    overridden = run.tr is not None or stated is not None
    try:
        sidecar = metadata.seconds("RepetitionTime")
    except InputError:
        if not overridden:
            raise
        sidecar = None
    offers = {"run sheet": run.tr, "study file": stated, "sidecar": sidecar, "header": source.tr}
    offered = {origin: tr for origin, tr in offers.items() if tr is not None}
    if not offered:
        raise InputError(f"{run.data}: nothing gives the TR. {_ADVICE}")
    origin, tr = next(iter(offered.items()))
    if overridden:
        check_stated_tr(tr, notes)
    elif not _SHORTEST_TR <= tr <= _LONGEST_TR:
        path = metadata.origin("RepetitionTime") if origin == "sidecar" else run.data
        unit = " Is it in milliseconds?" if tr > _LONGEST_TR else ""
        raise InputError(f"{path}: a TR of {tr:g} s is not plausible.{unit} {_ADVICE}")
    if origin == "header" and tr == 1:
        doubt = "the header's TR is 1, which programs also write when they do not know it"
        if not source.tr_has_unit:
            raise InputError(f"{run.data}: {doubt}. {_ADVICE}")
        notes.append(f"{doubt}. Confirm it with `tr: 1`.")
    notes += [
        f"the {other}'s TR is {value:g}, but the {origin}'s {tr:g} s is used."
        for other, value in offered.items()
        if not math.isclose(value, tr, rel_tol=_SAME_TR)
    ]
    return tr, origin


def start_time(
    run: RunFiles,
    metadata: Metadata,
    n_volumes: int,
    tr: float,
    stated: float | None,
    notes: list[str],
) -> float:
    """Return the seconds from the events' zero to the first volume."""
    for given in (run.start_time, stated):
        if given is not None:
            return given
    start = metadata.seconds("StartTime")
    if start is not None and abs(start) > n_volumes * tr:
        raise InputError(f"{metadata.origin('StartTime')}: StartTime {start:g} is not in seconds.")
    if not run.events:
        return start or 0.0
    if start is None and metadata.get("SliceTimingCorrected") is True:
        notes.append(
            "slice timing was corrected, but no StartTime says to which time; 0 is used. "
            f"For the middle slice, set `start_time: {tr / 2:g}`."
        )
    return (start or 0.0) + tr * _removed_volumes(run, n_volumes, notes)


def _removed_volumes(run: RunFiles, n_volumes: int, notes: list[str]) -> int:
    """Count the dummy volumes that XCP-D cut off. Only the raw image shows them."""
    missing = None
    if run.raw_image is not None and Path(run.raw_image).exists():
        try:
            missing = read_header(run.raw_image).n_volumes - n_volumes
        except InputError:
            missing = None
    if run.outliers and missing is not None and missing >= 0:
        if missing:
            notes.append(
                f"XCP-D removed the first {missing} volumes; the events are timed to match."
            )
        return missing
    if run.outliers:
        notes.append(
            "if XCP-D removed dummy volumes, the events are out of step. Name the raw images' "
            "folder under `raw`, or set `start_time` to the seconds removed (0 if none)."
        )
    elif missing:
        notes.append(
            f"the raw image has {n_volumes + missing} volumes, and this run {n_volumes}. If the "
            "first were removed and the events not shifted, set `start_time`."
        )
    return 0
