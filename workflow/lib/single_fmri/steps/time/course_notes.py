"""What a cohort's course chose and why, and what puts it in doubt."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from single.course import SAMPLES_WANTED, Course
from single_fmri.settings.analysis import CourseOptions
from single_fmri.settings.choices import as_text
from single_fmri.settings.course import aligned_types
from single_fmri.steps.group.caveats import WARNING
from single_fmri.steps.time.aligned import AlignedCohort
from single_fmri.steps.time.course_timing import AFTER_S, BEFORE_S


def choices(course: Course, window: Sequence[float], options: CourseOptions) -> list[list[str]]:
    """Return rows of key, value and reason."""
    samples, step = f"{course.samples:.0f} independent samples", np.diff(course.moments)[0]
    enough = course.samples >= SAMPLES_WANTED
    rule = f"narrowest kernel with {SAMPLES_WANTED}" if enough else "widest that the window allows"
    settled = {
        "window_s": (
            list(window),
            f"It runs from {BEFORE_S:g} s before a trial to {AFTER_S:g} s after its end, as far as "
            "the scans reach."
            if aligned_types(options)
            else "It covers the scan.",
        ),
        "fwhm_s": (
            course.fwhm,
            f"It holds about {samples}, and is the {rule}. Networks lie {step:g} s apart.",
        ),
        "lambda1": (
            course.lambda1,
            f"It clears most chance correlations of {course.series.shape[1]} regions in {samples}, "
            "and is never below 0.1.",
        ),
        "lambda2": (
            course.lambda2,
            f"An edge changes over time only if it moves by more than chance would in {samples}.",
        ),
    }
    stated = {key for key, value in options.items() if value is not None}
    return [
        [f"course.{key}", as_text(value), "The study sets it." if key in stated else reason]
        for key, (value, reason) in settled.items()
    ]


def caveats(cohort: AlignedCohort, options: CourseOptions) -> Iterator[list[str]]:
    """Yield rows of level, topic and message."""
    yield from _about_people(cohort, options)
    yield from _about_fit(cohort.course)
    yield from _about_motion(cohort.motion, bool(aligned_types(options)))


def _about_people(cohort: AlignedCohort, options: CourseOptions) -> Iterator[list[str]]:
    if not aligned_types(options) and max(Counter(cohort.subjects).values()) > 1:
        message = (
            "Under `course.align: scan`, all of a person's runs are laid on one clock. That is "
            "right only if every run had the same stimulus. If not, choose one with `select`."
        )
        yield [WARNING, "course", message]


def _about_fit(course: Course) -> Iterator[list[str]]:
    if course.keep_shared:
        message = (
            "The course keeps shared activation (`course.activation: keep`). Regions that merely "
            "respond to the stimulus together appear connected in it, and may appear as hubs."
        )
        yield [WARNING, "course", message]
    if course.samples < SAMPLES_WANTED / 2:
        message = (
            f"A network of the course rests on about {course.samples:.0f} independent samples, so "
            "it may miss even a large change. More people or more trials would help."
        )
        yield [WARNING, "course", message]


def _about_motion(motion: Mapping[str, float] | None, aligned: bool) -> Iterator[list[str]]:
    if motion:
        message = (
            f"Head motion follows the course's clock: it reaches {motion['peak_mm']:.2f} mm at "
            f"{motion['peak_s']:g} s{' from the onset' if aligned else ''}, against "
            f"{motion['usual_mm']:.2f} mm as a rule. Motion that is too small to censor can pass "
            "for a change of the network near then."
        )
        yield [WARNING, "course", message]
