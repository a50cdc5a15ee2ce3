"""Test whether a unit's network changes at all."""

from single_job import Job, run_job

from single_fmri.files import write_json
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.time.change import assess_change


def main(job: Job[object]) -> None:
    write_json(job.output.change, assess_change(PreparedUnit.load(job.input.prepared)))


if __name__ == "__main__":
    run_job(main)
