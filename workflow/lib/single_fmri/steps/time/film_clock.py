"""The clock of `course.align: scan`, for a film that may start late, or come in parts or clips."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from single.course import FEWEST_PEOPLE, SHORTEST_WINDOW_S
from single.errors import InputError
from single_fmri.cohort.units import run_value
from single_fmri.settings.analysis import CourseOptions
from single_fmri.steps.time.timed_runs import Part, Scene, Strand, TimedRun, blocks_of, trial_names
from single_fmri.tables.text_files import counted, listed


class Piece(NamedTuple):
    """A stretch of the film in one run, from `start` on that run's clock."""

    name: str
    run: int
    start: float
    seconds: float


def start_of(run: TimedRun, options: CourseOptions) -> float:
    """Return when the film starts, on the clock of the run's events."""
    if not (marker := options["start"]):
        return 0.0
    events = run.events
    onsets = [] if events is None else events.onsets[(trial_names(events) == marker).any(axis=0)]
    if len(onsets) != 1:
        raise InputError(
            f"`course.start` needs one event of type `{marker}` in each run, but "
            f"{run.identity.name} has {len(onsets) or 'none'}."
        )
    return float(onsets[0])


def task_of(run: TimedRun) -> str:
    return run_value(run.identity, "task", {}) or ""


def part_numbers(
    runs: Sequence[TimedRun], sides: Sequence[str], options: CourseOptions
) -> list[int]:
    """Number the parts of the film from 1, by the runs' tasks and numbers."""
    if options["runs"] == "repeats":
        return [1] * len(runs)
    labelled = list(zip(runs, sides, strict=True))
    visits = Counter((x.identity.subject, x.identity.session, task_of(x), s) for x, s in labelled)
    numbers = [x.identity.run if max(visits.values()) > 1 else "" for x in runs]
    keys = [(len(task_of(x)), task_of(x), len(k), k) for x, k in zip(runs, numbers, strict=True)]
    known = {s: sorted({k for k, own in zip(keys, sides, strict=True) if own == s}) for s in sides}
    return [known[side].index(key) + 1 for key, side in zip(keys, sides, strict=True)]


def clips_if_moved(
    runs: Sequence[TimedRun], sides: Sequence[str], options: CourseOptions
) -> list[Piece]:
    """Return every run's clips, by `stim_file`, unless all people had them at the same times."""
    clips = [_clips(run, number) for number, run in enumerate(runs)]
    first: dict[tuple[int, str], tuple[list[str], np.ndarray]] = {}
    keys = zip(part_numbers(runs, sides, options), sides, strict=True)
    for run, own, key in zip(runs, clips, keys, strict=True):
        names = [clip.name for clip in own]
        starts = np.array([clip.start for clip in own]) - start_of(run, options)
        usual_names, usual_starts = first.setdefault(key, (names, starts))
        if names != usual_names or (np.abs(starts - usual_starts) >= run.tr).any():
            break
    else:
        return []
    if lacking := [run.identity.name for run, own in zip(runs, clips, strict=True) if not own]:
        raise InputError(
            f"`course.align: scan` goes by the clips that `stim_file` names, but the events of "
            f"{listed(lacking, 3)} name none."
        )
    return [clip for own in clips for clip in own]


def _clips(run: TimedRun, number: int) -> list[Piece]:
    """Briefer stimuli are trials, and the blood blurs them into each other."""
    if run.events is None:
        return []
    clips = [
        Piece(name, number, start, end - start)
        for name in set(run.events.files.tolist()) - {""}
        for start, end in blocks_of(run, run.events.files == name).tolist()
        if end - start >= SHORTEST_WINDOW_S
    ]
    return sorted(clips, key=lambda clip: (clip.start, clip.name))


class FilmClock:
    """Pieces of one name are laid on each other, and those of different names end to end."""

    def __init__(
        self, runs: Sequence[TimedRun], sides: Sequence[str], options: CourseOptions
    ) -> None:
        self._runs, self._sides, self._marker = runs, sides, options["start"]
        self._clips = clips_if_moved(runs, sides, options)
        numbers = part_numbers(runs, sides, options)
        starts = [start_of(run, options) for run in runs]
        self._pieces = self._clips or [
            Piece(f"part {numbers[k]}", k, starts[k], run.end_s - starts[k])
            for k, run in enumerate(runs)
        ]
        names = [x.name for x in self._clips] or [f"part {number}" for number in sorted(numbers)]
        self._places: dict[str, Scene] = {}
        for name in dict.fromkeys(names):
            start = max((place.end for place in self._places.values()), default=0.0)
            seconds = np.median([x.seconds for x in self._pieces if x.name == name])
            self._places[name] = Scene(start, start + float(seconds), name)
        self._refuse_rare_pieces()

    def _refuse_rare_pieces(self) -> None:
        for name in self._places if len(self._places) > 1 else ():
            had = [self._runs[x.run].identity for x in self._pieces if x.name == name]
            if len({run.subject for run in had}) < FEWEST_PEOPLE:
                told_by = "`stim_file`" if self._clips else "names"
                way = "" if self._clips else " If they repeat it, set `course.runs: repeats`."
                raise InputError(
                    f"`course.align: scan` needs {FEWEST_PEOPLE} people for each piece of the "
                    f"film, but only {listed([run.name for run in had])} had {name}. Mend their "
                    f"{told_by}, or list them under `exclude`.{way}"
                )

    @property
    def notes(self) -> list[str]:
        if len(self._places) == 1 and not self._clips:
            return []
        order = listed((f"{x.name} from {x.start:.0f} s" for x in self._places.values()), 12)
        if self._clips:
            return [f"By `stim_file`, the course puts everybody's clips in one order: {order}."]
        return [
            f"The course takes each person's runs for {counted(len(self._places), 'part')} of one "
            f"film: {order}. If they repeat one stimulus, set `course.runs: repeats`."
        ]

    def strands(self, by_session: bool) -> list[Strand]:
        """A film may run over several sessions, unless it is repeated in them or `by_session`."""
        sessions = defaultdict(set)
        for piece in self._pieces:
            subject, session, side = self._part(piece, True)
            sessions[subject, side, piece.name].add(session)
        by_session |= len(self._places) == 1 or max(map(len, sessions.values())) > 1
        showings, pieces = Counter[tuple[Part, str]](), defaultdict(list)
        for piece in self._pieces:
            part = self._part(piece, by_session)
            pieces[part, showings[part, piece.name]].append(piece)
            showings[part, piece.name] += 1
        return [self._strand(part, own) for (part, _), own in pieces.items()]

    def _part(self, piece: Piece, by_session: bool) -> Part:
        run = self._runs[piece.run].identity
        return Part(run.subject, run.session if by_session else "", self._sides[piece.run])

    def _strand(self, part: Part, pieces: Sequence[Piece]) -> Strand:
        numbers = list(dict.fromkeys(piece.run for piece in pieces))
        runs = [self._runs[number] for number in numbers]
        if len(self._places) == 1 and not self._clips:
            times = runs[0].times
            return Strand(
                numbers, np.arange(len(times)), times, np.array([pieces[0].start]), [part]
            )
        clock = np.full(sum(len(run.times) for run in runs), np.nan)
        by_run = np.split(clock, np.cumsum([len(run.times) for run in runs])[:-1])
        for piece in pieces:
            run, place = self._runs[piece.run], self._places[piece.name]
            since = run.times - piece.start
            # A clip's volumes come as late as the blood's response to it.
            delayed = since - (run.contrast["delay_s"] if self._clips else 0)
            inside = (delayed >= 0) & (delayed < min(piece.seconds, place.end - place.start))
            by_run[numbers.index(piece.run)][inside] = place.start + since[inside]
        # The spectrum and the shifts need whole volumes between any two.
        rows, tr = np.flatnonzero(np.isfinite(clock)), min(run.tr for run in runs)
        first = clock[rows].min()
        frames, kept = np.unique(np.floor((clock[rows] - first) / tr + 0.5), return_index=True)
        return Strand(numbers, rows[kept], first + tr * frames, np.zeros(1), [part])

    def scenes(self, merged: bool) -> list[Scene]:
        """Return the clips, or the events of each part's first run: by type, or all `merged`."""
        if self._clips:
            return list(self._places.values())
        scenes = []
        for name, place in self._places.items():
            piece = min((x for x in self._pieces if x.name == name), key=self._is_baseline)
            if (events := (run := self._runs[piece.run]).events) is None:
                continue
            shown = ~events.is_rest & (events.types != self._marker)
            for kind in [""] if merged else dict.fromkeys(events.types[shown].tolist()):
                blocks = blocks_of(run, shown & (merged | (events.types == kind)))
                scenes += [
                    Scene(a, b, kind) for a, b in (blocks - piece.start + place.start).tolist()
                ]
        return sorted(scenes)

    def _is_baseline(self, piece: Piece) -> bool:
        return self._sides[piece.run] == "baseline"
