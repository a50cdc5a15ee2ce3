"""A cohort on disk, read from headers, sidecars and tables before any job runs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from single.errors import InputError
from single_fmri.cohort.covariates import Cell, labels_by_subject, of_runs
from single_fmri.cohort.discovery import find_in_folder
from single_fmri.cohort.labels import Exclusions
from single_fmri.cohort.participants import Participants, group_problems
from single_fmri.cohort.raw_dataset import derivatives_inside
from single_fmri.cohort.run_sheet import find_in_sheet, further_columns
from single_fmri.cohort.runs import Found, RunFiles, RunName
from single_fmri.cohort.units import run_value, unknown_column
from single_fmri.inputs.event_files import event_columns
from single_fmri.inputs.limits import machine_memory_mb
from single_fmri.inputs.sources import SourceReader
from single_fmri.settings import Config
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.contrasts import BY_TRIAL_TYPE, pools_runs
from single_fmri.study.builder import build_study
from single_fmri.study.checked import ContrastPart, Study
from single_fmri.study.inspection import Inspected, Inspector, collect
from single_fmri.study.placeholders import without_placeholders
from single_fmri.study.problems import Fault, grouped_by_cause
from single_fmri.study.source import Cohort
from single_fmri.tables.table import name_key
from single_fmri.tables.text_files import listed

# Whole tables show how many samples a kernel will have. A preset's choices always need them.
_MOST_READ_WHOLE = 200


def find_runs(config: Config) -> Found:
    """List the cohort's runs and their files, without opening them."""
    if not config.get("cohort"):
        raise InputError("the study has no `cohort`: name a BIDS-like folder or a run sheet.")
    exclusions = Exclusions(config["exclude"])
    find = find_in_folder if Path(config["cohort"]).is_dir() else find_in_sheet
    contrast = config["contrast"]
    if find is find_in_folder and contrast["by"] == "task" and config["select"]["task"] is None:
        tasks = [*(contrast["task"] or ()), *(contrast["baseline"] or ())]
        config = {**config, "select": {**config["select"], "task": tasks}}
    found = find({**config, "cohort": str(Path(config["cohort"]).absolute())}, exclusions)
    if found.runs or found.excluded or found.undecided:
        found.problems += exclusions.problems()
    found.runs.sort(key=lambda run: run.order)
    return found


def check_study(config: Config) -> Study:
    """Find and check every run of a resolved config. Bad input is listed, never raised."""
    study = build_study(config, _CohortOnDisk)
    if study.problems or study.memory_gb <= (here := machine_memory_mb() / 1000):
        return study
    remark = f"One fit needs about {study.memory_gb:.0f} GB, and this machine has {here:.0f}."
    return replace(study, advice=[*study.advice, remark])


class _CohortOnDisk(Cohort[RunFiles]):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._found = Found()
        self._reader: SourceReader | None = None
        self._participants = Participants(config, further_columns(config), self.warnings)
        self.participant_files = self._participants.files_used

    def list_runs(self) -> tuple[Sequence[RunFiles], Sequence[RunName]]:
        config = self.config
        with collect(self.problems):
            self._found = find_runs(config)
        found = self._found
        skims = len(found.runs) > _MOST_READ_WHOLE and not config["choices"]
        with collect(self.problems):
            self._reader = SourceReader(config, config["limits"], skims)
            self.warnings += self._reader.regions.notes
        self.problems += [*found.problems, *_shared_files(found.runs), *_output_problems(config)]
        self.warnings += found.warnings
        with collect(self.problems):
            runs, self.ignores_all_events = without_placeholders(found.runs, config, self.warnings)
            return self._labelled(runs), found.excluded
        return [], found.excluded

    def _labelled(self, runs: list[RunFiles]) -> list[RunFiles]:
        """Give each run its session's value of `contrast.by`, unless its events have one."""
        by = self.config["contrast"]["by"]
        if by == BY_TRIAL_TYPE or not runs or run_value(runs[0], by, runs[0].columns) is not None:
            return runs
        columns: list[str] = []
        for path in dict.fromkeys(path for run in runs for path in run.events):
            columns += event_columns(path, self.config)
            if name_key(by) in map(name_key, columns):
                return runs
        if (cells := self.cells(by)) is None:
            raise InputError(unknown_column(by, [*dict.fromkeys(columns + self.column_names())]))
        by_subject = defaultdict(list)
        for cell in cells:
            by_subject[cell.subject].append(cell)
        labels = [
            labels_by_subject(by, of_runs(by_subject[run.subject], [run]), []).get(run.subject, "")
            for run in runs
        ]
        pairs = {(run.subject, label) for run, label in zip(runs, labels, strict=True) if label}
        if len(pairs) == len(dict(pairs)):
            raise InputError(
                f"`contrast.by` compares a subject's runs, but no subject's runs differ in `{by}`. "
                "To compare subjects, name it under `test.groups` or `test.model`."
            )
        return [replace(run, columns={by: label}) for run, label in zip(runs, labels, strict=True)]

    def read(self, runs: Sequence[tuple[RunFiles, Contrast]]) -> list[Inspected]:
        inspector = Inspector(self.config, self._reader)
        faults, noted, read = list[Fault](), defaultdict(list), []
        for files, contrast in runs:
            problems, notes = list[str](), list[str]()
            read.append(inspector.inspect(files, contrast, problems, notes))
            faults += [(files, problem) for problem in problems]
            for note in dict.fromkeys(notes):
                noted[note].append(files.label)
        self.problems += [*grouped_by_cause(faults, len(runs)), *inspector.cohort_problems()]
        broken = {files.name for files, _ in faults}
        if (
            runs
            and len(broken) == len(runs)
            and (inner := derivatives_inside(self.config["cohort"], runs[0][0].data))
        ):
            self.problems[:] = [
                f"{self.config['cohort']} holds raw images, which cannot be used as they are. "
                f"Point `cohort` at preprocessed data: {listed(inner)}."
            ]
        if 2 * len(broken) <= len(runs):  # A fault of most runs lies in the settings.
            self.broken_runs = sorted(broken - inspector.lacking_regions)
        self.unusable_rois, self.dropped_rois = inspector.unusable_rois, inspector.dropped_rois
        for note, labels in noted.items():
            who = "all runs" if len(labels) == len(runs) > 1 else listed(labels, 3)
            self.warnings.append(f"{who}: {note}")
        return list(filter(None, read))

    def read_groups(self, part: ContrastPart) -> None:
        config, found = self.config, self._found
        if not found.runs:
            return
        if column := config["test"]["groups"]:
            # A run that could not be read needs a group too, so that all problems show at once.
            needed = {run.name for run in found.runs} - {each["name"] for each in part.excluded}
            needed = set(part.inspected) if pools_runs(config["contrast"]) else needed
            kept = [run for run in found.runs if run.name in needed]
            self.groups = self._participants.groups(column, kept)
            source = listed(sorted({cell.table.path for cell in self.cells(column) or ()}), 2)
            subjects = {run.subject for run in kept}
            self.problems += group_problems(self.groups, source, column, subjects)
        if self.problems:
            return
        # A table that no test uses cannot stop the study.
        with collect(self.problems if config["participants"] else []):
            seen = {run.subject for run in (*found.runs, *found.excluded)}
            if absent := sorted(set(self._participants.listed_subjects()) - seen):
                names = listed(f"sub-{subject}" for subject in absent)
                self.warnings.append(
                    f"the participants table lists {names}, with no data in the cohort."
                )

    def cells(self, column: str) -> list[Cell] | None:
        return self._participants.cells(column)

    def column_names(self, main_table: bool = False) -> list[str]:
        return self._participants.column_names(main_table)

    def read_systems(self, roi_names: Sequence[str]) -> dict[str, str]:
        return self._reader.regions.systems_of(roi_names) if self._reader else {}


def _shared_files(runs: list[RunFiles]) -> list[str]:
    problems = []
    for role in ("data", "confounds"):
        users = defaultdict(list)
        for run in runs:
            if path := getattr(run, role):
                users[path].append(run.label)
        problems += [
            f"{path} is the {role} of more than one run: {listed(labels)}."
            for path, labels in users.items()
            if len(labels) > 1
        ]
    return problems


def _output_problems(config: Config) -> list[str]:
    output = config.get("output")
    return [
        f"`output` is the `{key}` folder. Results need a folder of their own."
        for key, folder in (("cohort", config.get("cohort")), ("raw", config["raw"]))
        if output and folder and Path(output).resolve() == Path(folder).resolve()
    ]
