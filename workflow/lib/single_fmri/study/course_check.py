"""Whether a study's runs can be put on the clock that `course` asks for."""

import difflib
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from single.course import usable_alignments
from single.errors import InputError
from single_fmri.cohort.units import run_value
from single_fmri.settings.course import aligned_types
from single_fmri.steps.time.course_timing import (
    TimedScan,
    course_blocks,
    has_part,
    schedules,
    trial_names,
    window_of,
)
from single_fmri.study.checked import Study
from single_fmri.study.inspection import Inspected
from single_fmri.tables.text_files import listed

_ADVICE = "Align to an event that marks the stimulus's start, or list such runs under `exclude`."


def check_course(study: Study) -> None:
    """Add to the study's problems and advice, and give it the most moments that it can have."""
    options = study.config["course"]
    parts = reversed(study.parts.values())  # A scan of several contrasts is read as in the first.
    found = {name: each for part in parts for name, each in part.inspected.items()}
    runs, types = sorted(found.values(), key=lambda each: each.run.order), aligned_types(options)
    study.problems += _unknown_types(types, runs) if types else _unlike_scans(runs)
    if study.problems:
        return
    scans = []
    for each in runs:
        run, events = each.run, each.screening.events
        times = run.start_time + run.tr * np.flatnonzero(each.screening.kept)
        blocks = course_blocks(events, run.tr, times[-1], each.contrast, options)
        scans.append(TimedScan(run.subject, times, blocks))
    if not (scans := [scan for scan in scans if has_part(scan, options)]):
        study.problems.append(f"`course`: no trial of {listed(types)} starts during a scan.")
        return
    try:
        layout = schedules(scans, options), window_of(scans, options), runs[0].run.n_rois
        study.course_moments = len(usable_alignments(*layout, options["fwhm_s"])[0][0])
    except InputError as error:
        study.problems.append(f"`course`: {error} See `course.window_s` and `course.fwhm_s`.")


def _unknown_types(types: Sequence[str], runs: Sequence[Inspected]) -> Iterator[str]:
    events = [each.screening.events for each in runs if each.screening.events is not None]
    known = sorted({name for own in events for name in trial_names(own).ravel().tolist()})
    for name in (name for name in types if name not in known):
        close = difflib.get_close_matches(name.lower(), [*known, "scan"], n=1)
        advice = f"Did you mean `{close[0]}`? " if close else ""
        advice += f"The events hold {listed(known, 20)}." if known else "No run has events."
        yield f"`course.align` names the trial type `{name}`, which no run has. {advice}"


def _unlike_scans(runs: Sequence[Inspected]) -> Iterator[str]:
    """Hold each run to the usual one. Times may differ by less than a volume."""
    seconds = [round(each.run.n_volumes * each.run.tr, 3) for each in runs]
    usual = Counter(seconds).most_common(1)[0][0]
    alike = [each for each, length in zip(runs, seconds, strict=True) if length == usual]
    example, odd = alike[len(alike) // 2], []
    for each in runs:
        if difference := _difference(each, example):
            odd.append(f"{each.run.name} ({difference})")
    if odd:
        yield (
            f"`course.align: scan` needs runs of one length and timing, like {example.run.name}, "
            f"which lasts {usual:g} s. These differ: {listed(odd, 5)}. {_ADVICE}"
        )


def _difference(each: Inspected, example: Inspected) -> str:
    run, other = each.run, example.run
    slack = max(run.tr, other.tr) - 1e-3
    if abs(run.n_volumes * run.tr - other.n_volumes * other.tr) > slack:
        return f"lasts {run.n_volumes * run.tr:g} s"
    if abs(run.start_time - other.start_time) > slack:
        return f"starts at {run.start_time:g} s, not {other.start_time:g} s"
    if run_value(run, "task", {}) != run_value(other, "task", {}):
        return "is of another task"
    ours, theirs = each.screening.events, example.screening.events
    if ours is None or theirs is None:
        return "" if ours is theirs else "has no events" if ours is None else "has events"
    same = (
        np.array_equal(ours.types, theirs.types)
        and np.abs(ours.onsets - theirs.onsets).max() <= slack
        and np.abs(ours.durations - theirs.durations).max() <= slack
    )
    return "" if same else "has other events, or has them at other times"
