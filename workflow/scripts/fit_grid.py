"""Take a run from cleaning to its measures, with the results of the separate steps."""

from single_job import Job, run_job

from pathlib import Path

import clean
from betweenness import write_measures
from single_fmri.files import read_json, write_json
from single_fmri.run.provenance import checksums
from single_fmri.settings import PrepareSettings
from single_fmri.settings.analysis import GridSettings, MeasureSettings
from single_fmri.steps.fit import RunFitter, merge_cells
from single_fmri.steps.outline import grid_cells
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.width import WidthScore, chosen_width, score_widths


class WholeRunSettings(PrepareSettings, GridSettings, MeasureSettings):
    pass


def main(job: Job[WholeRunSettings]) -> None:
    run = clean.main(job)
    widths = _widths(job, run)
    fitter = RunFitter(run, chosen_width(widths)["h"], job.params, job.threads)
    cells = fitter.grid(grid_cells(job.params))
    best = merge_cells(cells)
    networks = fitter.networks(best.lambda1, best.lambda2)
    networks.save(job.output.networks)
    write_measures(job, run, widths, cells, networks)


def _widths(job: Job[WholeRunSettings], run: PreparedRun) -> list[WidthScore]:
    """Scoring widths can cost more than the grid, so a new penalty reuses the scores."""
    kept = Path(job.output.prepared).with_name("kept_widths.json")  # No output: those are deleted.
    source = list(checksums([job.output.prepared, job.input.width_stamp]).values())
    if not (kept.is_file() and read_json(kept)["source"] == source):
        write_json(kept, {"source": source, "widths": score_widths(run, job.params)})
    return read_json(kept)["widths"]


if __name__ == "__main__":
    run_job(main)
