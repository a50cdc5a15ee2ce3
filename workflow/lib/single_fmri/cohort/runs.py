"""One run of one subject: its files and its timing."""

from dataclasses import dataclass, field
from typing import Any, TypedDict


class Handling(TypedDict, total=False):
    """What an earlier program left in a run, where that bears on censoring.

    Attributes
    ----------
    n_unsteady : the dummy volumes at its start.
    n_scrubbed : the volumes that were regressed out one by one, at least and at most.
    filtered_confounds : whether its confounds were processed as the series were.
    """

    n_unsteady: int
    n_scrubbed: list[int]
    filtered_confounds: bool


@dataclass(frozen=True)
class RunName:
    """Who and what a run is.

    Attributes
    ----------
    name : unique BIDS-style stem, such as `sub-01_task-stim_run-2`; safe in paths and shells.
    subject, session, run : labels without their prefix; empty when there is none.
    """

    name: str
    subject: str
    session: str
    run: str

    @property
    def label(self) -> str:
        """The run as messages name it: `sub-07 run 2`."""
        session = f" session {self.session}" if self.session else ""
        return f"sub-{self.subject}{session}" + (f" run {self.run}" if self.run else "")

    @property
    def order(self) -> tuple[str, str, int, str, str]:
        """A key to sort by, under which run 10 follows run 9."""
        return self.subject, self.session, len(self.run), self.run, self.name

    def name_fields(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "subject": self.subject,
            "session": self.session,
            "run": self.run,
        }


@dataclass(frozen=True)
class Run(RunName):
    """A checked run. Plain values only, so `Run(**json)` restores `dataclasses.asdict(run)`.

    Attributes
    ----------
    data : absolute path of the image or the ROI table.
    events : one BIDS events file, or FSL three-column files; empty for a resting run.
    start_time : seconds from the events' zero to the first volume.
    n_volumes : counts the volumes that XCP-D removed, too.
    n_voxels : per volume; 0 for a table.
    outliers : XCP-D's file of censored volumes.
    roi_names : the study's order and spelling of the regions, if this run's table has another.
    band_hz : the lowest and highest frequency that an earlier filter left, by the sidecars. An
        open side is None, and so is the whole when no filter is recorded.
    denoised_by : the program that has already denoised the data, such as XCP-D.
    ratings : the files that may hold its ratings, each followed by its sidecars.
    motion : C-PAC's file of motion parameters, which its confounds may lack or hold filtered.
    """

    data: str
    events: list[str]
    confounds: str | None
    mask: str | None
    tr: float
    tr_source: str
    start_time: float
    n_volumes: int
    n_rois: int
    n_voxels: int
    outliers: str | None = None
    roi_names: list[str] = field(default_factory=list)
    band_hz: list[float | None] | None = None
    denoised_by: str | None = None
    ratings: list[list[str]] = field(default_factory=list)
    motion: str | None = None
    handling: Handling = field(default_factory=Handling)


@dataclass(frozen=True)
class RunFiles(RunName):
    """A run as a folder or a run sheet gives it, before any of its files is opened.

    Attributes
    ----------
    sidecars : JSON files, the most specific last.
    raw_image : the same run in the raw dataset.
    tr, start_time : from the run sheet.
    columns : its cell in the run sheet's column that `contrast.by` names, if there is one.
    qc : XCP-D's table of quality measures.
    """

    data: str
    events: list[str]
    confounds: str | None
    mask: str | None
    outliers: str | None = None
    sidecars: list[str] = field(default_factory=list)
    raw_image: str | None = None
    tr: float | None = None
    start_time: float | None = None
    columns: dict[str, str] = field(default_factory=dict)
    qc: str | None = None
    denoised_by: str | None = None
    ratings: list[list[str]] = field(default_factory=list)
    motion: str | None = None


@dataclass
class Found:
    """What a search of the cohort gave.

    `undecided` maps each `select` key that must still be set to its candidates.
    """

    runs: list[RunFiles] = field(default_factory=list)
    excluded: list[RunName] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    undecided: dict[str, list[str]] = field(default_factory=dict)
