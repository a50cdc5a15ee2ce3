"""Which figures of tuning and quality a study gets, from which runs, and why any is missing."""

import numpy as np
import pandas as pd

from single_fmri.report import group_plots, quality_plots, tuning_plots
from single_fmri.report.figures import (
    NO_CONTRAST,
    Drawn,
    Maker,
    evenly_spaced,
    some_regions,
    some_runs,
)
from single_fmri.report.modulator_plots import draw_modulator
from single_fmri.report.results import Results
from single_fmri.report.style import MAX_ROWS
from single_fmri.tables.text_files import counted


def fit_makers() -> dict[str, Maker]:
    tuning = {"widths": _widths, "grid": _grid, "convergence": _convergence}
    return {"sensitivity": _sensitivity, **tuning, "censoring": _censoring, "modulator": _modulator}


def quality_makers() -> dict[str, Maker]:
    return {"regions": _regions, "coverage": _coverage, "motion": _motion}


def _sensitivity(results: Results) -> Drawn | str:
    table = results.tables["sensitivity"]
    if not results.model.has_contrast:
        return NO_CONTRAST
    if len(table) == len(results.roi_names):
        return "The grid has one cell, so the findings could not be compared across penalties."
    remark = some_regions(results, MAX_ROWS, "smallest p")
    if table["n"].min() < results.n_tested:
        remark += " Runs that did not converge in a cell are left out of it; grey cells have none."
    return Drawn(group_plots.plot_sensitivity(table), remark)


def _widths(results: Results) -> Drawn | str:
    widths = results.tables["tuning"]["h"]
    if widths.isna().all():
        return "This method uses no kernel."
    runs = [run for run, h in zip(results.units, widths, strict=True) if np.isfinite(h)]
    if not runs:
        return "The kernel pools whole conditions: it has no width, and keeps all of the contrast."
    tables = results.run_tables(evenly_spaced(runs), "widths")
    remark = some_runs(results, len(tables))
    if results.config["criterion"] == "samples":
        remark += " The width was set by its independent samples, not by leave-one-out."
    elif results.config["criterion"] != "aic":
        remark += " These widths were chosen with the penalties, not by the leave-one-out curves."
    return Drawn(tuning_plots.plot_widths(tables), remark)


def _grid(results: Results) -> Drawn | str:
    if len(results.tables["sensitivity"]) == len(results.roi_names):
        return "The grid has one cell, so there was nothing to choose."
    tables = results.run_tables(evenly_spaced(results.units), "grid")
    information = "BIC" if results.config["method"] == "dcr" else "AIC"
    scores = {"aic": information, "samples": "Distance from the wanted penalties"}
    score = scores.get(results.config["criterion"], "1 − expected F")
    figure = tuning_plots.plot_grid(tables, score)
    return Drawn(figure, some_runs(results, len(tables)))


def _convergence(results: Results) -> Drawn:
    solver, quality = results.config["solver"], results.tables["quality"]
    sizes = (quality["n_volumes"] - quality["n_censored"]) * len(results.roi_names)
    allowed = None if solver["algorithm"] == "paper" else solver["tol"] * sizes.to_numpy()
    return Drawn(tuning_plots.plot_convergence(results.tables["tuning"], allowed))


def _regions(results: Results) -> Drawn | str:
    if not results.views[0].outline:
        return "The regions have no MNI coordinates, so they cannot be placed on the glass brain."
    remark = "There are too many to label." if len(results.roi_names) > MAX_ROWS else ""
    return Drawn(quality_plots.plot_regions(results.regions), remark)


def _coverage(results: Results) -> Drawn | str:
    # Every run is read, since the worst one is what matters here.
    tables = results.run_tables(results.units, "rois")
    if all(table["coverage"].isna().all() for table in tables.values()):
        return "The series came already averaged over regions, so their coverage is not known."
    figure = quality_plots.plot_coverage(tables)
    return Drawn(figure, some_regions(results, MAX_ROWS, "lowest coverage"))


def _motion(results: Results) -> Drawn | str:
    quality = results.tables["quality"]
    unknown = int(quality["mean_fd"].isna().sum())
    if unknown == len(quality):
        return "No run came with motion parameters, so head motion could not be checked."
    remark = f"Motion is unknown for {counted(unknown, 'run')}." if unknown else ""
    return Drawn(quality_plots.plot_motion(quality), remark)


def _modulator(results: Results) -> Drawn | str:
    if not (own := results.modulator):
        return "The contrast has no modulator."
    volumes = list(results.run_tables(evenly_spaced(results.units), "volumes").values())
    figure = draw_modulator(volumes, own.name, (own.lower, own.higher))
    return Drawn(figure, some_runs(results, len(volumes)))


def _censoring(results: Results) -> Drawn:
    quality: pd.DataFrame = results.tables["quality"]
    share = quality["n_censored"] / quality["n_volumes"]
    worst = quality.loc[share.nlargest(MAX_ROWS).index.sort_values(), "name"]
    remark = (
        f"{quality['n_censored'].sum():,} of {quality['n_volumes'].sum():,} volumes are censored."
    )
    if len(worst) < len(quality):
        remark += f" Of the {len(quality):,} runs, the {len(worst)} most censored are drawn."
    if results.modulator:
        remark += " Higher and lower are relative to the run's slow drift."
    return Drawn(quality_plots.plot_censoring(results.run_tables(worst, "volumes")), remark)
