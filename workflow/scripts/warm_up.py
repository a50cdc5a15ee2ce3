"""Compile the solver and betweenness, so that hundreds of jobs do not do it at the same time."""

import numpy as np

from single.graph import betweenness
from single.solver import warm_up
from single_fmri.files import write_text
from single_fmri.run.job import Job


def main(job: Job, marker: str) -> None:
    warm_up()
    for weighted in (True, False):
        betweenness(np.eye(3)[None], weighted)
    write_text(marker, "")
