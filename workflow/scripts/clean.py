"""Censor, denoise, filter, whiten and standardise a run's series."""

from single_job import Job, run_job

import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Run
from single_fmri.files import read_json, read_output_table, write_json, write_table
from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.event_files import read_events
from single_fmri.run.provenance import checksums
from single_fmri.settings import PrepareSettings
from single_fmri.steps.clean import clean_run
from single_fmri.steps.prepared import PreparedRun


def main(job: Job[PrepareSettings]) -> PreparedRun:
    planned, extracted = read_json(job.input.plan), read_json(job.input.record)
    run = Run(**planned["run"])
    events, confounds = read_events(run, job.params), read_confounds(run, job.params)
    try:
        cleaned, volume_table = clean_run(
            planned["run"],
            read_output_table(job.input.raw, series=True),
            events,
            confounds,
            run.tr,
            job.params,
            start_time=run.start_time,
            confounds_path=run.confounds,
            warnings=[*planned["warnings"], *extracted["warnings"]],
        )
    except InputError as error:
        raise InputError(f"{run.label}: {run.data}: {error}") from None
    write_table(job.output.clean, pd.DataFrame(cleaned.series, columns=cleaned.roi_names))
    write_table(job.output.volumes, volume_table)
    cleaned.save(job.output.prepared)
    write_json(job.output.checksums, extracted["checksums"] | checksums(planned["files"]))
    return cleaned


if __name__ == "__main__":
    run_job(main)
