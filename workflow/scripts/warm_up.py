"""Compile the solver and betweenness, so that hundreds of jobs do not do it at the same time."""

from single_job import Job, run_job

import numpy as np

from single.course import cohort_course
from single.graph import betweenness
from single.solver import solve_each, warm_up


def main(job: Job[object]) -> None:
    warm_up()
    solve_each(np.ones((2, 2, 2)), np.full(2, 0.1))
    series = np.random.default_rng(0).normal(size=(8, 20, 3))
    cohort_course(list(series), [np.arange(20.0)] * 8).fit()
    for weighted in (True, False):
        betweenness(np.eye(3)[None], weighted)


if __name__ == "__main__":
    run_job(main)
