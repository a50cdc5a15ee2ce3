"""Figures of networks."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from single.errors import InputError
from single_fmri.networks import Networks
from single_fmri.report import graphs
from single_fmri.report.graphs import Graph
from single_fmri.report.style import DOWN, INK, UP, WIDTH, NotebookFigure, draw_discs, label, styled
from single_fmri.report.views import Label, View, labelled_regions, region_views

# In a mean, nearly every pair has a trace of an edge.
FAINTEST_SHARE = 0.1
_FAINTEST_CHANGE = 0.25
_KEY_LINE = 0.17
_WIDEST_PT = 3.6
_CHANGE_TITLE = "Task − baseline"


@styled
def plot_networks(networks: Any, coordinates: Any = None, *, weighted: bool = True) -> Figure:
    """Draw the mean baseline and task networks, and their difference.

    Parameters
    ----------
    networks : one run's `Networks`, or a list or dict of them, which are averaged.
    coordinates : MNI millimetres, as an array (regions, 3) or a table of `name`, `x`, `y`, `z`.
        Without them the regions lie on a circle.
    weighted : the study's `network.weighted`, for the betweenness that sets node size.
    """
    runs = list(networks.values()) if isinstance(networks, Mapping) else networks
    runs = runs if isinstance(runs, list | tuple) else [runs]
    if not runs or not all(isinstance(run, Networks) for run in runs):
        raise InputError("networks must be what `single.load` returns, or a list or dict of those.")
    names = runs[0].roi_names
    if any(run.roi_names != names for run in runs):
        raise InputError("networks differ in their regions, so they cannot be averaged.")
    means = graphs.average(
        graphs.condition_graphs(graphs.measured_graphs(run, weighted), run.conditions)
        for run in runs
    )
    return draw_means(means, names, region_views(names, coordinates))


@styled
def draw_means(means: Mapping[str, Graph], names: Sequence[str], views: Sequence[View]) -> Figure:
    panels, scale = dict(means), graphs.largest(means.values())
    if graphs.TASK_TITLE in means:
        task, baseline = means[graphs.TASK_TITLE], means[graphs.BASELINE_TITLE]
        panels[_CHANGE_TITLE] = Graph(task.nodes - baseline.nodes, task.edges - baseline.edges)
        grid = [[(title, view) for title in panels] for view in views[:2]]
    else:
        grid = [[(graphs.WHOLE_TITLE, view) for view in views]]
    chosen = labelled_regions(np.abs(list(panels.values())[-1].nodes))
    scales = dict.fromkeys(means, scale)
    if _CHANGE_TITLE in panels:
        scales[_CHANGE_TITLE] = graphs.largest([panels[_CHANGE_TITLE]])
    sizes = np.max([np.abs(panels[k].nodes) / (scales[k][0] or 1) for k in panels], axis=0)

    keyed = [] if views[0].shows_names(names) else chosen
    figure, cells = view_sheet([[view for _, view in row] for row in grid], names, keyed, 0.5)
    for row, members in enumerate(grid):
        for axes, (title, view) in zip(cells[row], members, strict=True):
            signed = title == _CHANGE_TITLE
            floor = scales[title][1] * (_FAINTEST_CHANGE if signed else FAINTEST_SHARE)
            draw_graph(axes, view, panels[title], scales[title], chosen, floor, signed)
            draw_labels(axes, view.labels(names, chosen, node_radii(view, sizes, 1)))
            if row == 0 and len(members) > 1:
                axes.set_title(title if len(panels) > 1 else view.name, loc="center")
    key = scale_legend(scale, scales.get(_CHANGE_TITLE))
    figure.legend(handles=key, ncols=2, loc="lower center", fontsize=8)
    return figure


def view_sheet(
    views: Sequence[Sequence[View]], names: Sequence[str], keyed: list[int], footer: float
) -> tuple[Figure, list[list[Axes]]]:
    """Lay out rows of views at one scale, over the names of the `keyed` regions and a `footer`.

    Lengths are in inches. They are set here because automatic layout clips fixed-aspect panels.
    """
    across = [max(np.ptp(view.bounds[:2]) for view in each) for each in zip(*views, strict=True)]
    down = [max(np.ptp(view.bounds[2:]) for view in row) for row in views]
    per_mm = min(0.98 * WIDTH / sum(across), 4.4 / max(down))
    key_rows = -(-len(keyed) // 3)
    below = footer + _KEY_LINE * (key_rows + 0.5)
    height = below + per_mm * sum(down) + 0.35
    figure = NotebookFigure((WIDTH, height))
    margins: dict[str, Any] = {"left": 0.01, "right": 0.99, "hspace": 0, "wspace": 0}
    margins |= {"bottom": below / height, "top": 1 - 0.35 / height}
    cells = figure.subplots(
        len(down),
        len(across),
        squeeze=False,
        width_ratios=across,
        height_ratios=down,
        gridspec_kw=margins,
    )
    for axes, view in zip(cells.flat, chain(*views), strict=True):
        view.draw_background(axes)
    for place, region in enumerate(keyed):
        x = 0.055 + 0.32 * (place // key_rows)
        y = (below - _KEY_LINE * (1 + place % key_rows)) / height
        figure.text(x - 0.008, y, str(region + 1), ha="right", fontsize=8, fontweight="bold")
        figure.text(x, y, label(names[region], 40), fontsize=8)
    return figure, cells.tolist()


def node_radii(view: View, values: np.ndarray, largest: float) -> np.ndarray:
    """Area grows with the value, from a dot that marks a region through which no path leads."""
    return view.largest_radius * np.sqrt(0.06 + 0.94 * np.abs(values) / (largest or 1))


def draw_graph(
    axes: Axes,
    view: View,
    graph: Graph,
    scale: tuple[float, float],
    labelled: list[int],
    floor: float = 0.0,
    signed: bool = False,
) -> list[Any]:
    """Draw edges above `floor`, then nodes, coloured by sign if `signed`; return the artists.

    Nodes that are not `labelled` are paler and lie behind, so that each label finds its own.
    """
    shown = graphs.strongest(graph.edges, floor)
    ends = np.column_stack(np.triu_indices(len(graph.nodes), 1))[shown]
    shares = np.minimum(np.abs(graph.edges[shown]) / (scale[1] or 1), 1)
    colours = to_rgba_array([DOWN, UP])[(graph.edges[shown] > 0).astype(int)]
    colours[:, 3] = 0.3 + 0.55 * shares
    widths = _WIDEST_PT * shares * view.largest_radius / 7
    lines = LineCollection(list(view.points[ends]), colors=colours, linewidths=widths, zorder=2)

    in_front = np.isin(np.arange(len(graph.nodes)), labelled)
    order = np.lexsort((-np.abs(graph.nodes), in_front))
    radii = node_radii(view, graph.nodes, scale[0])[order]
    signs = np.sign(graph.nodes[order]).astype(int) * signed
    fills = to_rgba_array([INK, UP, DOWN])[signs]
    fills = np.where(in_front[order, None], fills, 0.65 + 0.35 * fills)
    artists = [
        axes.add_collection(lines, autolim=False),
        draw_discs(axes, view.points[order], radii, fills),
    ]
    if not len(shown):
        message = "No edge changes" if signed else "No edge"
        box = {"facecolor": "white", "edgecolor": "none"}
        artists.append(
            axes.text(0.5, 0.5, message, ha="center", transform=axes.transAxes, bbox=box)
        )
    return artists


def draw_labels(axes: Axes, labels: Sequence[Label]) -> list[Any]:
    halo = [withStroke(linewidth=2.5, foreground="white")]
    return [
        axes.text(
            each.x,
            each.y,
            each.text,
            ha=each.align,
            va="center",
            rotation=each.angle,
            rotation_mode="anchor",
            fontsize=7.5,
            # A halo turns text into outlines, so names go without.
            path_effects=halo if each.align == "center" else [],
            zorder=4,
        )
        for each in labels
    ]


def scale_legend(
    scale: tuple[float, float], change: tuple[float, float] | None = None
) -> list[Line2D]:
    node = f"largest node: betweenness {scale[0]:.2g}"
    edge = f"widest edge: partial correlation {scale[1]:.2g}"
    signs = ["positive", "negative"]
    if change:
        node, edge = (
            f"{node}, or a change of {change[0]:.2g}",
            f"{edge}, or a change of {change[1]:.2g}",
        )
        signs = ["positive, or a rise", "negative, or a fall"]
    return [
        Line2D([], [], color=UP, linewidth=3, label=signs[0]),
        Line2D([], [], color=DOWN, linewidth=3, label=signs[1]),
        Line2D([], [], color=INK, marker="o", linestyle="", label=node),
        Line2D([], [], color=INK, linewidth=3, label=edge),
    ]
