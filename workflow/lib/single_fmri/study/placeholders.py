"""Files of events that leave no task, whose runs are analysed as if they were at rest."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from single.errors import InputError
from single_fmri.cohort.file_choice import as_yaml
from single_fmri.cohort.runs import RunFiles
from single_fmri.cohort.units import run_value
from single_fmri.inputs.event_files import read_event_files
from single_fmri.inputs.event_tables import NoOnsetError
from single_fmri.inputs.trial_types import sides_of, sounds_like_rest
from single_fmri.settings import Config
from single_fmri.settings.contrasts import BY_TRIAL_TYPE
from single_fmri.settings.course import aligned_types, follows_scan
from single_fmri.tables.table import EmptyTableError
from single_fmri.tables.text_files import listed

_SAME_ONSET = 1.0


def without_placeholders(
    runs: Sequence[RunFiles], config: Config, warnings: list[str]
) -> tuple[list[RunFiles], bool]:
    """Converters write events for every run. A task is at rest if none of its own hold a task.

    Also say whether that is so for some task only because of `contrast.ignore`.
    """
    tasks = defaultdict(list)
    for run in runs:
        tasks[run_value(run, "task", {})].append(run)
    resting, by_ignoring = set[str](), False
    for own in tasks.values():
        files = {(tuple(run.events), run.run): run for run in reversed(own) if run.events}
        if not (files and all(_is_placeholder(run, config) for run in files.values())):
            continue
        resting |= {run.name for run in own}
        paths = listed(dict.fromkeys(run.events[0] for run in own if run.events), 1)
        firsts = {run.label: x for run in files.values() if (x := _first_ignored(run, config))}
        if firsts:
            by_ignoring = True
            warnings.append(f"{paths}: `contrast.ignore` leaves no task, so there is no contrast.")
            warnings += _unequal_starts(firsts) if follows_scan(config["course"]) else []
        else:
            warnings.append(
                f"{paths}: these events hold no task, so the runs are taken to be at rest. If they "
                "are not, add their events."
            )
    return [replace(run, events=[]) if run.name in resting else run for run in runs], by_ignoring


def _is_placeholder(run: RunFiles, config: Config) -> bool:
    """Whether the files hold no event, or none but those that only say that there was no task."""
    contrast = config["contrast"]
    plain: Config = {**config, "contrast": {**contrast, "by": BY_TRIAL_TYPE}}
    try:
        events = read_event_files(run.events, plain, [], run.run)
    except InputError as error:
        return isinstance(error, EmptyTableError | NoOnsetError)
    if events is None:
        return True
    types, of_course = set(events["trial_type"]), aligned_types(config["course"])
    if contrast["task"] or contrast["by"] != BY_TRIAL_TYPE:
        return False
    if types & {*of_course, config["course"]["start"]}:
        return False
    duration, first_type = events[["duration", "trial_type"]].iloc[0]
    if len(events) == 1 and (sounds_like_rest(first_type) or duration == 0):
        return bool(events["onset"].item() == 0)
    return "task" not in sides_of(types, contrast).values()


def _first_ignored(run: RunFiles, config: Config) -> tuple[float, str] | None:
    """Return the onset and type of the first event that `contrast.ignore` names."""
    with suppress(InputError):
        if (events := read_event_files(run.events, config, [], run.run)) is not None:
            pairs = zip(events["onset"], events["trial_type"], strict=True)
            return next((x for x in pairs if x[1] in config["contrast"]["ignore"]), None)
    return None


def _unequal_starts(firsts: dict[str, tuple[float, str]]) -> list[str]:
    early, late = (each(sorted(firsts), key=firsts.__getitem__) for each in (min, max))
    (onset, name), (later, _) = firsts[early], firsts[late]
    warning = (
        f"the onsets of `{name}` differ, from {onset:g} in {early} to {later:g} in {late}, so the "
        "course pools different moments. If it marks the stimulus's start, set "
        f"`course.start: {as_yaml(name)}`."
    )
    return [warning] if later - onset >= _SAME_ONSET else []
