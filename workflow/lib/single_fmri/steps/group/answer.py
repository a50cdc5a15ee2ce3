"""The study's answer, in plain sentences: did the network change, where, and which are hubs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from single_fmri.families import FAMILIES, hub_families
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.caveats import WARNING
from single_fmri.steps.group.claims import (
    cannot_tell,
    claimed,
    first_named,
    has_too_few_scenes,
    is_timed,
    only_across_people,
    only_within,
    p_text,
    rises,
)
from single_fmri.steps.group.leading import leading_rows
from single_fmri.steps.group.power import subjects_for
from single_fmri.tables.text_files import counted, in_words

_CORRECTIONS = {
    "holm": "Holm's correction",
    "fdr": "false discovery rate correction",
    "permutation": "correction by permutation",
}

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Answer:
    """`changed`, `where` and `hubs` each answer a question, or are empty if it was not asked."""

    headline: str
    details: list[str]
    changed: list[str] = field(default_factory=list)
    where: list[str] = field(default_factory=list)
    hubs: list[str] = field(default_factory=list)


def answer(tables: Tables, test: GroupTest, over_time: str | None = None) -> Answer:
    """`over_time` is what the cohort's course may add to a headline, if the study has one."""
    n, p = int(tables["betweenness"]["n"].iloc[0]), len(tables["betweenness"])
    if n == 0:
        estimated = (
            f"Networks of {p} regions and their betweenness were estimated for every volume of "
            f"{counted(len(tables['tuning']), 'run')}."
        )
        return Answer("This study has no events, so there is no contrast to test.", [estimated])
    families, alpha = [name for name in FAMILIES if name in tables], test["alpha"]
    blind = _blindness(tables, test)
    details = [
        f"The tests compared task with baseline in {counted(n, 'subject')} and {p} regions, "
        f"with {_CORRECTIONS[test['correction']]} at {alpha:g}."
    ]
    if "p_study" in tables["betweenness"]:
        details.append(
            "The answers claim only what also passes one correction over all the families of "
            "tests. What passes only within its family is a lead for another study."
        )
    elif len(families) > 1:
        details.append(
            f"Each of the {len(families)} families of tests is corrected on its own, so the chance "
            f"of a false finding in any of them is above {alpha:g}."
        )
    if test["related"]:
        details.append(f"People who share a {test['related']} were tested together, as relatives.")
    if is_timed(tables["betweenness"]):
        details.append(
            "Everybody had one stimulus, so a result must also exceed what the labels give when "
            "they are moved in time."
        )
    if blind:
        details.append("Where nothing was found, that is no evidence that nothing changed.")
    elif not _any_claimed(tables, alpha):
        details.append("To find nothing does not show that nothing changed: see the intervals.")
    return Answer(
        _headline(tables, blind, alpha, over_time),
        details,
        _changed(tables, bool(blind), alpha) + _of_the_stimulus(tables, alpha),
        _where(tables, alpha),
        _hubs(tables, alpha),
    )


def _blindness(tables: Tables, test: GroupTest) -> str:
    """Return the words that open "... this study cannot tell", if finding nothing means nothing."""
    table, caveats = tables["betweenness"], tables["warnings"]
    topics = set(caveats.loc[caveats["level"] == WARNING, "topic"])
    if has_too_few_scenes(table, test["alpha"]):
        return "With scenes so few or so regular"
    if "sample size" in topics:  # It may be that only the groups are too small.
        n = int(table["n"].iloc[0])
        saturated = any(cannot_tell(tables[name], test["alpha"]) for name in _tested(tables, True))
        if saturated or n < subjects_for("betweenness", len(table), test):
            return f"With {counted(n, 'subject')}"
    return "With so little information in each network" if "power" in topics else ""


def _tested(tables: Tables, hubs: bool) -> list[str]:
    if hubs:
        return hub_families(tables, len(tables["betweenness"]))
    return [name for name, each in FAMILIES.items() if name in tables and not each.measures_hubs]


def _any_claimed(tables: Tables, alpha: float) -> bool:
    return any(claimed(tables[name], alpha).any() for name in FAMILIES if name in tables)


def _headline(tables: Tables, blind: str, alpha: float, over_time: str | None) -> str:
    overall = "overall" in tables and claimed(tables["overall"], alpha).any()
    if hubs := _new_hubs(tables, alpha):
        return (
            f"The network changed during the task, and {hubs}."
            if overall
            else (f"{hubs} during the task.")
        )
    if overall or _any_claimed(tables, alpha):
        if over_time:
            return f"The network changed during the task. {over_time}"
        subject = "The network" if overall else "Parts of the network"
        rest = (
            "this study cannot tell which regions become hubs"
            if blind
            else "no region became a significantly stronger hub"
        )
        return f"{subject} changed during the task, but {rest}."
    if over_time:
        return f"{over_time} Task and baseline, each as a whole, were not found to differ."
    if blind:
        return f"{blind}, this study cannot tell whether the network changed."
    if over_time is not None:
        return "Task and baseline, each as a whole, were not found to differ."
    return "No significant change in the network was found, and no new hub."


def _new_hubs(tables: Tables, alpha: float) -> str:
    """The leading measure speaks first. Any but betweenness is named, as one of several tries."""
    for name in _tested(tables, hubs=True):
        if len(rose := _directions(tables[name][claimed(tables[name], alpha)])[0]):
            hubs = "a stronger hub" if len(rose) == 1 else "stronger hubs"
            measure = "" if name == "betweenness" else f" by {FAMILIES[name].title.lower()}"
            return f"{_named(rose, 'region')} became {hubs}{measure}"
    return ""


def _changed(tables: Tables, blind: bool, alpha: float) -> list[str]:
    if "overall" not in tables:
        return []
    overall = tables["overall"]
    test = f"(z = {overall['statistic'].iloc[0]:.1f}, {_p_words(overall)})".replace("-", "−")
    if claimed(overall, alpha).any():
        sentences = [f"Yes. Taken together, the edges changed more than by chance {test}."]
    else:
        verdict = "This study cannot tell." if blind else "Not detectably."
        fate = "passes only on its own" if overall["significant"].any() else "is within chance"
        if only_across_people(overall, alpha):
            fate = "is alike across people, but cannot be tied to the labels"
        sentences = [f"{verdict} Taken together, the edges' change {fate} {test}."]
        if _any_claimed(tables, alpha):
            sentences = [
                "Yes, in the parts that are named below. The test of all the sparse networks' "
                f"edges together, which can miss a change in a few, {fate} {test}."
            ]
    if "overall_groups" in tables:
        compared = tables["overall_groups"]
        verb = "differed" if claimed(compared, alpha).any() else "did not differ significantly"
        sentences.append(f"The change {verb} {_between(compared)} ({_p_words(compared)}).")
    return sentences


def _p_words(overall: pd.DataFrame) -> str:
    row = overall.iloc[0]
    over_all = f"; {p_text(row['p_study'])} over all families" if "p_study" in row else ""
    timing = f"; {p_text(row['p_timing'])} against moved labels" if is_timed(overall) else ""
    return f"p = {p_text(row['p'])}{over_all}{timing}"


def _of_the_stimulus(tables: Tables, alpha: float) -> list[str]:
    count = sum(only_across_people(tables[name], alpha) for name in FAMILIES if name in tables)
    sentence = (
        f"{counted(count, 'result')} that held across people did not stand out from labels that "
        "were moved in time. Any stretches of a shared stimulus may differ as much."
    )
    return [sentence] if count else []


def _where(tables: Tables, alpha: float) -> list[str]:
    tested = _tested(tables, hubs=False)
    sentences, without, blind = [], list[str](), list[str]()
    for name in tested:
        table, row = tables[name], FAMILIES[name].row
        found = leading_rows(table[claimed(table, alpha)], len(table))
        if found.empty:
            unfound = blind if cannot_tell(table, alpha) else without
            unfound.append("region's connections" if row == "region" else row)
        elif row == "region":
            sentences.append(f"The connections of {_named(found, row)} changed.")
        elif row == "system pair":
            sentences.append(_rose_and_fell("Mean connectivity", "for", found, row))
        else:
            sentences.append(
                f"{len(found):,} of {counted(len(table), row)} changed, most surely "
                f"{_named(found.head(1), row)}."
            )
            sentences += [_direct_links(found)] if "direct" in found else []
    if without:
        sentences.append(f"No {in_words(without, 'or')} changed significantly.")
    if blind:
        sentences.append(
            f"The study is too small to tell whether any {in_words(blind, 'or')} changed."
        )
    return sentences + _leads(tables, tested, "", alpha) + _comparisons(tables, tested, alpha)


def _direct_links(found: pd.DataFrame) -> str:
    direct, total = found[found["direct"]], len(found)
    indirect = "may pass through other regions, or be too weak to stand alone"
    if direct.empty:
        subject = "It is no" if total == 1 else "None of them is a"
        return f"{subject} direct link in the sparse networks: such a change {indirect}."
    if len(direct) == total:
        subject = "It is a direct link" if total == 1 else "All are direct links"
        return f"{subject} in the sparse networks."
    verb, lead = ("is a direct link", ":") if len(direct) == 1 else ("are direct links", ", led by")
    return (
        f"Of those, {len(direct):,} {verb} in the sparse networks{lead} "
        f"{_named(direct.head(1), 'correlation')}. The rest {indirect}."
    )


def _hubs(tables: Tables, alpha: float) -> list[str]:
    tested = _tested(tables, hubs=True)
    sentences, alike, without, blind = list[str](), list[str](), list[str](), list[str]()
    first_rises = set[str]()
    for name in tested:
        table, title = tables[name], FAMILIES[name].title
        found = table[claimed(table, alpha)]
        rose = set(found.loc[rises(found), "roi"])
        if found.empty:
            (blind if cannot_tell(table, alpha) else without).append(title.lower())
        elif rose and rose == first_rises:
            alike.append(title.lower())
        else:
            first_rises = first_rises if sentences else rose
            sentences.append(_rose_and_fell(title, "in", found, "region"))
    if alike:
        same = "region" if len(first_rises) == 1 else "regions"
        sentences.insert(1, f"The same {same} rose in {in_words(alike)}.")
    if without:
        sentences.append(f"No region's {in_words(without, 'or')} changed significantly.")
    if blind:
        sentences.append(f"The study is too small to show a change in {in_words(blind, 'or')}.")
    return sentences + _leads(tables, tested, "", alpha) + _comparisons(tables, tested, alpha)


def _leads(tables: Tables, families: Sequence[str], ending: str, alpha: float) -> list[str]:
    """Say what passes within its family, but not over all. Only the first has its rows named."""
    parts = list[str]()
    for name in families:
        table, title, row = tables[name + ending], FAMILIES[name].title, FAMILIES[name].row
        if len(rows := leading_rows(table[only_within(table, alpha)], len(table))):
            count = counted(len(rows), row)
            regions = count if parts else _named(rows, row)
            parts.append(f"{title.lower()} in {regions}" if row == "region" else count)
    about = ", between the groups" if ending else ""
    return [f"Passing only within its family{about}: {'; '.join(parts)}."] if parts else []


def _comparisons(tables: Tables, families: Sequence[str], alpha: float) -> list[str]:
    compared = {name: tables[f"{name}_groups"] for name in families if f"{name}_groups" in tables}
    sentences = [
        f"{FAMILIES[name].title}: the task effect differed {_between(table)} in "
        f"{_named(leading_rows(table[claimed(table, alpha)], len(table)), FAMILIES[name].row)}."
        for name, table in compared.items()
        if claimed(table, alpha).any()
    ]
    if compared and not sentences:
        between = _between(next(iter(compared.values())))
        sentences = [
            f"The study is too small to tell whether the task effect differed {between}."
            if all(cannot_tell(table, alpha) for table in compared.values())
            else f"No task effect differed significantly {between}."
        ]
    return sentences + _leads(tables, list(compared), "_groups", alpha)


def _between(table: pd.DataFrame) -> str:
    return f"between the groups {table['group_a'].iloc[0]} and {table['group_b'].iloc[0]}"


def _directions(found: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rises and the falls, the largest first."""
    found = found.sort_values("difference", key=abs, ascending=False)
    return found[rises(found)], found[~rises(found)]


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
    return first_named(names, lambda count: counted(count, f"other {noun}"))
