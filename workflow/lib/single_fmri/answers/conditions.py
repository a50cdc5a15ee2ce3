"""Calling task and baseline by the names that the study gave them."""

from typing import NamedTuple

from single_fmri.answers.modulator import followed
from single_fmri.answers.wording import Tables
from single_fmri.files import listed_in
from single_fmri.inputs.trial_types import UNTYPED
from single_fmri.settings import Config
from single_fmri.settings.contrasts import BY_TRIAL_TYPE
from single_fmri.steps.group.side_words import Words, rewording, side_words
from single_fmri.tables.text_files import counted, in_words

_MOST_TYPES, _LONGEST_LABEL = 3, 18
_TASK, _BASELINE = "task", "baseline"
_LABELS = {"Task": "{task}", _TASK: "{task}", "Baseline": "{Baseline}", _BASELINE: "{baseline}"}
_LABELS |= {"Task (mm)": "{task} (mm)", "Baseline (mm)": "{Baseline} (mm)"}
_PHRASES = {
    phrase: phrase.replace(_TASK, "{task}").replace(_BASELINE, "{baseline}")
    for phrase in (
        *("task with baseline", "task against baseline", "task and baseline", "task − baseline"),
        *("task less that of baseline", "task was compared with baseline", "baseline to task"),
        "from baseline (%)",
    )
} | {"on task": "in {task}", "task effect": "effect of {task}", "during the task": "during {task}"}
_OF_TWO = {"during the task": "from {baseline} to {task}", "at baseline": "in {baseline}"}


class Conditions(NamedTuple):
    """The names of each side, and the column that they are values of. A modulator has its own."""

    task: list[str]
    baseline: list[str]
    by: str
    modulator: str | None
    is_film: bool

    @classmethod
    def of(cls, tables: Tables, config: Config) -> "Conditions":
        contrast, quality = config["contrast"], tables.get("quality", {})
        found = [name for name in listed_in(quality.get("task_types", ())) if name != UNTYPED]
        task = list(contrast["task"] or found)
        return cls(
            [] if task == [_TASK] else task,
            list(contrast["baseline"] or ()),
            "" if contrast["by"] == BY_TRIAL_TYPE else f"{contrast['by']} ",
            own.name if (own := followed(tables)) else None,
            config["stimulus"] == "shared",
        )

    @property
    def words(self) -> Words:
        """It rewords a sentence."""
        task, baseline = (self._quoted(names) for names in (self.task, self.baseline))
        return self._words(task or "the labelled scenes" * self.is_film, baseline)

    @property
    def labels(self) -> Words:
        """It rewords the text of a figure, or a table's heading. Long names would not fit."""
        sides = (", ".join(names) for names in (self.task, self.baseline))
        return self._words(*(side * (len(side) <= _LONGEST_LABEL) for side in sides))

    def _quoted(self, names: list[str]) -> str:
        quoted = [f"“{name}”" for name in names]
        if len(names) > _MOST_TYPES:
            quoted[_MOST_TYPES - 1 :] = [counted(len(names) - _MOST_TYPES + 1, "other type")]
        return self.by + in_words(quoted, "or") if names else ""

    def _words(self, task: str, baseline: str) -> Words:
        if self.modulator or not task:
            return side_words(self.modulator)
        names = {_TASK: task, _BASELINE: baseline or _BASELINE, "Baseline": baseline or "Baseline"}
        return rewording(_LABELS, _PHRASES | (_OF_TWO if baseline else {}), **names)
