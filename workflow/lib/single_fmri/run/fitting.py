"""What the scripts that fit a run have in common."""

from collections.abc import Sequence

from single_fmri.files import read_json, write_json
from single_fmri.run.job import Job
from single_fmri.steps.fit import CellResult, RunFitter, merge_cells
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.width import chosen_width


def open_fitter(job: Job, prepared: str, widths: str) -> RunFitter:
    h = chosen_width(read_json(widths))["h"]
    return RunFitter(PreparedRun.load(prepared), h, job.config, job.threads)


def write_choice(path: str, results: Sequence[CellResult]) -> None:
    """Write the winning penalties, and the cells that they were chosen from."""
    best, cells = merge_cells(results), [result.to_json() for result in results]
    write_json(path, {"lambda1": best.lambda1, "lambda2": best.lambda2, "cells": cells})
