"""Measure what people share at each moment of their stimulus."""

from single_job import Job, run_job

from single_fmri.files import read_json
from single_fmri.run.scans import planned_scans
from single_fmri.settings import PrepareSettings
from single_fmri.steps.run.shared import save_signals, shared_signals


def main(job: Job[PrepareSettings]) -> None:
    plans = map(read_json, job.input.plans)
    scans = (scan for plan in plans for scan in planned_scans(job.folder, plan, job.params))
    runs = ((raw, contrast) for _, raw, contrast in scans)
    save_signals(job.output.signals, shared_signals(runs, job.params))


if __name__ == "__main__":
    run_job(main)
