"""Figures of where the network changed: by region, by pair of systems and by edge."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from single.errors import InputError
from single.measures import MEASURES
from single_fmri.answers import wording
from single_fmri.families import hub_families
from single_fmri.report import style
from single_fmri.report.group_plots import draw_overview, require_contrast
from single_fmri.report.marks import (
    CLAIM,
    LEAD,
    SIGNS,
    colour_key,
    finding_colours,
    mark_cells,
    point_words,
    standing,
)
from single_fmri.report.network_plots import draw_labels, view_sheet
from single_fmri.report.style import INK, MAX_ROWS, MUTED, new_figure, require, styled
from single_fmri.report.system_order import SystemOrder
from single_fmri.report.views import brain_views, positions_of
from single_fmri.steps.group.claims import leading_rows

# Scales reach at least this t or z, which chance seldom does, or noise would look like an effect.
_BEYOND_CHANCE = 5.0
_SATURATED_PERCENTILE = 99.5
_LEAST_CORRELATION = 0.15
_MOST_LABELLED, _MOST_ACROSS = 12, 3
_LARGEST_RADIUS_MM = 5.0
EFFECT = "Cohen's d, task − baseline"


@styled
def plot_rewiring(table: pd.DataFrame, systems: Mapping[str, str] | None = None) -> Figure:
    """Draw how far each region's connections changed, from `Result.tables["rewiring"]`.

    Of more than 30 regions, the 15 highest are named, below a strip that shows all, by the
    `systems` that map regions to theirs.
    """
    require(table, "table", "roi", "statistic", "p", "significant")
    require_contrast(table, "statistic")
    crowded = len(table) > MAX_ROWS
    shown = table.nlargest(MAX_ROWS // 2 if crowded else MAX_ROWS, "statistic")
    height = 1.1 + 0.21 * max(len(shown), 5)
    meaning = "Rewiring (z against chance)"
    if crowded:
        figure = new_figure(height + 2.2)
        strip, axes = figure.subplots(2, height_ratios=[1.7, height])
        order = SystemOrder.of(table["roi"], systems)
        draw_overview(strip, table["statistic"], finding_colours(table), order)
        strip.set_ylabel("z")
        axes.set_title(f"The {len(shown)} highest")
    else:
        figure = new_figure(height)
        axes = figure.add_subplot()
    axes.barh(range(len(shown)), shown["statistic"], 0.66, color=finding_colours(shown))
    for row, kind in enumerate(standing(shown)):
        if kind:
            axes.text(shown["statistic"].iloc[row], row, f" {SIGNS[kind]}", va="center")
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.grid(axis="x")
    axes.spines["left"].set_visible(False)
    axes.set_xlabel(meaning)
    style.name_rows(axes, shown["roi"], standing(shown) == CLAIM)
    figure.legend(handles=colour_key(finding_colours(table)), ncols=3, loc="outside lower right")
    return figure


@styled
def plot_systems(table: pd.DataFrame, meaning: str = "Mean partial correlation") -> Figure:
    """Draw the mean edge within and between systems, from `Result.tables["systems"]`.

    The table `correlation_systems` works too, with its own `meaning` for the colour bar.
    """
    require(table, "table", "roi_a", "roi_b", "n", "mean_baseline", "cohen_d", "significant")
    require_contrast(table)
    names = _ends(table)
    figure = new_figure(min(3.6 + 0.14 * len(names), 6.0))
    figure.set_layout_engine("compressed")
    baseline, change = figure.subplots(1, 2)
    means, effects = (_matrix(table, names, column) for column in ("mean_baseline", "cohen_d"))
    found = _standings(table, names)
    panels = (
        (baseline, means, colour_limit(means, 0), "Baseline", meaning),
        (
            change,
            effects,
            colour_limit(effects, beyond_chance(table)),
            _change_title(found),
            EFFECT,
        ),
    )
    for axes, values, limit, title, scale in panels:
        mesh = style.draw_cells(axes, values, style.DIVERGING, -limit, limit)
        labels = [style.label(name, 24) for name in names]
        axes.set_xticks(range(len(names)), labels, rotation=90, fontsize=8)
        axes.set(title=title, aspect="equal")
        figure.colorbar(mesh, label=scale, shrink=0.7, aspect=25)
    style.name_rows(baseline, labels)
    baseline.tick_params(labelsize=8)
    change.set(yticks=[], ylim=baseline.get_ylim())
    mark_cells(change, found)
    return figure


@styled
def plot_edges(table: pd.DataFrame, systems: Mapping[str, str] | None = None) -> Figure:
    """Draw every edge at baseline and its change, from `Result.tables["edges"]`.

    `systems` maps regions to their brain system, by which rows and columns are then ordered.
    """
    require(table, "table", "roi_a", "roi_b", "mean_baseline", "difference", "significant")
    require_contrast(table)
    names = _ends(table)
    order = SystemOrder.of(names, systems)
    names = [names[region] for region in order.regions]
    means, changes = (_matrix(table, names, column) for column in ("mean_baseline", "difference"))
    found = _standings(table, names)
    figure = new_figure(5.1 if order.names else 4.7)
    figure.set_layout_engine("compressed")  # The usual one clips what lies beside square panels.
    baseline, change = figure.subplots(1, 2)
    # On the baseline's scale, a change that is mere noise looks as small as it is.
    limit = colour_limit(np.concatenate([means, changes]), 0, _SATURATED_PERCENTILE)
    extent = (0.5, len(names) + 0.5, len(names) + 0.5, 0.5)
    scale: dict[str, Any] = {"vmin": -limit, "vmax": limit, "extent": extent}
    for axes, values, title in ((baseline, means, "Baseline"), (change, changes, None)):
        image = axes.imshow(np.nan_to_num(values), style.DIVERGING, interpolation="none", **scale)
        axes.set_title(title or _change_title(found))
        axes.spines[:].set_visible(True)
        order.mark(axes, "x")
        order.mark(axes, "y")
    change.yaxis.set_visible(False)
    mark_cells(change, found, 14, first=(1, 1))
    meaning = "Partial correlation, or its change"
    figure.colorbar(image, ax=change, label=meaning, shrink=0.6, aspect=25, extend="both")
    return figure


@styled
def plot_correlations(table: pd.DataFrame, systems: Mapping[str, str] | None = None) -> Figure:
    """Draw each pair's change, and which changes are direct, from `Result.tables["correlations"]`.

    `systems` are as in `plot_edges`.
    """
    require(table, "table", "roi_a", "roi_b", "difference", "significant", "direct")
    require_contrast(table)
    order = SystemOrder.of(names := _ends(table), systems)
    names = [names[region] for region in order.regions]
    changes, direct = (np.nan_to_num(_matrix(table, names, x)) for x in ("difference", "direct"))
    standings = _standings(table, names)
    found, n_leads = standings == CLAIM, (standings == LEAD).sum() // 2
    figure = new_figure(5.1 if order.names or len(names) <= MAX_ROWS else 4.7)
    figure.set_layout_engine("compressed")
    panels, limit = (
        figure.subplots(1, 2),
        colour_limit(changes, _LEAST_CORRELATION, _SATURATED_PERCENTILE),
    )
    extent = (0.5, len(names) + 0.5, len(names) + 0.5, 0.5)
    scale: dict[str, Any] = {"vmin": -limit, "vmax": limit, "extent": extent}
    titles = (
        "Task − baseline",
        "Significant only; ● direct link" if found.any() else "None is significant",
    )
    for axes, values, title in zip(panels, (changes, changes * found), titles, strict=True):
        image = axes.imshow(values, style.DIVERGING, interpolation="none", **scale)
        axes.set_title(title)
        axes.spines[:].set_visible(True)
        order.mark(axes, "x")
        order.mark(axes, "y")
    if n_leads:
        rows, columns = np.nonzero(standings == LEAD)
        size = np.clip(800 / len(names), 4, 40)
        panels[1].scatter(columns + 1, rows + 1, size, MUTED, marker="x", linewidth=0.6)
        panels[1].set_title(f"{titles[1]}; × only a lead")
    if len(names) <= MAX_ROWS and not order.names:
        places = range(1, len(names) + 1)
        labels = [f"{style.label(name, 28)}  {k}" for k, name in zip(places, names, strict=True)]
        panels[0].set_ylabel("")
        panels[0].set_yticks(places, labels, size=7.5)
        for axes in panels:
            axes.set_xticks(places, size=7.5, labels=map(str, places))
    panels[1].yaxis.set_visible(False)
    rows, columns = np.nonzero(found * direct)
    panels[1].scatter(columns + 1, rows + 1, s=max(400 / len(names), 3), color=INK, linewidth=0)
    meaning = "Change in correlation"
    figure.colorbar(image, ax=panels[1], label=meaning, shrink=0.6, aspect=25, extend="both")
    return figure


@styled
def plot_hubs(tables: Mapping[str, pd.DataFrame], *, keep: Sequence[str] = ()) -> Figure:
    """Draw each region's effect under every measure of a hub, from `Result.tables`.

    Of more than 30 regions, those with the smallest p under any measure are drawn, and those
    that you `keep`.
    """
    measures = _regional(tables, [name for name, each in MEASURES.items() if each.measures_hubs])
    measures = {
        name: measures[name] for name in hub_families(measures, len(next(iter(measures.values()))))
    }
    first = next(iter(measures.values()))
    effects, p = (np.column_stack([x[key] for x in measures.values()]) for key in ("cohen_d", "p"))
    found = np.column_stack(list(map(standing, measures.values())))
    best = pd.DataFrame({"p": np.fmin.reduce(p, axis=1), "significant": found.any(axis=1)})
    best["claimed"] = (found == CLAIM).any(axis=1)
    best.loc[first["roi"].isin(keep).to_numpy(), ["p", "significant", "claimed"]] = 0.0, True, True
    most = MAX_ROWS if len(best) <= MAX_ROWS or found.any() else MAX_ROWS // 2
    rows = np.sort(leading_rows(best.assign(difference=0.0), most).index)
    figure = new_figure(1.0 + 0.23 * max(len(rows), 8), 5.0 + 0.9 * len(measures))
    axes = figure.add_subplot()
    limit = colour_limit(effects, beyond_chance(first))
    mesh = style.draw_cells(axes, effects[rows], style.DIVERGING, -limit, limit)
    mark_cells(axes, found[rows])
    style.name_rows(axes, first["roi"].iloc[rows], (found[rows] == CLAIM).any(axis=1))
    titles = [style.wrapped(wording.title(name), 13) for name in measures]
    axes.set_xticks(range(len(measures)), titles, fontsize=8)
    axes.set_title(point_words(found).capitalize())
    figure.colorbar(mesh, label=EFFECT, shrink=0.8, aspect=30)
    return figure


@styled
def plot_brain(tables: Mapping[str, pd.DataFrame], coordinates: Any) -> Figure:
    """Draw each regional family that has a finding on the glass brain, from `Result.tables`.

    If none has, the first is drawn. `coordinates` are as in `plot_networks`, but a region that
    lacks them is left out.
    """
    families = _regional(tables, [name for name, each in MEASURES.items() if each.row == "region"])
    names = next(iter(families.values()))["roi"].tolist()
    positions = positions_of(names, coordinates)
    placed = np.isfinite(positions).all(axis=1)
    if not placed.any():
        raise InputError("coordinates has no region with x, y and z.")
    with_findings = {name: table for name, table in families.items() if table["significant"].any()}
    families = with_findings or dict([next(iter(families.items()))])
    labelled = {
        name: sorted(leading_rows(table[(standing(table) == CLAIM) & placed], _MOST_LABELLED).index)
        for name, table in families.items()
    }
    views = brain_views(positions)
    grid = [[(name, view) for name in families for view in views]]
    if len(families) > 1:
        across = -(-len(families) // -(-len(families) // _MOST_ACROSS))
        padded = [*families, *[""] * (-len(families) % across)]
        bands = np.reshape(padded, (-1, across)).tolist()
        grid = [[(name, view) for name in band] for band in bands for view in views[:2]]
    keyed = sorted(set().union(*labelled.values()))
    figure, cells = view_sheet([[view for _, view in row] for row in grid], names, keyed, 0.5)
    for axes, (name, view) in zip(chain(*cells), chain(*grid), strict=True):
        if (table := families.get(name)) is None:
            axes.remove()
            continue
        radii = _LARGEST_RADIUS_MM * np.sqrt(0.06 + 0.94 * _sizes(table))
        colours, behind_first = finding_colours(table), np.lexsort((-radii, standing(table)))
        drawn = behind_first[placed[behind_first]]
        style.draw_discs(axes, view.points[drawn], radii[drawn], colours[drawn])
        # Type keeps its size as the brains shrink, so it needs more room in millimetres.
        draw_labels(axes, view.labels(names, labelled[name], radii + len(grid[0]) - 2))
        if view is views[0]:
            # Higher up, it would seem to belong to the brain above.
            axes.set_title(wording.title(name), loc="center", fontsize=9, pad=-2)
    key = colour_key(chain(*map(finding_colours, families.values())), signs=False)
    figure.legend(handles=key, ncols=4, loc="lower center", fontsize=8)
    return figure


def _regional(tables: Any, families: Sequence[str]) -> dict[str, pd.DataFrame]:
    if not isinstance(tables, Mapping) or not set(families) & set(tables):
        raise InputError(f"tables must be a dict that holds some of {', '.join(families)}.")
    present = {name: tables[name] for name in families if name in tables}
    for name, table in present.items():
        require(table, name, "roi", "n", "p", "significant")
        require_contrast(table, "p")
    # Integration has no row for a region without a system.
    rois = max(present.values(), key=len)[["roi"]]
    whole = {name: rois.merge(table, "left", "roi") for name, table in present.items()}
    return {name: x.assign(significant=x["significant"].eq(True)) for name, x in whole.items()}


def _sizes(table: pd.DataFrame) -> np.ndarray:
    """Return each region's effect as a share of the family's largest."""
    effects = table["cohen_d"].abs() if "cohen_d" in table else table["statistic"].clip(lower=0)
    values = effects.to_numpy(float)
    return np.minimum(np.nan_to_num(values) / colour_limit(values, beyond_chance(table)), 1)


def beyond_chance(table: pd.DataFrame) -> float:
    return _BEYOND_CHANCE / (np.sqrt(table["n"].max()) if "cohen_d" in table else 1)


def _ends(table: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys([*table["roi_a"], *table["roi_b"]]))


def _matrix(table: pd.DataFrame, names: list[str], column: str) -> np.ndarray:
    a, b = (pd.Index(names).get_indexer(pd.Index(table[end])) for end in ("roi_a", "roi_b"))
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[a, b] = matrix[b, a] = table[column].to_numpy(float)
    return matrix


def colour_limit(values: np.ndarray, least: float, percentile: float = 100) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return max(float(np.percentile(sizes, percentile)), least) if len(sizes) else 1.0


def _standings(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    return np.nan_to_num(_matrix(table.assign(standing=standing(table)), names, "standing"))


def _change_title(found: np.ndarray) -> str:
    return f"Task − baseline\n{point_words(found)}"
