"""The study's answer, in plain sentences."""

from collections.abc import Mapping, Sequence

import pandas as pd

from single.group import subjects_needed
from single_fmri.report.style import counted
from single_fmri.settings.analysis import GroupTest

_MOST_NAMED = 4
CORRECTIONS = {"holm": "Holm's correction", "fdr": "false discovery rate correction"}


def answer(tables: Mapping[str, pd.DataFrame], test: GroupTest) -> tuple[str, list[str]]:
    """Return the headline, and the sentences that complete it."""
    table = tables["betweenness"]
    n, p = int(table["n"].iloc[0]), len(table)
    if n == 0:
        return "This study has no events, so there is no contrast to test.", [
            f"Networks of {p} regions and their betweenness were estimated for every volume of "
            f"{counted(len(tables['tuning']), 'run')}."
        ]
    found = table[table["significant"]].sort_values("difference", key=abs, ascending=False)
    rose, fell = found[found["difference"] > 0], found[found["difference"] <= 0]
    details = [f"Betweenness fell in {_named(fell)}."] if len(fell) else []
    needed = subjects_needed(
        p if test["correction"] == "holm" else 1, test["alpha"], test["statistic"]
    )
    if len(rose):
        hubs = "a stronger hub" if len(rose) == 1 else "stronger hubs"
        headline = f"{_named(rose)} became {hubs} during the task."
    elif len(fell):
        headline = "No region became a significantly stronger hub during the task."
    elif n < needed:
        headline = (
            f"With {counted(n, 'subject')}, this study cannot tell which regions become hubs."
        )
        details.append("The changes below describe these data and are not findings.")
    else:
        headline = "No region became a significantly stronger or weaker hub during the task."
        details.append("That does not show that nothing changed: see the intervals below.")
    details.append(
        f"The test compared the betweenness of {p} regions between task and baseline in "
        f"{counted(n, 'subject')}, with {CORRECTIONS[test['correction']]} at {test['alpha']:g}."
    )
    if "betweenness_groups" in tables:
        details.append(_comparison(tables["betweenness_groups"]))
    return headline, details


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _named(rows: pd.DataFrame) -> str:
    names = rows["roi"].tolist()
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} other regions"]
    return listed(names)


def _comparison(table: pd.DataFrame) -> str:
    groups = f"between the groups {table['group_a'].iloc[0]} and {table['group_b'].iloc[0]}"
    found = table[table["significant"]].sort_values("p", kind="stable")
    if found.empty:
        return f"No region's task effect differed significantly {groups}."
    return f"The task effect differed {groups} in {_named(found)}."
