"""What the `course` section asks for. Light enough for the Snakefile."""

from collections.abc import Iterator
from typing import Any

from single.measures import MEASURES, over_time
from single_fmri.settings.analysis import CourseOptions, GroupTest, People

BY_SCAN = "scan"
_MOST_SHIFTS = 1000
# The fewest that let a course into a headline, at a tenth of the usual alpha.
_FIRST_LOOK = 200


def aligned_types(options: CourseOptions) -> list[str]:
    """Return the trial types whose onsets are time zero. Under `scan` there are none."""
    align = options["align"]
    if align in (None, BY_SCAN, [BY_SCAN]):
        return []
    return [align] if isinstance(align, str) else list(align or ())


def follows_scan(options: CourseOptions) -> bool:
    return bool(options["align"]) and not aligned_types(options)


def followed_measures(options: CourseOptions) -> list[str]:
    return [name for name in over_time() if name in options["measures"]]


def people_of(study: Any, options: CourseOptions, test: GroupTest) -> People:
    """Take only what the course uses from a `Study` or a `Plan`, so that no more makes it stale."""
    compares = options["across_people"]
    needs_systems = any(MEASURES[name].needs_systems for name in options["measures"])
    return People(
        groups=study.groups if compares else {},
        covariates=study.covariates if compares else {},
        related=study.related,
        systems=study.systems if needs_systems else {},
        sessions=test["sessions"] if compares else None,
    )


def first_look(options: CourseOptions) -> int:
    return _FIRST_LOOK if options["shifts"] == "as-needed" else 0


def shift_count(test: GroupTest) -> int:
    return min(test["permutations"], _MOST_SHIFTS)


def too_few_shifts(test: GroupTest) -> list[str]:
    shifts, alpha = shift_count(test), test["alpha"]
    remedy = (
        f"`test.permutations` to {_MOST_SHIFTS}" if alpha * _MOST_SHIFTS >= 1 else "`test.alpha`"
    )
    message = (
        f"With {shifts} shifts, no p of the course can lie below {1 / shifts:.2g}, so it can find "
        f"nothing at {alpha:g}. Raise {remedy}."
    )
    return [message] if 1 / shifts > alpha else []


def course_conflicts(options: CourseOptions) -> Iterator[str]:
    given: dict[str, Any] = {**options, "activation": options["activation"] == "keep" or None}
    keys = ("window_s", "fwhm_s", "lambda1", "lambda2", "activation", "start", "slowest_s")
    if (options["only"] or any(given[key] is not None for key in keys)) and not options["align"]:
        yield "`course` needs `align`: the trial types whose onsets are time zero, or `scan`."
    if options["start"] and aligned_types(options):
        yield "`course.start` marks the start of a film, and needs `course.align: scan`."
    if (window := options["window_s"]) and window[0] >= window[1]:
        yield f"`course.window_s` must end after it starts; got {window[0]:g} to {window[1]:g}."
