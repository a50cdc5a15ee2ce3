"""Draw the figures and write the page."""

from single_fmri.report import write_report
from single_fmri.run.job import Job


def main(job: Job) -> None:
    write_report(job.output, progress=False)
