"""The whole analysis in memory, through the same steps as the workflow."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController
from tqdm.auto import tqdm

from single.errors import InputError
from single_fmri.inputs.confound_files import normalise_confounds
from single_fmri.networks import Networks
from single_fmri.settings import Config
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.clean import ExcludedRunError, clean_run
from single_fmri.steps.fit import RunFitter, merge_cells
from single_fmri.steps.group_tables import group_tables
from single_fmri.steps.outline import grid_cells
from single_fmri.steps.prepared import PreparedRun
from single_fmri.steps.summary import RunSummary, summarise_run
from single_fmri.steps.width import chosen_width, score_widths


@dataclass(frozen=True)
class Result:
    """What `analyze` found.

    Attributes
    ----------
    tables : every table that the workflow writes to `group/`, by file stem.
    networks, betweenness : each run's networks and betweenness table, by run name.
    config : the settings, with defaults filled in.
    """

    tables: dict[str, pd.DataFrame]
    networks: dict[str, Networks]
    betweenness: dict[str, pd.DataFrame]
    config: Config

    @property
    def table(self) -> pd.DataFrame:
        """The group test of betweenness."""
        return self.tables["betweenness"]

    @property
    def warnings(self) -> list[str]:
        """Whatever puts `table` in doubt."""
        caveats = self.tables["warnings"]
        return caveats.loc[caveats["level"] == "warning", "message"].tolist()


def analyze(
    series: Any,
    events: Any,
    tr: Any,
    confounds: Any = None,
    config: Mapping[str, Any] | None = None,
    *,
    groups: Sequence[str] | Mapping[str, str] | None = None,
    progress: bool | None = None,
) -> Result:
    """Clean, tune and fit every run, and test task against baseline.

    Parameters
    ----------
    series : one DataFrame (volumes, regions) per subject, as a list or a dict by subject ID.
        A subject with several runs has a list of DataFrames. Listed subjects are "01", "02", ...
    events : a DataFrame with `onset`, `duration` (seconds) and `trial_type`; None for rest.
    tr : seconds between volumes.
    confounds : DataFrames under fMRIPrep's column names, arranged as `series`.
        `events` and `tr` may be arranged that way too, where they differ.
    config : the workflow's settings. Those about files and jobs have no effect.
    groups : each subject's group, to compare the task effect between two.
    progress : show a progress bar. By default, in a terminal or a notebook.
    """
    settings = resolve_config(config)
    if groups is not None and settings["test"]["groups"] is None:
        settings["test"]["groups"] = "group"
    subjects = _subject_ids(series)
    runs, excluded = _prepare(subjects, series, events, tr, confounds, settings)
    labels = {}
    if groups is not None:
        given = zip(subjects, _spread("groups", groups, subjects), strict=True)
        labels = {subject: str(label) for subject, label in given if not pd.isna(label)}

    summaries, networks, betweenness = [], {}, {}
    hidden = None if progress is None else not progress
    # As in the workflow: small products gain nothing from BLAS threads, and could round otherwise.
    with ThreadpoolController().limit(limits=1, user_api="blas"):
        for run in tqdm(runs, desc="Fitting", unit="run", disable=hidden, leave=False):
            name = run.identity["name"]
            try:
                summary, networks[name], betweenness[name] = _fit(run, settings)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            summaries.append(summary)
    tables = group_tables(summaries, excluded, settings, labels)
    return Result(tables, networks, betweenness, settings)


def _fit(run: PreparedRun, config: Config) -> tuple[RunSummary, Networks, pd.DataFrame]:
    widths = score_widths(run, config)
    fitter = RunFitter(run, chosen_width(widths)["h"], config)
    cells = fitter.grid(grid_cells(config))
    best = merge_cells(cells)
    networks = fitter.networks(best.lambda1, best.lambda2)
    summary, table = summarise_run(run, widths, cells, networks, config)
    return summary, networks, table


def _prepare(
    subjects: list[str], series: Any, events: Any, tr: Any, confounds: Any, config: Config
) -> tuple[list[PreparedRun], list[dict[str, str]]]:
    """Clean every run before fitting any, so that bad input is met early."""
    runs: list[PreparedRun] = []
    excluded = []
    unmatched = set(config["exclude"])
    given = {"series": series, "events": events, "tr": tr, "confounds": confounds}
    for identity, inputs in _each_run(subjects, given):
        name, subject = identity["name"], identity["subject"]
        if listed := {name, subject, f"sub-{subject}"} & set(config["exclude"]):
            unmatched -= listed
            excluded.append(identity | {"reason": "listed under `exclude`"})
            continue
        try:
            table = _series_table(inputs["series"], runs[0].roi_names if runs else None)
            nuisance = inputs["confounds"]
            if nuisance is not None:
                nuisance = normalise_confounds(pd.DataFrame(nuisance), "confounds")
            seconds = _checked_tr(inputs["tr"])
            trials = None if inputs["events"] is None else pd.DataFrame(inputs["events"])
            runs.append(clean_run(identity, table, trials, nuisance, seconds, config)[0])
        except ExcludedRunError as reason:
            excluded.append(identity | {"reason": str(reason)})
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if unmatched:
        raise InputError(f"`exclude` lists {', '.join(sorted(unmatched))}: no such subject or run.")
    if not runs:
        reasons = "\n".join(f"{run['name']}: {run['reason']}" for run in excluded)
        raise InputError(f"every run is excluded.\n{reasons}")
    return runs, excluded


def _subject_ids(series: Any) -> list[str]:
    if isinstance(series, Mapping) and series:
        return [_subject_id(key) for key in series]
    if isinstance(series, list | tuple) and series:
        digits = max(2, len(str(len(series))))
        return [f"{number:0{digits}d}" for number in range(1, len(series) + 1)]
    raise InputError("series must be a list or a dict with one table for each subject.")


def _subject_id(key: Any) -> str:
    return re.sub("^sub-", "", str(key))


def _spread(argument: str, value: Any, keys: Sequence[str], unit: str = "subject") -> list[Any]:
    """Return one item of `value` for each key; a single item serves all."""
    if isinstance(value, Mapping):
        by_key = {_subject_id(key): item for key, item in value.items()}
        if missing := [key for key in keys if key not in by_key]:
            raise InputError(f"{argument} has no entry for {unit} {missing[0]}.")
        return [by_key[key] for key in keys]
    if isinstance(value, list | tuple) or np.ndim(value) == 1:
        if len(value) != len(keys):
            raise InputError(f"{argument} has {len(value)} entries for {len(keys)} {unit}s.")
        return list(value)
    if argument == "confounds" and value is not None and len(keys) > 1:
        raise InputError(f"confounds must hold one table for each {unit}, not one for all.")
    return [value] * len(keys)


def _each_run(
    subjects: list[str], given: Mapping[str, Any]
) -> Iterator[tuple[dict[str, str], dict[str, Any]]]:
    by_subject = {name: _spread(name, value, subjects) for name, value in given.items()}
    for index, subject in enumerate(subjects):
        tables = by_subject["series"][index]
        several = isinstance(tables, list | tuple)
        numbers = [str(number + 1) for number in range(len(tables))] if several else [""]
        if not numbers:
            raise InputError(f"series holds no run for sub-{subject}.")
        by_run = {name: _spread(name, by_subject[name][index], numbers, "run") for name in given}
        for place, number in enumerate(numbers):
            name = f"sub-{subject}" + (f"_run-{number}" if number else "")
            identity = {"name": name, "subject": subject, "session": "", "run": number}
            yield identity, {argument: items[place] for argument, items in by_run.items()}


def _series_table(series: Any, roi_names: list[str] | None) -> pd.DataFrame:
    """Return numeric series with their columns in the order of `roi_names`."""
    if np.ndim(series) != 2 or np.shape(series)[1] < 2:
        raise InputError(f"series must be (volumes, 2 or more regions); got {np.shape(series)}.")
    table = pd.DataFrame(series)
    names = [str(name) for name in table.columns]
    if len(set(names)) < len(names):
        raise InputError(f'two regions are named "{max(names, key=names.count)}".')
    try:
        table = pd.DataFrame(table.to_numpy(dtype=float), columns=names)
    except (TypeError, ValueError) as error:
        raise InputError(f"series must hold numbers ({error}).") from None
    if roi_names is None or roi_names == names:
        return table
    if odd := set(names) ^ set(roi_names):
        raise InputError(f"the regions differ from the first run's in {', '.join(sorted(odd))}.")
    return table[roi_names]


def _checked_tr(tr: Any) -> float:
    if not isinstance(tr, int | float | np.number) or not 0 < tr <= 30:
        raise InputError(f"tr must be in seconds, above 0 and at most 30; got {tr!r}.")
    return float(tr)
