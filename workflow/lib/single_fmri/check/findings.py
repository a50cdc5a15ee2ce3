"""What checking a study found, and how `single check` prints it."""

from dataclasses import dataclass, field
from pathlib import Path

from single_fmri.cohort.runs import Run
from single_fmri.inputs.limits import fit_memory_gb

_HEADINGS = ("run", "volumes", "regions", "TR", "task", "baseline", "censored", "confounds")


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
    runs : the runs to analyse, by subject, session and run.
    excluded : `name`, `subject`, `session`, `run` and `reason` of each run left out.
    warnings : doubts about the data, which belong with the results.
    advice : remarks about this machine, which do not.
    summaries : by run name.
    """

    runs: list[Run] = field(default_factory=list)
    excluded: list[dict[str, str]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    summaries: dict[str, RunFindings] = field(default_factory=dict)

    def render(self) -> str:
        """Return a row for each run, then exclusions, warnings and problems, then the verdict."""
        sections = {
            "Excluded": [f"{record['name']}: {record['reason']}" for record in self.excluded],
            "Warnings": [*self.warnings, *self.advice],
            "Problems": self.problems,
        }
        parts = [f"Data files are like {self.runs[0].data}", self._table()] if self.runs else []
        for title, lines in sections.items():
            if lines:
                parts.append("\n".join([f"{title}:", *(f"  - {line}" for line in lines)]))
        return "\n\n".join([*parts, self._verdict()])

    def _table(self) -> str:
        rows = [_HEADINGS, *map(self._row, self.runs)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _row(self, run: Run) -> tuple[str, ...]:
        counts = self.summaries[run.name]
        conditions = (counts.n_task, counts.n_baseline) if run.events else ("-", "-")
        start = f", from {run.start_time:g} s" if run.start_time else ""
        # The run's name is already in the first column.
        confounds = Path(run.confounds or "none").name.replace(f"{run.name}_", "*_")
        tr = f"{run.tr:g} s ({run.tr_source}){start}"
        cells = (run.name, run.n_volumes, run.n_rois, tr, *conditions, counts.n_censored, confounds)
        return tuple(map(str, cells))

    def _verdict(self) -> str:
        if self.problems:
            return f"{_counted(len(self.problems), 'problem')} to fix before the study can run."
        subjects = _counted(len({run.subject for run in self.runs}), "subject")
        memory = max((fit_memory_gb(run.n_volumes, run.n_rois) for run in self.runs), default=0)
        return (
            f"Ready: {_counted(len(self.runs), 'run')} of {subjects}. "
            f"The largest fit needs about {memory:.1f} GB."
        )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
