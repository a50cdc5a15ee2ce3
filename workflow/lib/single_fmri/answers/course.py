"""When regions became hubs, in plain sentences, from the cohort's course."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from single.conditions import TASK
from single.measures import MEASURES
from single_fmri.answers.wording import Tables, p_text
from single_fmri.networks import Networks
from single_fmri.settings import Config
from single_fmri.settings.course import aligned_types
from single_fmri.steps.group.claims import as_family, cannot_tell, claimed, only_within
from single_fmri.tables.text_files import counted, in_words

_MOST_NAMED = 3
# A headline that speaks for the contrast too may spend only this share of alpha on the course.
_HEADLINE_SHARE = 0.1


class When:
    """What the course found.

    Attributes
    ----------
    measure : the one that leads the answer.
    episodes : a row for each measure and region with a finding. Those that are named come first.
    headline, strong_finding : the first stands alone, and the second may join the contrast's.
    blur_s, slowest_s : the finest and the longest changes that show. Earlier releases had neither.
    """

    def __init__(self, tables: Tables, networks: Networks, config: Config) -> None:
        alpha, shifts = config["test"]["alpha"], tables["course_overall"]["shifts"].iloc[0]
        course, overall = (as_family(tables[name], shifts) for name in ("course", "course_overall"))
        found = episodes(course, networks.times[networks.conditions == TASK], alpha)
        sure, blind = found[claimed(found, alpha)], cannot_tell(overall, alpha)
        leading = leading_first(course["measure"].unique())
        self.measure = measure = next((n for n in leading if n in set(sure["measure"])), leading[0])
        order = np.lexsort((found["z"] < 0, found["measure"] != measure, ~claimed(found, alpha)))
        self.episodes, own = found.iloc[order], sure[sure["measure"] == measure]
        clock, known = clock_of(config), overall.iloc[0].dropna()
        self.blur_s = known.get(f"blur_s_{measure}")
        # With trials, whatever repeats with them is found, however slow it is.
        self.slowest_s = None if aligned_types(config["course"]) else known.get("slowest_s")

        def claim(level: float) -> str:
            if len(rose := own[(own["z"] > 0) & claimed(own, level)]):
                roi, time = rose.iloc[0][["roi", "time_s"]]
                return with_minus(f"{roi} was a stronger hub by {measure} at {time:g} s {clock}.")
            if claimed(overall, level).any() or claimed(course, level).any():
                return "Connections rose and fell at the same moments in different people."
            return ""

        self.strong_finding = claim(_HEADLINE_SHARE * alpha)
        self.headline = claim(alpha) or "No change of the network in step across people was found."
        said = [*_named_episodes(own, measure, clock), _whole(overall, alpha)]
        if blind:
            self.headline = (
                f"With {shifts} shifts, this study cannot tell when the network changed."
            )
            said = [self.headline, f"No p can reach {alpha:g}: see the warning."]
        if self.slowest_s and own.empty and not blind:
            said.append(f"A change that lasts over {self.slowest_s:.0f} s may have been missed.")
        said += [*_other_measures(found, sure, measure), _agreement(overall.iloc[0], measure)]
        if config["course"]["activation"] == "keep":
            said.append("Shared activation was kept, so it may account for any of this.")
        self.sentences = list(map(with_minus, said))


def leading_first(measures: Iterable[str]) -> list[str]:
    return sorted(measures, key=lambda name: MEASURES[name].over_time)


def clock_of(config: Config) -> str:
    options = config["course"]
    if types := [f"“{name}”" for name in aligned_types(options)]:
        return f"after the onset of {in_words(types, 'or')}"
    return f"after “{options['start']}”" if options["start"] else "into the scan"


def with_minus(text: str) -> str:
    return text.replace(" -", " −")


def _whole(overall: pd.DataFrame, alpha: float) -> str:
    row = overall.iloc[0]
    test = f"z = {row['statistic']:.1f}, p = {p_text(row['p'])}"
    if only_within(overall, alpha).any():
        test += f"; {p_text(row['p_course'])} over all of the course's tests"
    verdict = "moved" if claimed(overall, alpha).any() else "did not detectably move"
    return f"As a whole, the network {verdict} in step across people ({test})."


def _agreement(overall: pd.Series, measure: str) -> str:
    if pd.isna(agreement := overall[f"agreement_{measure}"]):
        return "No measure changed at all, so there are no courses to compare."
    said = f"The courses of {measure} in two halves of the cohort agree at {agreement:.2f}"
    chance = [overall.get(f"chance_{measure}_{end}") for end in ("low", "high")]
    if pd.isna(chance).any():
        return f"{said}, where 1 is perfect."
    low, high = (round(each, 2) + 0 for each in chance)
    return f"{said}, where chance gives {low:.2f} to {high:.2f} and 1 is perfect."


def episodes(course: pd.DataFrame, due: np.ndarray, alpha: float, by: str = "z") -> pd.DataFrame:
    """Return each region's significant moment that is largest `by`, and the stretch around it.

    A rise during the response is a fall before it, since both are set against one mean. So the
    moments at which the response is `due` come first.
    """
    rows = []
    passes = course.groupby(["measure", "roi"])["significant"].transform("any").astype(bool)
    for _, own in course[passes].groupby(["measure", "roi"], sort=False):
        z, times, passed = (own[key].to_numpy() for key in ("z", "time_s", "significant"))
        sure = claimed(own, alpha).to_numpy(bool)
        peak = np.lexsort((own[by].abs(), np.isin(times, due), sure, passed))[-1]
        passed = sure if sure[peak] else passed  # A claim does not stretch over mere leads.
        stretches = np.cumsum(~(passed & (z * z[peak] > 0)))
        span = times[(stretches == stretches[peak]) & passed & (z * z[peak] > 0)]
        rows.append({**own.iloc[peak], "from_s": span[0], "to_s": span[-1]})
    found = pd.DataFrame(rows, columns=[*course.columns, "from_s", "to_s"])
    found["significant"] = True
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


def _other_measures(found: pd.DataFrame, sure: pd.DataFrame, measure: str) -> list[str]:
    counts = sure.loc[sure["measure"] != measure, "measure"].value_counts().sort_index()
    if len(counts):
        parts = [f"{name} in {counted(count, 'region')}" for name, count in counts.items()]
        return [f"There were changes of {in_words(parts)} too."]
    if sure.empty and len(found):
        regions = counted(found["roi"].nunique(), "region")
        return [f"Passing only within one measure, and so a lead for another study: {regions}."]
    return []
