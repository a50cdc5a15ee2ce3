"""Measure what people share at each moment of their stimulus."""

from single_job import Job, run_job

from single_fmri.run.planned_runs import planned_runs
from single_fmri.settings import PrepareSettings
from single_fmri.steps.run.shared import save_signals, shared_signals


def main(job: Job[PrepareSettings]) -> None:
    runs = planned_runs(job.folder, job.input.plans, job.params)
    save_signals(job.output.signals, shared_signals(runs, job.params))


if __name__ == "__main__":
    run_job(main)
