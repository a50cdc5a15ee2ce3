"""Figures of the cohort's course: every region over time, and the leading regions' curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from single.draws import OF_NETWORKS
from single.errors import InputError
from single_fmri.report import style
from single_fmri.report.marks import mark_points, point_key, standing
from single_fmri.report.modulator_plots import draw_rating
from single_fmri.report.scene_marks import Stimulus, mark_above, scene_key, shade
from single_fmri.report.style import INK, MUTED, new_figure, styled
from single_fmri.report.system_order import SystemOrder

MAX_CURVES = 4
# With more moments than this, panels take the page's whole width.
_SIDE_BY_SIDE = 60
_LEAST_Z_SHOWN = 5.0
_RATING_HEIGHT = 1.1


@styled
def plot_course_map(
    course: pd.DataFrame,
    stimulus: Stimulus = (),
    systems: Mapping[str, str] | None = None,
    scale: str = "z against\nits own mean",
    rating: Mapping[str, Any] | None = None,
) -> Figure:
    """Draw each region's z at each moment, for every measure in the table `course`.

    `stimulus` has rows of (start, end) in seconds, as in `Result.course.parameters`. The `scenes`
    there also have a type, and each type gets its own colour. `scale` names what `z` is. The
    `rating` there is drawn above the panels.
    """
    style.require(course, "course", "measure", "roi", "time_s", "z", "significant")
    measures, rois, times = (course[key].unique() for key in ("measure", "roi", "time_s"))
    named, wide = len(rois) <= style.MAX_ROWS, len(times) > _SIDE_BY_SIDE
    order = SystemOrder.of(rois, None if named else systems)
    height = 0.17 * len(rois) if named else 3.0 if wide else 5.0
    shape = (len(measures), 1) if wide else (1, len(measures))
    figure, grid = _under_rating(1.0, height + 0.4, shape, rating, times)
    panels = grid.ravel()
    half = (times[1] - times[0]) / 2
    course = course.assign(standing=standing(course))
    limit = max(_LEAST_Z_SHOWN, course["z"].abs().quantile(0.98))
    for axes, measure in zip(panels, measures, strict=True):
        own = course[course["measure"] == measure]
        z, marked = (
            own.pivot(index="roi", columns="time_s", values=key)
            .reindex(rois)
            .to_numpy(float)[order.regions]
            for key in ("z", "standing")
        )
        extent = times[0] - half, times[-1] + half, len(rois) + 0.5, 0.5
        colours: dict[str, Any] = {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit}
        image = axes.imshow(z, aspect="auto", interpolation="none", extent=extent, **colours)
        rows, columns = np.nonzero(marked > 0)
        size = 10 if named and not wide else 6
        mark_points(axes, times[columns], rows + 1, marked[rows, columns], size)
        mark_above(axes, stimulus, extent[:2], 0.08 / height)
        axes.set_title(measure.capitalize(), pad=11)
        axes.set(xlim=extent[:2], yticks=[])
        axes.spines[:].set_visible(False)
        if wide or axes is panels[0]:
            if named:
                axes.set_yticks(range(1, len(rois) + 1), [style.label(r, 36) for r in rois], size=8)
                axes.tick_params(axis="y", length=0)
            elif not order.names:
                axes.set_yticks(np.linspace(1, len(rois), 5).round())
        if not named:
            order.mark(axes, "y")
            if not wide and axes is not panels[0]:
                axes.set(yticks=[], ylabel="")
    figure.supxlabel("Time (s)")
    figure.colorbar(
        image,
        ax=panels,
        label=scale,
        shrink=0.6,
        pad=0.015,
        extend="both",
    )
    if key := point_key(course["standing"].to_numpy()) + scene_key(stimulus, shaded=False):
        figure.legend(handles=key, ncols=min(len(key), 6), loc="outside upper right")
    return figure


@styled
def plot_course(
    course: pd.DataFrame,
    rois: Sequence[str] | None = None,
    stimulus: Stimulus = (),
    rating: Mapping[str, Any] | None = None,
) -> Figure:
    """Draw some regions' measures over time, with 95% bands, from the table `course`.

    By default the regions are the four with the largest z. `stimulus` and `rating` are as in
    `plot_course_map`.
    """
    style.require(course, "course", "measure", "roi", "time_s", "value", "change_low", "z")
    rois = leading_rois(course) if rois is None else [rois] if isinstance(rois, str) else list(rois)
    if not rois or not set(rois) <= set(course["roi"]):
        raise InputError(f"rois must name some of the course's regions; got {rois}.")
    measures, times = course["measure"].unique(), course["time_s"].unique()
    figure, panels = _under_rating(0.9, 1.35, (len(rois), len(measures)), rating, times)
    for roi, row in zip(rois, panels, strict=True):
        for measure, axes in zip(measures, row, strict=True):
            own = course[(course["roi"] == roi) & (course["measure"] == measure)]
            if own.empty:  # The region has no system.
                axes.set(ylabel=measure.capitalize(), yticks=[])
                continue
            mean, marked = own["value"].mean(), own[own["significant"]]
            shade(axes, stimulus, times)
            least = 0 if measure in OF_NETWORKS else -np.inf
            band = np.maximum(mean + own["change_low"], least), mean + own["change_high"]
            axes.fill_between(times, *band, color=INK, alpha=0.16, linewidth=0)
            axes.axhline(mean, color=MUTED, linewidth=0.6)
            axes.plot(times, own["value"], color=INK, linewidth=1.4)
            colours = np.where(marked["z"] > 0, style.UP, style.DOWN)
            mark_points(axes, marked["time_s"], marked["value"], standing(marked), 20, colours)
            axes.set(xlim=times[[0, -1]], ylabel=measure.capitalize())
        row[0].set_title(style.label(roi, 44), fontsize=9, pad=3)
    figure.supxlabel("Time (s)")
    figure.align_ylabels()
    key = point_key(standing(course[course["roi"].isin(rois)])) + scene_key(stimulus, shaded=True)
    if key:
        figure.legend(handles=key, ncols=min(len(key), 6), loc="outside upper right")
    return figure


def _under_rating(
    margin: float,
    height: float,
    shape: tuple[int, int],
    rating: Mapping[str, Any] | None,
    times: np.ndarray,
) -> tuple[Figure, np.ndarray]:
    """Return a figure and its grid of panels, below a further row for any `rating`."""
    heights = [_RATING_HEIGHT] * bool(rating) + [height] * shape[0]
    figure = new_figure(margin + sum(heights))
    panels = figure.subplots(
        len(heights), shape[1], sharex=True, squeeze=False, height_ratios=heights
    )
    if rating:
        for axes in panels[0]:
            draw_rating(axes, rating, times)
    return figure, panels[bool(rating) :]


def leading_rois(course: pd.DataFrame) -> list[str]:
    return course["z"].abs().groupby(course["roi"]).max().nlargest(MAX_CURVES).index.tolist()
