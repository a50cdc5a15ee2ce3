"""Which figures of its findings a study gets, and why any is missing."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from single.measures import MEASURES
from single_fmri.answers.wording import title
from single_fmri.report import change_plots, graphs, group_plots, system_plots, time_plots
from single_fmri.report.block_plots import BlockRun, plot_blocks
from single_fmri.report.explorer import Explorer
from single_fmri.report.figures import (
    NO_CONTRAST,
    Drawn,
    Maker,
    evenly_spaced,
    some_regions,
    some_runs,
)
from single_fmri.report.graphs import Graph
from single_fmri.report.marks import CLAIM, LEAD, LEAD_WORDS, SIGNS, standing
from single_fmri.report.network_plots import draw_means
from single_fmri.report.page_tables import spread
from single_fmri.report.results import Results
from single_fmri.report.style import MAX_ROWS
from single_fmri.report.views import positions_of
from single_fmri.steps.group.claims import leading_rows, rises
from single_fmri.tables.text_files import counted

_NOT_TESTED = "`test.families` does not list it, so it was not tested."
_NONE_FOUND = "No systems were sought in the data."
_FEW_REGIONS = "The regions are few enough for the figure of the mean networks."


def finding_makers(explorer: Explorer) -> dict[str, Maker]:
    return {
        "networks": lambda results: _networks(results, explorer),
        "rewiring": _of_family("rewiring", change_plots.plot_rewiring),
        "systems": _of_family("systems", lambda table, _: change_plots.plot_systems(table)),
        "correlation_systems": _of_family(
            "correlation_systems", lambda x, _: change_plots.plot_systems(x, "Mean correlation")
        ),
        "links": _of_family("links", system_plots.plot_links),
        "integration": _of_family("integration", lambda x, _: system_plots.plot_integration(x)),
        "region_systems": _region_systems,
        "systems_on_brain": _systems_on_brain,
        "edges": _edges,
        "correlations": _of_family("correlations", change_plots.plot_correlations),
        "brain": _brain,
        "change": _change,
        "hubs": _hubs,
        "subjects": _subjects,
        "groups": _groups,
        "betweenness": _betweenness,
    }


def leading_regions(results: Results) -> list[str]:
    """Return the regions to trace: significant rises first, then the rest by p."""
    table = leading_rows(results.tables["betweenness"], len(results.roi_names))
    found = table[(standing(table) == CLAIM) & rises(table)]
    return list(dict.fromkeys([*found["roi"], *table["roi"]]))[: time_plots.MAX_TRACES]


def _of_family(name: str, draw: Callable[[pd.DataFrame, dict[str, str]], Figure]) -> Maker:
    """`draw` takes the family's table, and each region's system."""

    def make(results: Results) -> Drawn | str:
        if not (results.model.has_contrast and name in results.tables):
            return _NOT_TESTED
        without = len(results.roi_names) - len(results.systems)
        is_partial = without and MEASURES[name].row == "system pair"
        remark = f"It leaves out {counted(without, 'region')} with no system." if is_partial else ""
        return Drawn(draw(results.tables[name], results.systems), remark)

    return make


def _region_systems(results: Results) -> Drawn | str:
    if not results.has_own_systems:
        return _NONE_FOUND
    return Drawn(system_plots.draw_systems(results.tables["region_systems"]))


def _systems_on_brain(results: Results) -> Drawn | str:
    if not results.has_own_systems:
        return _NONE_FOUND
    draw = partial(system_plots.draw_systems_on_brain, results.tables["region_systems"])
    return _on_brain(results, draw)


def _edges(results: Results) -> Drawn | str:
    if not (results.model.has_contrast and "edges" in results.tables):
        return _NOT_TESTED
    if not results.is_whole_brain:
        return _FEW_REGIONS
    remark = "" if results.systems else "A `network` column in `rois` would order them by system."
    return Drawn(change_plots.plot_edges(results.tables["edges"], results.systems), remark)


def _brain(results: Results) -> Drawn | str:
    if not results.model.has_contrast:
        return NO_CONTRAST
    if not results.is_whole_brain:
        return _FEW_REGIONS
    return _on_brain(results, partial(change_plots.plot_brain, results.tables))


def _on_brain(results: Results, draw: Callable[[pd.DataFrame], Figure]) -> Drawn | str:
    unplaced = np.isnan(positions_of(results.roi_names, results.regions)).any(axis=1)
    if unplaced.all():
        return "The regions have no MNI coordinates. Give `rois` the columns x, y and z."
    remark = f"It leaves out {counted(unplaced.sum(), 'region')} with no coordinates."
    return Drawn(draw(results.regions), remark if unplaced.any() else "")


def _hubs(results: Results) -> Drawn | str:
    further = set(results.config["test"]["families"]) - {"strength"}
    if not (results.n_tested > 1 and any(MEASURES[name].measures_hubs for name in further)):
        return "It needs two subjects, and a measure such as `flow` in `test.families`."
    remark = some_regions(
        results, MAX_ROWS, "smallest p under any measure, or a place in the headline,"
    )
    return Drawn(change_plots.plot_hubs(results.tables, keep=results.answer.named_hubs), remark)


def _change(results: Results) -> Drawn | str:
    if not results.model.has_contrast:
        return NO_CONTRAST
    table, remark = results.tables["betweenness"], "One subject gives no interval."
    if results.n_tested > 1:
        remark = "Intervals are not corrected for the number of regions, and are cut at the axis."
        if (table["percent_change_low"].isna() & table["percent_change"].notna()).any():
            remark += " A percentage has no bounds when its baseline cannot be told from zero."
    return Drawn(group_plots.draw_change(table, results.systems), remark)


def _subjects(results: Results) -> Drawn | str:
    if not results.model.has_contrast:
        return NO_CONTRAST
    name = results.leading_measure("")
    if name == "betweenness" or (scores := results.paired_scores(name)) is None:
        name, scores = "betweenness", results.tables["subjects"]
    figure = group_plots.plot_subjects(scores, results.tables[name], measure=title(name))
    remark = some_regions(results, group_plots.MAX_PANELS, "smallest p")
    if remark:
        remark += " They were picked for their change, so chance alone gives them some."
    remark += _about_signs(results.tables[name])
    if results.n_tested == 1:
        remark += " With one subject, the mean lies on that subject's line."
    return Drawn(figure, remark)


def _about_signs(table: pd.DataFrame) -> str:
    meanings = {CLAIM: "a significant change", LEAD: LEAD_WORDS}
    return "".join(f" {SIGNS[k]} marks {x}." for k, x in meanings.items() if k in standing(table))


def _groups(results: Results) -> Drawn | str:
    if "betweenness_groups" not in results.tables:
        return "No groups were compared."
    name = results.leading_measure("_groups")
    figure = group_plots.plot_groups(results.tables[f"{name}_groups"], measure=title(name))
    return Drawn(figure, some_regions(results, MAX_ROWS, "smallest p"))


def _networks(results: Results, explorer: Explorer) -> Drawn:
    if results.model.has_contrast and "edges" in results.tables:
        n, tables = results.n_tested, [results.tables[name] for name in ("betweenness", "edges")]
        columns = {graphs.BASELINE_TITLE: "mean_baseline", graphs.TASK_TITLE: "mean_task"}
        means = {
            title: Graph(*(table[column].to_numpy(float) for table in tables))
            for title, column in columns.items()
        }
    else:
        means = graphs.average(explorer.graphs)
        n = sum(each.keys() == means.keys() for each in explorer.graphs)
    total = results.n_tested or len(results.units_of)
    remarks = [f"Mean of {'the first ' if n < total else ''}{counted(n, 'subject')}."]
    if results.model.has_contrast:
        remarks.append(
            "The difference is drawn on its own scale, from a quarter of its widest edge on. It is "
            "not tested here, so noise fills it when nothing changed."
        )
    if not results.views[0].outline:
        remarks.append("The regions have no MNI coordinates, so they lie on a circle.")
    named = "largest change" if results.model.has_contrast else "highest betweenness"
    remarks.append(some_regions(results, MAX_ROWS, named))
    return Drawn(draw_means(means, results.roi_names, results.views), " ".join(remarks))


def _betweenness(results: Results) -> Drawn | str:
    if not results.model.has_contrast:
        return _resting_course(results)
    if not results.model.has_time_courses:
        return (
            "No course over time was estimated. The networks are pooled by condition, so "
            "betweenness would step at every block's edge, whether or not the task had an effect."
        )
    quality = results.tables["quality"]
    runs = evenly_spaced(quality.loc[quality["n_task"] > 0, "name"].tolist())
    tables, volumes = (results.run_tables(runs, kind) for kind in ("betweenness", "volumes"))
    if not any(BlockRun.of(tables[run], volumes[run]).has_blocks for run in runs):
        return "No task block starts within a run, so there is no onset to align the runs to."
    rois, table = leading_regions(results), results.tables["betweenness"]
    n_found = (standing(table[table["roi"].isin(rois)]) == CLAIM).sum()
    remarks = [
        f"It shows {len(rois)} of the {counted(len(table), 'region')}.",
        "Significant rises come first, then those with the smallest p."
        if n_found
        else "None of these changes is significant.",
        some_runs(results, len(runs)),
    ]
    if n_found < len(rois) < len(table):
        remarks.append(
            f"The regions were picked from {len(table)} for their change, so chance alone makes "
            "them follow the blocks."
        )
    if len(widths := results.tables["tuning"]["fwhm_s"].dropna()):
        remarks.append(
            f"The kernel is {spread(widths, ' s')} wide and looks both ways, so a change shows "
            "before the onset."
        )
    figure = plot_blocks(tables, rois, volumes=volumes, subjects=results.subject_of)
    return Drawn(figure, " ".join(remarks))


def _resting_course(results: Results) -> Drawn:
    """Nothing lines resting runs up, so their mean would say nothing."""
    run, width = results.units[0], results.tables["tuning"]["fwhm_s"].iloc[0]
    p = len(results.roi_names)
    remark = (
        f"It shows one run, {run}, and the {min(p, time_plots.MAX_TRACES)} of its "
        f"{counted(p, 'region')} with the highest mean."
    )
    if math.isfinite(width):
        remark += f" Its kernel is {width:.0f} s wide, and flattens any faster change."
    return Drawn(time_plots.plot_betweenness(results.run_table(run, "betweenness")), remark)
