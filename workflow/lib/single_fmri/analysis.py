"""The whole analysis in memory, through the same steps as the workflow."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController
from tqdm.auto import tqdm

from single.draws import Draw
from single.errors import InputError, SingleWarning, naming
from single_fmri.answers import answer
from single_fmri.answers.claims_table import claims_table, placed_regions
from single_fmri.answers.effects import all_effects
from single_fmri.inputs.regions import DEFAULT_ROIS, load_regions
from single_fmri.model import Model
from single_fmri.networks import Networks
from single_fmri.settings import Config
from single_fmri.settings.contrasts import in_contrast, named_contrasts
from single_fmri.settings.course import people_of
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.tables import group_tables, record_tables
from single_fmri.steps.run.fit_unit import fit_unit
from single_fmri.steps.run.prepared import PreparedUnit
from single_fmri.steps.run.shared import shared_signals
from single_fmri.steps.time.aligned import draws_of
from single_fmri.steps.time.change import assess_change
from single_fmri.steps.time.course import align_cohort
from single_fmri.steps.time.course_cleaning import CleanedRun, clean_for_course
from single_fmri.steps.time.course_levelling import levelled_course
from single_fmri.steps.time.course_people import Rows, subject_courses
from single_fmri.steps.time.course_tables import course_networks, course_tables
from single_fmri.steps.time.fitted_unit import FittedUnit
from single_fmri.steps.time.holding import shifts_needed
from single_fmri.steps.time.pulls import Pulls
from single_fmri.steps.time.tables import dynamics_tables
from single_fmri.study.checked import Study
from single_fmri.study.in_memory import (
    Arguments,
    clean_study,
    doubts_about_runs,
    raw_runs,
    read_study,
)
from single_fmri.table_names import CLAIMS, COURSE_SUBJECTS


@dataclass(frozen=True)
class Result:
    """What `analyze` found.

    Attributes:
        tables: Every table that the workflow writes to `group/`, by file stem.
        networks/betweenness: Each run's networks and betweenness table, by run name.
        config: The settings, with defaults filled in.
        course: Under `course`, the cohort's network at each moment.
        contrasts: Under `contrasts`, each one's own result. Here tables are named like
            `load/edges`.
    """

    tables: dict[str, pd.DataFrame]
    networks: dict[str, Networks]
    betweenness: dict[str, pd.DataFrame]
    config: Config
    contrasts: Mapping[str, "Result"] | None = None
    course: Networks | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The group test of betweenness. With several contrasts, a first column names each.

        A study that has only a course gives the table of that.
        """
        if self.contrasts:
            tables = {name: each.table for name, each in self.contrasts.items()}
            return pd.concat(tables, names=["contrast"]).reset_index(0).reset_index(drop=True)
        return self.tables["betweenness" if "betweenness" in self.tables else "course"]

    @property
    def warnings(self) -> list[str]:
        """Whatever puts `table`, or the course, in doubt."""
        parts = (self.contrasts or {}).items()
        texts = [f"{name}: {text}" for name, each in parts for text in each.warnings]
        for caveats in filter(lambda name: name in self.tables, ("warnings", "course_warnings")):
            texts += self.tables[caveats].query("level == 'warning'")["message"].tolist()
        return list(dict.fromkeys(texts))


def analyze(
    series: Any,
    events: Any,
    tr: Any,
    confounds: Any = None,
    config: Mapping[str, Any] | None = None,
    *,
    groups: Any = None,
    participants: Any = None,
    systems: Mapping[str, str] | None = None,
    start_time: Any = None,
    ratings: Any = None,
    progress: bool | None = None,
) -> Result:
    """Clean, tune and fit every run, and test task against baseline.

    Tables are read by the workflow's rules for files. A dict or a pandas Series is matched by
    its labels, and a list by its order.

    Args:
        series: One DataFrame (volumes, regions) per subject, as a list or a dict by subject ID.
            Listed subjects are "01", "02", ... A subject with several runs has a list of
            DataFrames, or a dict by labels such as "2", "task-rest" or "ses-pre_run-2".
        events: A DataFrame with `onset`, `duration` (seconds) and `trial_type`; None for rest.
        tr: Seconds between volumes, or None for the config's.
        confounds: DataFrames under fMRIPrep's column names, arranged as `series`. `events`, `tr`
            and `start_time` may be arranged that way too, where they differ.
        config: The workflow's settings. One that can have no effect draws a `SingleWarning`.
        groups: Each subject's group, or a table of participants, to compare the task effect between
            two.
        participants: A DataFrame with a row for each subject, for the columns that `test` names.
        systems: Each region's brain system. Unset, the `network` column of the config's `rois`.
        start_time: Seconds from the events' zero to the first volume. Unset, the config's, else 0.
        ratings: A DataFrame with `time` in seconds and a column for each continuous rating, for
            `contrast.modulator`. Each subject's or run's own are arranged as `events` may be.
        progress: Show a progress bar. By default, in a terminal or a notebook.
    """
    settings = resolve_config(config)
    if groups is not None and settings["test"]["groups"] is None:
        settings["test"]["groups"] = "group"
    of_runs = {"events": events, "tr": tr, "confounds": confounds, "start_time": start_time}
    of_runs["ratings"] = ratings
    study = read_study(Arguments(series, of_runs, groups, participants, systems), settings)
    for message in [*study.warnings, *study.advice, *doubts_about_runs(study)]:
        warnings.warn(message, SingleWarning, stacklevel=2)
    settings = study.config

    # As in the workflow: small products gain nothing from BLAS threads, and could round otherwise.
    with ThreadpoolController().limit(limits=1, user_api="blas"):
        # Every run is cleaned before any is fitted, so that bad input is met early.
        fitted = raw_runs(study, study.fitted)
        shared = shared_signals(fitted, settings) if settings["stimulus"] == "shared" else None
        units = {name: clean_study(study, name, shared) for name in study.contrasts}
        followed = list(clean_for_course(raw_runs(study, study.course.inspected), settings))
        if settings["course"]["only"]:
            records = [each.record for each in followed]
            tables = record_tables(records, study.excluded, settings, study.warnings)
            result = Result(tables, {}, {}, settings)
        else:
            results = {x: _analyze_contrast(study, x, units[x], progress) for x in study.contrasts}
            result = results[""] if "" in results else _of_contrasts(results, settings)
        result = _with_course(result, study, followed, progress) if followed else result
        return _with_claims(result, study)


def _with_claims(result: Result, study: Study) -> Result:
    """As in the report, the course stands with the first contrast."""
    config, claims = result.config, {}
    names = (result.course or next(iter(result.networks.values()))).roi_names
    centres = np.full((len(names), 3), np.nan)
    with suppress(InputError):  # `rois` need not be read, if `systems` are given.
        centres = load_regions(config).centres_of(names, config["rois"] == DEFAULT_ROIS)
    course, parts = result.course, result.contrasts or {"": result}
    for name, contrast in named_contrasts(config).items():
        tables = parts[name].tables | (result.tables if course else {})
        own: Config = {**config, "contrast": contrast}
        found = answer(tables, own, course)
        regions = placed_regions(names, centres, study.systems, tables)
        effects = all_effects(tables, own, found)
        claims[name] = claims_table(effects, tables, found, regions, own["test"]["alpha"])
        course = None
    contrasts = {
        name: replace(each, tables=each.tables | {CLAIMS: claims[name]})
        for name, each in (result.contrasts or {}).items()
    }
    added = {in_contrast(name, CLAIMS): table for name, table in claims.items()}
    return replace(result, tables=result.tables | added, contrasts=contrasts or None)


def _with_course(
    result: Result, study: Study, runs: list[CleanedRun], progress: bool | None
) -> Result:
    config, hidden = study.config, None if progress is None else not progress
    options, test, draws = config["course"], config["test"], draws_of(config)
    people, made = people_of(study, options, test), dict[int, Draw]()
    cohort, again = (
        align_cohort(runs, config, people),
        partial(raw_runs, study, study.course.inspected),
    )
    levelled, notes = levelled_course(cohort, runs, again, config, test, people)
    course, pulls = cohort.course, Pulls({}, {})

    def draw(numbers: Sequence[int], fit: bool = True) -> None:
        for number in tqdm(numbers, desc="Shifting", unit="fit", disable=hidden, leave=False):
            made[number] = draws.make(course, number, fit)

    def read(numbers: range) -> Iterator[Draw]:
        return (made[number] for number in numbers)

    if options["across_people"]:
        everybody = tqdm(range(len(course.families)), "Each person", disable=hidden, leave=False)
        pulls = Pulls.of(course, levelled, everybody, config)
    draw([number for number in range(len(draws)) if number not in draws.late])
    shifts = shifts_needed(cohort, read, pulls.whole, draws, test["alpha"])
    draw(range(draws.late.start, shifts.made), fit=shifts.fitted == shifts.made)
    records, notes = [run.record for run in runs], [*study.course.notes, *notes]
    tables = course_tables(cohort, read, shifts, pulls, records, config, people, notes)
    if options["across_people"]:
        own = subject_courses(Rows(cohort, options), made[0].measures, pulls.whole)
        tables[COURSE_SUBJECTS] = pd.concat(own, ignore_index=True)
    networks = course_networks(cohort, config["contrast"]["delay_s"])
    return replace(result, tables=result.tables | tables, course=networks)


def _of_contrasts(results: dict[str, Result], settings: Config) -> Result:
    return Result(
        {
            in_contrast(name, stem): table
            for name, each in results.items()
            for stem, table in each.tables.items()
        },
        {run: networks for each in results.values() for run, networks in each.networks.items()},
        {run: table for each in results.values() for run, table in each.betweenness.items()},
        settings,
        results,
    )


def _analyze_contrast(
    study: Study, contrast: str, runs: list[PreparedUnit], progress: bool | None
) -> Result:
    config, part = study.config, study.contrasts[contrast]
    prepared, fits = {run.identity["name"]: run for run in runs}, {}
    hidden = None if progress is None else not progress
    for name in tqdm(prepared, desc="Fitting", unit="run", disable=hidden, leave=False):
        with naming(name):
            fits[name] = fit_unit(prepared[name], config)
    summaries, read = [fit.summary for fit in fits.values()], prepared.__getitem__
    known = study.groups, study.systems, study.covariates
    tables = group_tables(
        summaries, read, part.excluded, config, *known, part.warnings, study.related
    )
    if Model.of(config, study.has_contrast).tests_dynamics:
        fitted = [
            FittedUnit.in_memory(fit, assess_change(read(name))) for name, fit in fits.items()
        ]
        tables |= dynamics_tables(
            fitted, read, config, study.groups, study.covariates, study.related
        )
    networks = {name: fit.networks for name, fit in fits.items()}
    return Result(tables, networks, {name: fit.betweenness for name, fit in fits.items()}, config)
