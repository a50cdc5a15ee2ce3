"""What the rules and the group steps know of a checked cohort. Light enough for the Snakefile."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from single_fmri.files import StrPath
from single_fmri.run.paths import run_file
from single_fmri.run.resources import Size


class Planned(NamedTuple):
    """A run, or a unit that is fitted under a `contrast` from its `runs`."""

    name: str
    subject: str
    size: Size
    contrast: str = ""
    runs: Sequence[str] = ()


@dataclass(frozen=True)
class Plan:
    """Plain values only, since jobs read it back from JSON.

    Attributes
    ----------
    units, runs : what is fitted and what is extracted, by name. Most studies fit each run.
    excluded, warnings : by contrast, a record of each run left out, and what concerns the cohort.
    groups : each subject's group, if `test.groups` is set.
    related : the family of each subject who has a relative in the study, under `test.related`.
    covariates, systems : the columns that `test.model` names, and each region's brain system.
    participant_files : the fingerprints of the user's files that only the group steps depend on.
    course : the size of the cohort's course, if it has one. Its `cells` are the fits of its test.
    course_runs, course_notes : the runs that the course reads, and what the check says of that.
    course_jobs : (first, end) of each job, for the course's `early` and `late` fits and `people`.
    """

    units: dict[str, Planned]
    runs: dict[str, Planned]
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
    course_runs: Sequence[str] = ()
    course_notes: Sequence[str] = ()
    course_jobs: dict[str, list[list[int]]] = field(default_factory=dict)

    def files(self, output: StrPath, kind: str) -> dict[str, Path]:
        """Return each unit's file of this kind, by name."""
        return {x.name: run_file(output, x.subject, x.name, kind) for x in self.units.values()}

    def to_json(self) -> dict[str, Any]:
        content = {each.name: getattr(self, each.name) for each in fields(self)}
        return content | {"units": list(self.units.values()), "runs": list(self.runs.values())}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Plan":
        units, runs = (
            {
                name: Planned(name, subject, Size(*size), *rest)
                for name, subject, size, *rest in content[key]
            }
            for key in ("units", "runs")
        )
        course = Size(*content["course"]) if content.get("course") else None
        return cls(**{**content, "units": units, "runs": runs, "course": course})

    @cached_property
    def largest_size(self) -> Size:
        sizes = [each.size for each in (self.units or self.runs).values()]
        return Size(*map(max, zip(*sizes, strict=True)))
