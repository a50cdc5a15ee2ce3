"""Gather a unit's grid cells and choose among them."""

from single_job import Job, run_job

from single_fmri.files import read_json, write_json
from single_fmri.steps.run.fit import CellResult, merge_cells


def main(job: Job[object]) -> None:
    cells = [read_json(file) for file in job.input.cells]
    best = merge_cells([CellResult.from_json(cell) for cell in cells])
    choice = {"lambda1": best.lambda1, "lambda2": best.lambda2, "cells": cells}
    write_json(job.output.choice, choice)


if __name__ == "__main__":
    run_job(main)
