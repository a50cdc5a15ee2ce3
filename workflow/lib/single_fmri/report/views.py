"""Where regions are drawn: on nilearn's glass brain, or on a circle. Units are millimetres."""

import pathlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from single.errors import InputError
from single_fmri.report.style import MUTED, label

MAX_LABELS = 30
LABEL_SIZE = 6.0
_CIRCLE_RADIUS = 72.0
_LONGEST_NAME_ON_CIRCLE = 11
# nilearn's direction, the two coordinates shown, and what lies to the left and to the right.
_PROJECTIONS = {
    "From above": ("z", [0, 1], "LR"),
    "From the side": ("x", [1, 2], "PA"),
    "From behind": ("y", [0, 2], "LR"),
}


class Label(NamedTuple):
    text: str
    x: float
    y: float
    align: str = "center"
    angle: float = 0.0


@dataclass(frozen=True)
class View:
    """`points` is (p, 2); `bounds` is left, right, bottom, top; `outline` has (path, weight)."""

    name: str
    points: np.ndarray
    bounds: tuple[float, float, float, float]
    outline: Sequence[tuple[Path, float]] = ()
    sides: str = ""

    @property
    def largest_radius(self) -> float:
        p = len(self.points)
        on_brain = np.clip(26 / np.sqrt(p), 3.0, 7.0)
        return float(on_brain if self.outline else np.clip(130 / p, 3.0, 8.0))

    def side_labels(self) -> list[Label]:
        left, right, _, top = self.bounds
        places = (left + 10, right - 10)
        return [Label(side, x, top - 10) for side, x in zip(self.sides, places, strict=False)]

    def shows_names(self, names: Sequence[str]) -> bool:
        """Whether labels are the regions' names; otherwise they are their numbers."""
        return not self.outline and _short(names)

    def labels(self, names: Sequence[str], chosen: Sequence[int], radii: np.ndarray) -> list[Label]:
        """Label the `chosen` regions, clear of each other and of nodes of these radii."""
        if self.outline:
            return _beside_nodes(self.points, chosen, radii)
        return _around_circle(self, names, chosen)

    def draw_background(self, axes: Axes) -> None:
        for path, weight in self.outline:
            axes.add_artist(PathPatch(path, fill=False, color="#b4bdc6", linewidth=0.5 * weight))
        for side in self.side_labels():
            axes.text(side.x, side.y, side.text, color=MUTED, ha="center", va="center")
        axes.set(xlim=self.bounds[:2], ylim=self.bounds[2:], aspect="equal", anchor="N")
        axes.set_axis_off()


def region_views(names: Sequence[str], coordinates: Any = None) -> list[View]:
    """Return three views of the glass brain, or one circle when a region has no coordinates."""
    positions = positions_of(names, coordinates)
    if not np.isfinite(positions).all():
        angles = np.pi / 2 - 2 * np.pi * (np.arange(len(names)) + 0.5) / len(names)
        points = _CIRCLE_RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
        letters = max(map(len, names)) if _short(names) else 2
        reach = _CIRCLE_RADIUS + 14 + 5.5 * letters
        return [View("Circle", points, (-reach, reach, -reach, reach))]
    return brain_views(positions)


def brain_views(positions: np.ndarray) -> list[View]:
    """Return three views of regions at `positions`, (p, 3). A region at NaN is not drawn."""
    views = []
    for name, (direction, shown, sides) in _PROJECTIONS.items():
        outline, corners = _glass_brain(direction)
        points = positions[:, shown]
        everything = np.vstack([corners, points])
        (left, bottom), (right, top) = np.nanmin(everything, 0) - 8, np.nanmax(everything, 0) + 8
        views.append(View(name, points, (left, right, bottom, top), outline, sides))
    return views


def labelled_regions(importance: np.ndarray) -> list[int]:
    """Return every region or, when their labels would crowd, the twelve most important."""
    if len(importance) <= MAX_LABELS:
        return list(range(len(importance)))
    return sorted(np.argsort(-importance, kind="stable")[:12].tolist())


def _short(names: Sequence[str]) -> bool:
    return max(map(len, names)) <= _LONGEST_NAME_ON_CIRCLE


def positions_of(names: Sequence[str], coordinates: Any) -> np.ndarray:
    """Return the regions' centres, (p, 3), with NaN where they are not known."""
    if coordinates is None:
        return np.full((len(names), 3), np.nan)
    if isinstance(coordinates, pd.DataFrame):
        key = next((column for column in ("roi", "name") if column in coordinates), None)
        if key is not None:
            table = coordinates.set_index(coordinates[key].astype(str))
            if absent := [name for name in names if name not in table.index]:
                raise InputError(f'coordinates has no row for the region "{absent[0]}".')
            coordinates = table.loc[list(names)]
        if not {"x", "y", "z"} <= set(coordinates):
            raise InputError("coordinates needs the columns x, y and z, in MNI millimetres.")
        coordinates = coordinates[["x", "y", "z"]]
    try:
        positions = np.asarray(coordinates, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"coordinates must be a table or an array of numbers ({error}).") from None
    if positions.shape != (len(names), 3):
        raise InputError(f"coordinates must be ({len(names)}, 3); got {positions.shape}.")
    return positions


@cache
def _glass_brain(direction: str) -> tuple[list[tuple[Path, float]], np.ndarray]:
    """Join nilearn's hundreds of patches into one path for each line weight, which draws fast."""
    axes = Figure().add_subplot()
    patches: list[PathPatch] = []
    axes.add_patch = patches.append  # type: ignore[assignment]
    left, right, bottom, top = _nilearn_schematics().plot_brain_schematics(axes, direction)
    by_weight: dict[float, list[Path]] = {}
    for patch in patches:
        to_millimetres = patch.get_transform() - axes.transData
        weight = 2.0 if patch.get_linewidth() >= 2 else 0.8
        by_weight.setdefault(weight, []).append(to_millimetres.transform_path(patch.get_path()))
    outline = [(Path.make_compound_path(*paths), weight) for weight, paths in by_weight.items()]
    return outline, np.array([[left, bottom], [right, top]])


@cache
def _nilearn_schematics() -> ModuleType:
    """Load this one module, which needs only matplotlib. Its package takes over a second."""
    package = find_spec("nilearn")
    assert package and package.origin
    folder = pathlib.Path(package.origin).with_name("plotting")
    spec = PathFinder.find_spec("glass_brain", [str(folder)])
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _beside_nodes(points: np.ndarray, chosen: Sequence[int], radii: np.ndarray) -> list[Label]:
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False) + np.pi / 2
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    # Among hundreds of nodes no spot is free, so only labelled nodes are obstacles.
    centres, sizes = points[list(chosen)], radii[list(chosen)]
    labels = []
    for region in chosen:
        text = str(region + 1)
        half = LABEL_SIZE * (0.25 + 0.27 * len(text))
        for distance in radii[region] + half + 0.6 + 2.0 * np.arange(30):
            spots = points[region] + distance * ring
            room = np.linalg.norm(spots[:, None] - centres, axis=2) - sizes - half
            if room.min(axis=1).max() >= 0:
                break
        # Of the free spots, the one that is furthest from anything else is the least ambiguous.
        others = np.delete(room, list(chosen).index(region), axis=1).min(axis=1, initial=np.inf)
        spot = spots[np.argmax(others)]
        centres, sizes = np.vstack([centres, spot]), np.append(sizes, half)
        labels.append(Label(text, *spot.tolist()))
    return labels


def _around_circle(view: View, names: Sequence[str], chosen: Sequence[int]) -> list[Label]:
    """Names point outwards. Numbers stay upright, or 6 would pass for 9."""
    named = view.shows_names(names)
    room = LABEL_SIZE * (1.6 if named else 0.8 + 0.7 * len(str(len(names))))
    radius = _CIRCLE_RADIUS + view.largest_radius + (2 if named else room / 2)
    turns = 2 * np.pi * (np.array(chosen) + 0.5) / len(names)
    # Push neighbours apart: first clockwise, then back from the end of the circle.
    steps = room / radius * (np.arange(len(turns)) + 0.5)
    turns = np.maximum.accumulate(np.maximum(turns - steps, 0))
    turns = np.minimum(turns, 2 * np.pi - steps[-1] - steps[0]) + steps
    labels = []
    for region, turn in zip(chosen, turns.tolist(), strict=True):
        x, y = radius * np.sin(turn), radius * np.cos(turn)
        align, angle = ("left", 90) if turn <= np.pi else ("right", 270)
        name = Label(label(names[region]), x, y, align, angle - np.degrees(turn))
        labels.append(name if named else Label(str(region + 1), x, y))
    return labels
