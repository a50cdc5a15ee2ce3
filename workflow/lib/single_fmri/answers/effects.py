"""Every tested effect of an answer in one form, whatever its question and its table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from single.measures import MEASURES
from single_fmri.answers import Answer
from single_fmri.answers.comparisons import comparisons
from single_fmri.answers.contrast import is_tested
from single_fmri.answers.modulator import followed
from single_fmri.answers.wording import Tables
from single_fmri.families import correction_of
from single_fmri.settings import Config
from single_fmri.steps.group.claims import as_family, claimed, compared_terms

_ENDS = ("", "_low", "_high")
_ALIASES = {"roi_a": "roi", "roi_b": "partner", "system": "partner", "p_study": "p_corrected"}
COLUMNS = [
    *("roi", "partner", "time_s", "from_s", "to_s", "n"),
    *(name + end for name in ("effect", "cohen_d") for end in _ENDS),
    *("statistic", "p", "p_corrected", "p_timing"),
]


class Effects(NamedTuple):
    """One measure's effects, for one question and one term of a model.

    Attributes
    ----------
    question, table : the question's key in the answer, and the stem of the table in `group/`.
    comparison : what the effect is the difference of, or what the term means.
    rows : `COLUMNS`, `claimed`, and the `t` of the interval. Over time, a region has one row.
    n_tests, freedom : how many rows were corrected together, and the degrees of freedom of `t`.
    """

    question: str
    table: str
    measure: str
    term: str
    comparison: str
    rows: pd.DataFrame
    n_tests: int
    freedom: float

    @property
    def is_regional(self) -> bool:
        return bool(self.rows["roi"].notna().all()) and (
            MEASURES[self.measure].row == "region"
            if self.measure in MEASURES
            else self.measure == "mean_betweenness"
        )


def all_effects(tables: Tables, config: Config, answer: Answer) -> Iterator[Effects]:
    """Yield them in the order of the answer's questions."""
    own = followed(tables)
    sides = f"for each SD of {own.name}" if own else answer.conditions.labels("task − baseline")
    if is_tested(tables):
        names = [name for name in ("overall", *MEASURES) if name in tables]
        n_tests = sum(len(tables[name]) for name in names)
        for name in names:
            is_hubs = name in MEASURES and MEASURES[name].measures_hubs
            key = "changed" if name == "overall" else "group" if is_hubs else "where"
            yield from _by_term(key, name, name, sides, tables[name], n_tests, config)
    if answer.when:
        yield from _of_course(tables, config, answer)
    for each in comparisons(tables):
        n_tests = sum(map(len, each.tables.values()))
        for name, table in each.tables.items():
            words = _between(table, config)
            yield from _by_term(each.key, name + each.ending, name, words, table, n_tests, config)


def _of_course(tables: Tables, config: Config, answer: Answer) -> Iterator[Effects]:
    assert answer.when
    overall = tables["course_overall"]
    n, shifts = overall[["n", "shifts"]].iloc[0]
    whole = as_family(overall, shifts)
    yield from _by_term("when", "course_overall", "overall", "against shifts", whole, 1, config)
    course = as_family(tables["course"], shifts)
    asked = [("when", "course", "against its own mean", course, answer.when.episodes)]
    for each in answer.differences:
        asked.append(
            (each.key, each.name, " − ".join(each.sides.values()), each.table, each.episodes)
        )
    for key, stem, words, table, episodes in asked:
        ends = [column for column in ("term", "measure", "roi") if column in table]
        strongest = table.sort_values("z", key=abs, ascending=False).drop_duplicates(ends)
        peaks = pd.concat([episodes, strongest]) if len(episodes) else strongest
        peaks = peaks.drop_duplicates(ends).assign(statistic=lambda rows: rows["z"])
        peaks = peaks.assign(n=n) if stem == "course" else peaks
        for name, own in peaks.groupby("measure", sort=False):
            yield from _by_term(key, stem, str(name), words, own, len(table), config)


def _between(table: pd.DataFrame, config: Config) -> str:
    if "group_a" in table:
        return f"{table['group_a'].iloc[0]} − {table['group_b'].iloc[0]}"
    return " − ".join(f"session {name}" for name in reversed(config["test"]["sessions"] or ()))


def _by_term(
    key: str, stem: str, measure: str, words: str, table: pd.DataFrame, n_tests: int, config: Config
) -> Iterator[Effects]:
    parts = [("", table)]
    if "term" in table:
        n_tests //= table["term"].nunique()
        parts = [
            (str(term), own) for term, own in compared_terms(table).groupby("term", sort=False)
        ]
    for term, own in parts:
        rows, freedom = _in_one_form(own, measure, config)
        meaning = own["meaning"].iloc[0] if term else words
        yield Effects(key, stem, measure, term, meaning, rows, n_tests, freedom)


def _in_one_form(table: pd.DataFrame, measure: str, config: Config) -> tuple[pd.DataFrame, float]:
    rows = table.drop(columns="partner", errors="ignore").rename(columns=_ALIASES)
    effect = next((x for x in ("per_sd", "difference", "estimate", "change") if x in rows), "")
    rows = rows.rename(columns={effect + end: f"effect{end}" for end in _ENDS})
    if "state" in rows:
        rows["roi"] = "state " + rows["state"].astype(str)
    if "p_corrected" not in rows:  # An earlier release corrected only within the family.
        correction = correction_of(measure, config["test"], "term" in rows)
        rows["p_corrected"] = rows.get(f"p_{correction}", rows["p"])
    if "n_a" in rows:
        rows["n"] = rows["n_a"] + rows["n_b"]
    freedom = rows["df_residual"] if "df_residual" in rows else rows["n"] - 1 - ("n_a" in rows)
    freedom = np.inf if effect == "change" else float(freedom.iloc[0])
    rows = rows.reindex(columns=COLUMNS)
    margin = (rows["effect_high"] - rows["effect"]).astype(float)
    t = special.stdtrit(freedom, 0.975) * rows["effect"].astype(float) / margin.where(margin > 0)
    # A moment of the cohort's course is picked by its z against the shifts.
    rows["t"] = rows["statistic"] if effect == "change" else t
    rows["claimed"] = claimed(table, config["test"]["alpha"]).astype(bool)
    return rows, freedom
