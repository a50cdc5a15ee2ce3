"""What the `course` section asks for. Light enough for the Snakefile."""

from collections.abc import Iterator

from single_fmri.settings.analysis import CourseOptions, GroupTest

BY_SCAN = "scan"
_MOST_SHIFTS = 1000


def aligned_types(options: CourseOptions) -> list[str]:
    """Return the trial types whose onsets are time zero. Under `scan` there are none."""
    align = options["align"]
    if align in (None, BY_SCAN, [BY_SCAN]):
        return []
    return [align] if isinstance(align, str) else list(align or ())


def follows_scan(options: CourseOptions) -> bool:
    return bool(options["align"]) and not aligned_types(options)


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
    stated = [
        each for each in options.values() if each not in (None, "remove") and each is not False
    ]
    if stated and not options["align"]:
        yield "`course` needs `align`: the trial types whose onsets are time zero, or `scan`."
    if (window := options["window_s"]) and window[0] >= window[1]:
        yield f"`course.window_s` must end after it starts; got {window[0]:g} to {window[1]:g}."
