"""What a cohort's course chose and why, and what puts it in doubt."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from single.course import SAMPLES_WANTED, Course
from single.draws import Draws
from single.shifts import CourseTest
from single_fmri.settings.analysis import CourseOptions, GroupTest
from single_fmri.settings.choices import as_text
from single_fmri.settings.course import aligned_types
from single_fmri.steps.group.caveats import NOTE, WARNING
from single_fmri.steps.group.confounding import confounding_warnings
from single_fmri.steps.group.predictors import Predictors
from single_fmri.steps.time.aligned import AlignedCohort
from single_fmri.steps.time.course_timing import AFTER_S, BEFORE_S
from single_fmri.tables.text_files import listed

OVERLAID = "all of a person's runs are laid on one clock"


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
    yield from _about_clock(cohort)
    yield from _about_fit(cohort.course)
    yield from _about_motion(cohort.motion, bool(aligned_types(options)))


def fit_caveats(test: CourseTest, draws: Draws, shifts: int) -> Iterator[str]:
    if test.unconverged:
        yield (
            f"{test.unconverged} of the course's {shifts} fits did not converge, so its test is in "
            "doubt. Raise `course.lambda1`."
        )
    strength = dict(zip(draws.measures, test.value, strict=True)).get("strength", np.ones(1))
    if (isolated := (strength == 0).mean()) > 0.5:
        yield (
            f"In the course's networks, {isolated:.0%} of the regions have no edge, so the test "
            "has little to go on. Their correlations are too weak for this many samples."
        )


def comparison_caveats(
    cohort: AlignedCohort, compared: Collection[int], predictors: Predictors, test: GroupTest
) -> Iterator[list[str]]:
    """`compared` are the parts that have a course of their own."""
    taken = {unit.identity["subject"] for unit in predictors.units}
    lacking = {who for k, (who, *_) in enumerate(cohort.parts) if k not in compared}
    if names := listed(f"sub-{who}" for who in sorted(lacking | set(cohort.subjects) - taken)):
        message = (
            f"The comparisons over time lack some or all of {names}. A person needs volumes in "
            "the window, on both sides of a contrast, and fits that converge."
        )
        yield [WARNING, "course", message]
    yield from ([WARNING, "sample", message] for message in predictors.warnings)
    yield from ([WARNING, *each] for each in confounding_warnings(predictors, test))
    if cohort.course.apart:
        message = (
            "Groups, sessions or conditions seem to differ in activation. So that this does not "
            "pass for a difference in the network, each lost the activity that its people share."
        )
        yield [NOTE, "course", message]


def _about_clock(cohort: AlignedCohort) -> Iterator[list[str]]:
    if cohort.lags:
        runs = (
            f"{x} ({abs(s):.0f} s {'late' if s > 0 else 'early'})" for x, s in cohort.lags.items()
        )
        message = (
            f"These runs follow the stimulus out of step with the others: {listed(runs, 5)}. Mark "
            "its start by an event under `course.start`, give their `start_time` in a run sheet, "
            "or list them under `exclude`."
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
