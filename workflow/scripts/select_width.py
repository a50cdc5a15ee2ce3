"""Score a unit's kernel widths by leave-one-out likelihood."""

from single_job import Job, run_job

from single_fmri.files import write_json
from single_fmri.settings.analysis import WidthSettings
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.width import score_widths


def main(job: Job[WidthSettings]) -> None:
    write_json(job.output.widths, score_widths(PreparedUnit.load(job.input.prepared), job.params))


if __name__ == "__main__":
    run_job(main)
