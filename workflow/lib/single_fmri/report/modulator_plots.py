"""The number that a contrast follows: in each run, and above the cohort's course."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from single_fmri.report import style
from single_fmri.report.style import INK, MUTED, new_figure, styled
from single_fmri.steps.group.side_words import Words

_COLOUR = "#b07a00"


@styled
def draw_modulator(volumes: Sequence[pd.DataFrame], name: str, ends: Sequence[float]) -> Figure:
    """Draw each unit's `modulator` column, and the lower and the higher value that are compared."""
    figure = new_figure(2.8)
    axes = figure.subplots()
    lines = [each[["time", "modulator"]].to_numpy(float) for each in volumes]
    axes.add_collection(
        LineCollection(lines[1:], colors=MUTED, lw=0.6, alpha=style.line_opacity(len(lines)))
    )
    axes.plot(
        *lines[0].T, color=INK, linewidth=1.4, marker=".", markersize=2, label="the first run"
    )
    for value, side, colour in zip(ends, ("lower", "higher"), (style.DOWN, style.UP), strict=True):
        axes.axhline(value, color=colour, linewidth=1, linestyle="--", label=f"{side}: {value:.4g}")
    axes.set(xlabel="Time (s)", ylabel=style.label(name, 30))
    axes.margins(x=0)
    figure.legend(ncols=3, loc="outside upper right")
    return figure


def draw_rating(axes: Axes, rating: Mapping[str, Any], times: np.ndarray) -> None:
    """`rating` has its `name`, and its `values` at the course's `times`."""
    axes.plot(times, np.array(rating["values"], float), color=_COLOUR, linewidth=1.4)
    axes.set_title(style.label(rating["name"], 24), fontsize=9, pad=3)


def reword(figure: Figure, words: Words, ticks: Sequence[str] | None = None) -> None:
    """Call a drawn figure's task and baseline by the study's words, or on an axis by `ticks`."""
    for text in figure.findobj(Text):
        text.set_text(words(text.get_text()))
    for axes in figure.axes:
        is_named = isinstance(axes.xaxis.get_major_locator(), FixedLocator)
        if is_named and [x.get_text() for x in axes.get_xticklabels()] == ["baseline", "task"]:
            axes.set_xticks([0, 1], ticks or [words("baseline"), words("task")])
