"""Output folders for the report to read, made by the same steps as the workflow's."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from single import __version__
from single.selection import best_cell
from single_fmri.analysis import _fit, _followed
from single_fmri.files import write_json, write_table
from single_fmri.run.paths import DESCRIPTION_FILE, group_file, run_file
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.clean import clean_run
from single_fmri.steps.dynamics_tables import dynamics_tables
from single_fmri.steps.group_tables import group_tables
from single_fmri.steps.outline import follows_time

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
    summaries, followed = [], []
    wanted = follows_time(config, any(events is not None for *_, events, _ in runs))
    for subject, number, series, events, confounds in runs:
        name = f"sub-{subject}_task-test" + (f"_run-{number}" if number else "")
        identity = {"name": name, "subject": subject, "session": "", "run": number}
        series = series.set_axis(regions["name"], axis=1)
        run, volumes = clean_run(identity, series, events, confounds, 2.0, config)
        summary, networks, betweenness = _fit(run, config)
        cells = [result.cell for result in summary.cells]
        summaries.append(summary)
        if wanted:
            followed.append(_followed(run, summary, networks, betweenness))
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
    systems = regions.set_index("name")["network"].dropna() if "network" in regions else {}
    tables = group_tables(summaries, excluded, config, groups, dict(systems))
    if wanted:
        tables |= dynamics_tables(followed, config, groups, {})
    for stem, table in tables.items():
        write_table(group_file(folder, stem), table)
    versions = {"single-fmri": __version__, "python": "3.11.99", "snakemake": "9.99.0"}
    description = {"Config": config, "Versions": versions, "Simulated": simulated}
    write_json(folder / DESCRIPTION_FILE, description)
    return folder
