"""Which runs had the one stimulus of `course.align: scan`, and whether they agree in its timing."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from single.errors import InputError
from single_fmri.cohort.file_choice import as_yaml
from single_fmri.inputs.trial_types import sounds_like_rest
from single_fmri.settings.analysis import CourseOptions
from single_fmri.steps.time.course_timing import sides_of_runs
from single_fmri.steps.time.film_clock import clips_if_moved, part_numbers, start_of, task_of
from single_fmri.steps.time.timed_runs import TimedRun
from single_fmri.tables.text_files import listed

_ADVICE = (
    "If an event marks the stimulus's start, name its type under `course.start`. Or else list such "
    "runs under `exclude`."
)
# A scanner is often stopped by hand.
_SPARE_VOLUMES, _SPARE_S = 10, 15.0


def of_one_stimulus(
    runs: Sequence[TimedRun], fitted: Collection[str], options: CourseOptions, notes: list[str]
) -> list[TimedRun]:
    """Hold each run to the usual one of its part. A run that a contrast takes must be like it."""
    sure = _of_one_task([x for x in runs if x.identity.name in fitted] or list(runs), options)
    names, films = {run.identity.name for run in sure}, {_film(run, options) for run in sure}
    left_out = {
        x.identity.name: "is of another task" for x in runs if _film(x, options) not in films
    }
    own = [run for run in runs if run.identity.name not in left_out]
    sides, alike = sides_of_runs(own, options), defaultdict(list)
    for run, *key in zip(own, part_numbers(own, sides, options), sides, strict=True):
        alike[tuple(key)].append(run)
    by_clips = bool(clips_if_moved(own, sides, options))
    for group in alike.values():
        usual = _Usual.of([x for x in group if x.identity.name in names] or group, options)
        odd = {
            run.identity.name: why
            for run in group
            if (why := usual.difference(run, run.identity.name in names, by_clips))
        }
        if refused := [f"{name} ({why})" for name, why in odd.items() if name in names]:
            raise InputError(
                f"`course.align: scan` needs runs of one length and timing, like {usual.name}, "
                f"which lasts {_seconds(usual.run):g} s. These differ: {listed(refused, 5)}. "
                + _advice(group, odd, options)
            )
        left_out |= odd
        notes += [] if by_clips else usual.notes([x for x in group if x.identity.name not in odd])
    if left_out:
        notes.append(
            f"The course follows the runs that are like {usual.name}. It leaves out "
            f"{listed((f'{name} ({why})' for name, why in left_out.items()), 3)}."
        )
    return [run for run in runs if run.identity.name not in left_out]


def _advice(runs: Sequence[TimedRun], odd: Collection[str], options: CourseOptions) -> str:
    """Where just the runs of some numbers are odd, they are other parts of the film."""
    numbers = [
        {x.identity.run for x in runs if (x.identity.name in odd) == is_odd} for is_odd in (0, 1)
    ]
    if options["runs"] == "parts" or numbers[0] & numbers[1] or not all(map(all, numbers)):
        return _ADVICE
    return (
        "If the runs are parts of one film, set `course.runs: parts`. To follow one alone, set "
        f"`select.run: {as_yaml(min(numbers[0]))}`, or list the others under `exclude`."
    )


def _film(run: TimedRun, options: CourseOptions) -> str:
    """The parts of a film may be tasks such as `movie1` and `movie2`."""
    return task_of(run).rstrip("0123456789") if options["runs"] == "parts" else task_of(run)


def _seconds(run: TimedRun) -> float:
    return round(run.end_s - run.start_s, 3)


def _spare_s(run: TimedRun) -> float:
    return max(_SPARE_VOLUMES * run.tr, _SPARE_S)


def _of_one_task(runs: list[TimedRun], options: CourseOptions) -> list[TimedRun]:
    """Of several tasks, leave out rest, and then a baseline that cannot be compared in time."""
    if len({_film(run, options) for run in runs}) > 1:
        runs = [run for run in runs if not sounds_like_rest(task_of(run))] or runs
    if len({_film(run, options) for run in runs}) == 1:
        return runs
    sides = np.array(sides_of_runs(runs, options))
    if sides.any():
        seconds = np.array(list(map(_seconds, runs)))
        task, baseline = (np.median(seconds[sides == side]) for side in ("task", "baseline"))
        if abs(task - baseline) <= _spare_s(runs[0]):
            return runs
    return [run for run in runs if run.contrast.get("whole_run") != "baseline"] or runs


@dataclass(frozen=True)
class _Usual:
    """A run of the commonest length."""

    run: TimedRun
    options: CourseOptions

    @classmethod
    def of(cls, runs: Sequence[TimedRun], options: CourseOptions) -> "_Usual":
        usual = Counter(map(_seconds, runs)).most_common(1)[0][0]
        alike = [run for run in runs if _seconds(run) == usual]
        return cls(alike[len(alike) // 2], options)

    @property
    def name(self) -> str:
        return self.run.identity.name

    def difference(self, run: TimedRun, is_wanted: bool, by_clips: bool) -> str:
        """Events that say where the film lies leave a scan free to start and end anywhere."""
        usual, slack = self.run, max(run.tr, self.run.tr) - 1e-3  # Less than a volume.
        spare = _spare_s(run) if is_wanted else slack
        if _film(run, self.options) != _film(usual, self.options):
            return "is of another task"
        if by_clips:
            return ""
        if not self.options["start"] and abs(_seconds(run) - _seconds(usual)) > spare:
            return f"lasts {_seconds(run):g} s"
        if not self.options["start"] and abs(run.start_s - usual.start_s) > spare:
            return f"starts at {run.start_s:g} s, not {usual.start_s:g} s"
        ours, theirs = run.events, usual.events
        if ours is None or theirs is None:
            return "" if ours is theirs else "has no events" if ours is None else "has events"
        later = start_of(run, self.options) - start_of(usual, self.options)
        same = (
            np.array_equal(ours.types, theirs.types)
            and np.abs(ours.onsets - later - theirs.onsets).max() <= slack
            and np.abs(ours.durations - theirs.durations).max() <= slack
        )
        return "" if same else "has other events, or has them at other times"

    def notes(self, runs: Sequence[TimedRun]) -> list[str]:
        usual, said = self.run, []
        odd = [x for x in runs if abs(_seconds(x) - _seconds(usual)) >= max(x.tr, usual.tr) - 1e-3]
        if odd and not self.options["start"]:
            said.append(
                f"Most runs last {_seconds(usual):g} s, unlike "
                f"{listed((f'{x.identity.name} ({_seconds(x):g} s)' for x in odd), 3)}. The course "
                "takes them to differ at their end. If they differ at their start, give their "
                "`start_time` in a run sheet."
            )
        if reordered := [x.identity.name for x in runs if _has_other_files(x, usual)]:
            said.append(
                f"By `stim_file`, {listed(reordered, 3)} had other stimuli than {self.name}, or "
                "had them in another order. They are too brief to be put in order, so a moment of "
                "the course pools different ones."
            )
        return said


def _has_other_files(run: TimedRun, usual: TimedRun) -> bool:
    ours, theirs = run.events, usual.events
    return bool(ours and theirs and not np.array_equal(ours.files, theirs.files))
