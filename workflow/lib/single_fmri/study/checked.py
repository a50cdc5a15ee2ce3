"""What checking a study found, and how `single check` prints it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import get_args

from single_fmri.cohort.runs import Run
from single_fmri.cohort.units import Unit
from single_fmri.inputs.trial_types import Side
from single_fmri.settings import Config
from single_fmri.settings.choices import choice_line, newer_preset_notes
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, pools_runs
from single_fmri.steps.group.formula import Covariates
from single_fmri.steps.run.raw import RawRun
from single_fmri.study.inspection import Inspected
from single_fmri.study.problems import lines_to_paste
from single_fmri.study.profiles import RunProfile
from single_fmri.study.run_table import run_lines
from single_fmri.tables.text_files import counted, listed

_TYPES_SHOWN = 20


@dataclass
class Study:
    """The study may run if, and only if, there are no `problems`.

    Attributes
    ----------
    config : the study's, with what its preset has settled.
    runs : the runs to analyse, by subject, session and run.
    excluded : `name`, `subject`, `session`, `run` and `reason` of each run left out.
    warnings : doubts about the data, which belong with the results.
    advice : remarks about this machine, and doubts that the group test will raise by itself.
    inspected, raw_runs : by name, what is known of each run, and the runs in memory.
    related : the family of each subject who has a relative in the study.
    event_counts, sides : the number of events of each trial type, and what they count as.
    side_of_gaps : what the time between events counts as.
    contrast_to_try : one that needs no rest, if the events leave too little.
    model_lines, participant_files : how `test.model` was read, and the tables that the tests use.
    units, profiles : what is fitted as one, and what is known of each.
    unusable_rois, broken_runs : what the study could go on without, to get past its problems.
    contrasts : where there are several, the check of each. Only those have units.
    course_moments : the most networks that the cohort's course can have; 0 without one.
    memory_gb : what the largest fit needs.
    """

    config: Config
    runs: list[Run] = field(default_factory=list)
    excluded: list[dict[str, str]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    inspected: dict[str, Inspected] = field(default_factory=dict)
    raw_runs: dict[str, RawRun] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    related: dict[str, str] = field(default_factory=dict)
    event_counts: dict[str, int] = field(default_factory=dict)
    sides: dict[str, Side] = field(default_factory=dict)
    side_of_gaps: Side = "baseline"
    memory_gb: float = 0.0
    course_moments: int = 0
    systems: dict[str, str] = field(default_factory=dict)
    covariates: Covariates = field(default_factory=dict)
    contrast_to_try: dict[str, list[str]] = field(default_factory=dict)
    model_lines: list[str] = field(default_factory=list)
    participant_files: set[str] = field(default_factory=set)
    units: list[Unit] = field(default_factory=list)
    profiles: list[RunProfile] = field(default_factory=list)
    unusable_rois: list[str] = field(default_factory=list)
    broken_runs: list[str] = field(default_factory=list)
    contrasts: dict[str, "Study"] = field(default_factory=dict)

    @classmethod
    def of_contrasts(cls, config: Config, parts: dict[str, "Study"]) -> "Study":
        """Gather the checks of several contrasts. What holds for them all is said once."""

        def gathered(lines_of: Callable[[Study], list[str]]) -> list[str]:
            shared = set.intersection(*(set(lines_of(part)) for part in parts.values()))
            lines = [(name, line) for name, part in parts.items() for line in lines_of(part)]
            return list(dict.fromkeys(x if x in shared else f"{name}: {x}" for name, x in lines))

        first = next(iter(parts.values()))
        return cls(
            config,
            runs=list({run.name: run for part in parts.values() for run in part.runs}.values()),
            excluded=[
                record | {"reason": f"{record['reason']} (in {name})"}
                for name, part in parts.items()
                for record in part.excluded
            ],
            problems=gathered(lambda part: part.problems),
            warnings=gathered(lambda part: part.warnings),
            advice=gathered(lambda part: part.advice),
            unusable_rois=sorted({name for part in parts.values() for name in part.unusable_rois}),
            broken_runs=sorted({name for part in parts.values() for name in part.broken_runs}),
            # A subject that one contrast leaves out may have a part in another.
            groups={k: v for part in parts.values() for k, v in part.groups.items()},
            related={k: v for part in parts.values() for k, v in part.related.items()},
            systems=first.systems,
            covariates={
                name: {
                    k: v
                    for part in parts.values()
                    for k, v in part.covariates.get(name, {}).items()
                }
                for name in first.covariates
            },
            model_lines=gathered(lambda part: part.model_lines),
            participant_files={file for part in parts.values() for file in part.participant_files},
            contrasts=parts,
        )

    @property
    def parts(self) -> dict[str, "Study"]:
        """The check of each contrast, by name."""
        return self.contrasts or {"": self}

    @property
    def has_contrast(self) -> bool:
        parts = self.parts.values()
        return any(each.screening.n_task for part in parts for each in part.inspected.values())

    @property
    def compared_units(self) -> list[Unit]:
        """Those that enter the group's tests: all at rest, and else those that have a contrast."""
        tested = {name for name, each in self.inspected.items() if each.screening.has_labels}
        return [unit for unit in self.units if not tested or tested.intersection(unit.runs)]

    @property
    def is_forecast(self) -> bool:
        """Whether the preset had to guess a spectrum, as it must for images."""
        return not all(each.measured for part in self.parts.values() for each in part.profiles)

    @property
    def choice_lines(self) -> list[str]:
        return [choice_line(choice) for choice in self.config["choices"] if choice["reason"]]

    @property
    def choices_title(self) -> str:
        preset = f"`preset: {self.config['preset']}`"
        if self.is_forecast:
            return f"Forecast for {preset}, which settles once the series are extracted"
        return f"Settled by {preset}"

    def render(self, every_run: bool = False) -> str:
        """Return the runs and trial types, then exclusions, warnings, problems and the verdict."""
        sections = {
            f"Groups, by `{self.config['test']['groups']}`": self._group_lines(),
            f"Relatives, by `{self.config['test']['related']}`": self._family_lines(),
            f"The model `{self.config['test']['model']}`, as it was read": self.model_lines,
            self.choices_title: self.choice_lines,
            "Excluded": [f"{record['name']}: {record['reason']}" for record in self.excluded],
            "Warnings": [*self.warnings, *self.advice],
            "Notes": newer_preset_notes(self.config["preset"]),
            "Problems": self.problems,
        }
        parts = [f"Data files are like {self.runs[0].data}"] if self.runs else []
        for name, part in self.parts.items():
            parts += [f"Contrast {name}"] if name else []
            runs = [part.inspected[run.name] for run in part.runs]
            parts += ["\n".join(run_lines(runs, every_run))] if runs else []
            parts += [part._trial_types()] if part.sides else []
            if part.units and pools_runs(part.config["contrast"]):
                parts.append(f"These are pooled into {counted(len(part.units), 'fit')}.")
        for title, lines in sections.items():
            if lines:
                parts.append("\n".join([f"{title}:", *(f"  - {line}" for line in lines)]))
        return "\n\n".join(filter(None, [*parts, self.way_forward(), self._verdict()]))

    def way_forward(self) -> str:
        """Return the lines that leave out what cannot be read, if that would help."""
        drop_rois, exclude = self.config["extraction"]["drop_rois"], self.config["exclude"]
        lines = lines_to_paste(self.unusable_rois, drop_rois, self.broken_runs, exclude)
        heading = "To go on without what cannot be used, put this in the study file:"
        return "\n".join([heading, *lines]) if lines else ""

    def _group_lines(self) -> list[str]:
        subjects = {run.subject for run in self.runs}
        sizes = Counter(group for subject, group in self.groups.items() if subject in subjects)
        return [f"{group}: {counted(size, 'subject')}" for group, size in sorted(sizes.items())]

    def _family_lines(self) -> list[str]:
        subjects = {run.subject for run in self.runs}
        sizes = Counter(family for subject, family in self.related.items() if subject in subjects)
        counts = Counter([*sizes.values(), *[1] * (len(subjects) - sizes.total())] if sizes else [])
        return [f"families of {size}: {count}" for size, count in sorted(counts.items())]

    def _trial_types(self) -> str:
        by = self.config["contrast"]["by"]
        lines = ["Trial types (events):" if by == BY_TRIAL_TYPE else f"Values of `{by}` (events):"]
        for side in get_args(Side):
            names = [name for name in self.sides if self.sides[name] == side]
            numbered = [f"{name} ({self.event_counts[name]:,})" for name in names]
            members = [listed(numbered, _TYPES_SHOWN)] if numbered else []
            if side == self.side_of_gaps:
                members.append("the time between events")
            if members or side != "ignored":
                lines.append(f"  {side:<8}  {', '.join(members) or '-'}")
        return "\n".join(lines)

    def _verdict(self) -> str:
        if self.problems:
            return f"{counted(len(self.problems), 'problem')} to fix before the study can run."
        subjects = counted(len({run.subject for run in self.runs}), "subject")
        return (
            f"Ready: {counted(len(self.runs), 'run')} of {subjects}. "
            f"The largest fit needs about {self.memory_gb:.1f} GB."
        )
