"""Score a run's kernel widths by leave-one-out likelihood."""

from single_fmri.files import write_json
from single_fmri.run.job import Job
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.width import score_widths


def main(job: Job, prepared: str, widths: str) -> None:
    write_json(widths, score_widths(PreparedRun.load(prepared), job.config))
