"""What the course's clock needs to know of a run, and how volumes are laid on that clock."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from single_fmri.cohort.runs import RunName
from single_fmri.inputs.events import Events
from single_fmri.inputs.modulators import Modulator
from single_fmri.settings.analysis import Contrast


class TimedRun(NamedTuple):
    """`times` are those of the uncensored volumes, and `start_s` and `end_s` those of the scan."""

    identity: RunName
    tr: float
    times: np.ndarray
    start_s: float
    end_s: float
    events: Events | None
    contrast: Contrast
    modulator: Modulator | None = None


class Part(NamedTuple):
    """What gets a course of its own. `side` is `task` or `baseline`, if those are compared."""

    subject: str
    session: str
    side: str


class Strand(NamedTuple):
    """Volumes that the test shifts as one: a run, or the pieces of a film in the film's order.

    Attributes
    ----------
    runs, rows : which runs they come from, and their places in those runs laid end to end.
    times, onsets : the volumes' seconds, and the seconds that are time zero.
    parts : one for each onset.
    """

    runs: Sequence[int]
    rows: np.ndarray
    times: np.ndarray
    onsets: np.ndarray
    parts: Sequence[Part]


class Scene(NamedTuple):
    start: float
    end: float
    name: str


def trial_names(events: Events) -> np.ndarray:
    """Return each event's `trial_type`, and below it its label, if `contrast.by` gave it one."""
    return np.array([np.char.partition(events.responses, "\t")[:, 0], events.types])


def blocks_of(run: TimedRun, chosen: np.ndarray) -> np.ndarray:
    """Return (start, end) of the blocks of the `chosen` events that start during the scan."""
    assert run.events is not None
    blocks = run.events.blocks(chosen, run.contrast["merge_gap_s"], run.tr)
    return blocks[blocks[:, 0] < run.times[-1]]
