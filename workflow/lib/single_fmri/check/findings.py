"""What checking a study found, and how `single check` prints it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import get_args

from single_fmri.check.problems import lines_to_paste
from single_fmri.cohort.runs import Run
from single_fmri.cohort.units import Unit
from single_fmri.inputs.trial_types import Side
from single_fmri.settings import Config
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, pools_runs
from single_fmri.steps.auto import choice_lines
from single_fmri.steps.facts import RunFacts
from single_fmri.steps.formula import Covariates
from single_fmri.tables.text_files import listed

_HEADINGS = ("run", "volumes", "regions", "TR", "task", "baseline", "censored", "confounds")
_TYPES_SHOWN = 20


@dataclass(frozen=True)
class RunFindings:
    """A run's kept volumes of each condition, its censored ones, and its own warnings."""

    n_task: int
    n_baseline: int
    n_censored: int
    warnings: list[str]


@dataclass
class StudyCheck:
    """The study may run if, and only if, there are no `problems`.

    Attributes
    ----------
    config : the study's, with what `preset: auto` has settled.
    runs : the runs to analyse, by subject, session and run.
    excluded : `name`, `subject`, `session`, `run` and `reason` of each run left out.
    warnings : doubts about the data, which belong with the results.
    advice : remarks about this machine, and doubts that the group test will raise by itself.
    summaries : by run name.
    event_counts, sides : the number of events of each trial type, and what they count as.
    side_of_gaps : what the time between events counts as.
    units, facts : what is fitted as one, and what is known of each.
    unusable_rois, broken_runs : what the study could go on without, to get past its problems.
    contrasts : where there are several, the check of each. Only those have units and summaries.
    memory_gb : what the largest fit needs.
    """

    config: Config
    runs: list[Run] = field(default_factory=list)
    excluded: list[dict[str, str]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    summaries: dict[str, RunFindings] = field(default_factory=dict)
    event_counts: dict[str, int] = field(default_factory=dict)
    sides: dict[str, Side] = field(default_factory=dict)
    side_of_gaps: Side = "baseline"
    memory_gb: float = 0.0
    systems: dict[str, str] = field(default_factory=dict)
    covariates: Covariates = field(default_factory=dict)
    units: list[Unit] = field(default_factory=list)
    facts: list[RunFacts] = field(default_factory=list)
    unusable_rois: list[str] = field(default_factory=list)
    broken_runs: list[str] = field(default_factory=list)
    contrasts: dict[str, "StudyCheck"] = field(default_factory=dict)

    @classmethod
    def of_contrasts(cls, config: Config, parts: dict[str, "StudyCheck"]) -> "StudyCheck":
        """Gather the checks of several contrasts. What holds for them all is said once."""

        def gathered(lines_of: Callable[[StudyCheck], list[str]]) -> list[str]:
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
            memory_gb=max(part.memory_gb for part in parts.values()),
            unusable_rois=sorted({name for part in parts.values() for name in part.unusable_rois}),
            broken_runs=sorted({name for part in parts.values() for name in part.broken_runs}),
            systems=first.systems,
            covariates=first.covariates,
            contrasts=parts,
        )

    @property
    def parts(self) -> dict[str, "StudyCheck"]:
        """The check of each contrast, by name."""
        return self.contrasts or {"": self}

    def render(self) -> str:
        """Return the runs and trial types, then exclusions, warnings, problems and the verdict."""
        sections = {
            "Settled by `preset: auto`": choice_lines(self.config),
            "Excluded": [f"{record['name']}: {record['reason']}" for record in self.excluded],
            "Warnings": [*self.warnings, *self.advice],
            "Problems": self.problems,
        }
        parts = [f"Data files are like {self.runs[0].data}"] if self.runs else []
        for name, part in self.parts.items():
            parts += [f"Contrast {name}"] if name else []
            parts += [part._table()] if part.runs else []
            parts += [part._trial_types()] if part.sides else []
            if part.units and pools_runs(part.config["contrast"]):
                parts.append(f"These are pooled into {_counted(len(part.units), 'fit')}.")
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

    def _table(self) -> str:
        rows = [_HEADINGS, *map(self._row, self.runs)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _row(self, run: Run) -> tuple[str, ...]:
        counts = self.summaries[run.name]
        labelled = run.events or counts.n_task or counts.n_baseline
        conditions = (counts.n_task, counts.n_baseline) if labelled else ("-", "-")
        start = f", from {run.start_time:g} s" if run.start_time else ""
        # The run's name is already in the first column.
        confounds = Path(run.confounds or "none").name.replace(f"{run.name}_", "*_")
        tr = f"{run.tr:g} s ({run.tr_source}){start}"
        cells = (run.name, run.n_volumes, run.n_rois, tr, *conditions, counts.n_censored, confounds)
        return tuple(map(str, cells))

    def _trial_types(self) -> str:
        by = self.config["contrast"]["by"]
        lines = ["Trial types (events):" if by == BY_TRIAL_TYPE else f"Values of `{by}` (events):"]
        for side in get_args(Side):
            names = [name for name in self.sides if self.sides[name] == side]
            counted = [f"{name} ({self.event_counts[name]:,})" for name in names]
            members = [listed(counted, _TYPES_SHOWN)] if counted else []
            if side == self.side_of_gaps:
                members.append("the time between events")
            if members or side != "ignored":
                lines.append(f"  {side:<8}  {', '.join(members) or '-'}")
        return "\n".join(lines)

    def _verdict(self) -> str:
        if self.problems:
            return f"{_counted(len(self.problems), 'problem')} to fix before the study can run."
        subjects = _counted(len({run.subject for run in self.runs}), "subject")
        return (
            f"Ready: {_counted(len(self.runs), 'run')} of {subjects}. "
            f"The largest fit needs about {self.memory_gb:.1f} GB."
        )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
