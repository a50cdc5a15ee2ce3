"""Betweenness around the onsets of task blocks, so that runs of any timing can be averaged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from single.conditions import BASELINE, CONDITION_NAMES, NEITHER, TASK
from single.errors import InputError
from single_fmri.report import style
from single_fmri.report.style import INK, MUTED, new_figure, styled
from single_fmri.report.time_plots import VOLUME_COLUMNS, region_values, traced_regions
from single_fmri.tables.text_files import counted

_TASK, _BASELINE, _NEITHER = (CONDITION_NAMES[code] for code in (TASK, BASELINE, NEITHER))
_SHARE_ON_TASK = LinearSegmentedColormap.from_list("task", ["white", style.TASK_SHADE])
_FEWEST_MARGIN_VOLUMES = 2


@dataclass(frozen=True)
class BlockRun:
    """Every frame of a run. `values` is (frames, regions), less the baseline's mean, or NaN.

    `on_task` is 1, 0 or NaN where unknown; `onsets` are the frames that open a task block.
    """

    tr: float
    values: np.ndarray
    on_task: np.ndarray
    onsets: np.ndarray

    @classmethod
    def of(cls, betweenness: pd.DataFrame, volumes: pd.DataFrame | None) -> "BlockRun":
        frames, times, tested = (betweenness.iloc[:, k].to_numpy() for k in range(3))
        if volumes is None:
            labels = np.full(frames[-1] + 1, None)
            # The scan's ends may have been relabelled, so their condition is not known.
            inside = np.flatnonzero(tested != _NEITHER)
            known = slice(inside[0], inside[-1] + 1) if len(inside) else slice(0)
            labels[frames[known]] = tested[known]
        else:
            labels = volumes["condition"].to_numpy()
        on_task = np.where(pd.isna(labels), np.nan, labels == _TASK)
        values = np.full((len(labels), betweenness.shape[1] - len(VOLUME_COLUMNS)), np.nan)
        if (tested == _BASELINE).any():
            measured, kept = region_values(betweenness), labels[frames] == tested
            values[frames[kept]] = measured[kept] - measured[tested == _BASELINE].mean(axis=0)
        tr = (times[-1] - times[0]) / max(frames[-1] - frames[0], 1)
        return cls(tr, values, on_task, np.flatnonzero(np.diff(on_task) == 1) + 1)

    @property
    def has_blocks(self) -> bool:
        return bool(len(self.onsets) and np.isfinite(self.values).any())

    def stretches(self, on_task: int) -> np.ndarray:
        """Return how many seconds each block lasts, or each pause between blocks."""
        filled = pd.Series(self.on_task).ffill().to_numpy()
        borders = np.flatnonzero(np.diff(filled == on_task, prepend=False, append=False))
        return self.tr * (borders[1::2] - borders[::2])

    def around_onsets(self, lags: np.ndarray, columns: Sequence[int]) -> pd.DataFrame:
        """Average the blocks at `lags` in seconds: the regions' `columns`, then `on_task`."""
        frames = self.onsets[:, None] + np.round(lags / self.tr).astype(int)
        inside = (frames >= 0) & (frames < len(self.values))
        taken = np.column_stack([self.values[:, columns], self.on_task])[frames[inside]]
        return pd.DataFrame(taken).groupby(np.nonzero(inside)[1]).mean().reindex(range(len(lags)))


@styled
def plot_blocks(
    betweenness: Any,
    rois: Sequence[str] | None = None,
    *,
    volumes: Mapping[str, pd.DataFrame] | None = None,
    subjects: Mapping[str, str] | None = None,
) -> Figure:
    """Draw the mean course of betweenness around the onset of a task block.

    Parameters
    ----------
    betweenness : a run's betweenness table, or a list or dict of them. Their timing may differ.
    rois : the regions to draw. By default, the five with the highest mean.
    volumes : each run's `*_volumes.tsv`, by run name. Without it, a block whose onset was censored
        is left out.
    subjects : each run's subject, by run name. Without it, runs count as independent.
    """
    tables = style.by_run(betweenness, "betweenness", *VOLUME_COLUMNS)
    rois, columns = traced_regions(tables, rois)
    runs = {name: BlockRun.of(table, (volumes or {}).get(name)) for name, table in tables.items()}
    runs = {name: run for name, run in runs.items() if run.has_blocks}
    if not runs:
        raise InputError("betweenness holds no run in which a task block starts.")
    lags = _lags(list(runs.values()))
    courses = pd.concat(
        [run.around_onsets(lags, columns) for run in runs.values()],
        keys=[(subjects or {}).get(name, name) for name in runs],
    )
    by_lag = courses.groupby(level=[0, 1]).mean().groupby(level=1)
    mean, error = by_lag.mean().to_numpy(), by_lag.sem().to_numpy()

    figure = new_figure(3.0, min(style.WIDTH, 4.5 + 1.1 * len(rois)))
    panels = figure.subplots(1, len(rois), sharex=True, sharey=True, squeeze=False)[0]
    borders = np.append(lags, 2 * lags[-1] - lags[-2]) - (lags[1] - lags[0]) / 2
    shades = _SHARE_ON_TASK(np.nan_to_num(mean[:, -1]))
    spans = list(zip(borders[:-1], np.diff(borders), strict=True))
    for axes, roi, line, spread in zip(panels, rois, mean.T, error.T, strict=False):
        shading = {"facecolors": shades, "antialiased": False, "linewidth": 0}
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **shading)
        axes.axhline(0, color=MUTED, linewidth=0.8)
        axes.fill_between(lags, line - spread, line + spread, color=INK, alpha=0.18, linewidth=0)
        axes.plot(lags, line, color=INK, linewidth=1.4)
        axes.set_title(style.wrapped(style.label(roi, 40)), loc="center", fontsize=8)
        axes.locator_params(nbins=4)
    for axes in panels[1:]:
        axes.yaxis.set_visible(False)
    panels[0].set(xlim=lags[[0, -1]], ylabel="Betweenness − its baseline mean")
    figure.supxlabel("Seconds from a block's first task volume")
    n_blocks = sum(len(run.onsets) for run in runs.values())
    n_units = counted(courses.index.get_level_values(0).nunique(), "subject" if subjects else "run")
    what = f"{counted(n_blocks, 'block')}, {n_units}"
    key = [
        Patch(color=style.TASK_SHADE, label="share of blocks on task"),
        Line2D([], [], color=INK, label=f"mean ± standard error ({what})"),
    ]
    figure.legend(handles=key, ncols=2, loc="outside upper right")
    return figure


def _lags(runs: Sequence[BlockRun]) -> np.ndarray:
    """Span the usual block, with half of the usual pause on either side."""
    tr = float(np.median([run.tr for run in runs]))
    block, pause = (np.median(np.concatenate([run.stretches(k) for run in runs])) for k in (1, 0))
    margin = max(round(pause / 2 / tr), _FEWEST_MARGIN_VOLUMES)
    return tr * np.arange(-margin, round(block / tr) + margin)
