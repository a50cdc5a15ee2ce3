"""Average a run's regions."""

from single_fmri.cohort.runs import Run
from single_fmri.files import read_json, write_json, write_table
from single_fmri.inputs.extract import extract_run
from single_fmri.run.job import Job
from single_fmri.run.provenance import checksums

CONFIG_KEYS = ("rois", "extraction", "tables")


def main(job: Job, plan: str, raw: str, rois: str, record: str) -> None:
    planned = read_json(plan)
    extraction = extract_run(Run(**planned["run"]), job.config)
    write_table(raw, extraction.series)
    write_table(rois, extraction.rois)
    write_json(record, {"warnings": extraction.warnings, "checksums": checksums(planned["files"])})
