"""What the rules and the group steps know of a checked cohort. Light enough for the Snakefile."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from single_fmri.run.resources import Size


class PlannedRun(NamedTuple):
    name: str
    subject: str
    size: Size


@dataclass(frozen=True)
class Plan:
    """Plain values only, since jobs read it back from JSON.

    Attributes
    ----------
    runs : by name.
    excluded : a record of each run left out.
    warnings : about the cohort as a whole.
    groups : each subject's group, if `test.groups` is set.
    covariates, systems : the columns that `test.model` names, and each region's brain system.
    participant_files : the user's inputs that only the group steps depend on.
    """

    runs: dict[str, PlannedRun]
    simulated: bool
    excluded: list[dict[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    groups: dict[str, str] = field(default_factory=dict)
    covariates: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    systems: dict[str, str] = field(default_factory=dict)
    participant_files: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        content = {each.name: getattr(self, each.name) for each in fields(self)}
        return content | {"runs": list(self.runs.values())}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Plan":
        runs = [PlannedRun(name, subject, Size(*size)) for name, subject, size in content["runs"]]
        return cls(**{**content, "runs": {run.name: run for run in runs}})

    @cached_property
    def largest_size(self) -> Size:
        return Size(*map(max, zip(*(run.size for run in self.runs.values()), strict=True)))
