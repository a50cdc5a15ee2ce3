"""The report's section "When?": its figures, its table and the data of its slider."""

from functools import partial
from typing import Any

import numpy as np

from single_fmri.answers.course import When
from single_fmri.report import course_plots, explorer
from single_fmri.report.figures import Drawn, Maker
from single_fmri.report.graphs import Graph
from single_fmri.report.page_tables import MAX_TABLE_ROWS, Table, number, page_table
from single_fmri.report.results import Results

_NO_COURSE = "The study has no `course`."
_ONE_MEASURE_FROM, _ALL_LABELLED = 60, 20


def course_makers(when: When | None) -> dict[str, Maker]:
    return {"course_map": _map, "course": partial(_curves, when)}


def course_page_tables(when: When | None) -> dict[str, Table]:
    if when is None or when.episodes.empty:
        return {}
    words = {"Region": lambda row: row["roi"], "Measure": lambda row: row["measure"]}
    numbers = {
        "Peak (s)": number("time_s", "g"),
        "From (s)": number("from_s", "g"),
        "To (s)": number("to_s", "g"),
        "z": number("z", "+.1f"),
        "p (regions and times)": number("p_permutation", ".2g"),
        "p (all measures too)": number("p_course", ".2g"),
    }
    found = when.episodes.drop(columns="significant")
    shown = found.head(MAX_TABLE_ROWS)
    return {"course": page_table("course", found, shown, words, numbers, "that lead")}


def slider_data(results: Results, when: When) -> dict[str, Any]:
    """Return each moment's graph, and its departure from the mean, for `explorer.js`."""
    assert results.course
    table, names = results.tables["course"], results.roi_names
    own = table[table["measure"] == when.measure]
    nodes = own["value"].to_numpy().reshape(len(names), -1).T
    edges = results.course.partial_correlation[:, *np.triu_indices(len(names), 1)]
    changes = Graph(nodes - nodes.mean(axis=0), edges - edges.mean(axis=0))
    chosen = [names.index(roi) for roi in _leading(results, when)]
    chosen = chosen if len(names) > _ALL_LABELLED else list(range(len(names)))
    return {
        "times": results.course.times.tolist(),
        "first": int(np.searchsorted(results.course.times, [*when.episodes["time_s"], 0][0])),
        "labelled": chosen,
        "views": [explorer.view_data(view, names, chosen) for view in results.views],
        "graphs": explorer.packed_series(Graph(nodes, edges), changes),
    }


def _leading(results: Results, when: When) -> list[str]:
    table = results.tables["course"]
    strongest = course_plots.leading_rois(table[table["measure"] == when.measure])
    return list(dict.fromkeys([*when.episodes["roi"], *strongest]))[: course_plots.MAX_CURVES]


def _map(results: Results) -> Drawn | str:
    if not results.course:
        return _NO_COURSE
    stimulus = results.course.parameters["stimulus"]
    return Drawn(course_plots.plot_course_map(results.tables["course"], stimulus, results.systems))


def _curves(when: When | None, results: Results) -> Drawn | str:
    if not (when and results.course):
        return _NO_COURSE
    table, stimulus = results.tables["course"], results.course.parameters["stimulus"]
    if len(results.course.times) > _ONE_MEASURE_FROM:
        table = table[table["measure"] == when.measure]
    remark = "No region passed the test, so these may be noise." if when.episodes.empty else ""
    return Drawn(course_plots.plot_course(table, _leading(results, when), stimulus), remark)
