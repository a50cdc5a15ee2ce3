"""How figures tell a claim from a lead, which passes only within its family."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from single_fmri.report.style import DOWN, INK, UP
from single_fmri.steps.group.claims import rises, with_claims

NOTHING, LEAD, CLAIM = range(3)
NOT_SIGNIFICANT = "#c3cad1"
# Rewiring has no direction, so it takes neither the colour of a rise nor that of a fall.
REWIRED = "#009e73"
_PALE = {UP: "#f0c3a0", DOWN: "#a3cce3", REWIRED: "#a3dccd"}
SIGNS = ("", "○", "✱")
LEAD_WORDS = "a lead: passes only within its family"
# For a table that an earlier release made, and that comes without its study.
_USUAL_ALPHA = 0.05


def standing(table: pd.DataFrame) -> np.ndarray:
    """Return `NOTHING`, `LEAD` or `CLAIM` for each row."""
    if "claimed" not in table:
        table = with_claims({"": table}, _USUAL_ALPHA)[""]
    passed = table["significant"].eq(True).to_numpy()
    return passed.astype(int) + (
        passed & table.get("claimed", table["significant"]).eq(True).to_numpy()
    )


def finding_colours(table: pd.DataFrame) -> np.ndarray:
    """A claim has the hue of its direction, and a lead a pale form of that."""
    is_signed = "difference" in table or "direction" in table
    hues = np.where(rises(table), UP, DOWN) if is_signed else np.full(len(table), REWIRED)
    return np.choose(standing(table), [NOT_SIGNIFICANT, [_PALE[hue] for hue in hues], hues])


def colour_key(
    colours: Iterable[str], signs: bool = True, ways: Any = ("rise", "fall")
) -> list[Any]:
    """Explain those of the `finding_colours` that are in use."""
    used, key = set(colours), []
    for hue, way in zip((UP, DOWN, REWIRED), (*ways, "rewired"), strict=True):
        key += [(hue, CLAIM, f"{way}, significant"), (_PALE[hue], LEAD, f"{way}, only a lead")]
    return [
        Patch(color=colour, label=f"{SIGNS[kind] * signs} {words}".strip())
        for colour, kind, words in (*key, (NOT_SIGNIFICANT, NOTHING, "not significant"))
        if colour in used
    ]


def mark_points(
    axes: Axes, x: Any, y: Any, standings: np.ndarray, size: float = 22, colours: Any = INK
) -> None:
    """Draw a dot at each claim, and a ring at each lead."""
    x, y, colours = (np.broadcast_to(each, standings.shape) for each in (x, y, colours))
    shared: dict[str, Any] = {"zorder": 3, "clip_on": False}
    if (own := standings == LEAD).any():
        rings = {"facecolor": "white", "edgecolor": colours[own], "linewidth": min(size / 12, 0.8)}
        axes.scatter(x[own], y[own], size, **rings, **shared)
    if (own := standings == CLAIM).any():
        axes.scatter(x[own], y[own], size, color=colours[own], linewidth=0, **shared)


def mark_cells(axes: Axes, standings: np.ndarray, size: float = 22, first: Any = (0, 0)) -> None:
    """`first` is the x and y of the first cell's centre."""
    rows, columns = np.nonzero(standings > NOTHING)
    mark_points(axes, columns + first[0], rows + first[1], standings[rows, columns], size)


def point_words(standings: np.ndarray) -> str:
    parts = (("● significant", CLAIM), ("○ only a lead", LEAD))
    return ", ".join(words for words, kind in parts if kind in standings) or "none is significant"


def point_key(standings: np.ndarray) -> list[Any]:
    parts = (("significant", INK, CLAIM), (LEAD_WORDS, "white", LEAD))
    return [
        Line2D([], [], color=INK, marker="o", ms=4, mfc=fill, ls="", label=words)
        for words, fill, kind in parts
        if kind in standings
    ]
