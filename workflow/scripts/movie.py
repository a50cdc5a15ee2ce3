"""Play a run's networks volume by volume."""

from single_fmri.files import read_output_table
from single_fmri.networks import load
from single_fmri.report import write_movie
from single_fmri.run.job import Job

CONFIG_KEYS = ("network",)


def main(job: Job, networks: str, rois: str, heading: str, movie: str) -> None:
    run, centres = load(networks), read_output_table(rois)
    weighted = job.config["network"]["weighted"]
    write_movie(run, movie, centres, weighted=weighted, heading=heading, progress=False)
