"""Figures of brain systems: which regions they hold, and how each region's ties to them changed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from single_fmri.report import style
from single_fmri.report.change_plots import EFFECT, beyond_chance, colour_limit
from single_fmri.report.group_plots import draw_bars, draw_overview, require_contrast
from single_fmri.report.marks import (
    CLAIM,
    colour_key,
    finding_colours,
    mark_cells,
    point_words,
    standing,
)
from single_fmri.report.network_plots import view_sheet
from single_fmri.report.style import INK, MAX_ROWS, MUTED, new_figure, require, styled
from single_fmri.report.system_order import SystemOrder
from single_fmri.report.views import brain_views, positions_of
from single_fmri.steps.group.claims import leading_rows

# Okabe and Ito's hues, one for each system that can be found in the data.
_HUES = np.array(["#e69f00", "#56b4e9", "#009e73", "#0072b2", "#d55e00", "#cc79a7", INK])
_RADIUS_MM = 3.5


@styled
def plot_integration(table: pd.DataFrame) -> Figure:
    """Draw each region's change in integration and its parts, from `Result.tables["integration"]`.

    Of more than 30 regions, the 20 with the smallest p are named, below a strip that shows all.
    """
    require(table, "table", "roi", "p", "significant", "difference")
    require_contrast(table)
    require(table, "table", "own_system", "between_difference", "within_difference")
    crowded = len(table) > MAX_ROWS
    shown = leading_rows(table, 20 if crowded else None).sort_values("difference", ascending=False)
    height = 1.3 + 0.23 * max(len(shown), 5)
    figure = new_figure(height + 2.2 * crowded)
    rows = figure.add_gridspec(1 + crowded, 2, height_ratios=[1.5, height][-1 - crowded :])
    if crowded:
        order = SystemOrder.of(table["roi"], table.set_index("roi")["own_system"].to_dict())
        strip = figure.add_subplot(rows[0, :])
        draw_overview(strip, table["difference"], finding_colours(table), order)
        strip.set_ylabel("Task − baseline")
    whole, parts = figure.add_subplot(rows[-1, 0]), figure.add_subplot(rows[-1, 1])
    draw_bars(whole, shown, "difference")
    style.name_rows(whole, shown["roi"], standing(shown) == CLAIM)
    whole.set(title="Integration", xlabel="Task − baseline, with its 95% interval")
    places = np.arange(len(shown))
    outward, inward = shown["between_difference"], shown["within_difference"]
    parts.hlines(places, outward, inward, color=style.FAINT, zorder=1)
    key = [
        *colour_key(finding_colours(table)),
        parts.scatter(outward, places, 22, color=INK, label="with other systems"),
        parts.scatter(
            inward, places, 22, color="white", edgecolor=INK, marker="s", label="with its own"
        ),
    ]
    parts.axvline(0, color=MUTED, linewidth=0.8, zorder=0)
    parts.locator_params(axis="x", nbins=6)
    parts.spines["left"].set_visible(False)
    parts.set(title="Its two parts", xlabel="Change in mean correlation")
    parts.set(yticks=[], ylim=whole.get_ylim())
    figure.legend(handles=key, ncols=min(len(key), 5), loc="outside lower right")
    return figure


@styled
def plot_links(table: pd.DataFrame, systems: Mapping[str, str] | None = None) -> Figure:
    """Draw each region's change with each system, from `Result.tables["links"]`.

    `systems` maps regions to their own system, by which they are then ordered.
    """
    require(table, "table", "roi", "system", "n", "cohen_d", "significant")
    require_contrast(table)
    rois = table["roi"].unique()
    order = SystemOrder.of(rois, systems)
    table = table.assign(standing=standing(table))
    effects, found = (
        table.pivot(index="system", columns="roi", values=column)[rois[order.regions]]
        for column in ("cohen_d", "standing")
    )
    across = order.labels_across()
    figure = new_figure((1.3 if across else 2.4) + 0.28 * max(len(effects), 5))
    axes, values = figure.add_subplot(), effects.to_numpy(float)
    limit = colour_limit(values, beyond_chance(table))
    extent = (0.5, len(rois) + 0.5, len(values) - 0.5, -0.5)
    scale: dict[str, Any] = {"vmin": -limit, "vmax": limit, "extent": extent}
    image = axes.imshow(values, style.DIVERGING, aspect="auto", interpolation="none", **scale)
    mark_cells(axes, found.fillna(0).to_numpy(), np.clip(1400 / len(rois), 3, 22), first=(1, 0))
    style.name_rows(axes, [style.label(name, 24) for name in effects.index])
    order.mark(axes, "x", across)
    axes.set_title(point_words(found.to_numpy()).capitalize())
    figure.colorbar(image, label=EFFECT, aspect=20)
    return figure


@styled
def draw_systems(table: pd.DataFrame) -> Figure:
    """Draw how closely each region follows its own system and the others."""
    order, hues, _ = _hues(table)
    figure = new_figure(3.0 if (across := order.labels_across()) else 4.0)
    axes, places = figure.add_subplot(), np.arange(1, len(table) + 1)
    within, between = table[["within", "between"]].to_numpy()[order.regions].T
    size = np.clip(1500 / len(table), 5, 26)
    axes.vlines(places, between, within, color=style.FAINT, zorder=1)
    axes.scatter(places, within, size, color=hues[order.regions])
    axes.scatter(places, between, size / 2, color=MUTED, marker="x", linewidth=0.8)
    axes.axhline(0, color=MUTED, linewidth=0.8, zorder=0)
    axes.set(ylabel="Mean correlation", xlim=(0, len(table) + 1))
    order.mark(axes, "x", across)
    key = [
        Line2D([], [], color=INK, marker="o", ls="", label="with its own system"),
        Line2D([], [], color=MUTED, marker="x", ls="", label="with the others"),
    ]
    figure.legend(handles=key, ncols=2, loc="outside upper right")
    return figure


@styled
def draw_systems_on_brain(table: pd.DataFrame, coordinates: pd.DataFrame) -> Figure:
    positions, (_, hues, key) = positions_of(table["roi"].tolist(), coordinates), _hues(table)
    placed, views = np.isfinite(positions).all(axis=1), brain_views(positions)
    figure, (cells,) = view_sheet([views], [], [], 0.65)
    for axes, view in zip(cells, views, strict=True):
        style.draw_discs(axes, view.points[placed], np.full(placed.sum(), _RADIUS_MM), hues[placed])
    figure.legend(handles=key, ncols=3, loc="lower center", fontsize=8)
    return figure


def _hues(table: pd.DataFrame) -> tuple[SystemOrder, np.ndarray, list[Line2D]]:
    """Return the order of the regions, the hue of each, and a key to the systems."""
    order = SystemOrder.of(table["roi"], table.set_index("roi")["system"].to_dict())
    key = [
        Line2D([], [], color=hue, marker="o", ls="", label=style.label(name))
        for name, hue in zip(order.names, _HUES, strict=False)
    ]
    return order, _HUES[list(map(order.names.index, table["system"]))], key
