"""What is fitted as one: a run under one contrast, or the runs that a subject pools for it."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from single.errors import InputError
from single_fmri.cohort.labels import same_label
from single_fmri.cohort.runs import RunName
from single_fmri.settings.analysis import Contrast, Quality
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, RUN_ENTITIES, pools_runs
from single_fmri.tables.text_files import listed


@dataclass(frozen=True)
class Unit(RunName):
    """`runs` gives the contrast as it applies to each run. Alone, a run is a unit of its name."""

    runs: dict[str, Contrast]


class Member(NamedTuple):
    """A usable run, and its usable volumes of each condition. A `flaw` is its modulator's."""

    run: RunName
    contrast: Contrast
    n_task: int
    n_baseline: int
    has_labels: bool
    flaw: str | None = None


@dataclass
class Grouping:
    units: list[Unit] = field(default_factory=list)
    excluded: list[dict[str, str]] = field(default_factory=list)
    unused: list[RunName] = field(default_factory=list)


def run_value(run: RunName, by: str, columns: Mapping[str, str]) -> str | None:
    """Return what `contrast.by` says of a whole run, or None if it is a column of the events.

    `columns` are the run's cells in a run sheet, or in a table of sessions.
    """
    if by in columns:
        return columns[by]
    if by not in RUN_ENTITIES:
        return None
    task = re.search(r"_task-([^_]+)", run.name)
    return {"task": task[1] if task else "", "session": run.session, "run": run.run}[by]


def unknown_column(by: str, columns: Sequence[str]) -> str:
    known = f" The columns at hand: {listed(columns, 20)}." if columns else ""
    return (
        f"`contrast.by` is {by}, but there is no `{by}` column. It accepts task, session and run, "
        "or a column of the events, of the run sheet, or of a table of sessions, phenotypes or "
        f"participants.{known}"
    )


def contrast_of_run(contrast: Contrast, value: str | None) -> Contrast | None:
    """Return the contrast as it applies to a run with this `run_value`; None if it has no part."""
    if value is None:
        return contrast
    if contrast["modulator"]:
        raise InputError(
            f"`contrast.by` is {contrast['by']}, which labels whole runs, but a modulator is "
            "followed within each run. Remove one of them."
        )
    if not (contrast["task"] and contrast["baseline"]):
        raise InputError(
            f"`contrast.by` is {contrast['by']}, which labels whole runs. "
            "Name the values under both `task` and `baseline`."
        )
    prefix = RUN_ENTITIES.get(contrast["by"], contrast["by"])
    for side, labels in (("task", contrast["task"]), ("baseline", contrast["baseline"])):
        if any(same_label(value, label, re.escape(prefix)) for label in labels):
            return {**plain_contrast(contrast), "whole_run": side}
    return None


def plain_contrast(contrast: Contrast) -> Contrast:
    """Return how the events are read where whole runs are compared."""
    return {**contrast, "by": BY_TRIAL_TYPE, "task": None, "baseline": None, "pool_runs": True}


def unmatched_values(contrast: Contrast, values: Sequence[str]) -> list[str]:
    """Refuse values of a contrast of whole runs that no run has."""
    prefix = re.escape(RUN_ENTITIES.get(contrast["by"], contrast["by"]))
    absent = [
        label
        for label in (*(contrast["task"] or ()), *(contrast["baseline"] or ()))
        if not any(same_label(value, label, prefix) for value in values)
    ]
    known = listed(sorted(set(filter(None, values))), 20) or "none"
    message = f"`contrast` names {listed(absent)}, but the runs' {contrast['by']} labels: {known}."
    return [message] if absent else []


def group_runs(
    members: Sequence[Member], name: str, contrast: Contrast, quality: Quality
) -> Grouping:
    """Make the units of the contrast called `name`."""
    ending = f"_contrast-{name}" if name else ""
    grouping, pools = Grouping(), defaultdict(list)
    if not pools_runs(contrast):
        for run, own, n_task, n_baseline, has_labels, flaw in members:
            if has_labels and (reason := flaw or condition_shortfall(n_task, n_baseline, quality)):
                grouping.excluded.append(run.name_fields() | {"reason": reason})
            else:
                unit = Unit(run.name + ending, run.subject, run.session, run.run, {run.name: own})
                grouping.units.append(unit)
        return grouping
    across_sessions = contrast["by"] == "session" or _sides_lie_in_other_sessions(members)
    for member in members:
        if member.n_task or member.n_baseline:
            session = "" if across_sessions else member.run.session
            pools[member.run.subject, session].append(member)
        elif member.flaw:
            grouping.excluded.append(member.run.name_fields() | {"reason": member.flaw})
        else:
            grouping.unused.append(member.run)
    for (subject, session), pool in pools.items():
        stem = f"sub-{subject}_ses-{session}" if session else f"sub-{subject}"
        pool.sort(key=lambda member: member.run.order)
        runs = {member.run.name: member.contrast for member in pool}
        unit = Unit(f"{stem}_runs-pooled{ending}", subject, session, "", runs)
        n_task, n_baseline = sum(m.n_task for m in pool), sum(m.n_baseline for m in pool)
        if shortfall := condition_shortfall(n_task, n_baseline, quality):
            reason = f"over {listed(runs)}, {shortfall}"
            grouping.excluded.append(unit.name_fields() | {"reason": reason})
        else:
            grouping.units.append(unit)
    return grouping


def _sides_lie_in_other_sessions(members: Sequence[Member]) -> bool:
    """Whether whole runs are compared, and no session holds both sides: a drug and its placebo."""
    sides = defaultdict(set)
    for run, contrast, *_ in members:
        sides[run.subject, run.session].add(contrast.get("whole_run"))
    return all(len(own) == 1 and None not in own for own in sides.values())


def condition_shortfall(n_task: int, n_baseline: int, quality: Quality) -> str | None:
    if min(n_task, n_baseline) >= quality["min_condition_volumes"]:
        return None
    return (
        f"{n_task} task and {n_baseline} baseline volumes are usable, "
        f"below quality.min_condition_volumes ({quality['min_condition_volumes']})"
    )


def unused_note(unused: Sequence[RunName]) -> list[str]:
    names = listed([run.label for run in unused], 3)
    runs, are = ("1 run holds", "is") if len(unused) == 1 else (f"{len(unused)} runs hold", "are")
    return [f"{runs} neither side of the contrast, and {are} not in it: {names}."] if unused else []
