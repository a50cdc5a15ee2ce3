"""When regions became hubs, in plain sentences, from the cohort's course."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from single.conditions import TASK
from single_fmri.networks import Networks
from single_fmri.settings import Config
from single_fmri.settings.course import aligned_types
from single_fmri.steps.group.claims import p_text
from single_fmri.tables.text_files import counted, in_words

_MOST_NAMED = 3
# Paths are the less sensitive, and swing where the kernel mixes two networks.
_LEADING = ("strength", "flow", "betweenness")
# A headline that speaks for the contrast too may spend only this share of alpha on the course.
_HEADLINE_SHARE = 0.1


@dataclass(frozen=True)
class CourseAnswer:
    """`measure` leads the answer. `episodes` has a row for each measure and region with a finding,
    and those that the answer names come first.

    `headline` stands alone, and `strong_finding` may be added to the contrast's.
    """

    headline: str
    strong_finding: str
    sentences: list[str]
    measure: str
    episodes: pd.DataFrame


def course_answer(
    tables: Mapping[str, pd.DataFrame], networks: Networks, config: Config
) -> CourseAnswer:
    course, overall, alpha = (
        tables["course"],
        tables["course_overall"].iloc[0],
        config["test"]["alpha"],
    )
    found = episodes(course, networks.times[networks.conditions == TASK], alpha)
    claimed, types = found[found["p_course"] <= alpha], aligned_types(config["course"])
    measure = next((name for name in _LEADING if name in set(claimed["measure"])), _LEADING[0])
    own, moves = claimed[claimed["measure"] == measure], overall["p_course"] <= alpha
    clock = (
        f"after the onset of {in_words([f'“{t}”' for t in types], 'or')}"
        if types
        else "into the scan"
    )

    test = f"z = {overall['statistic']:.1f}, p = {p_text(overall['p'])}"
    verdict = "moved" if moves else "did not detectably move"
    if overall["significant"] and not moves:
        test += f"; {p_text(overall['p_course'])} over all of the course's tests"
    sentences = [
        *_named_episodes(own, measure, clock),
        f"As a whole, the network {verdict} in step across people ({test}).",
        *_other_measures(found, claimed, measure),
        f"The courses of {measure} in two halves of the cohort agree at "
        f"{overall[f'agreement_{measure}']:.2f}, where 0 is chance and 1 is perfect."
        if pd.notna(overall[f"agreement_{measure}"])
        else "No measure changed at all, so there are no courses to compare.",
    ]
    if config["course"]["activation"] == "keep":
        sentences.append("Shared activation was kept, so it may account for any of this.")

    def claim(level: float) -> str:
        if len(rose := own[(own["z"] > 0) & (own["p_course"] <= level)]):
            first = rose.iloc[0]
            return (
                f"{first['roi']} was a stronger hub by {measure} at {first['time_s']:g} s {clock}."
            )
        if min(overall["p_course"], course["p_course"].min()) <= level:
            return "Connections rose and fell at the same moments in different people."
        return ""

    headline = claim(alpha) or "No change of the network in step across people was found."
    minus = [
        text.replace(" -", " −") for text in (headline, claim(_HEADLINE_SHARE * alpha), *sentences)
    ]
    order = np.lexsort((found["z"] < 0, found["measure"] != measure, found["p_course"] > alpha))
    return CourseAnswer(minus[0], minus[1], minus[2:], measure, found.iloc[order])


def episodes(course: pd.DataFrame, due: np.ndarray, alpha: float) -> pd.DataFrame:
    """Return each region's strongest significant moment, and the stretch around it.

    A rise during the response is a fall before it, since both are set against one mean. So the
    moments at which the response is `due` come first.
    """
    rows = []
    for _, own in course.groupby(["measure", "roi"], sort=False):
        if not own["significant"].any():
            continue
        z, times, passed = (own[key].to_numpy() for key in ("z", "time_s", "significant"))
        claimed = own["p_course"].to_numpy() <= alpha
        peak = np.lexsort((np.abs(z), np.isin(times, due), claimed, passed))[-1]
        stretches = np.cumsum(~(passed & (z * z[peak] > 0)))
        span = times[(stretches == stretches[peak]) & passed & (z * z[peak] > 0)]
        rows.append({**own.iloc[peak], "from_s": span[0], "to_s": span[-1]})
    found = pd.DataFrame(rows, columns=[*course.columns, "from_s", "to_s"])
    return found.sort_values("z", key=abs, ascending=False, ignore_index=True)


def _named_episodes(own: pd.DataFrame, measure: str, clock: str) -> list[str]:
    if own.empty:
        return ["No region stood out from its own mean at any moment."]
    sentences = []
    for word, rows in (("stronger", own[own["z"] > 0]), ("weaker", own[own["z"] < 0])):
        parts = [
            f"{row.roi} at {row.time_s:g} s"
            + (f" (from {row.from_s:g} to {row.to_s:g} s)" if row.from_s != row.to_s else "")
            for row in rows.head(_MOST_NAMED).sort_values("time_s", kind="stable").itertuples()
        ]
        parts += [counted(len(rows) - _MOST_NAMED, "other region")] * (len(rows) > _MOST_NAMED)
        if parts:
            lead = (
                f"a {word} hub than usual was" if len(rows) == 1 else f"{word} hubs than usual were"
            )
            sentences.append(f"{lead} {in_words(parts)}")
    named = f"By {measure}, {'; '.join(sentences)}."
    return [named, f"Times are {clock}, and include the blood's delay of about 5 s."]


def _other_measures(found: pd.DataFrame, claimed: pd.DataFrame, measure: str) -> list[str]:
    counts = claimed.loc[claimed["measure"] != measure, "measure"].value_counts().sort_index()
    if len(counts):
        parts = [f"{name} in {counted(count, 'region')}" for name, count in counts.items()]
        return [f"There were changes of {in_words(parts)} too."]
    if claimed.empty and len(found):
        regions = counted(found["roi"].nunique(), "region")
        return [f"Passing only within one measure, and so a lead for another study: {regions}."]
    return []
