"""Figures of where the regions lie and how good the data are."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from single.conditions import BASELINE, CONDITION_NAMES, NEITHER, TASK
from single.errors import InputError
from single_fmri.report import style
from single_fmri.report.network_plots import draw_labels, view_sheet
from single_fmri.report.style import DOWN, INK, MAX_ROWS, MUTED, new_figure, styled
from single_fmri.report.views import MAX_LABELS, region_views

_VOLUME_COLOURS = {
    CONDITION_NAMES[TASK]: "#f0b84d",
    CONDITION_NAMES[BASELINE]: "#dcebf5",
    CONDITION_NAMES[NEITHER]: "#aab3bc",
    "censored": INK,
}


@styled
def plot_regions(coordinates: pd.DataFrame) -> Figure:
    """Draw the regions' centres on a glass brain, from a table of `name`, `x`, `y` and `z`."""
    style.require(coordinates, "coordinates", "name", "x", "y", "z")
    names = coordinates["name"].astype(str).tolist()
    views = region_views(names, coordinates)
    if not views[0].outline:
        raise InputError("coordinates has a region without x, y and z.")
    chosen = list(range(len(names))) if len(names) <= MAX_LABELS else []
    figure, cells = view_sheet([views], names, chosen, 0.15)
    for axes, view in zip(cells[0], views, strict=True):
        axes.set_title(view.name, loc="center")
        area = 55 if chosen else 16
        x, y = view.points.T
        axes.scatter(x, y, s=area, color=DOWN, edgecolor="white", lw=0.6, zorder=3)
        draw_labels(axes, view.labels(names, chosen, np.full(len(names), 3.0)))
    return figure


@styled
def plot_coverage(rois: Any) -> Figure:
    """Draw each region's coverage and voxel count, from one or more `*_rois.tsv` tables.

    Of more than 30 regions, the 30 with the lowest coverage in any run are drawn.
    """
    runs = style.by_run(rois, "rois", "name", "coverage", "n_voxels")
    regions = pd.concat(runs.values()).groupby("name", sort=False)[["coverage", "n_voxels"]]
    ranges = regions.agg(["min", "median", "max"])
    worst = np.argsort(ranges["coverage", "min"].to_numpy(), kind="stable")[:MAX_ROWS]
    shown = ranges.iloc[np.sort(worst)]
    figure = new_figure(1.0 + 0.21 * max(len(shown), 5))
    coverage, voxels = figure.subplots(1, 2)
    for axes, column in ((coverage, "coverage"), (voxels, "n_voxels")):
        low, median, high = shown[column].to_numpy(float).T
        axes.hlines(range(len(shown)), low, high, color=DOWN, linewidth=3, alpha=0.35)
        axes.scatter(median, range(len(shown)), color=DOWN, s=20)
        axes.grid()
        style.name_rows(axes, shown.index)
    coverage.set(xlim=(0, 1.04), xlabel="Share of the region with data")
    coverage.set_title("Coverage" if len(shown) == len(ranges) else "The lowest coverage")
    coverage.xaxis.set_major_formatter(PercentFormatter(1))
    voxels.set(title="Size", xlabel="Voxels averaged", yticklabels=[])
    voxels.set_xlim(0, 1.06 * np.nanmax([1, *shown["n_voxels", "max"]]))
    voxels.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


@styled
def plot_motion(quality: pd.DataFrame) -> Figure:
    """Draw each run's head motion, by condition and overall, from `Result.tables["quality"]`."""
    style.require(quality, "quality", "mean_fd", "mean_fd_task", "mean_fd_baseline")
    overall = quality["mean_fd"].dropna().to_numpy(float)
    if not len(overall):
        raise InputError("quality holds no head motion: no run came with motion parameters.")
    figure = new_figure(3.5)
    conditions, spread = figure.subplots(1, 2, width_ratios=[1, 1.4])
    conditions.set_title("Motion by condition")
    _draw_conditions(conditions, quality[["mean_fd_baseline", "mean_fd_task"]].dropna())
    spread.hist(overall, 40, range=(0, 1.15 * overall.max() or 1), color=DOWN, edgecolor="white")
    spread.set(title="Motion of each run", xlabel="Mean framewise displacement (mm)", ylabel="Runs")
    spread.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


@styled
def plot_censoring(volumes: Any) -> Figure:
    """Draw the condition of every volume and which were censored, from `*_volumes.tsv` tables.

    Of more than 30 runs, the 30 with the largest share censored are drawn.
    """
    runs = style.by_run(volumes, "volumes", "condition", "censored")
    worst = set(sorted(runs, key=lambda name: -runs[name]["censored"].mean())[:MAX_ROWS])
    shown = {name: run for name, run in runs.items() if name in worst}
    kinds = list(_VOLUME_COLOURS)
    codes = np.full((len(shown), max(map(len, shown.values()))), np.nan)
    for row, run in zip(codes, shown.values(), strict=True):
        kind = run["condition"].mask(run["censored"], "censored")
        row[: len(run)] = kind.map(kinds.index)
    figure = new_figure(1.2 + 0.17 * max(len(shown), 3))
    axes = figure.add_subplot()
    colours = ListedColormap(list(_VOLUME_COLOURS.values()))
    extent = (0.5, codes.shape[1] + 0.5, len(shown) - 0.5, -0.5)
    limits: dict[str, Any] = {"vmin": -0.5, "vmax": len(kinds) - 0.5, "extent": extent}
    axes.imshow(codes, colours, aspect="auto", interpolation="nearest", **limits)
    axes.hlines(np.arange(len(shown) - 1) + 0.5, *extent[:2], color="white", linewidth=1.5)
    style.name_rows(axes, style.distinct_parts(shown))
    counts = axes.secondary_yaxis("right")
    counts.set_yticks(range(len(shown)), [str(run["censored"].sum()) for run in shown.values()])
    counts.set_ylabel("Censored")
    for each in (axes, counts):
        each.tick_params(axis="y", labelsize=8, length=0)
        each.spines[:].set_visible(False)
    axes.set_xlabel("Volume")
    renamed = (
        {} if kinds.index(CONDITION_NAMES[TASK]) in codes else {CONDITION_NAMES[NEITHER]: "kept"}
    )
    key = [
        Patch(color=colour, label=renamed.get(kind, kind))
        for code, (kind, colour) in enumerate(_VOLUME_COLOURS.items())
        if code in codes
    ]
    figure.legend(handles=key, ncols=4, loc="outside upper right")
    return figure


def _draw_conditions(axes: Axes, motion: pd.DataFrame) -> None:
    if motion.empty:
        style.explain(axes, "Without events there are\nno conditions to compare.")
        return
    limit = 1.15 * float(motion.max(axis=None)) or 1.0
    axes.axline((0, 0), slope=1, color=MUTED, linewidth=1, linestyle="--")
    opacity = max(style.line_opacity(len(motion)), 0.25)
    baseline, task = motion.to_numpy(float).T
    axes.scatter(baseline, task, color=DOWN, s=24, linewidth=0, alpha=opacity)
    axes.text(0.04, 0.96, "more on task", color=MUTED, va="top", transform=axes.transAxes)
    axes.text(0.96, 0.04, "more at baseline", color=MUTED, ha="right", transform=axes.transAxes)
    axes.set(xlim=(0, limit), ylim=(0, limit), xlabel="Baseline (mm)", ylabel="Task (mm)")
    axes.locator_params(nbins=5)
