"""The report's sections on the course: their figures and tables, and the data of the slider."""

from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from single_fmri.answers import Answer
from single_fmri.answers.course import When, leading_first
from single_fmri.answers.course_comparisons import COMPARED, WhenDifferent
from single_fmri.report import course_plots, explorer, style
from single_fmri.report.difference_plots import plot_differences
from single_fmri.report.figures import Drawn, Maker
from single_fmri.report.graphs import Graph
from single_fmri.report.page_tables import MAX_TABLE_ROWS, Table, number, page_table
from single_fmri.report.results import Results
from single_fmri.report.scene_marks import Stimulus, by_type, stimulus_of

_NO_COURSE = "The study has no `course`."
_NOT_ASKED = "The study does not ask this of its course."
_ABOUT_RATING = "The top row is the mean rating, delayed and smoothed as the blood would be."
_ONE_MEASURE_FROM, _ALL_LABELLED, _MOST_LABELLED, _MOST_MEASURES = 60, 20, 12, 3


def course_makers(answer: Answer) -> dict[str, Maker]:
    makers: dict[str, Maker] = {"course_map": _map, "course": partial(_curves, answer.when)}
    asked = {each.name: each for each in answer.differences}
    for name in COMPARED:
        makers[name] = partial(_differences, asked.get(name))
        makers[f"{name}_map"] = partial(_differences_map, asked.get(name))
    return makers


def course_page_tables(answer: Answer) -> dict[str, Table]:
    found = {"course": answer.when.episodes} if answer.when else {}
    found |= {each.name: each.episodes for each in answer.differences}
    return {name: _episodes_table(name, rows) for name, rows in found.items() if len(rows)}


def _episodes_table(name: str, found: pd.DataFrame) -> Table:
    words = {"Term": itemgetter("term")} if "term" in found else {}
    words |= {"Region": itemgetter("roi"), "Measure": itemgetter("measure")}
    numbers = {
        "Peak (s)": number("time_s", "g"),
        "From (s)": number("from_s", "g"),
        "To (s)": number("to_s", "g"),
        "z" if name == "course" else "t or F" if "term" in found else "t": number("z", "+.1f"),
        "p (regions and times)": number("p_permutation", ".2g"),
        "p (all measures too)": number("p_study", ".2g"),
    }
    numbers |= {"p (across people)": number("p_people", ".2g")} if "p_people" in found else {}
    return page_table(name, found, found.head(MAX_TABLE_ROWS), words, numbers, "that lead")


def slider_data(results: Results, when: When) -> dict[str, Any]:
    """Return each moment's graph, and its departure from the mean, for `explorer.js`."""
    assert results.course
    table, names = results.tables["course"], results.roi_names
    own = table[table["measure"] == when.measure]
    nodes = own.pivot(index="time_s", columns="roi", values="value").reindex(columns=names)
    nodes = (nodes - min(own["value"].min(), 0)).fillna(0).to_numpy()  # An area has no sign.
    edges = results.course.partial_correlation[:, *np.triu_indices(len(names), 1)]
    changes = Graph(nodes - nodes.mean(axis=0), edges - edges.mean(axis=0))
    claims = table[table["claimed"]]
    named = dict.fromkeys([*_leading(results, when), *when.episodes.query("claimed")["roi"]])
    chosen = [names.index(roi) for roi in named][:_MOST_LABELLED]
    moments = np.searchsorted(results.course.times, claims["time_s"])
    found = pd.DataFrame(
        {"at": moments, "roi": claims["roi"].map(names.index), "up": claims["z"] > 0}
    )
    chosen = chosen if len(names) > _ALL_LABELLED else list(range(len(names)))
    return {
        "times": results.course.times.tolist(),
        "first": int(np.searchsorted(results.course.times, [*when.episodes["time_s"], 0][0])),
        "labelled": chosen,
        "claims": found.drop_duplicates().to_numpy(int).tolist(),
        "ticks": np.round(MaxNLocator(10).tick_values(*results.course.times[[0, -1]]), 6).tolist(),
        "stimulus": [
            [name, colour, spans.tolist()]
            for name, (colour, spans) in by_type(_stimulus(results)).items()
        ],
        "rating": results.course.parameters.get("rating"),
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
    table, stimulus = results.tables["course"], _stimulus(results)
    rating = results.course.parameters.get("rating")
    figure = course_plots.plot_course_map(table, stimulus, results.systems, rating=rating)
    return Drawn(figure, f"{_about_bars(stimulus)} {_ABOUT_RATING * bool(rating)}")


def _curves(when: When | None, results: Results) -> Drawn | str:
    if not (when and results.course):
        return _NO_COURSE
    table, stimulus = results.tables["course"], _stimulus(results)
    if len(results.course.times) > _ONE_MEASURE_FROM:
        table = table[table["measure"] == when.measure]
    else:
        table = table[table["measure"].isin(_leading_measures(when, table))]
    remark = "No region passed the test, so these may be noise." if when.episodes.empty else ""
    rating = results.course.parameters.get("rating")
    figure = course_plots.plot_course(table, _leading(results, when), stimulus, rating)
    return Drawn(figure, f"{remark} {_about_shading(stimulus)} {_ABOUT_RATING * bool(rating)}")


def _about_bars(stimulus: Stimulus) -> str:
    return "Bars above a panel show the stimulus." * bool(stimulus)


def _about_shading(stimulus: Stimulus) -> str:
    curve = " The dotted curve is the blood response that it should cause, on no particular scale."
    return "Shading shows the stimulus." * bool(stimulus) + curve * (len(by_type(stimulus)) == 1)


def _leading_measures(when: When, table: pd.DataFrame) -> list[str]:
    measures = [when.measure, *when.episodes["measure"], *leading_first(table["measure"].unique())]
    return list(dict.fromkeys(measures))[:_MOST_MEASURES]


def _stimulus(results: Results) -> Stimulus:
    assert results.course
    return stimulus_of(results.course)


def _of_leading_term(asked: WhenDifferent) -> tuple[pd.DataFrame, str]:
    if "term" not in (table := asked.table):
        return table, ""
    first = asked.episodes.iloc[0] if len(asked.episodes) else table.iloc[table["p_study"].argmin()]
    return table[table["term"] == first["term"]], f"The term is {first['meaning']}."


def _differences(asked: WhenDifferent | None, results: Results) -> Drawn | str:
    """Show the leading region of each measure with a finding, and then the next strongest."""
    if not asked:
        return _NOT_ASKED
    (table, remark), found = _of_leading_term(asked), asked.episodes
    found = found[found["term"] == table["term"].iloc[0]] if "term" in table else found
    strongest = table.sort_values("z", key=abs, ascending=False, kind="stable")
    pairs = pd.concat(
        x[["measure", "roi"]] for x in (found.drop_duplicates("measure"), found, strongest)
    )
    shown = pairs.drop_duplicates().head(course_plots.MAX_CURVES).to_numpy().tolist()
    if asked.sides:
        remark += " The two mean courses are on the left, and their difference is on the right."
    remark += f" {_about_shading(_stimulus(results))}"
    remark += " No region passed the test, so these may be noise." * found.empty
    remark += " Each course is taken less its mean over the window." * asked.is_of_changes
    if asked.has_sides and asked.name != "course_contrast":
        remark += " Each course is that of task less that of baseline."
    return Drawn(plot_differences(table, shown, asked.sides, _stimulus(results)), remark)


def _differences_map(asked: WhenDifferent | None, results: Results) -> Drawn | str:
    if not asked:
        return _NOT_ASKED
    table, remark = _of_leading_term(asked)
    scale = (
        "t of {} less {}".format(*asked.sides.values()) if asked.sides else table["test"].iloc[0]
    )
    drawn = table, _stimulus(results), results.systems, style.label(scale, 44)
    return Drawn(course_plots.plot_course_map(*drawn), f"{remark} {_about_bars(drawn[1])}")
