"""Compile what choosing a width needs, so that hundreds of jobs do not do it at the same time."""

import numpy as np

from single.bandwidth import select_bandwidth
from single_fmri.files import write_text
from single_fmri.run.job import Job


def main(job: Job, marker: str) -> None:
    select_bandwidth(np.random.default_rng(0).standard_normal((20, 3)), [4.0, 16.0])
    write_text(marker, "")
