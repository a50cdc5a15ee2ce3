"""Write the tables and figures of the simulation study."""

from pathlib import Path

import pandas as pd

from single_fmri.files import read_json, read_output_table
from single_fmri.run.job import Job
from single_fmri.simulation.study_tables import write_results


def main(job: Job, folder: str, *files: str) -> None:
    scores = pd.DataFrame(
        row for file in files if file.endswith(".json") for row in read_json(file)
    )
    times = [read_output_table(file) for file in files if file.endswith(".tsv")]
    write_results(Path(folder), scores, pd.concat(times) if times else None)
