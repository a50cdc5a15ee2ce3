"""Average a run's regions."""

from single_job import Job, run_job

from single_fmri.cohort.runs import Run
from single_fmri.files import read_json, write_columns, write_json
from single_fmri.inputs.extract import extract_run
from single_fmri.run.checksums import checksums
from single_fmri.settings.inputs import ExtractSettings


def main(job: Job[ExtractSettings]) -> None:
    planned = read_json(job.input.plan)
    extraction = extract_run(Run(**planned["run"]), job.params)
    write_columns(job.output.raw, extraction.series_columns)
    write_columns(job.output.rois, extraction.roi_columns)
    record = {"warnings": extraction.warnings, "checksums": checksums(planned["files"])}
    write_json(job.output.record, record)


if __name__ == "__main__":
    run_job(main)
