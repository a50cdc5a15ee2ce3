"""Write the tables and figures of the simulation study."""

from single_job import Job, run_job

from pathlib import Path

import pandas as pd

from single_fmri.files import read_json, read_output_table
from single_fmri.simulation.study_tables import write_results


def main(job: Job[object]) -> None:
    scores = pd.DataFrame(row for file in job.input.scores for row in read_json(file))
    times = [read_output_table(file) for file in job.input.times]
    write_results(Path(job.output.results), scores, pd.concat(times) if times else None)


if __name__ == "__main__":
    run_job(main)
