"""The figure of a comparison over time: both sides' courses, and their difference."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from single_fmri.report import style
from single_fmri.report.marks import mark_points, point_key, standing
from single_fmri.report.scene_marks import Stimulus, scene_key, shade
from single_fmri.report.style import INK, MUTED, new_figure, styled


@styled
def plot_differences(
    table: pd.DataFrame,
    shown: Sequence[Sequence[str]],
    sides: Mapping[str, str],
    stimulus: Stimulus,
) -> Figure:
    """`shown` has pairs of measure and region, and `sides` labels the two columns compared."""
    figure = new_figure(0.9 + 1.45 * len(shown))
    panels = figure.subplots(len(shown), 2 if sides else 1, sharex=True, squeeze=False)
    coloured = list(zip(sides, (style.UP, style.DOWN), strict=False))
    tested = (
        "difference" if sides else "estimate" if table["estimate"].notna().all() else "statistic"
    )
    drawn: list[int] = []
    for (measure, roi), row in zip(shown, panels, strict=True):
        own = table[(table["measure"] == measure) & (table["roi"] == roi)]
        times, marked = own["time_s"].to_numpy(), own[own["significant"]]
        for axes in row:
            shade(axes, stimulus, times)
            axes.set_xlim(times[0], times[-1])
        for column, colour in coloured:
            _band(row[0], own, column, colour)
        row[-1].axhline(0, color=MUTED, linewidth=0.6)
        _band(row[-1], own, tested, INK)
        colours = np.where(marked["statistic"] > 0, style.UP, style.DOWN)
        mark_points(row[-1], marked["time_s"], marked[tested], standing(marked), 14, colours)
        drawn += standing(marked).tolist()
        row[0].set_title(f"{style.label(roi, 36)}: {measure}", fontsize=9, pad=3)
        row[0].set_ylabel(measure.capitalize())
        row[-1].set_ylabel("F" if tested == "statistic" else tested.capitalize())
    figure.supxlabel("Time (s)")
    figure.align_ylabels()
    key: list[Any] = [Line2D([], [], color=c, label=style.label(sides[x], 30)) for x, c in coloured]
    if key := key + point_key(np.array(drawn)) + scene_key(stimulus, shaded=True):
        figure.legend(handles=key, ncols=min(len(key), 6), loc="outside upper right")
    return figure


def _band(axes: Axes, rows: pd.DataFrame, column: str, colour: str) -> None:
    if f"{column}_low" in rows:
        band = rows[f"{column}_low"], rows[f"{column}_high"]
        axes.fill_between(rows["time_s"], *band, color=colour, alpha=0.18, linewidth=0)
    axes.plot(rows["time_s"], rows[column], color=colour, linewidth=1.4)
