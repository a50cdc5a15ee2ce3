"""The whole analysis in memory, through the same steps as the workflow."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from threadpoolctl import ThreadpoolController
from tqdm.auto import tqdm

from single.errors import SingleWarning
from single_fmri.check.given_study import GivenStudy, naming, read_study
from single_fmri.networks import Networks
from single_fmri.settings import Config
from single_fmri.settings.contrasts import in_contrast, named_contrasts
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.auto import settle
from single_fmri.steps.change import assess_change
from single_fmri.steps.dynamics_tables import dynamics_tables
from single_fmri.steps.fit import RunFitter, merge_cells
from single_fmri.steps.followed import FollowedRun
from single_fmri.steps.group_tables import group_tables
from single_fmri.steps.outline import follows_time, grid_cells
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
    contrasts : under `contrasts`, each one's own result. Here tables are named like `load/edges`.
    """

    tables: dict[str, pd.DataFrame]
    networks: dict[str, Networks]
    betweenness: dict[str, pd.DataFrame]
    config: Config
    contrasts: Mapping[str, "Result"] | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The group test of betweenness. With several contrasts, a first column names each."""
        if self.contrasts:
            tables = {name: each.table for name, each in self.contrasts.items()}
            return pd.concat(tables, names=["contrast"]).reset_index(0).reset_index(drop=True)
        return self.tables["betweenness"]

    @property
    def warnings(self) -> list[str]:
        """Whatever puts `table` in doubt."""
        if self.contrasts:
            return [
                f"{name}: {text}" for name, each in self.contrasts.items() for text in each.warnings
            ]
        caveats = self.tables["warnings"]
        return caveats.loc[caveats["level"] == "warning", "message"].tolist()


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
    progress: bool | None = None,
) -> Result:
    """Clean, tune and fit every run, and test task against baseline.

    Tables are read by the workflow's rules for files. A dict or a pandas Series is matched by
    its labels, and a list by its order.

    Parameters
    ----------
    series : one DataFrame (volumes, regions) per subject, as a list or a dict by subject ID.
        Listed subjects are "01", "02", ... A subject with several runs has a list of DataFrames,
        or a dict by labels such as "2", "task-rest" or "ses-pre_run-2".
    events : a DataFrame with `onset`, `duration` (seconds) and `trial_type`; None for rest.
    tr : seconds between volumes, or None for the config's.
    confounds : DataFrames under fMRIPrep's column names, arranged as `series`.
        `events`, `tr` and `start_time` may be arranged that way too, where they differ.
    config : the workflow's settings. One that can have no effect draws a `SingleWarning`.
    groups : each subject's group, or a table of participants, to compare the task effect
        between two.
    participants : a DataFrame with a row for each subject, for `test.model` and `test.groups`.
    systems : each region's brain system. Unset, the `network` column of the config's `rois`.
    start_time : seconds from the events' zero to the first volume. Unset, the config's, else 0.
    progress : show a progress bar. By default, in a terminal or a notebook.
    """
    settings = resolve_config(config)
    if groups is not None and settings["test"]["groups"] is None:
        settings["test"]["groups"] = "group"
    others = {"events": events, "tr": tr, "confounds": confounds, "start_time": start_time}
    studies = {
        name: read_study(
            series, others, groups, {**settings, "contrast": contrast}, name, participants, systems
        )
        for name, contrast in named_contrasts(settings).items()
    }
    said = (text for study in studies.values() for text in [*study.warnings, *study.advice])
    for message in dict.fromkeys(said):
        warnings.warn(message, SingleWarning, stacklevel=2)
    if settings["choices"]:
        facts = [each for study in studies.values() for each in study.facts()]
        settings = settle(settings, facts, next(iter(studies.values())).systems)

    # As in the workflow: small products gain nothing from BLAS threads, and could round otherwise.
    with ThreadpoolController().limit(limits=1, user_api="blas"):
        # Every run is cleaned before any is fitted, so that bad input is met early.
        runs = {name: study.clean(settings) for name, study in studies.items()}
        results = {
            name: _analyze_contrast(studies[name], runs[name], settings, progress)
            for name in studies
        }
    if "" in results:
        return results[""]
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
    study: GivenStudy, runs: list[PreparedRun], config: Config, progress: bool | None
) -> Result:
    summaries, followed, networks, betweenness = [], [], {}, {}
    follows = follows_time(config, any(run.quality["n_task"] for run in runs))
    hidden = None if progress is None else not progress
    for run in tqdm(runs, desc="Fitting", unit="run", disable=hidden, leave=False):
        name = run.identity["name"]
        with naming(name):
            summary, networks[name], betweenness[name] = _fit(run, config)
        summaries.append(summary)
        if follows:
            followed.append(_followed(run, summary, networks[name], betweenness[name]))
    known = study.groups, study.systems, study.covariates
    tables = group_tables(summaries, study.excluded, config, *known, study.warnings)
    if follows:
        tables |= dynamics_tables(followed, config, study.groups, study.covariates)
    return Result(tables, networks, betweenness, config)


def _followed(
    run: PreparedRun, summary: RunSummary, networks: Networks, betweenness: pd.DataFrame
) -> FollowedRun:
    return FollowedRun.of(summary, assess_change(run), lambda: networks, lambda: betweenness)


def _fit(run: PreparedRun, config: Config) -> tuple[RunSummary, Networks, pd.DataFrame]:
    widths = score_widths(run, config)
    fitter = RunFitter(run, chosen_width(widths)["h"], config)
    cells = fitter.grid(grid_cells(config))
    best = merge_cells(cells)
    networks = fitter.networks(best.lambda1, best.lambda2)
    summary, table = summarise_run(run, widths, cells, networks, config)
    return summary, networks, table
