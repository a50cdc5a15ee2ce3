"""Figures of a study over time: the test of change, the states, and who was in which."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy import stats

from single_fmri.report import style
from single_fmri.report.marks import NOT_SIGNIFICANT
from single_fmri.report.style import INK, MAX_ROWS, MUTED, UP, new_figure, require, styled
from single_fmri.report.system_order import SystemOrder

# Okabe and Ito's, the blue and vermilion of the matrices last.
_HUES = ("#009e73", "#e69f00", "#56b4e9", "#cc79a7", "#1f2933", "#f0e442", "#0072b2", "#d55e00")
_SATURATED_PERCENTILE = 99.5
_PANELS_ACROSS = 4
_HUBS_NAMED = 6
_RUNS_NAMED = 60


def state_colours(count: int) -> list[Any]:
    return list(_HUES[:count]) if count <= len(_HUES) else list(colormaps["tab20"](range(count)))


@styled
def plot_stationarity(dynamics: pd.DataFrame) -> Figure:
    """Draw how far each run lies from its surrogates, from `Result.tables["dynamics"]`."""
    require(dynamics, "dynamics", "z", "significant")
    runs = dynamics.sort_values("z")
    figure = new_figure(2.8)
    axes, places = figure.add_subplot(), np.arange(1, len(runs) + 1)
    chance = stats.norm.ppf((places - 0.5) / len(runs))
    axes.plot(
        places, chance, color=INK, linewidth=1, linestyle="--", label="if all were stationary"
    )
    for verdict, colour, name in (True, UP, "changed"), (False, NOT_SIGNIFICANT, "not significant"):
        own = (runs["significant"] == verdict).to_numpy()
        axes.scatter(places[own], runs["z"][own], s=22, color=colour, label=f"{name} ({own.sum()})")
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.set(xlabel="Runs, in order", ylabel="Variation of the network\n(z against surrogates)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(axis="y")
    figure.legend(ncols=3, loc="outside lower right")
    return figure


@styled
def plot_states(
    tables: Mapping[str, pd.DataFrame], systems: Mapping[str, str] | None = None
) -> Figure:
    """Draw each state's network, how it departs from the mean, and its hubs, from `Result.tables`.

    `systems` maps regions to their brain system, by which rows and columns are then ordered.
    """
    summary, edges, hubs = (_part(tables, f"state_{name}") for name in ("summary", "edges", "hubs"))
    names, count = hubs["roi"].unique(), len(summary)
    order = SystemOrder.of(names, systems)
    values = np.nan_to_num(edges["partial_correlation"].to_numpy(float).reshape(count, -1))
    departures = values - summary["occupancy"].to_numpy() @ values
    across = min(count, _PANELS_ACROSS)
    bands = -(-count // across)
    figure = new_figure(bands * (6.1 if across > 2 else 7.4), style.WIDTH if across > 2 else 8.0)
    grid = figure.subplots(3 * bands, across, height_ratios=[1, 1, 0.55] * bands, squeeze=False)
    cells = grid.reshape(bands, 3, across).transpose(1, 0, 2).reshape(3, -1)
    for axes in cells[:, count:].flat:
        axes.set_visible(False)
    rows = (values, "Partial correlation"), (departures, "Less the mean network")
    for panels, (by_state, meaning) in zip(cells, rows, strict=False):
        limit = float(np.percentile(np.abs(by_state), _SATURATED_PERCENTILE)) or 1.0
        for state, (axes, own) in enumerate(zip(panels, by_state, strict=False)):
            image = _draw_matrix(axes, own, names, order, limit, named=state % across == 0)
        figure.colorbar(image, ax=panels[across - 1], label=meaning, shrink=0.8, extend="both")
    for state, (row, colour) in enumerate(
        zip(summary.to_dict("records"), state_colours(count), strict=True)
    ):
        cells[0, state].set_title(f"State {row['state']} ({row['occupancy']:.0%})")
        own = hubs[hubs["state"] == row["state"]].nsmallest(_HUBS_NAMED, "rank")
        _draw_hubs(cells[2, state], own, colour, hubs["betweenness"].max())
    return figure


@styled
def plot_sequences(state_volumes: pd.DataFrame, count: int | None = None) -> Figure:
    """Draw each run's states over time, from `Result.tables["state_volumes"]`."""
    require(state_volumes, "state_volumes", "name", "frame", "time", "state")
    count = count or int(state_volumes["state"].max())
    runs, colours = state_volumes.groupby("name", sort=False), state_colours(count)
    figure = new_figure(1.2 + min(0.14 * max(len(runs), 6), 8.0))
    axes = figure.add_subplot()
    scale: dict[str, Any] = {"vmin": 0.5, "vmax": count + 0.5, "interpolation": "none"}
    for row, (_, run) in enumerate(runs):
        frames, times = run["frame"].to_numpy(), run["time"].to_numpy()
        strip = np.full((1, frames[-1] - frames[0] + 1), np.nan)
        strip[0, frames - frames[0]] = run["state"]
        tr = (times[-1] - times[0]) / max(frames[-1] - frames[0], 1)
        extent = (times[0], times[-1] + tr, row + 0.42, row - 0.42)
        axes.imshow(strip, ListedColormap(colours), extent=extent, aspect="auto", **scale)
    names, step = style.distinct_parts(state_volumes["name"].unique()), -(-len(runs) // _RUNS_NAMED)
    axes.set_yticks(range(0, len(runs), step), map(style.label, names[::step]), fontsize=7)
    axes.set(xlabel="Time (s)", ylim=(len(runs) - 0.5, -0.5))
    axes.set_xlim(state_volumes["time"].min(), state_volumes["time"].max() + tr)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    key = [Patch(color=colour, label=f"state {k}") for k, colour in enumerate(colours, 1)]
    key.append(Patch(facecolor="white", edgecolor=MUTED, label="censored"))
    figure.legend(handles=key, ncols=min(len(key), 9), loc="outside lower right")
    return figure


@styled
def plot_stays(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw each subject's occupancy and dwell time, and all transitions, from `Result.tables`."""
    stays, transitions = _part(tables, "states"), _part(tables, "state_transitions")
    count = int(stays["state"].max())
    figure = new_figure(3.0)
    titles = {"occupancy": "Occupancy", "dwell_s": "Dwell time (s)"}
    titles = {column: title for column, title in titles.items() if stays[column].notna().any()}
    *panels, moves = figure.subplots(1, len(titles) + 1)
    subject = pd.factorize(stays["subject"])[0]
    places = stays["state"] + 0.5 * ((subject + 0.5) / (subject.max() + 1) - 0.5)
    colours = [state_colours(count)[state - 1] for state in stays["state"]]
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        axes.scatter(places, stays[column], s=12, c=colours, alpha=0.8, linewidths=0)
        means = stays.groupby("state")[column].mean()
        axes.hlines(means, means.index - 0.35, means.index + 0.35, color=INK)
        axes.set(title=title, xlabel="State", xticks=range(1, count + 1))
        axes.grid(axis="y")
        style.start_at_zero(axes)
    panels[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    counts = transitions.pivot_table("count", "from_state", "to_state", "sum")
    shares = counts.div(counts.sum(axis=1), axis=0).to_numpy(float)
    mesh = style.draw_cells(moves, shares, "Purples", 0, 1)
    moves.set(title="Where visits led", xlabel="To state", ylabel="From state", aspect="equal")
    moves.set_xticks(range(count), map(str, range(1, count + 1)))
    style.name_rows(moves, range(1, count + 1))
    figure.colorbar(mesh, label="Share of departures", format=PercentFormatter(1), shrink=0.8)
    return figure


def _part(tables: Any, name: str) -> pd.DataFrame:
    table = tables.get(name) if isinstance(tables, Mapping) else None
    require(table, f'tables["{name}"], which `states.count` asks for,')
    return pd.DataFrame(table)


def _draw_matrix(
    axes: Axes, edges: np.ndarray, names: np.ndarray, order: SystemOrder, limit: float, named: bool
) -> Any:
    p = len(names)
    matrix = np.zeros((p, p))
    matrix[np.triu_indices(p, 1)] = edges
    matrix = (matrix + matrix.T)[np.ix_(order.regions, order.regions)]
    scale: dict[str, Any] = {"vmin": -limit, "vmax": limit, "extent": (0.5, p + 0.5, p + 0.5, 0.5)}
    image = axes.imshow(matrix, style.DIVERGING, interpolation="none", **scale)
    axes.spines[:].set_visible(True)
    order.mark(axes, "x")
    order.mark(axes, "y")
    if p <= MAX_ROWS * 2 // 3 and not order.names:
        axes.set_yticks(range(1, p + 1), [style.label(name, 18) for name in names], fontsize=6.5)
        axes.set_ylabel("")
    axes.xaxis.set_visible(False)
    axes.yaxis.set_visible(named)
    return image


def _draw_hubs(axes: Axes, hubs: pd.DataFrame, colour: Any, largest: float) -> None:
    rows = range(len(hubs))
    axes.barh(rows, hubs["betweenness"], 0.8, color=colour, alpha=0.55)
    means = hubs["betweenness"] - hubs["excess"]
    axes.scatter(means, rows, marker="|", s=60, color=INK, linewidths=1)
    for row, name in enumerate(hubs["roi"]):
        axes.text(0.02 * largest, row, style.label(name, 24), va="center", fontsize=7.5)
    axes.set(yticks=[], ylim=(len(hubs) - 0.5, -0.5), xlim=(0, 1.05 * largest or 1))
    axes.set_xlabel("Betweenness")
    axes.xaxis.set_major_locator(MaxNLocator(3))
