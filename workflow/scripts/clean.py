"""Censor, denoise, filter, whiten and standardise a run's series."""

from single_job import Job, run_job

import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Run
from single_fmri.files import read_json, read_output_table, write_json, write_table
from single_fmri.run.provenance import checksums
from single_fmri.settings import PrepareSettings
from single_fmri.steps.loaded import load_run
from single_fmri.steps.prepared import PreparedRun


def main(job: Job[PrepareSettings]) -> PreparedRun:
    planned, extracted = read_json(job.input.plan), read_json(job.input.record)
    run, raw = Run(**planned["run"]), read_output_table(job.input.raw, series=True)
    loaded = load_run(run, raw, job.params, [*planned["warnings"], *extracted["warnings"]])
    try:
        cleaned, volume_table = loaded.clean(job.params)
    except InputError as error:
        raise InputError(f"{run.label}: {run.data}: {error}") from None
    write_table(job.output.clean, pd.DataFrame(cleaned.series, columns=cleaned.roi_names))
    write_table(job.output.volumes, volume_table)
    cleaned.save(job.output.prepared)
    write_json(job.output.checksums, extracted["checksums"] | checksums(planned["files"]))
    return cleaned


if __name__ == "__main__":
    run_job(main)
