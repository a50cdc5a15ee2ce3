"""Whether the runs of a cohort agree with each other, and with the settings."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from single.conditions import contrast_volumes
from single_fmri.cohort.file_choice import as_yaml
from single_fmri.cohort.labels import same_label
from single_fmri.cohort.runs import Run, RunName
from single_fmri.cohort.units import unknown_column
from single_fmri.families import unmeasurable
from single_fmri.inputs.events import label_volumes
from single_fmri.inputs.regions import region_key
from single_fmri.inputs.screening import Screening, motion_means
from single_fmri.inputs.trial_types import (
    REST,
    named_types,
    side_of_gaps,
    sides_of,
    sounds_like_rest,
    spelled_alike,
    type_key,
)
from single_fmri.settings import Config
from single_fmri.settings.analysis import Contrast, GroupTest
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, pools_runs
from single_fmri.settings.course import aligned_types
from single_fmri.steps.group.formula import Covariates, Design, build_design, with_motion
from single_fmri.study.inspection import Inspected
from single_fmri.tables.text_files import in_words, listed

_TYPES_SHOWN = 20


def held_to_usual(
    taken: Mapping[str, Inspected], deciding: Mapping[str, Inspected], problems: list[str]
) -> tuple[list[Run], tuple[str, ...]]:
    """Return the runs, and the regions in the order and spelling that most `deciding` ones have."""
    ordered, runs = sorted(deciding.values(), key=lambda each: each.run.order), []
    counts = Counter(each.roi_names for each in ordered)
    usual = max(counts, key=counts.__getitem__, default=())
    example = next((each.run.label for each in ordered if each.roi_names == usual), "")
    for run, names in ((each.run, each.roi_names) for each in taken.values()):
        if difference := region_difference(names, usual):
            problems.append(
                f"{run.label}: {run.data} {difference}, unlike {example}. All runs need the same "
                "regions: list these under `extraction.drop_rois`, or the run under `exclude`."
            )
        else:
            runs.append(run if names == usual else replace(run, roi_names=[*usual]))
    return runs, usual


def region_difference(names: Sequence[str], usual: Sequence[str]) -> str:
    """Return words like `lacks A and adds B`, or none if both are the same regions."""
    own_keys, usual_keys = set(map(region_key, names)), set(map(region_key, usual))
    changes = {
        "lacks": [name for name in usual if region_key(name) not in own_keys],
        "adds": [name for name in names if region_key(name) not in usual_keys],
    }
    twice = set(names) != set(usual) and not len(own_keys) == len(names) == len(usual)
    difference = " and ".join(f"{verb} {listed(odd)}" for verb, odd in changes.items() if odd)
    return difference or ("names a region twice" if twice else "")


def undropped_regions(drop_rois: Sequence[str], dropped_keys: Collection[str]) -> list[str]:
    return [
        f"`extraction.drop_rois`: no region is named `{name}`."
        for name in drop_rois
        if region_key(name) not in dropped_keys
    ]


def count_types(screenings: Iterable[Screening], contrast: Contrast) -> dict[str, int]:
    """Count the cohort's events by trial type, however each run spells it."""
    events = [each.events for each in screenings if each.events is not None]
    types = [name for each in events for name in each.types.tolist()]
    return dict(sorted(Counter(spelled_alike(types, named_types(contrast), [])).items()))


def contrast_problems(contrast: Contrast, types: Collection[str]) -> list[str]:
    """Refuse a side of the contrast of which no run has any type."""
    if contrast["by"] != BY_TRIAL_TYPE and not types:
        return [unknown_column(contrast["by"], ())]
    empty = [
        name
        for side in (contrast["task"], contrast["baseline"])
        if side and len(_absent(side, types)) == len(side)
        for name in side
    ]
    return [_lacking(empty, types)] if empty else []


def contrast_warnings(contrast: Contrast, types: Collection[str]) -> list[str]:
    warnings = []
    if absent := _absent(named_types(contrast), types):
        warnings.append(_lacking(absent, types))
    tasks = [name for name, side in sides_of(types, contrast).items() if side == "task"]
    is_unnamed = contrast["task"] is None and contrast["modulator"] is None
    if is_unnamed and (restful := list(filter(sounds_like_rest, tasks))):
        baseline = ", ".join([*(contrast["baseline"] or [REST]), *restful])
        warnings.append(
            f"events of type {listed(restful)} count as task, though they sound like a baseline. "
            f"If they are one, set `contrast: {{baseline: [{baseline}]}}`; if not, name the task's "
            "types under `contrast.task`."
        )
    return warnings


def contrast_without_rest(
    read: Sequence[Inspected], counts: Mapping[str, int], config: Config
) -> dict[str, list[str]]:
    """If most runs are left out for want of rest, return a contrast that they would pass."""
    fewest, contrast = config["quality"]["min_condition_volumes"], config["contrast"]
    dense = [each for each in read if each.screening.n_baseline < fewest <= each.screening.n_task]
    if 2 * len(dense) <= len(read) or pools_runs(contrast) or side_of_gaps(contrast) != "baseline":
        return {}
    types = [name for name, side in sides_of(counts, contrast).items() if side == "task"]
    types.sort(key=lambda name: -counts[name])
    if len(types) > 1:
        baseline = next(filter(sounds_like_rest, types), types[0])
        task = next(name for name in types if name != baseline)
        trial: Contrast = {**contrast, "task": [task], "baseline": [baseline]}
        if 2 * sum(_poorer_side(each, trial) >= fewest for each in dense) > len(read):
            return {"task": [task], "baseline": [baseline]}
    return {"ignore": types} if types and not aligned_types(config["course"]) else {}


def _poorer_side(each: Inspected, contrast: Contrast) -> int:
    run, screening = each.run, each.screening
    assert screening.events is not None
    times = run.start_time + run.tr * np.arange(run.n_volumes)
    labels = label_volumes(screening.events, times, run.tr, contrast)[0]
    return int(contrast_volumes(labels[screening.kept]).sum(axis=1).min())


def contrast_line(contrast: Mapping[str, Sequence[str]]) -> str:
    lists = (f"{key}: [{', '.join(map(as_yaml, names))}]" for key, names in contrast.items())
    return f"contrast: {{{', '.join(lists)}}}"


def no_rest_advice(to_try: Mapping[str, Sequence[str]]) -> str:
    if not to_try:
        return ""
    aim = "To analyse the runs without events" if "ignore" in to_try else "To compare trial types"
    return (
        "The trials leave too little rest to serve as a baseline. "
        f"{aim} instead, set `{contrast_line(to_try)}`."
    )


def _absent(names: Iterable[str], types: Collection[str]) -> list[str]:
    """`rest` needs no event of its own, since it includes the time between events."""
    return [name for name in names if name not in types and (name.lower() != REST or not types)]


def _lacking(names: list[str], types: Collection[str]) -> str:
    message = f"`contrast` names {listed(names)}, which no run has. "
    if not types:
        return f"{message}No run has events."
    message += f"The trial types: {listed(sorted(types), _TYPES_SHOWN)}."
    parts = {type_key(part) for name in types for part in re.split("[|,;]", name)}
    if parts & (set(map(type_key, names)) - set(map(type_key, types))):
        message += " If a cell holds several types, set `events.delimiter`."
    return message


def pooled_sessions(runs: Iterable[RunName], config: Config, in_memory: bool) -> list[str]:
    """Say that a subject's sessions are averaged, which hides a change between them."""
    sessions = defaultdict(set)
    for run in runs:
        if run.session:
            sessions[run.subject].add(run.session)
    pooled = sorted({session for own in sessions.values() if len(own) > 1 for session in own})
    if not pooled or config["test"]["sessions"]:
        return []
    others = ", ".join(f"ses-{session}" for session in pooled[1:])
    can_select = not in_memory and Path(config["cohort"]).is_dir()
    key = f'select: {{session: ["{pooled[0]}"]}}' if can_select else f"exclude: [{others}]"
    return [
        f"the sessions {listed(pooled)} are averaged within each subject, and not compared. "
        f"To analyse one alone, set `{key}`; to compare two, list them under `test.sessions`."
    ]


def session_problems(sessions: Sequence[str | int] | None, runs: Sequence[RunName]) -> list[str]:
    """Refuse a `test.sessions` that no subject has both of."""
    if not sessions or not runs:
        return []
    earlier, later = (
        {run.subject for run in runs if same_label(run.session, label, "ses")} for label in sessions
    )
    if earlier & later and not same_label(sessions[0], sessions[1], "ses"):
        return []
    known = listed(sorted({run.session for run in runs if run.session})) or "none"
    return [
        f"`test.sessions`: no subject has usable runs in both {sessions[0]} and another session "
        f"{sessions[1]}. The sessions: {known}."
    ]


def checked_design(test: GroupTest, covariates: Covariates, runs: Sequence[Inspected]) -> Design:
    """Refuse now a model that the group test would refuse."""
    by_subject = defaultdict[str, list[Screening]](list)
    for each in runs:
        by_subject[each.run.subject].append(each.screening)
    motion = [(subject, motion_means(each)) for subject, each in by_subject.items()]
    known = with_motion(covariates, motion)
    return build_design(test["model"] or "", known, list(by_subject), test["reference"])


def model_lines(design: Design, runs: Iterable[RunName]) -> list[str]:
    left_out = sorted({run.subject for run in runs} - set(design.subjects))
    names = listed((f"sub-{subject}" for subject in left_out), 20) or "no one"
    return [*design.factor_lines, f"{len(design.subjects)} subjects; left out: {names}"]


def system_problems(test: GroupTest, systems: Mapping[str, str], n_regions: int) -> list[str]:
    reasons = unmeasurable(systems, n_regions)
    if not (asked := [name for name in test["families"] if name in reasons]):
        return []
    return [
        f"`test.families` lists {in_words(asked)}, but {reasons[asked[0]]}. Give `rois` a table "
        "whose `network` column groups the regions, or shorten the list."
    ]
