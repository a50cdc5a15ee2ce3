"""What all figures share: colours, type, labels and saving."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from single.errors import InputError, SingleWarning
from single_fmri.report.fonts import OWN_FONT, use_fallbacks

# The hues are Okabe and Ito's, which colour-blind readers can tell apart.
UP, DOWN, TASK_SHADE = "#d55e00", "#0072b2", "#fbe3b0"
INK, MUTED, FAINT = "#1f2933", "#8793a0", "#dde2e7"
DIVERGING = LinearSegmentedColormap.from_list("change", [DOWN, "#f7f7f7", UP]).with_extremes(
    bad="#b8c0c8"
)
WIDTH = 10.0
MAX_ROWS = 30
DPI = 200

_RC: dict[Any, Any] = {
    "font.size": 9,
    "font.sans-serif": [OWN_FONT, "Helvetica", "Arial"],
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # At this resolution hinting costs time and shows no gain.
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Or each drawing measures every tick label to place the title.
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "figure.labelsize": 9,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.constrained_layout.wspace": 0.04,
    "savefig.dpi": DPI,
    "svg.fonttype": "none",
    "svg.hashsalt": "single",
    **dict.fromkeys(["xtick.color", "ytick.color"], MUTED),
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
}

Arguments = ParamSpec("Arguments")


class NotebookFigure(Figure):
    """A figure that shows in a notebook although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=100)


@contextmanager
def house_style() -> Iterator[None]:
    """Set the user's matplotlib settings aside, so that the same tables give the same bytes."""
    with matplotlib.style.context("default"), mpl.rc_context(_RC), warnings.catch_warnings():
        # `styled` says so once, and names the text.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def styled(plot: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    @wraps(plot)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with house_style():
            boxes = use_fallbacks(figure := plot(*args, **kwargs))
        if boxes:
            warnings.warn(boxes, SingleWarning, stacklevel=2)
        return figure

    return in_style


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return NotebookFigure((width, height), layout="constrained")


def render(figure: Figure, kind: str, **options: Any) -> bytes:
    """Return the figure as `svg` or `png`, without a date."""
    content = io.BytesIO()
    with house_style():
        metadata = {"Date": None} if kind == "svg" else None
        figure.savefig(content, format=kind, metadata=metadata, **options)
    return content.getvalue()


def label(name: object, most: int = 44) -> str:
    """Fit a name on one line. Atlas names differ at either end, so the middle gives way."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())
    tail = (most - 1) // 2
    return text if len(text) <= most else f"{text[: most - 1 - tail]}…{text[-tail:]}"


def wrapped(name: str, width: int = 20) -> str:
    """Break a title at spaces and, as atlas names have none, after underscores."""
    return textwrap.fill(name.replace("_", "_ "), width).replace("_ ", "_")


def name_rows(axes: Axes, names: Any, bold: Any = None) -> None:
    """Label rows 0, 1, ... from the top down."""
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    for row in np.flatnonzero([] if bold is None else bold):
        axes.get_yticklabels()[row].set_fontweight("bold")


def start_at_zero(axes: Axes) -> None:
    top = axes.get_ylim()[1]
    axes.set_ylim(-0.04 * top, 1.04 * top)


def explain(axes: Axes, text: str) -> None:
    """Say why a panel has nothing to show."""
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[], facecolor="#f4f6f8")
    axes.spines[:].set_visible(False)


def require(table: Any, argument: str, *columns: str) -> None:
    """Refuse anything but a table with rows and these columns."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{argument} must be a DataFrame; got {type(table).__name__}.")
    if missing := [column for column in columns if column not in table]:
        raise InputError(f"{argument} lacks the columns {', '.join(missing)}.")
    if table.empty:
        raise InputError(f"{argument} has no rows, so there is nothing to draw.")


def by_run(tables: Any, argument: str, *columns: str) -> dict[str, pd.DataFrame]:
    """Take one run's table, a list of tables, or a dict of them by run name."""
    if not isinstance(tables, dict):
        listed = tables if isinstance(tables, list | tuple) else [tables]
        tables = {f"run {number}": table for number, table in enumerate(listed, 1)}
    if not tables:
        raise InputError(f"{argument} holds no run.")
    for table in tables.values():
        require(table, argument, *columns)
    return tables


def line_opacity(n_lines: int) -> float:
    return float(np.clip(2.2 / np.sqrt(n_lines), 0.05, 0.9))


def draw_cells(axes: Axes, values: np.ndarray, colours: Any, low: float, high: float) -> Any:
    """Draw a matrix with row k, column l centred on (l, k); NaN takes the map's `bad` colour."""
    y, x = (np.arange(size + 1) - 0.5 for size in values.shape)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    return axes.pcolormesh(
        x, y, values, cmap=colours, vmin=low, vmax=high, edgecolors="white", linewidth=0.5
    )


def draw_discs(axes: Axes, centres: np.ndarray, radii: np.ndarray, colours: Any) -> Any:
    """Draw nodes whose radii are in the units of the axes."""
    discs = EllipseCollection(
        2 * radii,
        2 * radii,
        0,
        units="xy",
        offsets=centres,
        offset_transform=axes.transData,
        facecolors=colours,
        edgecolors="white",
        linewidths=0.6,
        zorder=3,
    )
    return axes.add_collection(discs, autolim=False)


def name_grid_cells(axes: Axes, cells: Any) -> None:
    """Label columns by (lambda1, lambda2); many are turned upright, and only some are named."""
    upright = len(cells) > 9
    texts = [f"{a:.3g}{', ' if upright else chr(10)}{b:.3g}" for a, b in cells]
    step = -(-len(cells) // 25)
    axes.set_xticks(range(0, len(cells), step), texts[::step], rotation=90 * upright, fontsize=8)
    axes.set_xlabel("λ₁, λ₂" if upright else "λ₁ (sparsity) above λ₂ (fusion)")


def distinct_parts(run_names: Any) -> list[str]:
    """Drop the entities that all runs share, such as the task, but never the subject."""
    parts = [str(name).split("_") for name in run_names]
    shared = set.intersection(*map(set, parts))
    return ["_".join([each[0], *(e for e in each[1:] if e not in shared)]) for each in parts]
