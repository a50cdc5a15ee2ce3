"""Showing the stimulus behind, or above, a panel of the course."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from single_fmri.networks import Networks
from single_fmri.report import style
from single_fmri.steps.run.regressors import block_response

# Rows of (start, end) in seconds, or of (start, end, type).
Stimulus = Sequence[Sequence[Any]]

# From Okabe and Ito's, without the two that mark rises and falls.
_COLOURS = ("#f0b030", "#009e73", "#cc79a7", "#56b4e9", "#8793a0", "#f0e442")
_RESPONSE, _PALE = "#b07a00", 0.25


def stimulus_of(course: Networks) -> Stimulus:
    return course.parameters.get("scenes") or course.parameters["stimulus"]


def by_type(stimulus: Stimulus) -> dict[str, tuple[str, np.ndarray]]:
    """Return each type's colour, and its rows of (start, end)."""
    names = [row[2] if len(row) > 2 else "stimulus" for row in stimulus]
    spans = np.reshape([row[:2] for row in stimulus], (-1, 2)).astype(float)
    return {
        name: (_COLOURS[k % len(_COLOURS)], spans[np.array(names) == name])
        for k, name in enumerate(dict.fromkeys(names))
    }


def mark_above(axes: Axes, stimulus: Stimulus, limits: Sequence[float], height: float) -> None:
    """Draw a bar above the panel while each scene lasts."""
    for colour, spans in by_type(stimulus).values():
        starts, ends = np.clip(spans, limits[0], limits[1]).T
        bars, across = list(zip(starts, ends - starts, strict=True)), axes.get_xaxis_transform()
        place = 1 + height / 3, height
        axes.broken_barh(bars, place, color=colour, lw=0, transform=across, clip_on=False)


def shade(axes: Axes, stimulus: Stimulus, times: np.ndarray) -> None:
    """Where there is one type, also draw the response that it should cause."""
    types, across = by_type(stimulus), axes.get_xaxis_transform()
    for colour, spans in types.values():
        bars = [(start, end - start) for start, end in spans]
        axes.broken_barh(bars, (0, 1), color=colour, alpha=_PALE, lw=0, transform=across)
    if len(types) == 1:
        fine = np.linspace(times[0], times[-1], 10 * len(times))
        response = block_response(spans, fine)
        scaled = 0.05 + 0.9 * (response - response.min()) / (np.ptp(response) or 1)
        axes.plot(fine, scaled, color=_RESPONSE, linestyle=":", linewidth=1, transform=across)


def scene_key(stimulus: Stimulus, shaded: bool) -> list[Any]:
    """Where types outnumber the colours, those only tell neighbours apart."""
    types, alpha = by_type(stimulus), _PALE if shaded else 1
    if len(types) > len(_COLOURS):
        return []
    key: list[Any] = [
        Patch(color=colour, alpha=alpha, lw=0, label=style.label(name, 24))
        for name, (colour, _) in types.items()
    ]
    response = Line2D([], [], color=_RESPONSE, linestyle=":", label="expected response")
    return key + [response] * (shaded and len(types) == 1)
