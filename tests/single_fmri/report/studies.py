"""Output folders for the report to read, made by the same steps as the workflow's."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from single import __version__
from single.selection import best_cell
from single.shifts import ShiftCounts
from single_fmri.cohort.runs import RunName
from single_fmri.files import write_json, write_table
from single_fmri.model import Model
from single_fmri.run.paths import DESCRIPTION_FILE, group_file, run_file
from single_fmri.settings.analysis import People
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.tables import group_tables
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.fit_unit import fit_unit
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.time.aligned import draws_of
from single_fmri.steps.time.change import assess_change
from single_fmri.steps.time.course import align_cohort
from single_fmri.steps.time.course_cleaning import clean_for_course
from single_fmri.steps.time.course_tables import course_networks, course_tables
from single_fmri.steps.time.fitted_unit import FittedUnit
from single_fmri.steps.time.pulls import Pulls
from single_fmri.steps.time.tables import dynamics_tables

# Markup, TeX, a formula, and the names of columns that lie beside the regions'.
HOSTILE = ["<script>alert(1)</script>", "$x_$", "=1+1"]
NAMES = [
    *HOSTILE,
    "time",
    "name",
    "海馬 {{ 1 }}",
    "Dorsal Anterior Cingulate and preSMA, Control Network B",
]
CENTRES = [
    (-46, -62, 24),
    (50, -54, 16),
    (54, -54, 16),
    (2, 54, 8),
    (-2, 54, 20),
    (-38, -22, 52),
    (2, 26, 56),
]


def region_table(names, centres=None):
    """What extraction records: centres and coverage for images, only names for ROI tables."""
    table = pd.DataFrame({"name": names}).reindex(columns=["name", *"xyz", "n_voxels", "coverage"])
    if centres is not None:
        table[list("xyz")] = centres
        table["n_voxels"] = 81 - 7 * (np.arange(len(names)) % 4)
        table["coverage"] = table["n_voxels"] / 81
    return table


def write_study(folder, runs, regions, settings=None, *, groups=None, excluded=(), simulated=True):
    """`runs` holds (subject, run, series, events, confounds), at a TR of 2 s."""
    config = resolve_config(settings)
    summaries, followed, prepared, scans = [], [], {}, []
    wanted = Model.of(config, any(events is not None for *_, events, _ in runs)).tests_dynamics
    systems = dict(regions.set_index("name")["network"].dropna()) if "network" in regions else {}
    for subject, number, series, events, confounds in runs:
        name = f"sub-{subject}_task-test" + (f"_run-{number}" if number else "")
        identity = {"name": name, "subject": subject, "session": "", "run": number}
        series = series.set_axis(regions["name"], axis=1)
        scans.append(RawRun(RunName(**identity), series, events, confounds, 2.0))
        run, volumes = clean_run(scans[-1], config)
        summary, networks, betweenness = measured = fit_unit(run, config)
        cells = [result.cell for result in summary.cells]
        summaries.append(summary)
        prepared[name] = run
        if wanted:
            followed.append(FittedUnit.in_memory(measured, assess_change(run)))
        networks.save(run_file(folder, subject, name, "networks"))
        tables = {
            "rois": regions,
            "volumes": volumes,
            "widths": pd.DataFrame(summary.widths),
            "grid": pd.DataFrame(asdict(c) | {"chosen": c == best_cell(cells)} for c in cells),
            "betweenness": betweenness,
        }
        for kind, table in tables.items():
            write_table(run_file(folder, subject, name, kind), table)
    tables = group_tables(summaries, prepared.get, excluded, config, groups, systems)
    if wanted:
        tables |= dynamics_tables(followed, prepared.get, config, groups, {})
    if config["course"]["align"]:
        people = People(groups={}, covariates={}, related={}, systems={}, sessions=None)
        cleaned = clean_for_course(((x, config["contrast"]) for x in scans), config)
        aligned, draws = align_cohort(cleaned, config, people), draws_of(config)
        made = [draws.make(aligned.course, k) for k in range(len(draws))]
        counts = ShiftCounts(draws.shifts, draws.shifts)
        drawn = lambda wanted: (made[k] for k in wanted), counts, Pulls({}, {})
        tables |= course_tables(aligned, *drawn, [], config, people)
        course_networks(aligned, 5).save(folder / "group" / "course_networks.npz")
    for stem, table in tables.items():
        write_table(group_file(folder, stem), table)
    versions = {"single-fmri": __version__, "python": "3.11.99", "snakemake": "9.99.0"}
    description = {"Config": config, "Versions": versions, "Simulated": simulated}
    write_json(folder / DESCRIPTION_FILE, description)
    return folder
