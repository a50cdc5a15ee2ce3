"""Whether a moment holds across people, and whether the first shifts settle the course's answer."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from single.draws import Draws
from single.linear_model import UnequalTerm
from single.shifts import ReadDraws, ShiftCounts, Shifted, is_plain
from single_fmri.steps.time.aligned import AlignedCohort

# The shifts have corrected for the many moments already. This only asks for more than a trend.
SHARE_OF_ALPHA = 0.2


def held_across_people(
    cohort: AlignedCohort, pulls: Mapping[int, np.ndarray], change: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return t and p of people's own changes, and where those bear the cohort's `change` out.

    All are (measures, moments, p).
    """
    subjects = list(dict.fromkeys(cohort.subjects))
    parts = [[k for k in sorted(pulls) if cohort.parts[k][0] == who] for who in subjects]
    kin = np.unique(cohort.course.families[list(map(bool, parts))], return_inverse=True)[1]
    t = np.zeros_like(change)
    for measure, usual in enumerate(change):
        own = np.array([np.mean([pulls[k][measure] for k in x], 0) for x in parts if x], float)
        own += usual - own.mean(axis=1, keepdims=True)
        term = UnequalTerm(np.ones((len(own), 1)), [0], own.reshape(len(own), -1), kin)
        mean, error = term.coefficient()
        t[measure] = (mean / np.where(error > 0, error, np.inf)).reshape(usual.shape)
    p = 2 * special.stdtr(term.interval_freedom, -np.abs(t))
    return t, p, (p <= SHARE_OF_ALPHA * alpha) & (t * change > 0)


def shifts_needed(
    cohort: AlignedCohort,
    read: ReadDraws,
    pulls: Mapping[int, np.ndarray],
    draws: Draws,
    alpha: float,
) -> ShiftCounts:
    """The first look will do if it is plain whether the network moves, and whether any hub does.

    If only measures of the plain correlations leave a doubt, the other shifts need no fits.
    """
    if not draws.late:
        return ShiftCounts(draws.shifts, draws.shifts)
    test = Shifted.of(read, count := len(draws.early))
    holds = held_across_people(cohort, pulls, test.change, alpha)[2] if pulls else np.True_
    best = test.p_course.min(axis=(1, 2), where=holds, initial=1)

    def needed(hubs: np.ndarray) -> int:
        verdicts = test.overall_p_course, float(hubs.min(initial=1))
        return count if all(is_plain(p, count, alpha) for p in verdicts) else draws.shifts

    return ShiftCounts(made := needed(best), min(made, needed(np.delete(best, draws.unfitted))))
