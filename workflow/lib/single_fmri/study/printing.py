"""A checked study as `single check` prints it."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import get_args

from single_fmri.inputs.limits import course_fit_s
from single_fmri.inputs.trial_types import Side, side_of_gaps, sides_of
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.choices import choice_line, newer_preset_notes
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, named_contrasts, pools_runs
from single_fmri.steps.time.aligned import draws_of
from single_fmri.steps.time.course_notes import OVERLAID
from single_fmri.study.checked import Study
from single_fmri.study.modulator_check import modulator_lines
from single_fmri.study.problems import lines_to_paste
from single_fmri.study.run_table import run_lines
from single_fmri.tables.text_files import counted, listed

_TYPES_SHOWN, _LONG_COURSE_MINUTES = 20, 10


def render(study: Study, every_run: bool = False) -> str:
    """Return the runs and trial types, then exclusions, warnings, problems and the verdict."""
    test, subjects = study.config["test"], {run.subject for run in study.runs}
    groups, families = (
        Counter(label for subject, label in labels.items() if subject in subjects)
        for labels in (study.groups, study.related)
    )
    alone = len(subjects) - families.total() if families else 0
    sizes = Counter([*families.values(), *[1] * alone])
    overlaid = [note for note in study.course.notes if OVERLAID in note]
    sections = {
        f"Groups, by `{test['groups']}`": [
            f"{group}: {counted(size, 'subject')}" for group, size in sorted(groups.items())
        ],
        f"Relatives, by `{test['related']}`": [
            f"families of {size}: {count}" for size, count in sorted(sizes.items())
        ],
        f"The model `{test['model']}`, as it was read": study.model_lines,
        **settled(study),
        "Excluded": [f"{record['name']}: {record['reason']}" for record in study.excluded],
        "Warnings": [*study.warnings, *study.advice, *overlaid],
        "Notes": [
            *(note for note in study.course.notes if note not in overlaid),
            *_course_time(study),
            *newer_preset_notes(study.config["preset"]),
        ],
        "Problems": study.problems,
    }
    parts = [f"Data files are like {study.runs[0].data}"] if study.runs else []
    for name, contrast in named_contrasts(study.config).items():
        part = study.contrasts[name]
        runs = list(part.inspected.values()) if study.fitted else study.course.inspected
        parts += [f"Contrast {name}"] if name else []
        parts += ["\n".join(run_lines(runs, every_run))] if runs else []
        if contrast["modulator"]:
            parts.append("\n".join(modulator_lines(part.compared)))
        elif part.event_counts:
            parts.append(_trial_types(part.event_counts, contrast))
        if part.units and pools_runs(contrast):
            parts.append(f"These are pooled into {counted(len(part.units), 'fit')}.")
    for title, lines in sections.items():
        parts += ["\n  - ".join([f"{title}:", *lines])] if lines else []
    return "\n\n".join(filter(None, [*parts, way_forward(study), _verdict(study)]))


def settled(study: Study) -> dict[str, list[str]]:
    """Return the preset's choices under their title, if it made any."""
    preset = f"`preset: {study.config['preset']}`"
    forecast = f"Forecast for {preset}, which settles once the series are extracted"
    lines = [choice_line(choice) for choice in study.config["choices"] if choice["reason"]]
    return {forecast if study.is_forecast else f"Settled by {preset}": lines} if lines else {}


def way_forward(study: Study) -> str:
    """Return the lines that leave out what cannot be read, if that would help."""
    drop_rois, exclude = study.config["extraction"]["drop_rois"], study.config["exclude"]
    lines = lines_to_paste(study.unusable_rois, drop_rois, study.broken_runs, exclude)
    heading = "To go on without what cannot be used, put this in the study file:"
    return "\n".join([heading, *lines]) if lines else ""


def _course_time(study: Study) -> list[str]:
    """Forecast a course that is long enough to plan for."""
    course, options = study.course, study.config["course"]
    if not (course.moments and study.runs):
        return []
    volumes, draws = sum(each.run.n_volumes for each in course.inspected), draws_of(study.config)
    minutes = course_fit_s(volumes, course.moments, study.runs[0].n_rois) / 60
    fits = len(draws) - len(draws.late) + 2 * course.n_parts * options["across_people"]
    if minutes * (fits + len(draws.late)) < _LONG_COURSE_MINUTES:
        return []
    longest = f", or up to {minutes * (fits + len(draws.late)):.0f} if its answer is marginal"
    return [
        f"The course takes {fits:,} fits. Expect about {math.ceil(minutes * fits)} minutes on one "
        f"core{longest if draws.late else ''}. More cores divide that."
    ]


def _trial_types(counts: Mapping[str, int], contrast: Contrast) -> str:
    by, sides = contrast["by"], sides_of(counts, contrast)
    lines = ["Trial types (events):" if by == BY_TRIAL_TYPE else f"Values of `{by}` (events):"]
    for side in get_args(Side):
        numbered = [f"{name} ({counts[name]:,})" for name in sides if sides[name] == side]
        members = [listed(numbered, _TYPES_SHOWN)] if numbered else []
        if side == side_of_gaps(contrast):
            members.append("the time between events")
        if members or side != "ignored":
            lines.append(f"  {side:<8}  {', '.join(members) or '-'}")
    return "\n".join(lines)


def _verdict(study: Study) -> str:
    if study.problems:
        return f"{counted(len(study.problems), 'problem')} to fix before the study can run."
    n_fitted, n_course = len({each.run.name for each in study.fitted}), study.course.n_runs
    takers = ""
    if not n_fitted:
        takers = ", for the course alone"
    elif n_course and not n_fitted == n_course == len(study.runs):
        takers = f": {n_fitted} for the contrast, and {n_course} for the course"
    subjects = counted(len({run.subject for run in study.runs}), "subject")
    return (
        f"Ready: {counted(len(study.runs), 'run')} of {subjects}{takers}. "
        f"The largest fit needs about {study.memory_gb:.1f} GB."
    )
