"""How a study's runs lie on the course's clock. The check and the jobs both ask here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from single.alignment import Schedule
from single.course import FEWEST_PEOPLE, reach
from single_fmri.inputs.modulators import Modulator
from single_fmri.inputs.trial_types import sides_of
from single_fmri.settings.analysis import CourseOptions, CourseSettings
from single_fmri.settings.course import aligned_types
from single_fmri.steps.time.film_clock import FilmClock
from single_fmri.steps.time.timed_runs import Part, Scene, Strand, TimedRun, blocks_of, trial_names

# The usual window starts before the onset, and lasts until the response has faded.
BEFORE_S, AFTER_S = 5.0, 15.0
SIDES = ("task", "baseline")
_LOOKS = 9


@dataclass(frozen=True)
class Layout:
    """`stimulus` has rows of (start, end): of a typical trial, or of a film's events."""

    strands: list[Strand]
    window: list[float]
    stimulus: list[list[float]]
    scenes: list[Scene] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def parts(self) -> list[Part]:
        return sorted({part for strand in self.strands for part in strand.parts})

    @property
    def schedules(self) -> list[Schedule]:
        return _schedules(self.strands)


def lay_out(runs: Sequence[TimedRun], options: CourseOptions, by_session: bool) -> Layout:
    """All `runs` have a part in the course. `by_session` keeps sessions apart, to compare them."""
    if aligned_types(options):
        return _by_trials(runs, options)
    film = FilmClock(runs, sides_of_runs(runs, options), options)
    strands = film.strands(by_session)
    start, end = reach(_schedules(strands))
    window = _window(max(start, 0) if options["start"] else start, end, options)
    stimulus = [[scene.start, scene.end] for scene in film.scenes(merged=True)]
    return Layout(strands, window, stimulus, film.scenes(merged=False), film.notes)


def has_part(run: TimedRun, options: CourseOptions) -> bool:
    return not aligned_types(options) or bool(len(trials(run, options)))


def by_scenes(runs: Iterable[TimedRun], config: CourseSettings) -> bool:
    """Whether the trials are the scenes of one film. A lone onset in each run marks its start."""
    options = config["course"]
    return config["stimulus"] == "shared" and any(len(trials(x, options)) > 1 for x in runs)


def trials(run: TimedRun, options: CourseOptions) -> np.ndarray:
    """Return (start, end) of the blocks of the aligned types."""
    names = np.empty((2, 0)) if run.events is None else trial_names(run.events)
    types = aligned_types(options) if names.size else []
    blocks = [blocks_of(run, (names == name).any(axis=0)) for name in types]
    return np.unique(np.vstack([np.empty((0, 2)), *blocks]), axis=0)


def sides_of_runs(runs: Sequence[TimedRun], options: CourseOptions) -> list[str]:
    """Return each whole run's side, if the course can compare the two."""
    sides = [run.contrast.get("whole_run", "") for run in runs]
    parts = [Part(run.identity.subject, "", side) for run, side in zip(runs, sides, strict=True)]
    return sides if _are_compared(parts, options) else [""] * len(runs)


def _are_compared(parts: Sequence[Part], options: CourseOptions) -> bool:
    task, baseline = ({part.subject for part in parts if part.side == side} for side in SIDES)
    return options["across_people"] and len(task & baseline) >= FEWEST_PEOPLE


def _by_trials(runs: Sequence[TimedRun], options: CourseOptions) -> Layout:
    blocks, strands = [trials(run, options) for run in runs], []
    for number, (run, own) in enumerate(zip(runs, blocks, strict=True)):
        who = run.identity.subject, run.identity.session
        sides = (
            _halves(run.modulator, own)
            if run.modulator
            else _sides_of_trials(run, own[:, 0], options)
        )
        parts = [Part(*who, side) for side in sides]
        strands.append(Strand([number], np.arange(len(run.times)), run.times, own[:, 0], parts))
    if not _are_compared([part for strand in strands for part in strand.parts], options):
        strands = [x._replace(parts=[part._replace(side="") for part in x.parts]) for x in strands]
    (start, end), seconds = reach(_schedules(strands)), float(np.median(np.diff(np.vstack(blocks))))
    window = _window(max(start, -BEFORE_S), min(end, seconds + AFTER_S), options)
    return Layout(strands, window, [[0.0, seconds]])


def _sides_of_trials(run: TimedRun, onsets: np.ndarray, options: CourseOptions) -> list[str]:
    """A block is on the side of its first event, or on none if that has both."""
    assert run.events is not None
    contrast, events = run.contrast, run.events
    if "whole_run" in contrast or not (contrast["task"] or contrast["baseline"]):
        return [contrast.get("whole_run", "")] * len(onsets)
    side = sides_of(set(events.types.tolist()), contrast)
    aligned = np.isin(trial_names(events), aligned_types(options)).any(axis=0)
    firsts = (events.types[aligned & (events.onsets == onset)].tolist() for onset in onsets)
    found = [{side[name] for name in names}.intersection(SIDES) for names in firsts]
    return [own.pop() if len(own) == 1 else "" for own in found]


def _halves(modulator: Modulator, blocks: np.ndarray) -> list[str]:
    """Blocks are split at their median value, once drift and the like are held constant."""
    seen = np.linspace(blocks[:, 0], blocks[:, 1], _LOOKS) + modulator.delay_s
    design = modulator.design
    leaning, counted = (np.interp(seen, modulator.times, x).mean(axis=0) for x in design.T[:2])
    has_value = np.interp(seen, modulator.times, np.isfinite(modulator.levels)).mean(axis=0) > 0.5
    if modulator.flaw or not has_value.any():
        return [""] * len(blocks)
    values = leaning / np.where(has_value, counted, np.nan)
    middle = np.nanmedian(values)
    return np.select([values > middle, values < middle], SIDES, "").tolist()


def _schedules(strands: Sequence[Strand]) -> list[Schedule]:
    subjects = [strand.parts[0].subject for strand in strands]
    people = {subject: number for number, subject in enumerate(sorted(set(subjects)))}
    return [
        Schedule(people[who], x.times, x.onsets) for who, x in zip(subjects, strands, strict=True)
    ]


def _window(start: float, end: float, options: CourseOptions) -> list[float]:
    return options["window_s"] or [round(start, 1), round(end, 1)]
