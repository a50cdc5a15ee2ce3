"""Write the page, its figures, maps and claims, and the lines for the terminal."""

from single_job import Job, run_job

from pathlib import Path

from single_fmri.files import write_text
from single_fmri.report import write_report
from single_fmri.report.maps import listed_maps
from single_fmri.run.summary import results_text


def main(job: Job[object]) -> list[Path]:
    write_report(job.folder, progress=False)
    write_text(job.output.answer, results_text(job.folder.resolve()))
    # Snakemake would empty a folder that is an output, and a user may keep their own maps there.
    return listed_maps(job.folder)


if __name__ == "__main__":
    run_job(main)
