"""Censor, denoise, filter, whiten and standardise a run's series."""

import pandas as pd

from single.errors import InputError
from single_fmri.cohort.runs import Run
from single_fmri.files import read_json, read_output_table, write_json, write_table
from single_fmri.inputs.confound_files import read_confounds
from single_fmri.inputs.event_files import read_events
from single_fmri.run.job import Job
from single_fmri.run.provenance import checksums
from single_fmri.steps.clean import clean_run

CONFIG_KEYS = ("tables",)


def main(
    job: Job, plan: str, raw: str, record: str, clean: str, volumes: str, prepared: str, sums: str
) -> None:
    planned, extracted = read_json(plan), read_json(record)
    run = Run(**planned["run"])
    events, confounds = read_events(run, job.config), read_confounds(run, job.config)
    try:
        cleaned, volume_table = clean_run(
            planned["run"],
            read_output_table(raw, series=True),
            events,
            confounds,
            run.tr,
            job.config,
            start_time=run.start_time,
            confounds_path=run.confounds,
            warnings=[*planned["warnings"], *extracted["warnings"]],
        )
    except InputError as error:
        raise InputError(f"{run.label}: {run.data}: {error}") from None
    write_table(clean, pd.DataFrame(cleaned.series, columns=cleaned.roi_names))
    write_table(volumes, volume_table)
    cleaned.save(prepared)
    write_json(sums, extracted["checksums"] | checksums(planned["files"]))
