"""Take a run from cleaning to its measures, with the results of the separate steps."""

from single_job import Job, run_job

from pathlib import Path

import clean
from betweenness import write_measures
from single_fmri.files import read_json, write_json
from single_fmri.run.provenance import checksums
from single_fmri.settings import PrepareSettings
from single_fmri.settings.analysis import GridSettings, MeasureSettings
from single_fmri.steps.run.fit_run import fit_run
from single_fmri.steps.run.prepared import PreparedRun
from single_fmri.steps.run.width import WidthScore, score_widths


class WholeRunSettings(PrepareSettings, GridSettings, MeasureSettings):
    pass


def main(job: Job[WholeRunSettings]) -> None:
    run = clean.main(job)
    measured = fit_run(run, job.params, job.threads, _widths(job, run))
    measured.networks.save(job.output.networks)
    write_measures(job, measured)


def _widths(job: Job[WholeRunSettings], run: PreparedRun) -> list[WidthScore]:
    """Scoring widths can cost more than the grid, so a new penalty reuses the scores."""
    kept = Path(job.output.prepared).with_name("kept_widths.json")  # No output: those are deleted.
    source = list(checksums([job.output.prepared, job.input.width_stamp]).values())
    if not (kept.is_file() and read_json(kept)["source"] == source):
        write_json(kept, {"source": source, "widths": score_widths(run, job.params)})
    return read_json(kept)["widths"]


if __name__ == "__main__":
    run_job(main)
