"""Which of the usable runs the course takes, and whether they can be put on its clock."""

import difflib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from single.course import usable_alignments
from single.errors import InputError
from single_fmri.cohort.labels import same_label
from single_fmri.settings import Config
from single_fmri.settings.contrasts import is_stated
from single_fmri.settings.course import aligned_types
from single_fmri.steps.time.course_notes import OVERLAID
from single_fmri.steps.time.course_timing import Layout, has_part, lay_out, trials
from single_fmri.steps.time.film_clock import task_of
from single_fmri.steps.time.timed_runs import TimedRun, trial_names
from single_fmri.study.checked import CoursePart
from single_fmri.study.film_check import of_one_stimulus
from single_fmri.study.inspection import Inspected
from single_fmri.tables.text_files import listed


def timed_run(each: Inspected) -> TimedRun:
    run = each.run
    times = run.start_time + run.tr * np.flatnonzero(each.screening.kept)
    span = run.start_time, run.start_time + run.tr * run.n_volumes
    seen = each.screening
    return TimedRun(run, run.tr, times, *span, seen.events, each.contrast, seen.modulator)


def course_part(usable: Iterable[Inspected], fitted: Collection[str], config: Config) -> CoursePart:
    """`fitted` names the runs that a contrast takes. Raises if there can be no course."""
    options, notes = config["course"], list[str]()
    inspected = sorted(usable, key=lambda each: each.run.order)
    runs, types = list(map(timed_run, inspected)), aligned_types(options)
    _refuse_unknown("align", types, runs)
    _refuse_unknown("start", list(filter(None, [options["start"]])), runs)
    runs = runs if types else of_one_stimulus(runs, fitted, options, notes)
    if not (own := [run for run in runs if has_part(run, options)]):
        raise InputError(f"`course`: no trial of {listed(types)} starts during a scan.")
    layout = lay_out(own, options, options["across_people"] and bool(config["test"]["sessions"]))
    try:
        timing = layout.schedules, layout.window, inspected[0].run.n_rois
        moments = len(usable_alignments(*timing, options["fwhm_s"])[0][0])
    except InputError as error:
        raise InputError(f"`course`: {error} See `course.window_s` and `course.fwhm_s`.") from None
    pooled, subjects = [x.identity.name for x in own], {x.identity.subject for x in own}
    if absent := sorted({run.identity.subject for run in runs} - subjects):
        names = listed(f"sub-{subject}" for subject in absent)
        notes.append(f"The course leaves out {names}, who had none of its trials.")
    if fitted and (added := [name for name in pooled if name not in fitted]):
        notes.append(f"The course also takes {listed(added, 5)}, which no contrast could use.")
    notes += [*layout.notes, *_about_trials(own, layout, config), *_overlaid(layout, config)]
    # What people share is measured in all who had the stimulus.
    shared, taken = bool(types) and config["stimulus"] == "shared", set(pooled)
    read = [x for x in inspected if x.run.name in taken or (shared and x.screening.has_labels)]
    return CoursePart(read, len(pooled), moments, notes, len(subjects), len(layout.parts))


def _about_trials(runs: Sequence[TimedRun], layout: Layout, config: Config) -> Iterator[str]:
    options, types = config["course"], aligned_types(config["course"])
    has_sides = any(part.side for part in layout.parts)
    if len(types) > 1 and options["across_people"] and not (has_sides or runs[0].modulator):
        sides = "both sides of" if is_stated(config) else "them as `task` and `baseline` under"
        yield (
            f"The course pools {listed(types)}. To see when they differ, "
            f"{'align to' if is_stated(config) else 'name'} {sides} `contrast`."
        )
    if has_sides and not types and options["fwhm_s"] is None:
        yield (
            "The course compares whole runs under a narrow kernel, which suits brief changes. For "
            "one that lasts minutes, as after a drug, set `course.fwhm_s` to about 120."
        )
    is_once = len(types) == 1 and all(len(trials(run, options)) == 1 for run in runs)
    if is_once and not options["window_s"] and layout.stimulus[0][1] <= runs[0].tr:
        yield (
            f"The course follows only {layout.window[1]:g} s after `{types[0]}`. If that marks the "
            f"start of a film, set `course: {{align: scan, start: {types[0]}}}`."
        )


def _overlaid(layout: Layout, config: Config) -> Iterator[str]:
    """Say if a person's runs share the scan's clock, and are not what the study compares."""
    compared = config["test"]["sessions"] or () if config["course"]["across_people"] else ()
    showings = Counter(
        (part.subject, part.side, *(same_label(part.session, x, "ses") for x in compared))
        for part in (strand.parts[0] for strand in layout.strands)
    )
    if not aligned_types(config["course"]) and max(showings.values()) > 1:
        parts = " If they are parts of one film, set `course.runs: parts`."
        yield (
            f"Under `course.align: scan`, {OVERLAID}. That is right only if every run had the same "
            "stimulus. If not, choose one with `select.run` or `select.session`."
            + parts
            * (config["course"]["runs"] != "parts")
        )


def _refuse_unknown(key: str, types: Sequence[str], runs: Sequence[TimedRun]) -> None:
    events = [run.events for run in runs if run.events is not None]
    known = sorted({name for own in events for name in trial_names(own).ravel().tolist()})
    messages, scan = [], ["scan"] * (key == "align")
    for name in (name for name in types if name not in known):
        is_task = name in map(task_of, runs)
        close = scan if is_task else difflib.get_close_matches(name.lower(), [*known, *scan], 1)
        advice = f"Did you mean `{close[0]}`? " if close else ""
        advice += f"The events hold {listed(known, 20)}." if known else "No run has events."
        messages.append(f"`course.{key}` names the trial type `{name}`, which no run has. {advice}")
    if messages:
        raise InputError(" ".join(messages))
