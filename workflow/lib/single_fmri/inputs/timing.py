"""When a run's volumes were taken: its TR, and the time of its first volume."""

import math

import numpy as np

from single.errors import InputError
from single_fmri.cohort.runs import RunFiles
from single_fmri.inputs import halfpipe
from single_fmri.inputs.confound_tables import XCP_D
from single_fmri.inputs.history import History, raw_volumes
from single_fmri.inputs.sidecars import Metadata, finite_number
from single_fmri.inputs.sources import Source
from single_fmri.settings import Config
from single_fmri.settings.course import BY_SCAN

_SHORTEST_TR, _LONGEST_TR = 0.05, 20.0
_LONGEST_STATED_TR = 30.0
# Images store the TR in single precision, and some round it to milliseconds.
_SAME_TR = 2e-3
# As a share of the TR. Slices are taken further apart than this.
_JITTER = 0.1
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
    listed_tr = _volume_spacing(metadata, notes)
    overridden = run.tr is not None or stated is not None
    try:
        sidecar = metadata.seconds("RepetitionTime")
    except InputError:
        if not overridden:
            raise
        sidecar = None
    key = "RepetitionTime"
    if sidecar is None and listed_tr is not None:
        key, sidecar = "VolumeTiming", listed_tr
    elif sidecar is None and (rate := finite_number(metadata.get("SamplingFrequency"))):
        # Under this name HALFpipe writes the TR itself.
        key, sidecar = (
            "SamplingFrequency",
            rate if halfpipe.wrote_sidecars(metadata) else float(f"{1 / rate:.6g}"),
        )
    offers = {"run sheet": run.tr, "study file": stated, "sidecar": sidecar, "header": source.tr}
    offered = {origin: tr for origin, tr in offers.items() if tr is not None}
    if not offered:
        raise InputError(f"{run.data}: nothing gives the TR. {_ADVICE}")
    origin, tr = next(iter(offered.items()))
    if overridden:
        check_stated_tr(tr, notes)
    elif not _SHORTEST_TR <= tr <= _LONGEST_TR:
        path = metadata.origin(key) if origin == "sidecar" else run.data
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


def _volume_spacing(metadata: Metadata, notes: list[str]) -> float | None:
    """Return the step of `VolumeTiming`, which lists the time of each volume."""
    times = metadata.get("VolumeTiming")
    if times is None:
        return None
    numbers = [finite_number(time) for time in times] if isinstance(times, list) else []
    if len(numbers) > 1 and None not in numbers:
        seconds = np.array(numbers, dtype=float).clip(-1e9, 1e9)
        steps = np.diff(seconds)
        if np.allclose(steps, steps.mean(), rtol=_SAME_TR, atol=1e-3):
            return float(f"{steps.mean():.6g}")
        for tr in round(steps.mean(), 3), steps.mean():
            if np.ptp(seconds - tr * np.arange(len(seconds))) < _JITTER * tr:
                notes.append("VolumeTiming jitters a little; the volumes are taken as even.")
                return float(f"{tr:.6g}")
    raise InputError(
        f"{metadata.origin('VolumeTiming')}: by VolumeTiming the volumes are not evenly spaced, "
        "which cannot be analysed."
    )


def start_time(
    run: RunFiles,
    metadata: Metadata,
    history: History,
    n_volumes: int,
    tr: float,
    config: Config,
    notes: list[str],
) -> float:
    """Return the seconds from the events' zero, or from a film's start, to the first volume."""
    is_timed = bool(run.events or run.ratings) or config["course"]["align"] == BY_SCAN
    stated = config["start_time"] if run.start_time is None else run.start_time
    if stated is not None:
        if is_timed and history.n_dummy:
            recorded = (finite_number(metadata.get("StartTime")) or 0.0) + history.n_dummy * tr
            recorded = recorded if history.start_s is None else history.start_s
            if abs(stated - recorded) > tr / 2:
                notes.append(
                    f"{history.producer} removed dummy volumes ({history.n_dummy}), so the run "
                    f"starts at {recorded:g} s, but `start_time` ({stated:g}) is used."
                )
        return stated
    start = metadata.seconds("StartTime")
    if start is not None and abs(start) > n_volumes * tr:
        raise InputError(f"{metadata.origin('StartTime')}: StartTime {start:g} is not in seconds.")
    if not is_timed:
        return start or 0.0
    removed = _removed_volumes(run, history, n_volumes, notes)
    if history.start_s is not None:
        return history.start_s
    if start is None and metadata.get("SliceTimingCorrected") is True:
        notes.append(
            "slice timing was corrected, but no StartTime says to which time; 0 is used. "
            f"For the middle slice, set `start_time: {tr / 2 + tr * (removed or 0):g}`."
        )
    if removed is None:
        ways = "Name the raw images' folder under `raw`. Failing that"
        if history.producer == XCP_D:
            ways = "Add its *_desc-linc_qc.tsv, or name the raw images' folder under `raw`. "
            ways += "Failing those"
        notes.append(
            f"if {history.producer} removed dummy volumes, the events are out of step. {ways}, "
            f"set `start_time` to {start or 0:g} plus {tr:g} for each volume removed."
        )
    return (start or 0.0) + tr * (removed or 0)


def _removed_volumes(
    run: RunFiles, history: History, n_volumes: int, notes: list[str]
) -> int | None:
    """Count the dummy volumes that were cut off, or return None if nothing shows them."""
    acquired, removed = raw_volumes(run), history.n_dummy
    missing = None if acquired is None else acquired - n_volumes
    if removed is None:
        if missing is None or missing < 0:
            return None
        # Only XCP-D is known to cut nothing but the start, once its censored volumes are counted.
        removed = missing if history.producer == XCP_D else 0
    if removed:
        notes.append(
            f"{history.producer} removed dummy volumes ({removed}); the events are timed to match."
        )
    if missing not in (None, removed):
        notes.append(
            f"the raw image has {n_volumes + (missing or 0)} volumes, and this run "
            f"{n_volumes + removed}. If the first were removed and the events not shifted, set "
            "`start_time`."
        )
    return removed
