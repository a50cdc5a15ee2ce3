"""Censor, denoise, filter, whiten and standardise a run's series."""

from single_job import Job, run_job

from dataclasses import replace
from typing import cast

import pandas as pd

from single.errors import naming
from single_fmri.cohort.runs import Run
from single_fmri.cohort.units import Unit, condition_shortfall
from single_fmri.files import read_json, write_json, write_table
from single_fmri.run.checksums import checksums
from single_fmri.run.planned_runs import has_empty_volumes, planned_runs, too_empty
from single_fmri.settings import PrepareSettings
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.pooled_runs import join_runs
from single_fmri.steps.run.shared import read_signals


def main(job: Job[PrepareSettings]) -> None:
    planned, records = read_json(job.input.plan), list(map(read_json, job.input.records))
    unit, each, sums = Unit(**planned["unit"]), [], checksums(planned["files"])
    shared = read_signals(*job.input.shared) if job.input.shared else {}
    has_lost = False
    for raw, contrast in planned_runs(job.folder, [job.input.plan], job.params):
        run = cast(Run, raw.identity)
        settings: PrepareSettings = {**job.params, "contrast": contrast}
        has_lost |= has_empty_volumes(raw)
        with naming(f"{run.label}: {run.data}"):
            each.append(clean_run(raw, settings, shared.get(run.name)))
    for record in records:
        sums |= record["checksums"]
    cleaned, volumes = join_runs(unit, each)
    counts = cleaned.quality["n_task"], cleaned.quality["n_baseline"]
    is_compared = volumes["condition"].nunique() > 1
    if has_lost and is_compared and (why := condition_shortfall(*counts, job.params["quality"])):
        raise too_empty(unit.label, f"since some volumes hold no data, {why}", unit.runs)
    write_table(job.output.clean, pd.DataFrame(cleaned.series, columns=cleaned.roi_names))
    write_table(job.output.volumes, volumes)
    # The fits read no words, so a reworded warning leaves them fresh.
    replace(cleaned, warnings=[]).save(job.output.prepared)
    write_json(job.output.record, {"warnings": cleaned.warnings, "checksums": sums})


if __name__ == "__main__":
    run_job(main)
