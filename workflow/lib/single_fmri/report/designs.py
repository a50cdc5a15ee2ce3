"""The report's part for `test.model` and `test.sessions`: a summary, a table and a figure each."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from single_fmri.families import FAMILIES
from single_fmri.report import style
from single_fmri.report.figures import Drawn, Maker
from single_fmri.report.results import Results
from single_fmri.steps.group.claims import cannot_tell, claimed, compared_terms, p_text
from single_fmri.tables.text_files import counted, in_words

_ENDINGS = ("_sessions", "_sessions_groups", "_sessions_model", "_model")
_ROWS_DRAWN = 10
_MOST_PANELS = 8
_MOST_FINDINGS = 100
_OVERALL = "the overall test"
_SESSION_TERMS = {"_sessions": "later less earlier", "_sessions_groups": "between the groups"}


@dataclass(frozen=True)
class Question:
    """One kind of comparison across all families. Cells are text, ready for the page."""

    ending: str
    title: str
    sentence: str
    families: list[str]
    counts: list[list[str]]
    findings: list[list[str]]
    n_findings: int


def questions(results: Results) -> list[Question]:
    """Return what the study asked beyond its contrast."""
    return [_question(results, end) for end in _ENDINGS if _was_asked(results, end)]


def design_makers() -> dict[str, Maker]:
    return {end.lstrip("_"): partial(_draw, end) for end in _ENDINGS}


def _was_asked(results: Results, ending: str) -> bool:
    return results.model.has_contrast and f"betweenness{ending}" in results.tables


def _by_term(results: Results, name: str, ending: str) -> pd.DataFrame:
    """Give a table of sessions the columns of a model's."""
    table = results.tables[name + ending]
    if "term" not in table:
        effects = {f"difference{end}": f"estimate{end}" for end in ("", "_low", "_high")}
        table = table.rename(columns=effects).assign(term=_SESSION_TERMS[ending])
    if "roi_a" in table:
        table = table.assign(roi=table["roi_a"] + " – " + table["roi_b"])
    return table.reindex(columns=[*table.columns.union(["estimate"], sort=False)])


def _question(results: Results, ending: str) -> Question:
    tables = {
        family.title: _by_term(results, name, ending)
        for name, family in FAMILIES.items()
        if name + ending in results.tables
    }
    overall, alpha = _by_term(results, "overall", ending), results.config["test"]["alpha"]
    meanings = compared_terms(overall).set_index("term")["meaning"]
    found = pd.concat(
        [table[table["significant"]].assign(family=title) for title, table in tables.items()]
    )
    sizes = found.groupby(["term", "family"]).size()
    counts = [
        [
            row["term"],
            row.get("meaning", ""),
            p_text(row["p"]),
            *(str(sizes.get((row["term"], family), 0)) for family in tables),
        ]
        for row in sorted(overall.to_dict("records"), key=lambda row: row["term"] not in meanings)
    ]
    asked = found[found["term"].isin(meanings.index)].sort_values("p", kind="stable")
    findings = [
        [row.term, row.family, row.roi, _signed(row.estimate), p_text(row.p)]
        for row in asked.head(_MOST_FINDINGS).itertuples()
    ]
    whole = overall[overall["significant"] & overall["term"].isin(meanings.index)]
    passed = pd.concat([whole.assign(family=_OVERALL), asked], ignore_index=True)
    claims, leads = (
        _evidence(passed[rows], meanings) for rows in (claimed(passed, alpha), slice(None))
    )
    blind = all(cannot_tell(table, alpha) for table in (overall, *tables.values()))
    title, sentence = _wording(results, ending, claims, blind)
    if leads := {term: tests for term, tests in leads.items() if term not in claims}:
        sentence += f" Passing only within its family: {_by_tests(leads)}."
    return Question(ending, title, sentence, list(tables), counts, findings, len(asked))


def _evidence(passed: pd.DataFrame, meanings: pd.Series) -> dict[str, list[str]]:
    """Return, for the meaning of each term that passed, the tests by which it did."""
    tests = {term: list(rows["family"].unique()) for term, rows in passed.groupby("term")}
    return {
        meaning: [_OVERALL] if _OVERALL in tests[term] else [name.lower() for name in tests[term]]
        for term, meaning in meanings.items()
        if term in tests
    }


def _by_tests(passed: Mapping[str, list[str]]) -> str:
    return "; ".join(f"{meaning} (by {in_words(tests)})" for meaning, tests in passed.items())


def _signed(value: float) -> str:
    return "" if np.isnan(value) else f"{value:+.2g}".replace("-", "−")


def _wording(
    results: Results, ending: str, passed: dict[str, list[str]], blind: bool
) -> tuple[str, str]:
    """`passed` is the `_evidence` of what may be claimed."""
    test, first = results.config["test"], results.tables[f"betweenness{ending}"].iloc[0]
    earlier, later = test["sessions"] or ("", "")
    change = f"change in the task effect from session {earlier} to {later}"
    n = counted(int(first["n"] if "n" in first else first["n_a"] + first["n_b"]), "subject")
    if ending.endswith("_model"):
        outcome = "task effect" if ending == "_model" else change
        model = f"the model {test['model']} ({n})"
        if compared_terms(results.tables[f"overall{ending}"]).empty:
            answer = (
                f"No term of {model} compares subjects: without an intercept, each sets a mean "
                "against zero. Remove the “0 +” to compare them."
            )
        elif passed:
            answer = f"Significant in {model}: {_by_tests(passed)}. No correction spans the terms."
        elif blind:
            answer = f"The study is too small to test {model}."
        else:
            answer = f"No term that compares subjects was significant in {model}."
        return f"What explains the {outcome}?", answer
    tests = [name for names in passed.values() for name in names]
    unfound = "The study is too small to tell" if blind else "Not significantly"
    verdict = f"Yes, by {in_words(tests)}" if passed else unfound
    if ending == "_sessions":
        return f"Was there a {change}?", f"{verdict} ({n})."
    return (
        f"Did that change differ between {first['group_a']} and {first['group_b']}?",
        f"{verdict} ({n}).",
    )


def _draw(ending: str, results: Results) -> Drawn | str:
    if not _was_asked(results, ending):
        return "The study does not ask for it."
    table = _by_term(results, "betweenness", ending).dropna(subset="estimate")
    terms = dict(list(compared_terms(table).groupby("meaning", sort=False)))
    if not terms:
        return "There is no coefficient to draw."
    remark = f"Only the first {_MOST_PANELS} terms are drawn." if len(terms) > _MOST_PANELS else ""
    return Drawn(plot_terms(dict(list(terms.items())[:_MOST_PANELS])), remark)


@style.styled
def plot_terms(terms: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw each term's estimates and intervals, in the regions with the smallest p."""
    n_rows = min(_ROWS_DRAWN, *map(len, terms.values()))
    across = min(len(terms), 2)
    down = -(-len(terms) // across)
    figure = style.new_figure(
        down * (0.9 + 0.2 * n_rows), style.WIDTH * (0.6 if across == 1 else 1)
    )
    for place, (term, table) in enumerate(terms.items(), 1):
        axes = figure.add_subplot(down, across, place)
        shown = table.nsmallest(n_rows, "p")
        colours = np.where(
            shown["direction" if "direction" in shown else "estimate"] > 0, style.UP, style.DOWN
        )
        colours = np.where(shown["significant"], colours, style.MUTED)
        axes.axvline(0, color=style.INK, linewidth=0.6)
        axes.hlines(range(n_rows), shown["estimate_low"], shown["estimate_high"], list(colours))
        axes.scatter(shown["estimate"], range(n_rows), 18, colours, zorder=3)
        style.name_rows(axes, shown["roi"].tolist(), shown["significant"])
        axes.locator_params(axis="x", nbins=4)
        axes.set(
            title=textwrap.fill(style.label(term, 130), 46),
            xlabel="Effect on the change in betweenness",
        )
    return figure
