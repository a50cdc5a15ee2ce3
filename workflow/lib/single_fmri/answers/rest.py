"""What a study says without events, in plain sentences: any change, which states, which hubs."""

import pandas as pd
from scipy import special

from single_fmri.answers.wording import MOST_NAMED, Question, Tables, p_text
from single_fmri.tables.text_files import counted, in_words

# The correlation between a state's versions in two halves of the cohort, from which it is "found
# again". Stationary noise reaches it too, so it speaks of the clustering and not of change.
FOUND_AGAIN = 0.7
# A subject who spends this share of the time in one state hardly switches.
_SETTLED = 0.9


def what_was_fitted(tables: Tables) -> str:
    return (
        f"Networks of {len(tables['betweenness'])} regions and their betweenness were estimated "
        f"for every volume of {counted(len(tables['tuning']), 'run')}."
    )


def headline(tables: Tables, alpha: float) -> str:
    share, p = runs_that_changed(tables["dynamics"], alpha)
    states = _states_clause(tables["state_summary"], p <= alpha) if "states" in tables else ""
    if p <= alpha:
        return f"The network changed over time {share}{states}."
    return f"No change in the network over time was found beyond chance{states}."


def questions(tables: Tables, alpha: float, has_contrast: bool) -> dict[str, Question]:
    share, p = runs_that_changed(tables["dynamics"], alpha)
    changes, by_chance = p <= alpha, alpha * len(tables["dynamics"])
    change = [
        f"{'Yes.' if changes else 'Not detectably.'} The network varied more than in stationary "
        f"series with the same spectra {share}, where chance would give {by_chance:.2g} "
        f"(p {'< 1e−100' if p < 1e-100 else '= ' + p_text(p)}).",
        "The test does not say why: drowsiness and head motion change networks too."
        if changes
        else "Weak or brief changes can escape the test.",
    ]
    states = _states(tables, changes) if "states" in tables else []
    hubs = [] if has_contrast else _hubs(tables["mean_betweenness"])
    return {
        "over-time": Question("Does the network change over time?", change),
        "states": Question("Which states recur?", states),
        "networks": Question("Which regions are hubs?", hubs),
    }


def runs_that_changed(runs: pd.DataFrame, alpha: float) -> tuple[str, float]:
    """A subject's runs are counted as independent: under the null hypothesis their noise is."""
    found, n = int(runs["significant"].sum()), len(runs)
    return f"in {found:,} of {counted(n, 'run')}", float(special.bdtrc(found - 1, n, alpha))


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
