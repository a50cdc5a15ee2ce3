"""Ordering an axis of many regions by brain system."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from single_fmri.report import style

_NO_SYSTEM = "no system"
# The share of an axis that one line of text needs.
_LINE_SHARE = 0.035
_LETTERS_ACROSS, _LONGEST_NAME = 130, 24


@dataclass(frozen=True)
class SystemOrder:
    """`regions` are in the order to draw, at 1, 2, ...; the systems `names` have these `sizes`."""

    regions: np.ndarray
    names: list[str]
    sizes: np.ndarray

    @classmethod
    def of(cls, rois: Iterable[str], systems: Mapping[str, str] | None) -> "SystemOrder":
        """Systems come in alphabetical order, as in their table, and then regions with none."""
        own = [(systems or {}).get(roi) for roi in rois]
        names = sorted({system for system in own if system is not None})
        codes = np.array([len(names) if system is None else names.index(system) for system in own])
        if names and None in own:
            names.append(_NO_SYSTEM)
        return cls(np.argsort(codes, kind="stable"), names, np.bincount(codes))

    def labels_across(self) -> list[str] | None:
        """Break the names to lie under their parts of a page-wide axis, or None if they cannot."""
        rooms = (_LETTERS_ACROSS * self.sizes / len(self.regions)).astype(int).tolist()
        labels = []
        for name, room in zip(self._labels(), rooms, strict=False):
            if max(map(len, re.split("[ _]", name))) >= room:
                return None
            labels.append(style.wrapped(name, room))
        return labels

    def _labels(self) -> list[str]:
        return [style.label(name, _LONGEST_NAME) for name in self.names]

    def mark(self, axes: Axes, along: Literal["x", "y"], labels: list[str] | None = None) -> None:
        """Name the systems on an axis, and rule lines between them. `labels` stay level."""
        axis = axes.xaxis if along == "x" else axes.yaxis
        if not self.names:
            axis.set_label_text("Region number")
            return
        ends = np.cumsum(self.sizes) + 0.5
        rule, across = (
            (axes.vlines, axes.get_xaxis_transform())
            if along == "x"
            else (axes.hlines, axes.get_yaxis_transform())
        )
        rule(ends[:-1], 0, 1, transform=across, color=style.MUTED, linewidth=0.5)
        places = _apart(ends - self.sizes / 2, _LINE_SHARE * len(self.regions), ends[-1])
        upright = along == "x" and not labels
        axis.set_ticks(places, labels or self._labels(), size=7.5, rotation=90 if upright else 0)
        axis.set_tick_params(length=0)


def _apart(places: np.ndarray, gap: float, end: float) -> np.ndarray:
    """Move the names of small systems until they are `gap` apart, within the axis."""
    steps = min(gap, (end - 1) / len(places)) * np.arange(len(places))
    return np.minimum(np.maximum.accumulate(places - steps), end - steps[-1]) + steps
