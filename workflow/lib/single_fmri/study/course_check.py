"""Which of the usable runs the course takes, and whether they can be put on its clock."""

import difflib
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from single.course import usable_alignments
from single.errors import InputError
from single_fmri.cohort.units import run_value
from single_fmri.inputs.trial_types import sounds_like_rest
from single_fmri.settings import Config
from single_fmri.settings.course import aligned_types
from single_fmri.steps.time import course_timing as timing
from single_fmri.study.checked import CoursePart
from single_fmri.study.inspection import Inspected
from single_fmri.tables.text_files import listed

_ADVICE = "Align to an event that marks the stimulus's start, or list such runs under `exclude`."


def course_part(usable: Iterable[Inspected], fitted: Collection[str], config: Config) -> CoursePart:
    """`fitted` names the runs that a contrast takes. Raises if there can be no course."""
    options, notes = config["course"], list[str]()
    runs, types = sorted(usable, key=lambda each: each.run.order), aligned_types(options)
    if types:
        _refuse_unknown(types, runs)
    else:
        runs = _of_one_stimulus(runs, fitted, notes)
    pooled = {}
    for each in runs:
        run, events = each.run, each.screening.events
        times = run.start_time + run.tr * np.flatnonzero(each.screening.kept)
        blocks = timing.course_blocks(events, run.tr, times[-1], each.contrast, options)
        if timing.has_part(timed := timing.TimedRun(run.subject, times, blocks), options):
            pooled[run.name] = timed
    if not (own := list(pooled.values())):
        raise InputError(f"`course`: no trial of {listed(types)} starts during a scan.")
    try:
        layout = timing.schedules(own, options), timing.window_of(own, options), run.n_rois
        moments = len(usable_alignments(*layout, options["fwhm_s"])[0][0])
    except InputError as error:
        raise InputError(f"`course`: {error} See `course.window_s` and `course.fwhm_s`.") from None
    if absent := sorted({each.run.subject for each in runs} - {each.subject for each in own}):
        names = listed(f"sub-{subject}" for subject in absent)
        notes.append(f"The course leaves out {names}, who had none of its trials.")
    if fitted and (added := [name for name in pooled if name not in fitted]):
        notes.append(f"The course also takes {listed(added, 5)}, which no contrast could use.")
    # What people share is measured in all who had the stimulus.
    shared = config["stimulus"] == "shared"
    read = [x for x in runs if x.run.name in pooled or (shared and x.screening.has_labels)]
    return CoursePart(read, len(pooled), moments, notes)


def _refuse_unknown(types: Sequence[str], runs: Sequence[Inspected]) -> None:
    events = [each.screening.events for each in runs if each.screening.events is not None]
    known = sorted({name for own in events for name in timing.trial_names(own).ravel().tolist()})
    messages = []
    for name in (name for name in types if name not in known):
        is_task = name in map(_task, runs)
        close = (
            ["scan"] if is_task else difflib.get_close_matches(name.lower(), [*known, "scan"], 1)
        )
        advice = f"Did you mean `{close[0]}`? " if close else ""
        advice += f"The events hold {listed(known, 20)}." if known else "No run has events."
        messages.append(f"`course.align` names the trial type `{name}`, which no run has. {advice}")
    if messages:
        raise InputError(" ".join(messages))


def _task(each: Inspected) -> str:
    return run_value(each.run, "task", {}) or ""


def _of_one_stimulus(
    runs: Sequence[Inspected], fitted: Collection[str], notes: list[str]
) -> list[Inspected]:
    """Hold each run to the usual one. Of several tasks, that is neither rest nor a baseline."""
    sure = [each for each in runs if each.run.name in fitted] or list(runs)
    if len(set(map(_task, sure))) > 1:
        sure = [each for each in sure if not sounds_like_rest(_task(each))] or sure
    if len(set(map(_task, sure))) > 1:
        sure = [each for each in sure if each.contrast.get("whole_run") != "baseline"] or sure
    seconds = [round(each.run.n_volumes * each.run.tr, 3) for each in sure]
    usual = Counter(seconds).most_common(1)[0][0]
    alike = [each for each, length in zip(sure, seconds, strict=True) if length == usual]
    example = alike[len(alike) // 2]
    odd = {x.run.name: f"{x.run.name} ({why})" for x in runs if (why := _difference(x, example))}
    if refused := [odd[each.run.name] for each in sure if each.run.name in odd]:
        raise InputError(
            f"`course.align: scan` needs runs of one length and timing, like {example.run.name}, "
            f"which lasts {usual:g} s. These differ: {listed(refused, 5)}. {_ADVICE}"
        )
    if odd:
        notes.append(
            f"The course follows the runs that are like {example.run.name}. It leaves out "
            f"{listed(odd.values(), 3)}."
        )
    return [each for each in runs if each.run.name not in odd]


def _difference(each: Inspected, example: Inspected) -> str:
    run, other = each.run, example.run
    slack = max(run.tr, other.tr) - 1e-3  # Times may differ by less than a volume.
    if _task(each) != _task(example):
        return "is of another task"
    if abs(run.n_volumes * run.tr - other.n_volumes * other.tr) > slack:
        return f"lasts {run.n_volumes * run.tr:g} s"
    if abs(run.start_time - other.start_time) > slack:
        return f"starts at {run.start_time:g} s, not {other.start_time:g} s"
    ours, theirs = each.screening.events, example.screening.events
    if ours is None or theirs is None:
        return "" if ours is theirs else "has no events" if ours is None else "has events"
    same = (
        np.array_equal(ours.types, theirs.types)
        and np.abs(ours.onsets - theirs.onsets).max() <= slack
        and np.abs(ours.durations - theirs.durations).max() <= slack
    )
    return "" if same else "has other events, or has them at other times"
