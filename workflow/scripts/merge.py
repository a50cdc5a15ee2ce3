"""Gather a run's grid cells and choose among them."""

from single_fmri.files import read_json
from single_fmri.run.fitting import write_choice
from single_fmri.run.job import Job
from single_fmri.steps.fit import CellResult

CONFIG_KEYS = ("grid",)


def main(job: Job, choice: str, *cell_files: str) -> None:
    write_choice(choice, [CellResult.from_json(read_json(file)) for file in cell_files])
