"""The study's answer, in plain sentences: did the network change, where, and which are hubs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from single.group import subjects_needed
from single_fmri.report.family_names import CORRECTIONS, FAMILIES
from single_fmri.report.group_plots import leading_rows
from single_fmri.report.style import counted
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.caveats import WARNING

_MOST_NAMED = 4

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Answer:
    """`changed`, `where` and `hubs` each answer a question, or are empty if it was not asked."""

    headline: str
    details: list[str]
    changed: list[str] = field(default_factory=list)
    where: list[str] = field(default_factory=list)
    hubs: list[str] = field(default_factory=list)


def answer(tables: Tables, test: GroupTest) -> Answer:
    n, p = int(tables["betweenness"]["n"].iloc[0]), len(tables["betweenness"])
    if n == 0:
        estimated = (
            f"Networks of {p} regions and their betweenness were estimated for every volume of "
            f"{counted(len(tables['tuning']), 'run')}."
        )
        return Answer("This study has no events, so there is no contrast to test.", [estimated])
    families = [name for name in FAMILIES if name in tables]
    blind = _blindness(tables, test)
    details = [
        f"The tests compared task with baseline in {counted(n, 'subject')} and {p} regions, "
        f"with {CORRECTIONS[test['correction']]} at {test['alpha']:g}."
    ]
    if len(families) > 1:
        details.append(
            f"Each of the {len(families)} families of tests is corrected on its own, so the chance "
            f"of a false finding in any of them is above {test['alpha']:g}."
        )
    if blind:
        details.append("Where nothing was found, that is no evidence that nothing changed.")
    elif not any(tables[name]["significant"].any() for name in families):
        details.append("To find nothing does not show that nothing changed: see the intervals.")
    return Answer(
        _headline(tables, blind),
        details,
        _changed(tables, bool(blind)),
        _where(tables),
        _hubs(tables),
    )


def listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def p_text(p: float) -> str:
    return f"{p:.2g}" if p >= 1e-4 else f"{p:.0e}".replace("-", "−")


def _blindness(tables: Tables, test: GroupTest) -> str:
    """Return the words that open "... this study cannot tell", if finding nothing means nothing."""
    table, caveats = tables["betweenness"], tables["warnings"]
    topics = set(caveats.loc[caveats["level"] == WARNING, "topic"])
    if "sample size" in topics:  # It may be that only the groups are too small.
        n, n_tests = int(table["n"].iloc[0]), len(table) if test["correction"] == "holm" else 1
        statistic = "signed-rank" if test["correction"] == "permutation" else test["statistic"]
        if n < subjects_needed(n_tests, test["alpha"], statistic):
            return f"With {counted(n, 'subject')}"
    return "With so little information in each network" if "power" in topics else ""


def _headline(tables: Tables, blind: str) -> str:
    overall = "overall" in tables and tables["overall"]["significant"].any()
    hubs = _new_hubs(tables)
    if hubs:
        return (
            f"The network changed during the task, and {hubs}."
            if overall
            else (f"{hubs} during the task.")
        )
    if overall or any(tables[name]["significant"].any() for name in FAMILIES if name in tables):
        subject = "The network" if overall else "Parts of the network"
        rest = (
            "this study cannot tell which regions become hubs"
            if blind
            else "no region became a significantly stronger hub"
        )
        return f"{subject} changed during the task, but {rest}."
    if blind:
        return f"{blind}, this study cannot tell whether the network changed."
    return "No significant change in the network was found, and no new hub."


def _new_hubs(tables: Tables) -> str:
    """Betweenness speaks first. Any other measure is named, since it is one of several tries."""
    for name, family in FAMILIES.items():
        if family.measures_hubs and name in tables and len(rose := _directions(tables[name])[0]):
            hubs = "a stronger hub" if len(rose) == 1 else "stronger hubs"
            measure = "" if name == "betweenness" else f" by {family.title.lower()}"
            return f"{_named(rose, 'region')} became {hubs}{measure}"
    return ""


def _changed(tables: Tables, blind: bool) -> list[str]:
    if "overall" not in tables:
        return []
    overall = tables["overall"].iloc[0]
    test = f"(z = {overall['statistic']:.1f}, p = {p_text(overall['p'])})".replace("-", "−")
    if overall["significant"]:
        sentences = [f"Yes. Taken together, the edges changed more than by chance {test}."]
    else:
        verdict = "This study cannot tell." if blind else "Not detectably."
        sentences = [f"{verdict} Taken together, the edges' change is within chance {test}."]
        if any(tables[name]["significant"].any() for name in FAMILIES if name in tables):
            sentences.append("This test spreads over all edges, so it can miss a change in a few.")
    if "overall_groups" in tables:
        compared = tables["overall_groups"]
        verb = "differed" if compared["significant"].any() else "did not differ significantly"
        p = p_text(compared["p"].iloc[0])
        sentences.append(f"The change {verb} {_between(compared)} (p = {p}).")
    return sentences


def _where(tables: Tables) -> list[str]:
    tested = [name for name, each in FAMILIES.items() if name in tables and not each.measures_hubs]
    sentences, without = [], []
    for name in tested:
        table, row = tables[name], FAMILIES[name].row
        found = leading_rows(table[table["significant"]], len(table))
        if found.empty:
            without.append("region's connections" if name == "rewiring" else row)
        elif name == "rewiring":
            sentences.append(f"The connections of {_named(found, row)} changed.")
        elif name == "systems":
            sentences.append(_rose_and_fell("Mean connectivity", "for", table, row))
        else:
            sentences.append(
                f"{len(found):,} of {counted(len(table), row)} changed, most surely "
                f"{_named(found.head(1), row)}."
            )
    if without:
        sentences.append(f"No {listed(without, 'or')} changed significantly.")
    return sentences + _comparisons(tables, tested)


def _hubs(tables: Tables) -> list[str]:
    tested = [name for name, each in FAMILIES.items() if name in tables and each.measures_hubs]
    without = [name for name in tested if not tables[name]["significant"].any()]
    sentences = [
        _rose_and_fell(FAMILIES[name].title, "in", tables[name], "region")
        for name in tested
        if name not in without
    ]
    if without:
        measures = listed([FAMILIES[name].title.lower() for name in without], "or")
        sentences.append(f"No region's {measures} changed significantly.")
    return sentences + _comparisons(tables, tested)


def _comparisons(tables: Tables, families: Sequence[str]) -> list[str]:
    compared = {name: tables[f"{name}_groups"] for name in families if f"{name}_groups" in tables}
    sentences = [
        f"{FAMILIES[name].title}: the task effect differed {_between(table)} in "
        f"{_named(leading_rows(table[table['significant']], len(table)), FAMILIES[name].row)}."
        for name, table in compared.items()
        if table["significant"].any()
    ]
    if compared and not sentences:
        return [f"No task effect differed significantly {_between(next(iter(compared.values())))}."]
    return sentences


def _between(table: pd.DataFrame) -> str:
    return f"between the groups {table['group_a'].iloc[0]} and {table['group_b'].iloc[0]}"


def _directions(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the significant rises and falls, the largest first."""
    found = table[table["significant"]].sort_values("difference", key=abs, ascending=False)
    return found[found["difference"] > 0], found[found["difference"] <= 0]


def _rose_and_fell(measure: str, preposition: str, table: pd.DataFrame, row: str) -> str:
    parts = [
        f"{verb} {preposition} {_named(rows, row)}"
        for verb, rows in zip(("rose", "fell"), _directions(table), strict=True)
        if len(rows)
    ]
    return f"{measure} {'; it '.join(parts)}."


def _named(rows: pd.DataFrame, noun: str) -> str:
    pairs = "roi" not in rows
    names = (rows["roi_a"] + " – " + rows["roi_b"] if pairs else rows["roi"]).tolist()
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [counted(len(names) - _MOST_NAMED + 1, f"other {noun}")]
    return listed(names)
