"""A simulated cohort of ROI tables on disk, for the workflow's benchmark and tests."""

from pathlib import Path

from single_fmri.files import write_json, write_table
from single_fmri.simulation.cohorts import Cohort, Scenario, draw_cohort


def write_table_cohort(folder: Path, subjects: int, regions: int = 18) -> Cohort:
    """Write and return runs of the paper's length and design, with motion parameters."""
    drawn = draw_cohort(Scenario(hubs=True, subjects=subjects), seed=0)
    series = [table.iloc[:, :regions] for table in drawn.series]
    for number, (table, confounds) in enumerate(zip(series, drawn.confounds, strict=True), 1):
        stem = folder / f"sub-{number:02d}" / "func" / f"sub-{number:02d}_task-a"
        write_table(f"{stem}_timeseries.tsv", table)
        write_table(f"{stem}_desc-confounds_timeseries.tsv", confounds)
    write_table(folder / "task-a_events.tsv", drawn.events)
    write_json(folder / "task-a_bold.json", {"RepetitionTime": drawn.tr})
    return Cohort(series, drawn.events, drawn.tr, drawn.confounds)
