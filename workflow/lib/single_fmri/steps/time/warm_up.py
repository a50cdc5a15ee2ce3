"""Compiling all that the fits need, so that hundreds of jobs do not do it at the same time."""

import numpy as np

from single.bandwidth import select_bandwidth
from single.course import cohort_course
from single.graph import betweenness
from single.lasting import enhanced
from single.roles import current_flow
from single.solver import solve_each, warm_up


def compile_fits() -> None:
    warm_up()
    solve_each(np.ones((2, 2, 2)), np.full(2, 0.1))
    series = np.random.default_rng(0).normal(size=(8, 20, 3))
    select_bandwidth(series[0], [4.0, 16.0])
    cohort_course(list(series), [np.arange(20.0)] * 8).fit()
    next(enhanced([np.ones((1, 2))], np.arange(3.0)))
    for weighted in (True, False):
        betweenness(np.eye(3)[None], weighted)
    for dtype in (np.float32, np.float64):
        current_flow(1 - np.eye(3, dtype=dtype))
