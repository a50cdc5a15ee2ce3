"""Play a run's networks volume by volume."""

from single_job import Job, run_job

from typing import TypedDict

from single_fmri.files import read_output_table
from single_fmri.networks import load
from single_fmri.report import write_movie
from single_fmri.settings.analysis import Network


class MovieParams(TypedDict):
    network: Network
    heading: str
    files: dict[str, str]


def main(job: Job[MovieParams]) -> None:
    write_movie(
        load(job.params["files"]["networks"], lazy=True),
        job.output.movie,
        read_output_table(job.params["files"]["rois"]),
        weighted=job.params["network"]["weighted"],
        heading=job.params["heading"],
        progress=False,
    )


if __name__ == "__main__":
    run_job(main)
