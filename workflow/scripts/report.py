"""Draw the figures and write the page."""

from single_job import Job, run_job

from single_fmri.report import write_report


def main(job: Job[object]) -> None:
    write_report(job.folder, progress=False)


if __name__ == "__main__":
    run_job(main)
