"""Compile what choosing a width needs, so that hundreds of jobs do not do it at the same time."""

from single_job import Job, run_job

import numpy as np

from single.bandwidth import select_bandwidth


def main(job: Job[object]) -> None:
    select_bandwidth(np.random.default_rng(0).standard_normal((20, 3)), [4.0, 16.0])


if __name__ == "__main__":
    run_job(main)
