"""Whether the runs of a cohort agree with each other, and with the settings.

`single check` and `analyze` both ask here.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from single_fmri.cohort.labels import same_label
from single_fmri.cohort.runs import RunName
from single_fmri.inputs.regions import region_key
from single_fmri.inputs.screening import Screening, motion_means
from single_fmri.inputs.trial_types import (
    REST,
    named_types,
    sides_of,
    sounds_like_rest,
    spelled_alike,
    type_key,
)
from single_fmri.settings import Config
from single_fmri.settings.analysis import Contrast
from single_fmri.steps.formula import Covariates, build_design, with_motion
from single_fmri.tables.text_files import listed

_TYPES_SHOWN = 20


def run_order(run: RunName) -> tuple[str, str, int, str, str]:
    return run.subject, run.session, len(run.run), run.run, run.name


def usual_regions(names_of_runs: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """Return the regions, in their order and spelling, that most runs have."""
    counts = Counter(map(tuple, names_of_runs))
    return max(counts, key=counts.__getitem__, default=())


def region_difference(names: Sequence[str], usual: Sequence[str]) -> str:
    """Return words like `lacks A and adds B`, or none if both are the same regions."""
    own_keys, usual_keys = set(map(region_key, names)), set(map(region_key, usual))
    changes = {
        "lacks": [name for name in usual if region_key(name) not in own_keys],
        "adds": [name for name in names if region_key(name) not in usual_keys],
    }
    return " and ".join(f"{verb} {listed(odd)}" for verb, odd in changes.items() if odd)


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
    if contrast["task"] is None and (restful := list(filter(sounds_like_rest, tasks))):
        baseline = ", ".join([*(contrast["baseline"] or [REST]), *restful])
        warnings.append(
            f"events of type {listed(restful)} count as task, though they sound like a baseline. "
            f"If they are one, set `contrast: {{baseline: [{baseline}]}}`; if not, name the task's "
            "types under `contrast.task`."
        )
    return warnings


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


def pooled_sessions(runs: Iterable[RunName], config: Config, can_select: bool) -> list[str]:
    """Say that a subject's sessions are averaged, which hides a change between them."""
    sessions = defaultdict(set)
    for run in runs:
        if run.session:
            sessions[run.subject].add(run.session)
    pooled = sorted({session for own in sessions.values() if len(own) > 1 for session in own})
    if not pooled or config["test"]["sessions"] or config["contrast"]["by"] == "session":
        return []
    others = ", ".join(f"ses-{session}" for session in pooled[1:])
    key = f'select: {{session: ["{pooled[0]}"]}}' if can_select else f"exclude: [{others}]"
    return [
        f"the sessions {listed(pooled)} are averaged within each subject, and not compared. "
        f"To analyse one alone, set `{key}`; to compare two, list them under `test.sessions`."
    ]


def session_problems(sessions: Sequence[str | int] | None, runs: Sequence[RunName]) -> list[str]:
    """Refuse a `test.sessions` that no subject with a contrast has both of."""
    if not sessions or not runs:
        return []
    earlier, later = (
        {run.subject for run in runs if same_label(run.session, label, "ses")} for label in sessions
    )
    if earlier & later and not same_label(sessions[0], sessions[1], "ses"):
        return []
    known = listed(sorted({run.session for run in runs if run.session})) or "none"
    return [
        f"`test.sessions`: no subject has the contrast in both {sessions[0]} and another session "
        f"{sessions[1]}. The sessions: {known}."
    ]


def model_notes(
    formula: str, covariates: Covariates, runs: Sequence[tuple[RunName, Screening]]
) -> list[str]:
    """Refuse now a model that the group test would refuse, and name whom it leaves out."""
    by_subject = defaultdict[str, list[Screening]](list)
    for run, screening in runs:
        by_subject[run.subject].append(screening)
    motion = [(subject, motion_means(each)) for subject, each in by_subject.items()]
    return build_design(formula, with_motion(covariates, motion), list(by_subject)).warnings
