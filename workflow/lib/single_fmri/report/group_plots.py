"""Figures of the group test."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from single.errors import InputError
from single_fmri.report import style
from single_fmri.report.marks import (
    CLAIM,
    LEAD,
    NOT_SIGNIFICANT,
    SIGNS,
    colour_key,
    finding_colours,
    mark_cells,
    standing,
)
from single_fmri.report.style import DOWN, INK, MAX_ROWS, MUTED, UP, new_figure, require, styled
from single_fmri.report.system_order import SystemOrder
from single_fmri.steps.group.claims import leading_rows

MAX_PANELS = 24


@styled
def plot_change(table: pd.DataFrame) -> Figure:
    """Draw each region's change from baseline to task, with 95% intervals and significance.

    `table` is `Result.table` or `group/betweenness.tsv`; the other measures' tables work too.
    Of more than 30 regions, the 30 with the smallest p are named, below a strip that shows all.
    """
    return draw_change(table, None)


@styled
def draw_change(table: pd.DataFrame, systems: Mapping[str, str] | None) -> Figure:
    effects = [
        f"{e}{end}" for e in ("percent_change", "difference") for end in ("", "_low", "_high")
    ]
    require(table, "table", "roi", "p", "significant", *effects)
    require_contrast(table)
    table = table.reset_index(drop=True)
    shown = leading_rows(table, MAX_ROWS).sort_index()
    crowded = len(shown) < len(table)
    height = 1.3 + 0.23 * max(len(shown), 5)
    if crowded:
        figure = new_figure(height + 2.0)
        rows = figure.add_gridspec(2, 2, height_ratios=[1.5, height])
        strip, order = figure.add_subplot(rows[0, :]), SystemOrder.of(table["roi"], systems)
        draw_overview(strip, table["difference"], finding_colours(table), order)
        strip.set_ylabel("Task − baseline")
    else:
        figure = new_figure(height)
        rows = figure.add_gridspec(1, 2)
    percent, difference = figure.add_subplot(rows[-1, 0]), figure.add_subplot(rows[-1, 1])
    draw_bars(percent, shown, "percent_change")
    draw_bars(difference, shown, "difference")
    style.name_rows(percent, shown["roi"], standing(shown) == CLAIM)
    difference.set(yticks=[], ylim=percent.get_ylim(), xlabel="Task − baseline")
    percent.set_xlabel("Change from baseline (%)")
    percent.set_title(f"The {len(shown)} with the smallest p" if crowded else "Percent change")
    difference.set_title("Absolute change")
    key = colour_key(finding_colours(table))
    if shown["difference_low"].notna().any():
        key.append(Line2D([], [], color=INK, linewidth=1, label="95% interval"))
        if (shown["percent_change_low"].isna() & shown["percent_change"].notna()).any():
            key.append(Line2D([], [], color=INK, linewidth=0.8, ls=":", label="unbounded"))
    figure.legend(handles=key, ncols=min(len(key), 5), loc="outside lower right")
    return figure


@styled
def plot_subjects(
    subjects: pd.DataFrame, table: pd.DataFrame | None = None, *, measure: str = "Betweenness"
) -> Figure:
    """Draw each subject's baseline and task betweenness, in one panel for each region.

    `subjects` is `Result.tables["subjects"]`. With `table`, the group test, significant regions
    are marked. Of more than 24 regions, the 18 with the smallest p (or largest change) are drawn.
    `measure` names the values, if they are of another.
    """
    require(subjects, "subjects", "roi", "mean_baseline", "mean_task")
    pairs = subjects.groupby("roi", sort=False)[["mean_baseline", "mean_task"]]
    if table is None:
        means = pairs.mean().reset_index()
        change = means["mean_task"] - means["mean_baseline"]
        table = means.assign(difference=change, p=1.0, significant=False)
    require(table, "table", "roi", "difference", "p", "significant")
    shown = leading_rows(table, MAX_PANELS if len(table) <= MAX_PANELS else 18).sort_index()
    n_rows = -(-len(shown) // 6)
    n_columns = -(-len(shown) // n_rows)
    figure = new_figure(0.6 + 2.0 * n_rows, min(style.WIDTH, 3 + 1.7 * n_columns))
    panels = figure.subplots(n_rows, n_columns, squeeze=False).ravel()
    values = [pairs.get_group(roi).to_numpy(float) for roi in shown["roi"]]
    bottom, top = min(0, *map(np.min, values)), max(0, *map(np.max, values))
    span = top - bottom or 1.0
    for place, (roi, kind) in enumerate(zip(shown["roi"], standing(shown), strict=True)):
        axes, name = panels[place], style.label(roi, 40)
        axes.set(xlim=(-0.3, 1.3), ylim=(bottom - 0.04 * span, bottom + 1.08 * span))
        _draw_pairs(axes, values[place])
        title = f"{name}\u00a0{SIGNS[kind]}" if kind else name
        weight = "bold" if kind == CLAIM else "normal"
        axes.set_title(style.wrapped(title), loc="center", fontsize=8, fontweight=weight)
        # Ticks take most of the time to draw, so only the outer panels have them.
        axes.yaxis.set_visible(place % n_columns == 0)
        axes.xaxis.set_visible(place + n_columns >= len(shown))
        if axes.xaxis.get_visible():
            axes.set_xticks([0, 1], ["baseline", "task"], fontsize=8)
    for axes in panels[len(shown) :]:
        axes.remove()
    figure.supylabel(f"Mean {measure.lower()}")
    key = [
        Line2D([], [], color=UP, label="a subject's rise"),
        Line2D([], [], color=DOWN, ls="--", label="a subject's fall"),
        Line2D([], [], color=INK, marker="o", markersize=4, linewidth=2, label="mean"),
    ]
    figure.legend(handles=key, ncols=3, loc="outside lower right")
    return figure


@styled
def plot_sensitivity(sensitivity: pd.DataFrame) -> Figure:
    """Draw the group test in every grid cell, from `Result.tables["sensitivity"]`."""
    require(sensitivity, "sensitivity", "lambda1", "lambda2", "roi", "difference", "p")
    require_contrast(sensitivity)
    regions = sensitivity.groupby("roi", sort=False)[["p", "difference"]].median().reset_index()
    names = leading_rows(regions, MAX_ROWS).sort_index()["roi"]
    cells = sensitivity.pivot(
        index="roi", columns=["lambda1", "lambda2"], values=["difference", "significant"]
    ).loc[names]
    change, found = cells["difference"].astype(float), cells["significant"].to_numpy(bool)
    figure = new_figure(1.3 + 0.23 * max(len(names), 8), min(style.WIDTH, 6 + 0.6 * found.shape[1]))
    axes = figure.add_subplot()
    limit = float(change.abs().max(axis=None)) or 1.0
    mesh = style.draw_cells(axes, change.to_numpy(), style.DIVERGING, -limit, limit)
    mark_cells(axes, LEAD * found)
    style.name_rows(axes, names)
    style.name_grid_cells(axes, list(change.columns))
    axes.set_title("○ passes within the family" if found.any() else "No finding in any cell")
    figure.colorbar(mesh, label="Betweenness, task − baseline", shrink=0.8, aspect=30)
    return figure


@styled
def plot_groups(table: pd.DataFrame, *, measure: str = "Betweenness") -> Figure:
    """Draw two groups' task effects, from `Result.tables["betweenness_groups"]`.

    Another measure's table works too, with its name as `measure`.
    """
    require(table, "table", "roi", "group_a", "group_b", "effect_a", "effect_b", "difference", "p")
    shown = leading_rows(table, MAX_ROWS).sort_index()
    figure = new_figure(1.3 + 0.23 * max(len(shown), 5))
    effects, difference = figure.subplots(1, 2)
    groups = [style.label(table[column].iloc[0], 18) for column in ("group_a", "group_b")]
    rows = np.arange(len(shown))
    effects.hlines(rows, shown["effect_a"], shown["effect_b"], color=style.FAINT, zorder=1)
    marks = [
        effects.scatter(shown["effect_a"], rows, color=INK, s=22),
        effects.scatter(shown["effect_b"], rows, color="white", edgecolor=INK, marker="s", s=22),
    ]
    effects.axvline(0, color=MUTED, linewidth=0.8, zorder=0)
    effects.xaxis.set_major_locator(MaxNLocator(5))
    effects.set(title="Task effect in each group", xlabel=f"{measure}, task − baseline")
    style.name_rows(effects, shown["roi"], standing(shown) == CLAIM)
    draw_bars(difference, shown, "difference")
    difference.set(yticks=[], ylim=effects.get_ylim(), xlabel=" − ".join(groups))
    difference.set_title("Difference, 95% interval")
    key = colour_key(finding_colours(shown), ways=[f"higher in {name}" for name in groups])
    texts = [*groups, *(each.get_label() for each in key)]
    figure.legend([*marks, *key], texts, ncols=4, loc="outside lower center")
    return figure


def require_contrast(table: pd.DataFrame, effect: str = "difference") -> None:
    if table[effect].isna().all():
        raise InputError("the table holds no contrast: the study has no events.")


def draw_overview(axes: Axes, values: pd.Series, colours: np.ndarray, order: SystemOrder) -> None:
    """Draw a thin bar for every region."""
    p = len(values)
    colours = np.where(colours == NOT_SIGNIFICANT, MUTED, colours)[order.regions]
    heights, width = values.to_numpy(float)[order.regions], np.clip(330 / p, 0.4, 5)
    axes.vlines(np.arange(1, p + 1), 0, heights, colors=list(colours), linewidth=width)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.set(title=f"All {p} regions", xlim=(0, p + 1))
    order.mark(axes, "x", order.labels_across())


def draw_bars(axes: Axes, table: pd.DataFrame, effect: str) -> None:
    values, low, high = (table[effect + end].to_numpy(float) for end in ("", "_low", "_high"))
    rows, known = np.arange(len(table)), np.isfinite(values)
    # An interval near a zero baseline can be vast; it is cut so that the bars stay readable.
    ends = np.concatenate([[0], values, low, high])
    ends = ends[np.isfinite(ends)]
    reach = max(2 * np.abs(values[known]).max(initial=0), 3 * np.quantile(np.abs(ends), 0.75))
    ends = np.clip(ends, -reach, reach) if reach else np.array([-1.0, 1.0])
    left, right, margin = ends.min(), ends.max(), 0.04 * np.ptp(ends)
    axes.barh(rows[known], values[known], 0.66, color=finding_colours(table)[known])
    axes.hlines(rows, np.maximum(low, left), np.minimum(high, right), color=INK, linewidth=1)
    for cut, end, marker in ((low < left, left, "<"), (high > right, right, ">")):
        axes.scatter(np.full(cut.sum(), end), rows[cut], marker=marker, color=INK, s=12)
    unbounded = known & np.isnan(low) & table["difference_low"].notna().to_numpy()
    axes.hlines(rows[unbounded], left, right, color=INK, linewidth=0.8, linestyle=":")
    side = 1 if right >= -left else -1
    for row in rows[~known | (values == 0)].tolist():
        words, align = (
            "no change" if known[row] else "baseline is zero",
            "left" if side > 0 else "right",
        )
        axes.text(side * margin, row, words, ha=align, va="center", color=MUTED, size=8)
    for row, kind in enumerate(standing(table)):
        if kind:
            axes.text(right + 1.5 * margin, row, SIGNS[kind], ha="center", va="center")
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.set_xlim(left - margin, right + 3 * margin)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.grid(axis="x")
    axes.spines["left"].set_visible(False)


def _draw_pairs(axes: Axes, pairs: np.ndarray) -> None:
    lines = np.stack([np.broadcast_to([0, 1], pairs.shape), pairs], axis=2)
    change = pairs[:, 1] - pairs[:, 0]
    for sign, colour, dashes in ((0, MUTED, "-"), (-1, DOWN, "--"), (1, UP, "-")):
        axes.add_collection(
            LineCollection(
                list(lines[np.sign(change) == sign]),
                color=colour,
                linestyle=dashes,
                linewidth=0.9,
                alpha=style.line_opacity(len(pairs)),
                rasterized=len(pairs) > 100,
            )
        )
    axes.plot(pairs.mean(axis=0), color=INK, marker="o", markersize=4, linewidth=2)
