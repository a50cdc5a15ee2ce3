"""The figures of the simulation study."""

from collections.abc import Iterator, Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from single_fmri.report import style
from single_fmri.simulation.design import LENGTH, LENGTH_STUDIES, STUDIES

# The hues are Okabe and Ito's.
_METHODS = {
    "single": ("SINGLE", style.UP),
    "gaussian-kernel": ("Gaussian kernel", style.DOWN),
    "sliding-window": ("Sliding window", "#56b4e9"),
    "dcr": ("DCR", "#009e73"),
}
_GRAPHS = {"erdos-renyi": "Erdős–Rényi", "scale-free": "scale-free", "small-world": "small-world"}


def study_figures(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Figure]]:
    """Yield, with its name, each figure that the studies which were run can fill."""
    for model, rows in tables["by_volume"].groupby("model", sort=False):
        yield f"by_volume_{model}", plot_by_volume(rows)
    summary = tables["summary"][tables["summary"]["study"].isin(LENGTH_STUDIES)]
    if len(summary):
        yield "by_length", plot_by_length(summary)
    compared = summary["length"].isin(summary.loc[summary["criterion"] == "hindsight", "length"])
    if compared.any():
        yield "criteria", plot_criteria(summary[compared])
    if "run_time" in tables:
        yield "run_time", plot_run_time(tables["run_time"])


@style.styled
def plot_by_volume(table: pd.DataFrame) -> Figure:
    figure, panels = _panels(table, ["study"], columns=3)
    for axes, rows in panels:
        for look, curve in _curves(rows):
            axes.plot(curve["volume"], curve["f"], lw=1.2, **look)
            _band(axes, curve, "volume", look["color"])
        axes.set(ylim=(0, 1.02), xticks=range(0, 3 * LENGTH + 1, LENGTH), title=_study(rows))
    figure.suptitle(f"Model: {table['model'].iloc[0]}")
    return _finish(figure, "Volume", "Mean F, with its 95% interval")


@style.styled
def plot_by_length(table: pd.DataFrame) -> Figure:
    figure, panels = _panels(table, ["model", "study"], columns=2)
    for axes, rows in panels:
        for look, curve in _curves(rows):
            axes.plot(curve["length"], curve["f"], marker="o", ms=3, **look)
            axes.plot(curve["length"], curve["f_paper"], ls=":", color=look["color"])
            _band(axes, curve, "length", look["color"])
        axes.set(ylim=(0, 1.02), title=f"{_study(rows)}; model: {rows['model'].iloc[0]}")
    paper = Line2D([], [], ls=":", color=style.MUTED, label="Monti et al. (2014)")
    return _finish(figure, "Volumes a segment", "Mean F, with its 95% interval", paper)


@style.styled
def plot_criteria(table: pd.DataFrame) -> Figure:
    figure, panels = _panels(table, ["model", "study", "length"], columns=4)
    criteria = ["aic", "expected-f", "adaptive"]
    for axes, rows in panels:
        best = rows.loc[rows["criterion"] == "hindsight", "f"].item()
        axes.axhline(best, color=style.INK, ls="--", lw=1)
        for place, (method, (label, colour)) in enumerate(_METHODS.items()):
            own = rows[(rows["method"] == method) & rows["criterion"].isin(criteria)]
            x = own["criterion"].map(criteria.index) + 0.15 * (place - 1.5)
            error = own["high"] - own["f"]
            axes.errorbar(x, own["f"], error, fmt="o", ms=4, color=colour, label=label)
        model, study, length = rows[["model", "study", "length"]].iloc[0]
        axes.set_xticks(range(len(criteria)), criteria)
        axes.set(
            ylim=(0, 1.02), title=f"{_GRAPHS[STUDIES[study][0]]}, n = {length}\nmodel: {model}"
        )
    line = Line2D([], [], ls="--", color=style.INK, label="SINGLE's best cell in hindsight")
    return _finish(figure, "Criterion", "Mean F, with its 95% interval", line)


@style.styled
def plot_run_time(table: pd.DataFrame) -> Figure:
    figure = style.new_figure(3.6, 7.5)
    axes = figure.subplots()
    for look, curve in _curves(table):
        axes.plot(curve.groupby("regions")["seconds"].mean(), marker="o", ms=3, **look)
    axes.set(yscale="log", xticks=sorted(set(table["regions"])))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelleft=False)
    axes.grid(axis="y")
    return _finish(figure, f"Regions ({3 * LENGTH} volumes)", "CPU seconds, tuning included")


def _panels(table: pd.DataFrame, keys: list[str], columns: int) -> tuple[Figure, list]:
    groups = [rows for _, rows in table.groupby(keys, sort=False)]
    columns = min(columns, len(groups))
    lines = -(-len(groups) // columns)
    figure = style.new_figure(0.9 + 2.6 * lines)
    panels = [(figure.add_subplot(lines, columns, k), rows) for k, rows in enumerate(groups, 1)]
    for axes, _ in panels:
        axes.grid(axis="y")
    return figure, panels


def _curves(rows: pd.DataFrame) -> Iterator[tuple[dict, pd.DataFrame]]:
    """Yield the look and the rows of each method under the paper's tuning, and of the best."""
    looks = {(method, "aic"): look for method, look in _METHODS.items()}
    looks["single", "adaptive"] = ("SINGLE, adaptive", style.INK)
    for (method, criterion), (label, colour) in looks.items():
        curve = rows[(rows["method"] == method) & (rows["criterion"] == criterion)]
        yield {"label": label, "color": colour}, curve


def _band(axes: Axes, curve: pd.DataFrame, x: str, colour: str) -> None:
    axes.fill_between(curve[x], curve["low"], curve["high"], color=colour, alpha=0.2, lw=0)


def _study(rows: pd.DataFrame) -> str:
    study = rows["study"].iloc[0]
    graph, cyclic = STUDIES[study]
    return f"{study}: {'cyclic ' * cyclic}{_GRAPHS[graph]}"


def _finish(figure: Figure, x_label: str, y_label: str, *more_keys: Line2D) -> Figure:
    for axes in figure.axes:
        place = axes.get_subplotspec()
        assert place is not None
        axes.set_xlabel(x_label if place.is_last_row() else "")
        axes.set_ylabel(y_label if place.is_first_col() else "")
    keys = [*figure.axes[0].get_legend_handles_labels()[0], *more_keys]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure
