"""Censor, denoise, filter, whiten and standardise a run's series."""

from single_job import Job, run_job

from dataclasses import replace

import pandas as pd

from single.errors import naming
from single_fmri.cohort.runs import Run
from single_fmri.cohort.units import Unit
from single_fmri.files import read_json, read_output_table, write_json, write_table
from single_fmri.run.checksums import checksums
from single_fmri.settings import PrepareSettings
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.pooled_runs import join_runs
from single_fmri.steps.run.raw import read_raw_run
from single_fmri.steps.run.shared import read_signals


def main(job: Job[PrepareSettings]) -> None:
    planned, records = read_json(job.input.plan), list(map(read_json, job.input.records))
    unit, runs = Unit(**planned["unit"]), [Run(**run) for run in planned["runs"]]
    each, sums = [], checksums(planned["files"])
    shared = read_signals(*job.input.shared) if job.input.shared else {}
    for run, raw, record, noted in zip(
        runs, job.input.raw, records, planned["warnings"], strict=True
    ):
        settings: PrepareSettings = {**job.params, "contrast": unit.runs[run.name]}
        series = read_output_table(raw, series=True)
        loaded = read_raw_run(run, series, settings, [*noted, *record["warnings"]])
        with naming(f"{run.label}: {run.data}"):
            each.append(clean_run(loaded, settings, shared.get(run.name)))
        sums |= record["checksums"]
    cleaned, volumes = join_runs(unit, each, planned["systems"])
    write_table(job.output.clean, pd.DataFrame(cleaned.series, columns=cleaned.roi_names))
    write_table(job.output.volumes, volumes)
    # The fits read no words, so a reworded warning leaves them fresh.
    replace(cleaned, warnings=[]).save(job.output.prepared)
    write_json(job.output.record, {"warnings": cleaned.warnings, "checksums": sums})


if __name__ == "__main__":
    run_job(main)
