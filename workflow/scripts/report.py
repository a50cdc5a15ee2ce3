"""Draw the figures, and write the page and the lines for the terminal."""

from single_job import Job, run_job

from single_fmri.files import write_text
from single_fmri.report import write_report
from single_fmri.run.summary import results_text


def main(job: Job[object]) -> None:
    write_report(job.folder, progress=False)
    write_text(job.output.answer, results_text(job.folder.resolve()))


if __name__ == "__main__":
    run_job(main)
