"""Saving a study's figures, and handing them to the page.

A figure is a maker in a table that `page.py` passes in, a caption in `captions.yaml`, and a
`figure(name)` in a template.
"""

import base64
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import yaml
from matplotlib.figure import Figure

from single.errors import SingleWarning
from single_fmri.bundle import bundle_root
from single_fmri.files import atomic_path
from single_fmri.report import style
from single_fmri.report.figure_files import figure_files
from single_fmri.report.fonts import use_fallbacks
from single_fmri.report.modulator_plots import reword
from single_fmri.report.results import Results

# Curves of more runs than this add time and no information.
MAX_RUNS = 200
NO_CONTRAST = "The study has no events, so there is no contrast to draw."


class Drawn(NamedTuple):
    """A figure, and what its caption must add for this study."""

    figure: Figure
    remark: str = ""


@dataclass(frozen=True)
class Panel:
    """A figure on the page. Without an `image`, `remark` says why there is none."""

    title: str
    caption: str
    remark: str
    image: str | None = None
    width: int = 0


# It returns a figure, or the reason why the study has none.
Maker = Callable[[Results], Drawn | str]


def write_figures(results: Results, makers: Mapping[str, Maker]) -> dict[str, Panel]:
    """Save each figure in `figures/` as SVG and PNG, and return them for the page."""
    panels = {}
    for name, make in results.progress(makers.items(), "Drawing"):
        with warnings.catch_warnings(action="ignore", category=SingleWarning):  # The page says it.
            made, texts = make(results), _captions()[name]
        title, caption = (results.words(texts[key]) for key in ("title", "caption"))
        paths = {
            kind: results.folder / results.place("figures") / f"{name}.{kind}"
            for kind in ("svg", "png")
        }
        if isinstance(made, str):
            panels[name] = Panel(title, caption, results.words(made))
            for path in paths.values():  # An earlier report's figure would pass for this one's.
                path.unlink(missing_ok=True)
            continue
        if not name.startswith(("course", "surface")):  # Those show the user's own words.
            reword(made.figure, results.labels, ("lower", "higher") if results.modulator else None)
        remark = " ".join([results.words(made.remark), use_fallbacks(made.figure)])
        if results.simulated:  # A saved figure travels without the page's label.
            made.figure.text(0.004, 0.004, "Simulated data", size=7, va="bottom", color=style.MUTED)
        contents = figure_files(made.figure)
        for kind, path in paths.items():
            with atomic_path(path) as partial:
                partial.write_bytes(contents[kind])
        image = base64.b64encode(contents["svg"]).decode()
        width = round(100 * made.figure.get_figwidth() / style.WIDTH)
        panels[name] = Panel(title, caption, remark, image, width)
    return panels


@cache
def _captions() -> dict[str, dict[str, str]]:
    path = bundle_root() / "workflow" / "report" / "captions.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def evenly_spaced(runs: list[str]) -> list[str]:
    return [runs[round(k)] for k in np.linspace(0, len(runs) - 1, min(MAX_RUNS, len(runs)))]


def some_regions(results: Results, most: int, which: str) -> str:
    p = len(results.roi_names)
    return f"Of the {p} regions, only those with the {which} are named." if p > most else ""


def some_runs(results: Results, n_drawn: int) -> str:
    n = len(results.units)
    return (
        f"Drawn from {n_drawn} of the {n:,} runs, evenly spaced." if n_drawn == MAX_RUNS < n else ""
    )
