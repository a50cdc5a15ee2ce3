"""Which figures a study gets, from which runs, and why any is missing."""

import base64
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure

from single_fmri.bundle import bundle_root
from single_fmri.files import atomic_path
from single_fmri.report import graphs, group_plots, quality_plots, style, time_plots, tuning_plots
from single_fmri.report.explorer import Explorer
from single_fmri.report.graphs import Graph
from single_fmri.report.network_plots import draw_means
from single_fmri.report.results import Results
from single_fmri.report.style import MAX_ROWS, counted

# Curves of more runs than this add time and no information.
MAX_RUNS = 200
_NO_CONTRAST = "The study has no events, so there is no contrast to draw."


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


def write_figures(results: Results, explorer: Explorer) -> dict[str, Panel]:
    """Save each figure in `figures/` as SVG and PNG, and return them for the page."""
    makers: dict[str, Callable[[Results], Drawn | str]] = {
        "change": _change,
        "subjects": _subjects,
        "groups": _groups,
        "networks": lambda results: _networks(results, explorer),
        "betweenness": _betweenness,
        "sensitivity": _sensitivity,
        "widths": _widths,
        "grid": _grid,
        "convergence": _convergence,
        "regions": _regions,
        "coverage": _coverage,
        "motion": _motion,
        "censoring": _censoring,
    }
    panels = {}
    for name, make in results.progress(makers.items(), "Drawing"):
        made, words = make(results), _captions()[name]
        paths = {kind: results.folder / "figures" / f"{name}.{kind}" for kind in ("svg", "png")}
        if isinstance(made, str):
            panels[name] = Panel(words["title"], words["caption"], made)
            for path in paths.values():  # An earlier report's figure would pass for this one's.
                path.unlink(missing_ok=True)
            continue
        if results.simulated:  # A saved figure travels without the page's label.
            made.figure.text(0.004, 0.004, "Simulated data", size=7, va="bottom", color=style.MUTED)
        contents = {}
        for kind, path in paths.items():
            contents[kind] = style.render(made.figure, kind)
            made.figure.set_layout_engine("none")  # Laying out once halves the time.
            with atomic_path(path) as partial:
                partial.write_bytes(contents[kind])
        image = base64.b64encode(contents["svg"]).decode()
        width = round(100 * made.figure.get_figwidth() / style.WIDTH)
        panels[name] = Panel(words["title"], words["caption"], made.remark, image, width)
    return panels


def leading_regions(results: Results) -> list[str]:
    """Return the regions to trace: significant rises first, then the rest by p."""
    table = group_plots.leading_rows(results.tables["betweenness"], len(results.roi_names))
    found = table[table["significant"] & (table["difference"] > 0)]
    return list(dict.fromkeys([*found["roi"], *table["roi"]]))[: time_plots.MAX_TRACES]


@cache
def _captions() -> dict[str, dict[str, str]]:
    path = bundle_root() / "workflow" / "report" / "captions.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _evenly_spaced(runs: list[str]) -> list[str]:
    return [runs[round(k)] for k in np.linspace(0, len(runs) - 1, min(MAX_RUNS, len(runs)))]


def _some_regions(results: Results, most: int, which: str) -> str:
    p = len(results.roi_names)
    return f"Of the {p} regions, only those with the {which} are named." if p > most else ""


def _some_runs(results: Results, n_drawn: int) -> str:
    n = len(results.runs)
    return (
        f"Drawn from {n_drawn} of the {n:,} runs, evenly spaced." if n_drawn == MAX_RUNS < n else ""
    )


def _change(results: Results) -> Drawn | str:
    if not results.n_tested:
        return _NO_CONTRAST
    remark = "One subject gives no interval." if results.n_tested == 1 else ""
    return Drawn(group_plots.plot_change(results.tables["betweenness"]), remark)


def _subjects(results: Results) -> Drawn | str:
    if not results.n_tested:
        return _NO_CONTRAST
    figure = group_plots.plot_subjects(results.tables["subjects"], results.tables["betweenness"])
    alone = "With one subject, the mean lies on that subject's line. " * (results.n_tested == 1)
    return Drawn(figure, alone + _some_regions(results, group_plots.MAX_PANELS, "smallest p"))


def _groups(results: Results) -> Drawn | str:
    if "betweenness_groups" not in results.tables:
        return "No groups were compared."
    figure = group_plots.plot_groups(results.tables["betweenness_groups"])
    return Drawn(figure, _some_regions(results, MAX_ROWS, "smallest p"))


def _networks(results: Results, explorer: Explorer) -> Drawn:
    if results.n_tested and "edges" in results.tables:
        n, tables = results.n_tested, [results.tables[name] for name in ("betweenness", "edges")]
        columns = {graphs.BASELINE_TITLE: "mean_baseline", graphs.TASK_TITLE: "mean_task"}
        means = {
            title: Graph(*(table[column].to_numpy(float) for table in tables))
            for title, column in columns.items()
        }
    else:
        means = graphs.average(explorer.graphs)
        n = sum(each.keys() == means.keys() for each in explorer.graphs)
    total = results.n_tested or len(results.runs_of)
    remarks = [f"Mean of {'the first ' * (n < total)}{counted(n, 'subject')}."]
    if not results.views[0].outline:
        remarks.append("The regions have no MNI coordinates, so they lie on a circle.")
    named = "largest change" if results.n_tested else "highest betweenness"
    remarks.append(_some_regions(results, MAX_ROWS, named))
    return Drawn(draw_means(means, results.roi_names, results.views), " ".join(remarks))


def _betweenness(results: Results) -> Drawn:
    if not results.n_tested:  # Nothing lines resting runs up, so their mean would say nothing.
        run = results.runs[0]
        figure = time_plots.plot_betweenness(results.run_table(run, "betweenness"))
        width = results.tables["tuning"]["fwhm_s"].iloc[0]
        smoothed = f" Its kernel is {width:.0f} s wide, and flattens any faster change."
        return Drawn(
            figure, f"The regions with the highest mean in {run}." + smoothed * math.isfinite(width)
        )
    quality = results.tables["quality"]
    runs = _evenly_spaced(quality.loc[quality["n_task"] > 0, "name"].tolist())
    tables = results.run_tables(runs, "betweenness")
    alike = {run: tables[run] for run in time_plots.same_timing(tables)}
    remarks = [
        "Task volumes are shaded, with the haemodynamic delay. Significant rises come first, "
        "then those with the smallest p.",
        f"Runs differ in timing: only those timed like {runs[0]} are drawn."
        * (alike.keys() != tables.keys()),
        _some_runs(results, len(runs)),
    ]
    return Drawn(time_plots.plot_betweenness(alike, leading_regions(results)), " ".join(remarks))


def _sensitivity(results: Results) -> Drawn | str:
    table = results.tables["sensitivity"]
    if not results.n_tested:
        return _NO_CONTRAST
    if len(table) == len(results.roi_names):
        return "The grid has one cell, so the findings could not be compared across penalties."
    remark = _some_regions(results, MAX_ROWS, "smallest p")
    if table["n"].min() < results.n_tested:
        remark += " Runs that did not converge in a cell are left out of it; grey cells have none."
    return Drawn(group_plots.plot_sensitivity(table), remark)


def _widths(results: Results) -> Drawn | str:
    widths = results.tables["tuning"]["h"]
    if widths.isna().all():
        return "This method uses no kernel."
    runs = [run for run, h in zip(results.runs, widths, strict=True) if np.isfinite(h)]
    if not runs:
        return "The kernel pools whole conditions: it has no width, and keeps all of the contrast."
    tables = results.run_tables(_evenly_spaced(runs), "widths")
    remark = _some_runs(results, len(tables))
    if results.config["criterion"] != "aic":
        remark += " These widths were chosen with the penalties, not by the leave-one-out curves."
    return Drawn(tuning_plots.plot_widths(tables), remark)


def _grid(results: Results) -> Drawn | str:
    tables = results.run_tables(_evenly_spaced(results.runs), "grid")
    if max(map(len, tables.values())) == 1:
        return "The grid has one cell, so there was nothing to choose."
    information = "BIC" if results.config["method"] == "dcr" else "AIC"
    score = information if results.config["criterion"] == "aic" else "1 − expected F"
    figure = tuning_plots.plot_grid(tables, score)
    return Drawn(figure, _some_runs(results, len(tables)))


def _convergence(results: Results) -> Drawn:
    solver, quality = results.config["solver"], results.tables["quality"]
    sizes = (quality["n_volumes"] - quality["n_censored"]) * len(results.roi_names)
    allowed = None if solver["algorithm"] == "paper" else solver["tol"] * sizes.to_numpy()
    return Drawn(tuning_plots.plot_convergence(results.tables["tuning"], allowed))


def _regions(results: Results) -> Drawn | str:
    if not results.views[0].outline:
        return "The regions have no MNI coordinates, so they cannot be placed on the glass brain."
    remark = "There are too many to label." if len(results.roi_names) > MAX_ROWS else ""
    return Drawn(quality_plots.plot_regions(results.regions), remark)


def _coverage(results: Results) -> Drawn | str:
    # Every run is read, since the worst one is what matters here.
    tables = results.run_tables(results.runs, "rois")
    if all(table["coverage"].isna().all() for table in tables.values()):
        return "The series came already averaged over regions, so their coverage is not known."
    figure = quality_plots.plot_coverage(tables)
    return Drawn(figure, _some_regions(results, MAX_ROWS, "lowest coverage"))


def _motion(results: Results) -> Drawn | str:
    quality = results.tables["quality"]
    unknown = int(quality["mean_fd"].isna().sum())
    if unknown == len(quality):
        return "No run came with motion parameters, so head motion could not be checked."
    remark = f"Motion is unknown for {counted(unknown, 'run')}." if unknown else ""
    return Drawn(quality_plots.plot_motion(quality), remark)


def _censoring(results: Results) -> Drawn:
    quality: pd.DataFrame = results.tables["quality"]
    share = quality["n_censored"] / quality["n_volumes"]
    worst = quality.loc[share.nlargest(MAX_ROWS).index.sort_values(), "name"]
    remark = (
        f"{quality['n_censored'].sum():,} of {quality['n_volumes'].sum():,} volumes are censored."
    )
    if len(worst) < len(quality):
        remark += f" Of the {len(quality):,} runs, the {len(worst)} most censored are drawn."
    return Drawn(quality_plots.plot_censoring(results.run_tables(worst, "volumes")), remark)
