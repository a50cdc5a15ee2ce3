"""The `course` section of a drafted study file."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from single_fmri.cohort.file_choice import as_yaml
from single_fmri.inputs.trial_types import UNTYPED, sounds_like_rest
from single_fmri.settings.choices import as_text
from single_fmri.settings.course import BY_SCAN
from single_fmri.steps.run.regressors import SLOW_S
from single_fmri.study.checked import Study
from single_fmri.study.course_check import course_part
from single_fmri.study.inspection import collect
from single_fmri.study.stimulus_draft import is_named_like_film

_MOST_TYPES = 20
# As shares of a block's length: how far two types may differ, and the blocks of one.
_SAME_LENGTH, _STEADY_LENGTH = 0.05, 0.5


def course_lines(study: Study) -> list[str]:
    """Ask for a course where the design has blocks or slow events, and offer `scan` if it fits."""
    if study.problems:
        return []
    lines, types = [], _slow_types(study)
    if types and _passes(study, {"align": types}):
        lines += [
            "# To see when regions become hubs, everyone's volumes are pooled by their time since",
            "# the onset of these trial types. Name others, or remove the line to skip this step.",
            f"course: {{align: [{', '.join(map(as_yaml, types))}]}}",
        ]
    if film := _film_settings(study):
        # Without events, a film has nothing else to be asked.
        is_set = not (lines or study.has_contrast) and is_named_like_film(study.fitted)
        instead = " instead" if lines else ""
        lines += [
            "# If everyone had the same stimulus, as with a film, the network can be followed",
            f"# through the whole scan{instead}:",
            f"{'' if is_set else '# '}course: {as_text(film)}",
        ]
    return lines


def _film_settings(study: Study) -> dict[str, str] | None:
    """Where the runs differ in timing, an event that each has once may mark the film's start."""
    events = [each.screening.events for each in study.fitted]
    once = [Counter(each.types.tolist()) if each else Counter() for each in events]
    markers = [name for name in once[0] if all(own[name] == 1 for own in once)] if once else []
    tries = [{"align": BY_SCAN}, *({"align": BY_SCAN, "start": name} for name in markers[:1])]
    return next((each for each in tries if _passes(study, each)), None)


def _passes(study: Study, options: Any) -> bool:
    config = study.config.copy()
    config["course"] = config["course"] | options
    with collect(problems := list[str]()):
        course_part(study.fitted, [each.run.name for each in study.fitted], config)
    return not problems


def _slow_types(study: Study) -> list[str]:
    """Return the type with the longest steady blocks, and those like it if rests part them."""
    lengths, spacings, pauses = defaultdict[str, list[float]](list), list[float](), list[float]()
    for each in study.fitted:
        if (events := each.screening.events) is None:
            continue
        own, gap_s = [np.empty((0, 2))], each.contrast["merge_gap_s"]
        for name in sorted(set(events.types.tolist()) - {UNTYPED}):
            if not sounds_like_rest(name):
                own.append(events.blocks(events.types == name, gap_s, each.run.tr))
                lengths[name] += np.diff(own[-1]).ravel().tolist()
        starts, ends = np.unique(np.vstack(own), axis=0).T
        spacings += np.diff(starts).tolist()
        pauses += (starts[1:] - ends[:-1]).tolist()
    steady = {
        name: float(np.median(own))
        for name, own in lengths.items()
        if np.ptp(np.quantile(own, [0.1, 0.9])) <= max(_STEADY_LENGTH * np.median(own), 2)
    }
    if not (steady and spacings):
        return []
    longest = max(steady, key=steady.__getitem__)
    if max(np.median(spacings), steady[longest]) < SLOW_S:
        return []
    alike = [name for name, s in steady.items() if s >= (1 - _SAME_LENGTH) * steady[longest]]
    return alike if np.median(pauses) >= SLOW_S / 2 and len(alike) <= _MOST_TYPES else [longest]
