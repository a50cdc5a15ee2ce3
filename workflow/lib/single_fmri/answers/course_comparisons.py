"""When conditions, groups or sessions differed, from the tests of people's own courses."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from single_fmri.answers.course import clock_of, episodes, leading_first, with_minus
from single_fmri.answers.wording import Question, Tables
from single_fmri.networks import Networks
from single_fmri.settings import Config
from single_fmri.settings.course import aligned_types
from single_fmri.steps.group.claims import cannot_tell, claimed, compared_terms
from single_fmri.tables.text_files import counted, in_words

_MOST_NAMED = 3
_TITLES = {
    "course_contrast": "When did {0} and {1} differ?",
    "course_groups": "When did the groups {0} and {1} differ{effect}?",
    "course_model": "What explains the course{effect}, and when?",
    "course_sessions": "When did {0} differ from {1}{effect}?",
    "course_sessions_groups": "When did that change differ between the groups {0} and {1}?",
    "course_sessions_model": "What explains that change, and when?",
}
COMPARED = tuple(_TITLES)


@dataclass(frozen=True)
class WhenDifferent:
    """One question. Its `table` has a `z`, which is the t or F of each row."""

    name: str
    table: pd.DataFrame
    config: Config
    networks: Networks
    has_sides: bool

    @property
    def key(self) -> str:
        return self.name.replace("course", "when")

    @cached_property
    def sides(self) -> dict[str, str]:
        """The columns whose difference is tested, with their labels. A model has none."""
        if "term" in self.table:
            return {}
        if "group_a" in self.table:
            return {f"effect_{x}": str(self.table[f"group_{x}"].iloc[0]) for x in "ab"}
        if "effect_later" in self.table:
            earlier, later = self.config["test"]["sessions"] or ("", "")
            return {"effect_later": f"session {later}", "effect_earlier": f"session {earlier}"}
        contrast = self.config["contrast"]
        if name := contrast["modulator"]:
            return {"mean_task": f"higher {name}", "mean_baseline": f"lower {name}"}
        named = {"task": contrast["task"], "baseline": contrast["baseline"]}
        return {f"mean_{side}": " or ".join(names or [side]) for side, names in named.items()}

    @property
    def is_of_changes(self) -> bool:
        return bool(aligned_types(self.config["course"])) and not self.has_sides

    @property
    def is_of_scenes(self) -> bool:
        return self.name == "course_contrast" and "shifted_together" in self.networks.parameters

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """A row for each term, measure and region with a finding.

        The claims come first, and among them those of the measure that has the most. Against its
        own mean, a brief rise leaves a small, steady fall elsewhere, whose t may be the larger.
        """
        table = self.table
        size = table["estimate" if "term" in table else "difference"].fillna(table["z"])
        table = table.assign(size=size if self.is_of_changes else table["z"])
        terms = table.groupby("term", sort=False) if "term" in table else [("", table)]
        found = pd.concat([episodes(own, np.empty(0), self._alpha, "size") for _, own in terms])
        place = found["measure"].map(leading_first(self.table["measure"].unique()).index)
        sure = claimed(found, self._alpha)
        count = found["measure"].map(Counter(found.loc[sure, "measure"])).astype(float)
        return found.iloc[np.lexsort((place, -count, ~sure))]

    @property
    def _alpha(self) -> float:
        return self.config["test"]["alpha"]

    @property
    def _claims(self) -> pd.DataFrame:
        return self.episodes[claimed(self.episodes, self._alpha)]

    @property
    def headline(self) -> str:
        if self._claims.empty or self.is_of_scenes:
            return ""
        first, (task, baseline) = self._claims.iloc[0], self.sides.values()
        return with_minus(
            f"The networks of {task} and {baseline} differed, such as in the {first['measure']} of "
            f"{first['roi']} around {first['time_s']:g} s {clock_of(self.config)}."
        )

    def question(self) -> Question:
        effect = " in the contrast" if self.has_sides else ""
        title = _TITLES[self.name].format(*self.sides.values(), effect=effect)
        n, claims = counted(int(self.table["n"].iloc[0]), "subject"), self._claims
        if claims.empty:
            blind = cannot_tell(self.table, self._alpha)
            verdict = "The study is too small to tell" if blind else "At no time significantly"
            said = [f"{verdict} ({n})."]
            if len(self.episodes):
                regions = counted(self.episodes["roi"].nunique(), "region")
                said.append(f"Passing only within one measure, and so a lead: {regions}.")
            return Question(title, said)
        if "term" in claims:
            said = [f"These hold in {n}, with no correction over the model's terms."]
            for meaning, own in claims.groupby("meaning", sort=False):
                said += self._found(own, f"As to {meaning}, ")
        else:
            said = self._found(claims, f"In {n}, ")
        said.append(
            f"Times are {clock_of(self.config)}. The test finds a difference somewhere in each "
            "stretch, and does not say when it begins or ends."
        )
        if "connectivity" in set(claims["measure"]):
            said.append("Connectivity also rises with any signal that all regions share.")
        if self.is_of_changes:
            said.append(
                "Each person's course is taken less its own mean over the window, so a rise at one "
                "time shows as a small fall at the others."
            )
        if self.is_of_scenes:
            said.append(
                "Any two stretches of one film can differ so, and this does not show that the "
                "labels are the reason."
            )
        return Question(title, list(map(with_minus, said)))

    def _found(self, claims: pd.DataFrame, opening: str) -> list[str]:
        """Name the regions of the leading measure, and count those of the others."""
        (measure, own), *others = claims.groupby("measure", sort=False)
        by_verb = own.groupby(own.apply(self._verb, axis=1), sort=False)
        parts = [f"{verb} in {_places(rows)}" for verb, rows in by_verb]
        counts = [f"{name} in {counted(len(rows), 'region')}" for name, rows in others]
        said = [f"{opening}{measure} {'; it '.join(parts)}."]
        return [*said, f"There were differences of {in_words(counts)} too."] if counts else said

    def _verb(self, row: pd.Series) -> str:
        if self.sides:
            first, second = self.sides.values()
            return f"was higher for {first if row['z'] > 0 else second}"
        sign = "positive" if row["z"] > 0 else "negative"
        return "differed" if row["test"] == "F" else f"showed a {sign} effect"


def _places(rows: pd.DataFrame) -> str:
    places = [
        f"{row.roi} around {row.time_s:g} s"
        + (f" (within {row.from_s:g} to {row.to_s:g} s)" if row.from_s != row.to_s else "")
        for row in rows.head(_MOST_NAMED).itertuples()
    ]
    more = len(rows) - _MOST_NAMED
    return in_words([*places, counted(more, "other region")] if more > 0 else places)


def course_comparisons(tables: Tables, networks: Networks, config: Config) -> list[WhenDifferent]:
    """Return those that the study asked for."""
    asked = {name: tables[name] for name in COMPARED if name in tables}
    asked = {name: compared_terms(x) if "term" in x else x for name, x in asked.items()}
    has_sides = len(asked.get("course_contrast", ())) > 0
    return [
        WhenDifferent(name, table.assign(z=table["statistic"]), config, networks, has_sides)
        for name, table in asked.items()
        if len(table)
    ]
