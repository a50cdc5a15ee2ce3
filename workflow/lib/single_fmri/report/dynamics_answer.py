"""What a study says without events, in plain sentences: any change, which states, which hubs."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
from scipy import special

from single_fmri.settings.analysis import GroupTest
from single_fmri.steps.group.claims import (
    MOST_NAMED,
    cannot_tell,
    claimed,
    compared_terms,
    first_named,
    only_within,
    p_text,
)
from single_fmri.tables.text_files import counted, in_words

# The correlation between a state's versions in two halves of the cohort, from which it is "found
# again". Stationary noise reaches it too, so it speaks of the clustering and not of change.
FOUND_AGAIN = 0.7
# A subject who spends this share of the time in one state hardly switches.
_SETTLED = 0.9
_MEASURES = {
    "occupancy": "occupancy",
    "dwell": "dwell time",
    "mean_betweenness": "mean betweenness",
}

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class DynamicsAnswer:
    """Each list answers a question, or is empty if the study did not ask it."""

    headline: str
    change: list[str]
    states: list[str]
    hubs: list[str]
    differences: list[str]


def dynamics_answer(tables: Tables, test: GroupTest) -> DynamicsAnswer:
    runs, alpha = tables["dynamics"], test["alpha"]
    found, n = int(runs["significant"].sum()), len(runs)
    # A subject's runs are counted as independent: under the null hypothesis their noise is.
    p = float(special.bdtrc(found - 1, n, alpha))
    changes = p <= alpha
    share = f"in {found:,} of {counted(n, 'run')}"
    change = [
        f"{'Yes.' if changes else 'Not detectably.'} The network varied more than in stationary "
        f"series with the same spectra {share}, where chance would give {alpha * n:.2g} "
        f"(p {'< 1e−100' if p < 1e-100 else '= ' + p_text(p)}).",
        "The test does not say why: drowsiness and head motion change networks too."
        if changes
        else "Weak or brief changes can escape the test.",
    ]
    headline = (
        f"The network changed over time {share}"
        if changes
        else "No change in the network over time was found beyond chance"
    )
    has_states = "states" in tables
    return DynamicsAnswer(
        f"{headline}{_states_clause(tables['state_summary'], changes) if has_states else ''}.",
        change,
        _states(tables, changes) if has_states else [],
        _hubs(tables["mean_betweenness"]),
        _differences(tables, test),
    )


def _states_clause(summary: pd.DataFrame, changes: bool) -> str:
    count, stable = len(summary), int((summary["stability"] >= FOUND_AGAIN).sum())
    if not changes:
        return f", so the {count} states may be noise"
    if summary["stability"].isna().all():
        return ""
    return f", and {stable or 'none'} of {count} states recurred in both halves of the cohort"


def _states(tables: Tables, changes: bool) -> list[str]:
    summary, stays = tables["state_summary"], tables["states"]
    occupancy, dwell = summary["occupancy"], summary["dwell_s"]
    took = (
        f"The {len(summary)} states that were asked for took {occupancy.min():.0%} to "
        f"{occupancy.max():.0%} of the time"
    )
    sentences = [
        f"{took}, in visits of {dwell.min():.0f} to {dwell.max():.0f} s on average."
        if dwell.notna().any()
        else f"{took}. Each condition has one network, so states follow the design's blocks, and "
        "have no dwell times of their own."
    ]
    stability = summary["stability"]
    if stability.isna().all():
        sentences.append("The cohort is too small to seek them again in each of its halves.")
    else:
        weak = summary.loc[stability < FOUND_AGAIN, "state"].astype(str).tolist()
        named = f"state{'s' if len(weak) > 1 else ''} {in_words(weak)}"
        doubt = f"; do not rely on {'any of them' if len(weak) == len(summary) else named}"
        sentences.append(
            f"Sought again in two halves of the subjects, their patterns correlated at "
            f"{stability.min():.2f} to {stability.max():.2f}{doubt if weak else ''}."
        )
    largest = stays.groupby("subject")["occupancy"].max()
    if (settled := int((largest >= _SETTLED).sum())) > len(largest) / 4:
        sentences.append(
            f"{settled:,} of {counted(len(largest), 'subject')} hardly left one state, so these "
            "states tell people apart, and not only moments."
        )
    sentences.append(
        "Clustering finds stable states in stationary noise too, so "
        + ("they need not be the change found above." if changes else "these show no change.")
    )
    return sentences


def _hubs(means: pd.DataFrame) -> list[str]:
    leading = means.groupby("roi", sort=False)["betweenness"].mean().nlargest(MOST_NAMED)
    if not (names := leading[leading > 0].index.tolist()):
        return ["No region lay on a shortest path between two others."]
    return [f"Over whole runs, betweenness was highest in {in_words(names)}. This is no test."]


def _differences(tables: Tables, test: GroupTest) -> list[str]:
    alpha, sentences = test["alpha"], _between_subjects(tables, "", "", test["alpha"])
    if compared := _of_kind(tables, "sessions"):
        earlier, later = test["sessions"] or ("", "")
        sentences += _findings(f"From session {earlier} to {later}", compared, "changed", alpha)
        sentences += _between_subjects(
            tables, "sessions_", ", and as to the change between sessions", alpha
        )
    return sentences


def _between_subjects(tables: Tables, kind: str, clause: str, alpha: float) -> list[str]:
    sentences = []
    if compared := _of_kind(tables, f"{kind}groups"):
        first = next(iter(compared.values())).iloc[0]
        between = f"Between the groups {first['group_a']} and {first['group_b']}{clause}"
        sentences += _findings(between, compared, "differed", alpha)
    models = {n: compared_terms(table) for n, table in _of_kind(tables, f"{kind}model").items()}
    for meaning in next(iter(models.values()))["meaning"].unique() if models else ():
        rows = {measure: table[table["meaning"] == meaning] for measure, table in models.items()}
        sentences += _findings(f"As to {meaning}{clause}", rows, "showed an effect", alpha)
    if models and next(iter(models.values())).empty and not kind:
        sentences.append("No term of the model compares subjects: each sets a mean against zero.")
    return sentences


def _of_kind(tables: Tables, kind: str) -> dict[str, pd.DataFrame]:
    names = {words: f"{family}_{kind}" for family, words in measures(tables).items()}
    return {words: tables[name] for words, name in names.items() if name in tables}


def measures(tables: Tables) -> dict[str, str]:
    """Return the families that subjects are compared in, and their names."""
    timed = "states" in tables and tables["states"]["dwell_s"].notna().any()
    return {family: words for family, words in _MEASURES.items() if timed or family != "dwell"}


def _findings(opening: str, by_measure: Tables, verb: str, alpha: float) -> list[str]:
    claims, leads = (
        {
            measure: _named(table[passes(table, alpha)])
            for measure, table in by_measure.items()
            if passes(table, alpha).any()
        }
        for passes in (claimed, only_within)
    )
    said = "; ".join(f"{measure} {verb} in {names}" for measure, names in claims.items())
    unfound = f"no {in_words(list(by_measure), 'or')} {verb} beyond chance"
    if all(cannot_tell(table, alpha) for table in by_measure.values()):
        unfound = "the study is too small to tell"
    within = "; ".join(f"{measure} in {names}" for measure, names in leads.items())
    only = [f"Passing only within its family: {within}."] if leads else []
    return [f"{opening}, {said or unfound}.", *only]


def _named(rows: pd.DataFrame) -> str:
    rows = rows.sort_values("p", kind="stable")
    names = rows["roi"].tolist() if "roi" in rows else [f"state {k}" for k in rows["state"]]
    return first_named(names, "{} more".format)
