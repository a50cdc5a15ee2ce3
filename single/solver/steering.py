"""The decisions of the ascent, for each fit apart: step lengths, rejections and when to stop."""

import math
from typing import Any

import numpy as np

from single.jit import compiled
from single.solver.simd import inlined

# A step may lower the dual value, as long as it stays above the worst of this many before it.
MEMORY = 10
# The error in the dual value, per T*p, that single precision can cause.
ROUNDING = 1e-7
# The curvature of the flattest direction, as a share of that along the whole move.
FLATTEST = 0.2
MOST_MOMENTUM = 0.99
# The share of the estimated length that is taken, and the most that it grows in one step.
SAFETY, GROWTH = 0.9, 1.3
# What a rejection divides the length by: less if the momentum, which it drops, may be to blame.
RETREAT, RETREAT_WITH_MOMENTUM = 4, 2
SHORTEST = 1e-9
# The projection need only be exact to this share of the last squared move; a rejection tightens it.
SLACK, TIGHTENING = 0.02, 10
FIRST_SLACK = 1e-3  # per T*p
# The gap is foretold as a multiple of residual / curvature. A wrong forecast corrects the multiple.
FIRST_MULTIPLE, MOST_CORRECTION = 3, 30
# A residual that halved at iteration n must halve again by 2 n + PATIENCE.
PATIENCE = 50

# A fit moves until its gap is DUE, and then waits. One that has ENDED will not move again.
MOVING, DUE, ENDED = range(3)
TERMS = 6
_COUNTS = "state", "rejected", "n_iter", "accepted", "give_up_at"
_SIZES = "length", "momentum", "slack", "forecast", "multiple", "least_residual"
_COURSE = np.dtype(
    [
        *((name, "i8") for name in _COUNTS),
        *((name, "f8") for name in _SIZES),
        ("recent", "f8", MEMORY),
    ]
)


def set_out(values: np.ndarray, size: int) -> np.ndarray:
    """Return the course of each fit, from its dual value. One that has none cannot start."""
    courses = np.zeros(len(values), _COURSE)
    courses["state"] = np.where(np.isfinite(values), MOVING, ENDED)
    courses["recent"] = values[:, None]
    courses["length"], courses["slack"] = 1.0, FIRST_SLACK * size
    courses["multiple"] = FIRST_MULTIPLE
    courses["least_residual"], courses["give_up_at"] = math.inf, PATIENCE
    return courses


@inlined
def _adapt(course: Any, yy: float, yg: float, sh: float, hh: float) -> float:
    """Set the length and momentum of a heavy ball, and return the curvature along the last move.

    Momentum suits the flattest direction. The length is Barzilai and Borwein's short one, for the
    move less its momentum: it falls as soon as stiff directions begin to swing.
    """
    if not (yy > 0 and yg > 0 and sh > 0 and hh > 0):
        return 1.0  # rounding hides the curvature, so the pace stays
    flattest = min(1.0, FLATTEST * course.length * yg / yy)
    course.momentum = min(MOST_MOMENTUM, (1 - math.sqrt(flattest)) * (1 - math.sqrt(flattest)))
    course.length = min(GROWTH * course.length, SAFETY * (1 + course.momentum) * sh / hh)
    return yg / yy


@compiled
def steer(
    courses: np.ndarray,
    sums: np.ndarray,
    pace: np.ndarray,
    T: int,
    size: int,
    tol: float,
    max_iter: int,
) -> tuple[int, int]:
    """Judge each moving fit's step, and set its next `pace`. Count those moving, and rejected.

    The rows of `sums` (TERMS, volumes) are the dual value, y.y, y.g, s.h, h.h and the residual
    |Z - inverse(S + Y)|^2, over the lower triangle. y is the change in Y and g the fall of the
    gradient; s and h are the same without the share that momentum brought.
    """
    span, moving, rejected = T // len(courses), 0, 0
    for fit in range(len(courses)):
        course = courses[fit]
        course.rejected = 0
        if course.state != MOVING:
            continue
        course.n_iter += 1
        value = yy = yg = sh = hh = residual = 0.0
        for t in range(fit * span, (fit + 1) * span):
            value, yy, yg = value + sums[0, t], yy + sums[1, t], yg + sums[2, t]
            sh, hh, residual = sh + sums[3, t], hh + sums[4, t], residual + sums[5, t]
        worst = math.inf
        for k in range(MEMORY):
            worst = min(worst, course.recent[k])
        if worst - ROUNDING * size <= value < math.inf:
            course.accepted += 1
            course.recent[course.accepted % MEMORY] = value
            course.forecast, course.slack = residual / _adapt(course, yy, yg, sh, hh), SLACK * yy
            if course.forecast * course.multiple <= tol * size:
                course.state = DUE
            if residual < course.least_residual / 2:
                course.least_residual, course.give_up_at = residual, 2 * course.n_iter + PATIENCE
        else:
            course.length /= RETREAT_WITH_MOMENTUM if course.momentum else RETREAT
            course.rejected, course.momentum, course.slack = 1, 0.0, course.slack / TIGHTENING
        if course.n_iter >= min(course.give_up_at, max_iter) or course.length < SHORTEST:
            course.state = ENDED
        moves = course.state == MOVING
        for t in range(fit * span, (fit + 1) * span):
            pace[0, t], pace[1, t] = (course.length, course.momentum) if moves else (0.0, 0.0)
        moving, rejected = moving + moves, rejected + course.rejected
    return moving, rejected


def resume(courses: np.ndarray, gaps: np.ndarray, allowed: float, restart: bool) -> bool:
    """Send on the fits whose gap was due and is too large. Return whether there are any.

    A fit that waits for others loses its last move. So that waiting changes nothing, `restart`
    drops the momentum whether it waited or not.
    """
    due = courses["state"] == DUE
    courses["state"] = np.where(due & (gaps > allowed), MOVING, ENDED)
    if not (courses["state"] == MOVING).any():
        return False
    multiple = courses["multiple"]
    courses["multiple"] = np.minimum(gaps / courses["forecast"], MOST_CORRECTION * multiple)
    if restart:
        courses["length"] /= 1 + courses["momentum"]
        courses["momentum"] = 0
    return True


# Compiled with simd.py 30f568e6c9b9: a change here makes numba compile this file again.
