"""Figures of how the kernel width and the penalties were chosen."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter
from numpy.typing import ArrayLike

from single.errors import InputError
from single_fmri.report import style
from single_fmri.report.style import DOWN, INK, MAX_ROWS, MUTED, UP, new_figure, styled
from single_fmri.steps.group.tuning import ERASED_BELOW
from single_fmri.tables.text_files import counted

_SURFACE = mpl.colormaps["Blues"].with_extremes(bad="#f3c9a8")


@styled
def plot_widths(widths: Any) -> Figure:
    """Draw leave-one-out curves and the share of contrast kept, from `*_widths.tsv` tables.

    `widths` is one run's table, or a list or dict of them.
    """
    runs = style.by_run(widths, "widths", "fwhm_s", "score", "contrast_kept", "chosen").values()
    if not all(np.isfinite(run["fwhm_s"]).all() for run in runs):
        raise InputError("widths holds a run whose kernel has no width to draw.")
    figure = new_figure(3.4)
    scores, kept = figure.subplots(1, 2)
    scores.set_title("Leave-one-out likelihood")
    kept.set_title("Share of the task contrast kept")
    if max(map(len, runs)) > 1:
        _draw_curves(scores, [(run, run["score"] - run["score"].max()) for run in runs])
        scores.set_ylabel("Log-likelihood per volume − best")
    else:
        style.explain(scores, "One width was offered,\nso there was nothing to choose.")
    if contrasts := [(run, run["contrast_kept"]) for run in runs if run["contrast_kept"].any()]:
        _draw_curves(kept, contrasts)
        kept.axhline(ERASED_BELOW, color=UP, linewidth=1, linestyle="--")
        kept.set_ylim(min(-0.04, kept.get_ylim()[0]), 1.04)
        kept.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        style.explain(kept, "Without events there is\nno contrast to keep.")
    key = [
        Line2D([], [], color=MUTED, label="a run"),
        Line2D([], [], color=DOWN, marker="o", ls="", label="its chosen width"),
        Line2D([], [], color=UP, ls="--", label="below this, a change is likely to be missed"),
    ]
    figure.legend(handles=key[: 2 + bool(contrasts)], ncols=3, loc="outside lower right")
    return figure


@styled
def plot_grid(grids: Any, criterion: str = "AIC") -> Figure:
    """Draw the mean surface of the criterion over the penalties, and each run's own.

    `grids` is one run's `*_grid.tsv` table, or a list or dict of them; `criterion` is its name.
    """
    runs = style.by_run(grids, "grids", "lambda1", "lambda2", "score", "converged", "chosen")
    cells = pd.concat(runs, names=["run", "row"]).reset_index(level="run")
    scores = cells["score"].where(cells["converged"])
    cells["excess"] = scores.to_numpy() - scores.groupby(cells["run"].to_numpy()).transform("min")
    shown = list(runs)[:MAX_ROWS]
    figure = new_figure(max(3.6, 1.4 + 0.16 * len(shown)))
    surface, each = figure.subplots(1, 2, width_ratios=[1, 1.15])
    highest = float(cells["excess"].max()) or 1.0
    _draw_surface(surface, cells, highest)
    surface.set(title="Mean, and the runs that chose each cell", box_aspect=0.72, anchor="N")

    table = cells.pivot(index="run", columns=["lambda1", "lambda2"], values=["excess", "chosen"])
    excess = table.loc[shown, "excess"].astype(float)
    mesh = style.draw_cells(each, excess.to_numpy(), _SURFACE, 0, highest)
    rows, columns = table.loc[shown, "chosen"].eq(True).to_numpy().nonzero()
    each.scatter(columns, rows, s=22, color=style.INK, edgecolor="white", linewidth=0.6)
    style.name_rows(each, style.distinct_parts(shown))
    each.tick_params(axis="y", labelsize=7.5)
    style.name_grid_cells(each, list(excess.columns))
    each.set_title(
        "Each run (● chosen)" if len(shown) == len(runs) else f"{len(shown)} of the runs (● chosen)"
    )
    failed = "; orange: not converged" if excess.isna().any(axis=None) else ""
    figure.colorbar(mesh, ax=each, label=f"{criterion} above the run's best{failed}", aspect=30)
    return figure


@styled
def plot_convergence(tuning: pd.DataFrame, allowed: ArrayLike | None = None) -> Figure:
    """Draw each run's final duality gap and network density, from `Result.tables["tuning"]`.

    `allowed` is each run's largest gap, `solver.tol` × volumes × regions, to compare with.
    """
    style.require(tuning, "tuning", "n_iter", "gap", "converged", "density", "effective_samples")
    figure = new_figure(3.1)
    gaps, sizes = figure.subplots(1, 2)
    converged, dots = tuning["converged"].to_numpy(bool), _dots(len(tuning))
    gaps.set_title(f"{converged.sum():,} of {counted(len(tuning), 'final fit')} converged")
    # A logarithmic axis holds neither zero nor the infinite gap of a fit with no certificate.
    gap = (tuning["gap"] / (1 if allowed is None else allowed)).fillna(np.inf).clip(1e-9, 1e9)
    gaps.scatter(tuning["n_iter"][converged], gap[converged], **dots)
    if not converged.all():
        failed = tuning["n_iter"][~converged], gap[~converged]
        gaps.scatter(*failed, color=UP, marker="x", label="not converged")
    if allowed is not None:
        gaps.axhline(1, color=INK, linewidth=1, linestyle="--", label="tolerance")
    levels = [*gap] if allowed is None else [*gap, 1]
    gaps.set(yscale="log", ylim=(min(levels) / 10, max(levels) * 10))
    gaps.set(
        xlabel="Iterations", ylabel="Duality gap" if allowed is None else "Duality gap / tolerance"
    )
    gaps.set_xlim(0, 1.1 * tuning["n_iter"].max() + 1)
    gaps.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    gaps.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    gaps.yaxis.set_minor_locator(NullLocator())
    if gaps.get_legend_handles_labels()[0]:
        gaps.legend(loc="best")
    samples, meaning = tuning["effective_samples"], "Effective samples in the kernel"
    if "independent_samples" in tuning and tuning["independent_samples"].notna().any():
        samples, meaning = tuning["independent_samples"], "Independent samples in the kernel"
    if samples.isna().all():  # The method has no kernel.
        samples, meaning = pd.Series(range(1, len(tuning) + 1)), "Run"
    sizes.scatter(samples, tuning["density"], clip_on=False, **dots)
    sizes.set(title="Density of the networks", ylabel="Pairs of regions with an edge")
    sizes.set(xlabel=meaning, xlim=(0, 1.15 * samples.max()))
    sizes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    sizes.set_ylim(0, 1.15 * tuning["density"].max() or 1)
    sizes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
    return figure


def _dots(n_runs: int) -> dict[str, Any]:
    return {"color": DOWN, "s": 24, "linewidth": 0, "alpha": max(style.line_opacity(n_runs), 0.25)}


def _draw_curves(axes: Axes, curves: list[tuple[pd.DataFrame, pd.Series]]) -> None:
    lines = [np.column_stack([run["fwhm_s"], values]) for run, values in curves]
    chosen = np.vstack([line[run["chosen"]] for line, (run, _) in zip(lines, curves, strict=True)])
    axes.set_xscale("log")
    opacity = style.line_opacity(len(lines))
    axes.add_collection(LineCollection(lines, color=MUTED, linewidth=1, alpha=opacity))
    axes.scatter(*chosen.T, zorder=3, **_dots(len(lines)))
    offered = np.unique(np.vstack(lines)[:, 0])
    axes.set(xlabel="Kernel FWHM (s)", xlim=(offered[0] / 1.1, offered[-1] * 1.1))
    wide = offered[-1] > 5 * offered[0]
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if wide else MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(NullLocator())


def _draw_surface(axes: Axes, cells: pd.DataFrame, highest: float) -> None:
    by_cell = cells.groupby(["lambda2", "lambda1"])
    mean, chosen = by_cell["excess"].mean().unstack(), by_cell["chosen"].sum().unstack()
    style.draw_cells(axes, mean.to_numpy(), _SURFACE, 0, highest)
    for row, column in np.argwhere(chosen.to_numpy() > 0):
        colour = "white" if mean.iloc[row, column] > 0.55 * highest else INK
        count = f"{chosen.iloc[row, column]:.0f}"
        axes.text(column, row, count, ha="center", va="center", color=colour, fontweight="bold")
    turn = 90 * (mean.shape[1] > 7)
    axes.set_xticks(range(mean.shape[1]), [f"{value:.3g}" for value in mean.columns], rotation=turn)
    axes.set_yticks(range(mean.shape[0]), [f"{value:.3g}" for value in mean.index])
    axes.set(xlabel="λ₁ (sparsity)", ylabel="λ₂ (fusion)")
