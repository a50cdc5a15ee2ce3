"""What the program that made a run's series records: volumes that it removed, and its denoising."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Handling, RunFiles
from single_fmri.inputs import halfpipe, xcp_d
from single_fmri.inputs.confound_tables import C_PAC, CONN, DISPLACEMENT, GIGA, HALFPIPE, XCP_D
from single_fmri.inputs.images import read_header
from single_fmri.inputs.motion import MOTION_COLUMNS
from single_fmri.inputs.sidecars import Metadata, finite_number
from single_fmri.inputs.sources import Source
from single_fmri.settings import Config
from single_fmri.tables.text_files import listed

_UNSTEADY = "NumberOfVolumesDiscardedByNonsteadyStatesDetector"
_SCRUBBED = "NumberOfVolumesDiscardedByMotionScrubbing"
_NO_MEAN = 1e-4


@dataclass(frozen=True)
class History:
    """What is known to have been done to a run before it came here.

    Attributes
    ----------
    producer : the program that made the series, if it may have removed volumes.
    n_dummy : how many volumes it cut off the start; None if nothing records that.
    start_s : when the first volume was taken, if the producer says so itself.
    denoised_by : the program that has regressed confounds out, or that may have (XCP-D).
    cutoffs : the sides of its temporal filter, where it has its own keys for them.
    """

    producer: str | None = None
    n_dummy: int | None = 0
    start_s: float | None = None
    denoised_by: str | None = None
    handling: Handling = field(default_factory=Handling)
    cutoffs: list[tuple[str, float]] = field(default_factory=list)


def read_history(
    files: RunFiles,
    metadata: Metadata,
    source: Source,
    confounds: pd.DataFrame | None,
    config: Config,
    notes: list[str],
) -> History:
    """Refuse a run whose volumes cannot be put at their true times."""

    def denoiser(producer: str, regressed: object) -> str | None:
        """`regressed` are the confounds that it regressed out: a list, or just whether it did."""
        if not regressed:
            notes.append(f"the sidecar does not show that {producer} regressed out any confound.")
            return files.denoised_by
        named = f" ({listed(regressed, 4)})" if isinstance(regressed, list) else ""
        notes.append(f"{producer} has denoised these series{named}.{_again(files, config)}")
        return producer

    if files.denoised_by == XCP_D:
        counts = xcp_d.read_volume_counts(files.qc, config["tables"], notes)
        xcp_d.check_history(files, metadata, counts, notes)
        return History(XCP_D, counts.dummy, denoised_by=XCP_D)
    # Some add giga_connectome's keys to HALFpipe's, which keeps the volumes that it scrubs.
    if halfpipe.wrote_sidecars(metadata):
        denoised_by = denoiser(HALFPIPE, halfpipe.denoising(metadata))
        handling = halfpipe.handling(files, metadata, source.n_volumes, raw_volumes(files), notes)
        removed = metadata.count("DummyScans"), metadata.seconds("ScanStart")
        timing = (0, 0.0) if "n_unsteady" in handling else removed
        return History(HALFPIPE, *timing, denoised_by, handling, halfpipe.cutoffs(metadata, notes))
    if any(metadata.get(key) is not None for key in (_UNSTEADY, _SCRUBBED, "ConfoundRegressors")):
        if scrubbed := metadata.count(_SCRUBBED):
            raise InputError(
                f"{metadata.origin(_SCRUBBED)}: {GIGA} scrubbed {scrubbed} volumes out and does "
                "not record which, so the others cannot be put at their times. Use a strategy "
                "without scrubbing, such as `simple`, or list the run under `exclude`."
            )
        denoised_by = denoiser(GIGA, metadata.get("ConfoundRegressors"))
        return History(GIGA, metadata.count(_UNSTEADY), denoised_by=denoised_by)
    if (steps := metadata.get("CpacProvenance")) is not None:
        if confounds is None:  # Otherwise such a run is refused, since it is shorter than they.
            notes.append(
                f"{C_PAC} does not record volumes that it censors by `Kill`. Their gaps cannot be "
                "placed, so use series that were made without that method."
            )
        denoised_by = denoiser(C_PAC, "nuisance_regression" in str(steps))
        handling = Handling(filtered_confounds=True) if _is_band_passed(confounds) else Handling()
        return History(C_PAC, None, denoised_by=denoised_by, handling=handling)
    if source.denoised_by == CONN:
        unfound = " Its filter hides the volumes that it scrubbed: add the motion files to censor "
        unfound = f"{unfound}them." * (confounds is None)
        notes.append(
            f"{CONN} has denoised and filtered these series.{_again(files, config)}{unfound}"
        )
        return History(denoised_by=CONN)
    return History(denoised_by=files.denoised_by)


def _again(files: RunFiles, config: Config) -> str:
    is_open = any(choice["key"] == "cleaning.confounds" for choice in config["choices"])
    if not files.confounds or is_open or config["cleaning"]["confounds"] == "none":
        return ""
    return " To regress confounds out again can put noise back: set `cleaning.confounds: none`."


def _is_band_passed(confounds: pd.DataFrame | None) -> bool:
    """C-PAC's filter runs over its confounds too, and takes out their means."""
    if confounds is None or DISPLACEMENT in confounds or not set(MOTION_COLUMNS) <= set(confounds):
        return False
    motion = confounds[MOTION_COLUMNS].to_numpy()
    return bool((np.abs(motion.mean(axis=0)) < _NO_MEAN * motion.std(axis=0)).all())


def raw_volumes(files: RunFiles) -> int | None:
    if files.raw_image is not None:
        with suppress(InputError):  # Its content need not have been fetched.
            return read_header(files.raw_image).n_volumes
    return None


def recorded_motion(metadata: Metadata, config: Config) -> tuple[float | None, float | None]:
    """Return the mean displacement by the sidecars, and the share of volumes past the limit."""
    means = (finite_number(metadata.get(key)) for key in ("FDMean", "MeanFramewiseDisplacement"))
    percent, limit = finite_number(metadata.get("FDPerc")), config["cleaning"]["censor_fd_mm"]
    applies = limit is not None and limit <= halfpipe.MOVED_MM
    return next(filter(None, means), None), percent / 100 if percent and applies else None
