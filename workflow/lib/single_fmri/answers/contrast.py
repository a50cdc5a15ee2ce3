"""What a contrast found: did the network change, where, and which regions became hubs."""

import pandas as pd

from single.measures import MEASURES
from single_fmri.answers.hubs import kinds, new_hubs
from single_fmri.answers.modulator import slope_of
from single_fmri.answers.wording import Question, Tables, directions, leads, named, p_text, title
from single_fmri.families import hub_families
from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.caveats import WARNING
from single_fmri.steps.group.claims import (
    cannot_tell,
    claimed,
    has_too_few_scenes,
    is_timed,
    leading_rows,
    only_across_people,
    rises,
)
from single_fmri.steps.group.power import subjects_for
from single_fmri.tables.text_files import counted, in_words

_CORRECTIONS = {
    "holm": "Holm's correction",
    "fdr": "false discovery rate correction",
    "permutation": "correction by permutation",
}


def is_tested(tables: Tables) -> bool:
    return "betweenness" in tables and bool(tables["betweenness"]["n"].iloc[0])


def questions(tables: Tables, test: GroupTest) -> dict[str, Question]:
    alpha, blind = test["alpha"], bool(_blindness(tables, test))
    changed = _changed(tables, blind, alpha) + _of_the_stimulus(tables, alpha)
    return {
        "changed": Question("Did the network change?", changed),
        "where": Question("Where?", _where(tables, alpha)),
        "group": Question("Which regions became hubs?", _hubs(tables, alpha)),
        "kind": Question("What kind of hub?", kinds(tables, alpha)),
    }


def details(tables: Tables, test: GroupTest) -> list[str]:
    n, p = int(tables["betweenness"]["n"].iloc[0]), len(tables["betweenness"])
    families, alpha = [name for name in MEASURES if name in tables], test["alpha"]
    said = [
        f"The tests compared task with baseline in {counted(n, 'subject')} and {p} regions, "
        f"with {_CORRECTIONS[test['correction']]} at {alpha:g}."
    ]
    if "p_study" in tables["betweenness"]:
        said.append(
            "The answers claim only what also passes one correction over all the families of "
            "tests. What passes only within its family is a lead for another study."
        )
    elif len(families) > 1:
        said.append(
            f"Each of the {len(families)} families of tests is corrected on its own, so the chance "
            f"of a false finding in any of them is above {alpha:g}."
        )
    if test["related"]:
        said.append(f"People who share a {test['related']} were tested together, as relatives.")
    if is_timed(tables["betweenness"]):
        said.append(
            "Everybody had one stimulus, so a result must also exceed what the labels give when "
            "they are moved in time."
        )
    if _blindness(tables, test):
        said.append("Where nothing was found, that is no evidence that nothing changed.")
    elif not _any_claimed(tables, alpha):
        said.append("To find nothing does not show that nothing changed: see the intervals.")
    return said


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
    return [name for name, each in MEASURES.items() if name in tables and not each.measures_hubs]


def _overall_claimed(tables: Tables, alpha: float) -> bool:
    return "overall" in tables and bool(claimed(tables["overall"], alpha).any())


def _any_claimed(tables: Tables, alpha: float) -> bool:
    return any(claimed(tables[name], alpha).any() for name in MEASURES if name in tables)


def headline(tables: Tables, test: GroupTest, over_time: str | None) -> str:
    """`over_time` is what the cohort's course may add, if the study has one."""
    alpha, blind = test["alpha"], _blindness(tables, test)
    overall = _overall_claimed(tables, alpha)
    if hubs := _new_hubs(tables, alpha):
        return (
            f"The network changed during the task, and {hubs}."
            if overall
            else (f"{hubs} during the task.")
        )
    if finds_change(tables, alpha):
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


def finds_change(tables: Tables, alpha: float) -> bool:
    return _overall_claimed(tables, alpha) or _any_claimed(tables, alpha)


def _new_hubs(tables: Tables, alpha: float) -> str:
    """Any measure but betweenness is named, as one of several tries."""
    rois, measures = new_hubs(tables, alpha)
    if not rois:
        return ""
    hubs = "a stronger hub" if len(rois) == 1 else "stronger hubs"
    titles = in_words([title(name).lower() for name in measures], "or")
    by = "" if measures == ["betweenness"] else f" by {titles}"
    return f"{named(pd.DataFrame({'roi': rois}), 'region')} became {hubs}{by}"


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
    return sentences


def _p_words(overall: pd.DataFrame) -> str:
    row = overall.iloc[0]
    over_all = f"; {p_text(row['p_study'])} over all families" if "p_study" in row else ""
    timing = f"; {p_text(row['p_timing'])} against moved labels" if is_timed(overall) else ""
    return f"p = {p_text(row['p'])}{over_all}{timing}"


def _of_the_stimulus(tables: Tables, alpha: float) -> list[str]:
    count = sum(only_across_people(tables[name], alpha) for name in MEASURES if name in tables)
    sentence = (
        f"{counted(count, 'result')} that held across people did not stand out from labels that "
        "were moved in time. Any stretches of a shared stimulus may differ as much."
    )
    return [sentence] if count else []


def _where(tables: Tables, alpha: float) -> list[str]:
    tested = _tested(tables, hubs=False)
    sentences, without, blind = [], dict[str, None](), dict[str, None]()
    for name in tested:
        table, row = tables[name], MEASURES[name].row
        found = leading_rows(table[claimed(table, alpha)])
        if found.empty:
            unfound = blind if cannot_tell(table, alpha) else without
            unfound["region's connections" if row == "region" else row] = None
        elif row == "region":
            sentences.append(f"The connections of {named(found, row)} changed.")
        elif row == "system pair":
            is_plain = MEASURES[name].source == "correlation"
            mean = "The mean correlation" if is_plain else "The mean partial correlation"
            sentences.append(_rose_and_fell(mean, "for", found, row))
        else:
            sentences.append(
                f"{len(found):,} of {counted(len(table), row)} changed, most surely "
                f"{named(found.head(1), row)}."
            )
            sentences += [_direct_links(found)] if "direct" in found else []
    if without:
        sentences.append(f"No {in_words([*without], 'or')} changed significantly.")
    if blind:
        sentences.append(
            f"The study is too small to tell whether any {in_words([*blind], 'or')} changed."
        )
    return sentences + leads({name: tables[name] for name in tested}, alpha)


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
        f"{named(direct.head(1), 'correlation')}. The rest {indirect}."
    )


def _hubs(tables: Tables, alpha: float) -> list[str]:
    tested = _tested(tables, hubs=True)
    sentences, alike, without, blind = list[str](), list[str](), list[str](), list[str]()
    first, slope = dict[str, bool](), list[str]()
    for name in tested:
        found = tables[name][claimed(tables[name], alpha)]
        changes = dict(zip(found["roi"], rises(found), strict=True))
        if found.empty:
            (blind if cannot_tell(tables[name], alpha) else without).append(title(name).lower())
        elif changes == first:
            alike.append(title(name).lower())
        else:
            first, slope = first or changes, slope or slope_of(name, found, tables)
            sentences.append(_rose_and_fell(title(name), "in", found, "region"))
    if alike:
        sentences.insert(1, f"The same holds for {in_words(alike)}.")
    sentences += slope
    if without:
        sentences.append(f"No region's {in_words(without, 'or')} changed significantly.")
    if blind:
        sentences.append(f"The study is too small to show a change in {in_words(blind, 'or')}.")
    return sentences + leads({name: tables[name] for name in tested}, alpha)


def _rose_and_fell(measure: str, preposition: str, table: pd.DataFrame, row: str) -> str:
    parts = [
        f"{verb} {preposition} {named(rows, row)}"
        for verb, rows in zip(("rose", "fell"), directions(table), strict=True)
        if len(rows)
    ]
    return f"{measure} {'; it '.join(parts)}."
