"""Reading extracted scans back, for the steps that take the whole cohort at once."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from single_fmri.cohort.runs import Run
from single_fmri.files import read_output_table
from single_fmri.run.paths import run_file
from single_fmri.settings import PrepareSettings
from single_fmri.settings.analysis import Contrast
from single_fmri.steps.run.raw import RawRun, read_raw_run


def planned_scans(
    output: Path, plan: Mapping[str, Any], config: PrepareSettings
) -> Iterator[tuple[Run, RawRun, Contrast]]:
    """Yield the scans that a plan for `clean` names, each with the contrast as it applies there."""
    for run in (Run(**each) for each in plan["runs"]):
        contrast = plan["unit"]["runs"][run.name]
        series = read_output_table(run_file(output, run.subject, run.name, "raw"), series=True)
        yield run, read_raw_run(run, series, {**config, "contrast": contrast}), contrast
