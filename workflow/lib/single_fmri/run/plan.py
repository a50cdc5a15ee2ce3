"""What the rules and the group steps know of a checked cohort. Light enough for the Snakefile."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from single_fmri.files import StrPath
from single_fmri.run.paths import run_file
from single_fmri.run.resources import Size


class PlannedRun(NamedTuple):
    """A scan, or a unit that is fitted under a `contrast` from its `scans`."""

    name: str
    subject: str
    size: Size
    contrast: str = ""
    scans: Sequence[str] = ()


@dataclass(frozen=True)
class Plan:
    """Plain values only, since jobs read it back from JSON.

    Attributes
    ----------
    runs, scans : what is fitted and what is extracted, by name. Most studies fit each scan.
    excluded, warnings : by contrast, a record of each run left out, and what concerns the cohort.
    groups : each subject's group, if `test.groups` is set.
    related : the family of each subject who has a relative in the study, under `test.related`.
    covariates, systems : the columns that `test.model` names, and each region's brain system.
    participant_files : the fingerprints of the user's files that only the group steps depend on.
    course : the size of the cohort's course, if it has one. Its `cells` are the fits of its test.
    """

    runs: dict[str, PlannedRun]
    scans: dict[str, PlannedRun]
    simulated: bool
    has_contrast: bool = True
    excluded: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    related: dict[str, str] = field(default_factory=dict)
    covariates: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    systems: dict[str, str] = field(default_factory=dict)
    participant_files: dict[str, str] = field(default_factory=dict)
    course: Size | None = None

    def files(self, output: StrPath, kind: str) -> dict[str, Path]:
        """Return each fitted run's file of this kind, by name."""
        return {name: run_file(output, run.subject, name, kind) for name, run in self.runs.items()}

    def to_json(self) -> dict[str, Any]:
        content = {each.name: getattr(self, each.name) for each in fields(self)}
        return content | {"runs": list(self.runs.values()), "scans": list(self.scans.values())}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Plan":
        runs, scans = (
            {
                name: PlannedRun(name, subject, Size(*size), *rest)
                for name, subject, size, *rest in content[key]
            }
            for key in ("runs", "scans")
        )
        course = Size(*content["course"]) if content.get("course") else None
        return cls(**{**content, "runs": runs, "scans": scans, "course": course})

    @cached_property
    def largest_size(self) -> Size:
        return Size(*map(max, zip(*(run.size for run in self.runs.values()), strict=True)))
