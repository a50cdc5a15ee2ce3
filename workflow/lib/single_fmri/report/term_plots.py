"""The figures of `test.model` and `test.sessions`: each term's estimates."""

import textwrap
from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from single_fmri.answers.comparisons import ENDINGS
from single_fmri.answers.wording import title
from single_fmri.report import style
from single_fmri.report.figures import Drawn, Maker
from single_fmri.report.marks import CLAIM, colour_key, finding_colours, standing
from single_fmri.report.results import Results
from single_fmri.steps.group.claims import compared_terms, leading_rows

_ROWS_DRAWN = 10
_MOST_PANELS = 8
_SESSION_TERMS = {"_sessions": "later less earlier", "_sessions_groups": "between the groups"}


def term_makers() -> dict[str, Maker]:
    return {end.lstrip("_"): partial(_draw, end) for end in ENDINGS if end != "_groups"}


def _draw(ending: str, results: Results) -> Drawn | str:
    if not (results.n_tested and f"betweenness{ending}" in results.tables):
        return "The study does not ask for it."
    name = results.leading_measure(ending)
    if "term" not in (table := results.tables[name + ending]):
        effects = {f"difference{end}": f"estimate{end}" for end in ("", "_low", "_high")}
        table = table.rename(columns=effects).assign(term=_SESSION_TERMS[ending])
    compared = compared_terms(table.dropna(subset="estimate"))
    if not (terms := dict(list(compared.groupby("meaning", sort=False)))):
        return "There is no coefficient to draw."
    remark = f"Only the first {_MOST_PANELS} terms are drawn." if len(terms) > _MOST_PANELS else ""
    return Drawn(plot_terms(dict(list(terms.items())[:_MOST_PANELS]), title(name)), remark)


@style.styled
def plot_terms(terms: Mapping[str, pd.DataFrame], measure: str = "Betweenness") -> Figure:
    """Draw each term's estimates and intervals, in the regions with the smallest p."""
    n_rows = min(_ROWS_DRAWN, *map(len, terms.values()))
    across = min(len(terms), 2)
    down = -(-len(terms) // across)
    figure = style.new_figure(
        0.4 + down * (0.9 + 0.2 * n_rows), style.WIDTH * (0.6 if across == 1 else 1)
    )
    used = set[str]()
    for place, (term, table) in enumerate(terms.items(), 1):
        axes = figure.add_subplot(down, across, place)
        shown = leading_rows(table, n_rows)
        colours = finding_colours(shown.assign(difference=shown["estimate"]))
        used.update(colours)
        axes.axvline(0, color=style.INK, linewidth=0.6)
        axes.hlines(range(n_rows), shown["estimate_low"], shown["estimate_high"], list(colours))
        axes.scatter(shown["estimate"], range(n_rows), 18, colours, zorder=3)
        style.name_rows(axes, shown["roi"].tolist(), standing(shown) == CLAIM)
        axes.locator_params(axis="x", nbins=4)
        axes.set(
            title=textwrap.fill(style.label(term, 130), 46),
            xlabel=f"Effect on the change in {measure.lower()}",
        )
    key = colour_key(used, signs=False, ways=("positive", "negative"))
    figure.legend(handles=key, ncols=3, loc="outside lower right")
    return figure
