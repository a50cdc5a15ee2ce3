"""What the program that made a run's series records: volumes that it removed, and its denoising."""

from dataclasses import dataclass
from typing import Any

from single.errors import InputError
from single_fmri.cohort.runs import RunFiles
from single_fmri.inputs import xcp_d
from single_fmri.inputs.confound_tables import XCP_D
from single_fmri.inputs.sidecars import Metadata, finite_number
from single_fmri.settings.inputs import Tables
from single_fmri.tables.text_files import listed

GIGA, HALFPIPE, C_PAC = "giga_connectome", "HALFpipe", "C-PAC"
_UNSTEADY = "NumberOfVolumesDiscardedByNonsteadyStatesDetector"
_SCRUBBED = "NumberOfVolumesDiscardedByMotionScrubbing"


@dataclass(frozen=True)
class History:
    """What is known to have been done to a run before it came here.

    Attributes
    ----------
    producer : the program that made the series, if it may have removed volumes.
    n_dummy : how many volumes it cut off the start; None if nothing records that.
    start_s : when the first volume was taken, if the producer says so itself.
    denoised_by : the program that has regressed confounds out, or that may have (XCP-D).
    """

    producer: str | None = None
    n_dummy: int | None = 0
    start_s: float | None = None
    denoised_by: str | None = None


def is_halfpipe(metadata: Metadata) -> bool:
    return isinstance(metadata.get("Setting"), dict) or metadata.get("DummyScans") is not None


def read_history(files: RunFiles, metadata: Metadata, tables: Tables, notes: list[str]) -> History:
    """Refuse a run whose volumes cannot be put at their true times."""
    if files.denoised_by == XCP_D:
        counts = xcp_d.read_volume_counts(files.qc, tables, notes)
        xcp_d.check_history(files, metadata, counts, notes)
        return History(XCP_D, counts.dummy, denoised_by=XCP_D)
    # HALFpipe copies giga_connectome's keys, but keeps the volumes that it flags.
    if is_halfpipe(metadata):
        setting = metadata.get("Setting")
        removed = setting.get("ConfoundsRemoval") if isinstance(setting, dict) else None
        denoiser = _denoiser(HALFPIPE, removed, files, notes)
        return History(
            HALFPIPE, _count(metadata, "DummyScans"), metadata.seconds("ScanStart"), denoiser
        )
    if any(metadata.get(key) is not None for key in (_UNSTEADY, _SCRUBBED, "ConfoundRegressors")):
        if scrubbed := _count(metadata, _SCRUBBED):
            raise InputError(
                f"{metadata.origin(_SCRUBBED)}: {GIGA} scrubbed {scrubbed} volumes out and does "
                "not record which, so the others cannot be put at their times. Use a strategy "
                "without scrubbing, such as `simple`, or list the run under `exclude`."
            )
        denoiser = _denoiser(GIGA, metadata.get("ConfoundRegressors"), files, notes)
        return History(GIGA, _count(metadata, _UNSTEADY), denoised_by=denoiser)
    if (steps := metadata.get("CpacProvenance")) is not None:
        notes.append(
            f"{C_PAC} does not record volumes that it censors by `Kill`. Their gaps cannot be "
            "placed, so use series that were made without that method."
        )
        denoiser = _denoiser(C_PAC, "nuisance_regression" in str(steps), files, notes)
        return History(C_PAC, None, denoised_by=denoiser)
    return History(denoised_by=files.denoised_by)


def _count(metadata: Metadata, key: str) -> int | None:
    if (value := metadata.get(key)) is None:
        return None
    count = finite_number(value)
    if count is None or count < 0 or not count.is_integer():
        raise InputError(f"{metadata.origin(key)}: {key} must count volumes, got {value!r}.")
    return int(count)


def _denoiser(producer: str, confounds: Any, files: RunFiles, notes: list[str]) -> str | None:
    """`confounds` are those that the producer regressed out: a list, or just whether it did."""
    if not confounds:
        notes.append(f"the sidecar does not show that {producer} regressed out any confound.")
        return files.denoised_by
    named = f" ({listed(confounds, 4)})" if isinstance(confounds, list) else ""
    again = " To regress confounds out again can put noise back: set `cleaning.confounds: none`."
    notes.append(f"{producer} has denoised these series{named}.{again if files.confounds else ''}")
    return producer
