"""Where a study's runs come from, on disk or in memory, and what reading them notices."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from single_fmri.cohort.covariates import Cell
from single_fmri.cohort.runs import RunName
from single_fmri.cohort.units import contrast_of_run, plain_contrast, run_value, unmatched_values
from single_fmri.settings import Config
from single_fmri.settings.analysis import Contrast
from single_fmri.steps.group.formula import Covariates
from single_fmri.study.checked import ContrastPart
from single_fmri.study.inspection import Inspected, collect

Listed = TypeVar("Listed", bound=RunName)


class Cohort(ABC, Generic[Listed]):
    """The cohort as one contrast reads it. It collects what goes into the `Study` of that name."""

    in_memory = ignores_all_events = False

    def __init__(self, config: Config) -> None:
        self.config, self.dropped_rois = config, set[str]()
        self.problems, self.warnings, self.advice = list[str](), list[str](), list[str]()
        self.groups, self.related, self.systems = (dict[str, str]() for _ in range(3))
        self.covariates: Covariates = {}
        self.model_lines, self.participant_files = list[str](), set[str]()
        self.unusable_rois, self.broken_runs = list[str](), list[str]()
        self.inspected, self.excluded = list[Inspected](), list[dict[str, str]]()
        self.on_neither_side = list[Listed]()

    def open(self) -> None:
        """Read the runs, and leave out those that no question can use."""
        (runs, unwanted), contrast = self.list_runs(), self.config["contrast"]
        values = [run_value(run, contrast["by"], getattr(run, "columns", {})) for run in runs]
        if labels := [value for value in values if value is not None]:
            self.problems += unmatched_values(contrast, labels)
        pairs: list[tuple[Listed, Contrast | None]] = []
        with collect(self.problems):
            pairs = [(r, contrast_of_run(contrast, v)) for r, v in zip(runs, values, strict=True)]
        self.on_neither_side = [run for run, own in pairs if not own]
        plain = plain_contrast(contrast) if self.config["course"]["align"] else None
        self.inspected = self.read([(run, how) for run, own in pairs if (how := own or plain)])
        reasons = [(run, "listed under `exclude`") for run in unwanted]
        reasons += [(x.run, x.screening.exclusion) for x in self.inspected if x.screening.exclusion]
        self.excluded = [run.name_fields() | {"reason": reason} for run, reason in reasons]

    @property
    def usable(self) -> list[Inspected]:
        return [each for each in self.inspected if not each.screening.exclusion]

    @abstractmethod
    def list_runs(self) -> tuple[Sequence[Listed], Sequence[RunName]]:
        """Return the runs, unread, and those that are listed under `exclude`."""

    @abstractmethod
    def read(self, runs: Sequence[tuple[Listed, Contrast]]) -> list[Inspected]:
        """Screen each run under its contrast, and return those that could be read."""

    @abstractmethod
    def read_groups(self, part: ContrastPart) -> None:
        """Read the groups of the contrast's subjects, if it compares any."""

    @abstractmethod
    def cells(self, column: str) -> list[Cell] | None:
        """Return what is known of the subjects under this name, or None if no table has it."""

    @abstractmethod
    def column_names(self, main_table: bool = False) -> list[str]:
        """Return those of every table about the subjects, or of the participants table alone."""

    @abstractmethod
    def read_systems(self, roi_names: Sequence[str]) -> dict[str, str]: ...
