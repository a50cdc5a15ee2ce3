"""A cohort that is given in memory, as the arguments of `analyze`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from single.errors import InputError, naming
from single_fmri.cohort.arguments import (
    Roster,
    RunArguments,
    given_groups,
    given_runs,
    given_table,
    listed_under_exclude,
)
from single_fmri.cohort.covariates import Cell, SubjectTable
from single_fmri.cohort.participants import group_problems
from single_fmri.cohort.runs import Run, RunName
from single_fmri.inputs import dataframes
from single_fmri.inputs.doubts import is_doubt
from single_fmri.inputs.known_regions import systems_in_names
from single_fmri.inputs.regions import DEFAULT_ROIS, load_regions, region_key, region_systems
from single_fmri.inputs.timing import check_stated_tr
from single_fmri.settings import Config
from single_fmri.settings.analysis import Contrast
from single_fmri.settings.contrasts import has_modulator
from single_fmri.settings.idle_keys import no_effect
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.pooled_runs import join_runs
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.run.shared import SharedSignals
from single_fmri.study.builder import build_study
from single_fmri.study.checked import ContrastPart, Study
from single_fmri.study.inspection import Inspected
from single_fmri.study.profiles import profile_of
from single_fmri.study.source import Cohort
from single_fmri.tables.text_files import listed


@dataclass(frozen=True)
class Arguments:
    """Those of `analyze`, unchecked. `of_runs` are those that each run has a share of."""

    series: Any
    of_runs: Mapping[str, Any]
    groups: Any = None
    participants: Any = None
    systems: Mapping[str, str] | None = None


def read_study(arguments: Arguments, config: Config) -> Study:
    """Return the checked study, or raise."""
    study = build_study(config, partial(_CohortInMemory, arguments))
    if study.problems:
        raise InputError("\n".join(study.problems))
    return study


def doubts_about_runs(study: Study) -> list[str]:
    """Return what reading the runs noticed, where that puts the answer in doubt."""
    noted = defaultdict(list)
    for each in {x.run.name: x for x in (*study.fitted, *study.course.inspected)}.values():
        assert each.raw is not None
        for note in filter(is_doubt, [*each.raw.warnings, *each.screening.warnings]):
            noted[note].append(each.run.name)
    return [f"{listed(names, 3)}: {note}" for note, names in noted.items()]


def clean_study(
    study: Study, contrast: str = "", shared: SharedSignals | None = None
) -> list[PreparedUnit]:
    """Clean what the contrast of this name fits."""
    part, prepared = study.contrasts[contrast], []
    raws = {raw.identity.name: raw for raw, _ in raw_runs(study, part.inspected.values())}
    for unit in part.units:
        cleaned = []
        for name, own in unit.runs.items():
            with naming(name):
                settings: Config = {**study.config, "contrast": own}
                cleaned.append(clean_run(raws[name], settings, (shared or {}).get(name)))
        prepared.append(join_runs(unit, cleaned)[0])
    return prepared


def raw_runs(study: Study, runs: Iterable[Inspected]) -> Iterator[tuple[RawRun, Contrast]]:
    """Yield runs with their regions in the study's order, and the contrast of each."""
    usual = {run.name: run.roi_names for run in study.runs}
    for each in runs:
        raw = each.raw
        assert raw is not None
        yield replace(raw, series=_in_order(raw.series, usual[each.run.name])), each.contrast


def _in_order(series: pd.DataFrame, usual: Sequence[str]) -> pd.DataFrame:
    own = {region_key(name): name for name in series}
    spelled = [name if name in series else own[region_key(name)] for name in usual]
    return series[spelled].set_axis(usual, axis=1) if usual else series


class _CohortInMemory(Cohort[RunArguments]):
    in_memory = True

    def __init__(self, arguments: Arguments, config: Config) -> None:
        super().__init__(config)
        self._given, self._subjects = arguments, Roster.of_subjects(arguments.series)

    def list_runs(self) -> tuple[Sequence[RunArguments], Sequence[RunName]]:
        given = self._given
        runs = list(given_runs(self._subjects, given.series, given.of_runs, self.warnings))
        if given.of_runs.get("ratings") is not None and not has_modulator(self.config):
            self.warnings.append(no_effect(["ratings"], "there is no `contrast.modulator`"))
        unwanted = listed_under_exclude(runs, self.config["exclude"])
        return [r for r in runs if r.name not in unwanted], [r for r in runs if r.name in unwanted]

    def read(self, runs: Sequence[tuple[RunArguments, Contrast]]) -> list[Inspected]:
        read = []
        for given, contrast in runs:
            settings: Config = {**self.config, "contrast": contrast}
            with naming(given.name):
                raw = _load(given, settings, self._n_regions, self.dropped_rois)
                screening = raw.screen(settings)
            events = [] if screening.events is None else ["the events"]
            n_volumes, n_rois = raw.series.shape
            timing = raw.tr, "the argument", raw.start_time, n_volumes
            names = given.name, given.subject, given.session, given.run
            run = Run(*names, "the series", events, None, None, *timing, n_rois, n_voxels=0)
            profile = None if screening.exclusion else profile_of(raw, screening)
            read.append(Inspected(run, screening, tuple(raw.series), [], profile, contrast, raw))
        return read

    @cached_property
    def _n_regions(self) -> int | None:
        built_in = self.config["rois"] == DEFAULT_ROIS
        with suppress(InputError):  # `rois` need not be read, if `systems` are given.
            return None if built_in else len(load_regions(self.config).names)
        return None

    def read_groups(self, part: ContrastPart) -> None:
        given, test, compared = self._given, self.config["test"], [x.run for x in part.compared]
        if not (given.participants is None or test["groups"] or test["model"] or test["related"]):
            reason = "there is no `test.model`, `test.groups` or `test.related`"
            self.warnings.append(no_effect(["participants"], reason))
        if not (test["groups"] and compared):
            return
        if (source := given.participants if given.groups is None else given.groups) is None:
            raise InputError(f"`test.groups` is {test['groups']}, but no `groups` are given.")
        needed = dict.fromkeys(run.subject for run in compared)
        self.groups = given_groups(self._subjects, source, test["groups"], compared, self.warnings)
        self.problems += group_problems(self.groups, "groups", test["groups"], needed)

    def cells(self, column: str) -> list[Cell] | None:
        given = self._participants
        return list(given.cells(column)) if given and given.table.find(column) is not None else None

    def column_names(self, main_table: bool = False) -> list[str]:
        return (self._participants.table.header or []) if self._participants else []

    @cached_property
    def _participants(self) -> SubjectTable | None:
        frame, subjects = self._given.participants, self._subjects
        if frame is None and isinstance(self._given.groups, pd.DataFrame):
            frame = self._given.groups
        if frame is None:
            return None
        return given_table(subjects, frame, "participants", self.warnings, subjects.labels)

    def read_systems(self, roi_names: Sequence[str]) -> dict[str, str]:
        given, names = self._given.systems, list(roi_names)
        if given is None:
            built_in = self.config["rois"] == DEFAULT_ROIS
            return systems_in_names(names) if built_in else region_systems(self.config, names)
        if not isinstance(given, Mapping | pd.Series):
            raise InputError(
                "systems must give each region's brain system by name, as a dict does."
            )
        known = {region_key(str(name)): str(each) for name, each in given.items() if pd.notna(each)}
        if unplaced := [name for name in names if region_key(name) not in known]:
            self.warnings.append(f"`systems` gives none for {listed(unplaced)}.")
        return {name: known[region_key(name)] for name in names if name not in unplaced}


def _load(given: RunArguments, config: Config, n_regions: int | None, dropped: set[str]) -> RawRun:
    """Read one run, and add the keys of the regions that it loses to `dropped`."""
    notes: list[str] = []
    tr = _seconds("tr", given.tr, config["tr"], notes)
    if tr is None:
        raise InputError("nothing gives the TR. Pass `tr`, in seconds.")
    check_stated_tr(tr, notes)
    start = _seconds("start_time", given.start_time, config["start_time"], notes) or 0.0
    events = dataframes.given_events(given.events, tr, config, notes)
    confounds = dataframes.given_confounds(given.confounds, config, notes)
    n_volumes = None if confounds is None else len(confounds)
    whole = dataframes.given_series(given.series, n_volumes, n_regions, config["tables"], notes)
    series = dataframes.kept_regions(whole, config["extraction"], notes)
    dropped.update(map(region_key, set(whole.columns) - set(series.columns)))
    ratings = dataframes.given_ratings(given.ratings, given.events, given, config, notes)
    name = RunName(**given.name_fields())
    return RawRun(name, series, events, confounds, tr, start, warnings=notes, ratings=ratings)


def _seconds(key: str, argument: Any, stated: float | None, notes: list[str]) -> float | None:
    """The argument comes before the config's key, as a run sheet's column does."""
    if argument is None:
        return stated
    seconds = dataframes.given_seconds(argument, key)
    if stated is not None and not math.isclose(seconds, stated):
        notes.append(
            f"the config's `{key}` is {stated:g}, but the argument's {seconds:g} s is used."
        )
    return seconds
