"""Figures of betweenness over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from single.conditions import CONDITION_NAMES, NEITHER, TASK
from single.errors import InputError
from single_fmri.report import style
from single_fmri.report.style import INK, new_figure, styled

VOLUME_COLUMNS = ("frame", "time", "condition")
MAX_TRACES = 5
_NEITHER_SHADE = "#eceff2"


@styled
def plot_betweenness(betweenness: Any, rois: Sequence[str] | None = None) -> Figure:
    """Draw betweenness over time, with the task blocks shaded.

    Parameters
    ----------
    betweenness : a run's betweenness table, or a list or dict of them such as
        `Result.betweenness`. Several are averaged, and must share their timing.
    rois : the regions to draw. By default, the five with the highest mean.
    """
    runs = style.by_run(betweenness, "betweenness", *VOLUME_COLUMNS)
    if odd := set(runs) - set(_same_timing(runs)):
        raise InputError(
            f"{min(odd)} differs in timing from {next(iter(runs))}: draw it alone, or use "
            "`plot_blocks`."
        )
    rois, columns = traced_regions(runs, rois)
    volumes = pd.concat(_volumes(run) for run in runs.values())
    values = pd.DataFrame(np.vstack([region_values(run)[:, columns] for run in runs.values()]))
    by_frame = values.groupby(volumes.index.to_numpy())
    volumes = volumes.groupby(level=0).first()
    frames = np.arange(volumes.index[0], volumes.index[-1] + 1)
    times = np.interp(frames, volumes.index, volumes["time"])
    mean, error = by_frame.mean().reindex(frames), by_frame.sem().reindex(frames)

    figure = new_figure(0.9 + 1.05 * len(rois))
    panels = figure.subplots(len(rois), sharex=True, sharey=True, squeeze=False)[:, 0]
    for place, axes in enumerate(panels):
        key = shade_blocks(axes, volumes["time"].to_numpy(), volumes["condition"].to_numpy())
        low, high = mean[place] - error[place], mean[place] + error[place]
        axes.fill_between(times, low, high, color=INK, alpha=0.18, linewidth=0)
        axes.plot(times, mean[place], color=INK, linewidth=1.2)
        axes.set_title(style.label(rois[place], 80), fontsize=9, pad=3)
    panels[-1].set(xlabel="Time (s)", xlim=times[[0, -1]])
    style.start_at_zero(panels[0])
    figure.supylabel("Betweenness")
    what = f"mean of {len(runs)} runs ± standard error" if len(runs) > 1 else "one run"
    line = Line2D(
        [], [], color=INK, label=f"{what}; gaps are censored" if mean[0].hasnans else what
    )
    figure.legend(handles=[*key, line], ncols=3, loc="outside upper right")
    return figure


def traced_regions(
    runs: Mapping[str, pd.DataFrame], rois: Sequence[str] | None
) -> tuple[list[str], list[int]]:
    """Return the names and places of the regions to draw: `rois`, or the five highest."""
    names = list(next(iter(runs.values())).columns[len(VOLUME_COLUMNS) :])
    if rois is None:
        means = np.mean([region_values(run).mean(axis=0) for run in runs.values()], axis=0)
        rois = [names[k] for k in np.argsort(-means, kind="stable")[:MAX_TRACES]]
    rois = [rois] if isinstance(rois, str) else list(rois)
    if not rois or not set(rois) <= set(names):
        raise InputError(f"rois must name some of {', '.join(names)}; got {rois}.")
    return rois, [names.index(roi) for roi in rois]


def region_values(betweenness: pd.DataFrame) -> np.ndarray:
    """Take the regions' columns by position, since a region may be named `time`."""
    return betweenness.iloc[:, len(VOLUME_COLUMNS) :].to_numpy(float)


def _same_timing(runs: Mapping[str, pd.DataFrame]) -> list[str]:
    """Name the runs whose volumes have the times and conditions of the first run's."""
    frames, times, conditions = _timing(next(iter(runs.values())))
    names = []
    for name, run in runs.items():
        other_frames, other_times, other_conditions = _timing(run)
        _, here, there = np.intersect1d(frames, other_frames, return_indices=True)
        same_clock = len(here) and np.allclose(times[here], other_times[there], atol=0.05)
        ours, theirs = conditions[here], other_conditions[there]
        # Runs leave a few more or fewer volumes at the ends out of the contrast, by kernel width.
        counted = (ours != CONDITION_NAMES[NEITHER]) & (theirs != CONDITION_NAMES[NEITHER])
        agree = ours == theirs
        if same_clock and agree[counted].all() and agree.mean() >= 0.9:
            names.append(name)
    return names


def condition_blocks(times: np.ndarray, conditions: np.ndarray) -> list[tuple[Any, float, float]]:
    """Return (condition, start, end) of each stretch; neighbours meet halfway between volumes."""
    borders = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]]).tolist()
    starts = [0, *(np.flatnonzero(conditions[1:] != conditions[:-1]) + 1)]
    ends = [*starts[1:], len(times)]
    return [(conditions[a], borders[a], borders[b]) for a, b in zip(starts, ends, strict=True)]


def shade_blocks(axes: Axes, times: np.ndarray, conditions: np.ndarray) -> list[Patch]:
    """Shade by condition name, and return the legend's entries. A resting run stays white."""
    task, neither = CONDITION_NAMES[TASK], CONDITION_NAMES[NEITHER]
    blocks, key = condition_blocks(times, conditions), []
    for name, colour in ((task, style.TASK_SHADE), (neither, _NEITHER_SHADE)):
        spans = [(start, end - start) for condition, start, end in blocks if condition == name]
        if spans and task in conditions:
            axes.broken_barh(
                spans, (0, 1), color=colour, lw=0, transform=axes.get_xaxis_transform()
            )
            key.append(
                Patch(color=colour, label=name if name == task else "left out of the contrast")
            )
    return key


def _volumes(betweenness: pd.DataFrame) -> pd.DataFrame:
    return betweenness.iloc[:, : len(VOLUME_COLUMNS)].set_index("frame")


def _timing(betweenness: pd.DataFrame) -> list[np.ndarray]:
    return [betweenness.iloc[:, place].to_numpy() for place in range(len(VOLUME_COLUMNS))]
