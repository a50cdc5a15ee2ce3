"""Every measure in real experiments, beside the same on plain correlations.

    python -m benchmarks.real_experiments [CONTRAST ...]

A cell has the agreement between halves of the cohort, and the rows that pass within their family.
Heat needs ../shared, and the others the copies that `benchmarks.public_cohorts` describes.
"""

import sys
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import single
from benchmarks import dmt, example, public_cohorts, real_data
from benchmarks.plain_correlations import correlation_tables, run_correlations
from benchmarks.public_cohorts import DMT, DMT_MAPS, DMT_TR, SONG, SONG_TR, song_runs
from single.measures import MEASURES
from single_fmri.settings.schema import resolve_config

EVERY_FAMILY = [name for name in MEASURES if name != "betweenness"]
# On plain correlations, these are the measures of the sparse networks.
_SAME_AS = {"correlation_flow": "flow", "correlations": "edges"}


class Experiment(NamedTuple):
    """The `arguments` of `single.analyze`, and each person's `plain` correlations."""

    arguments: dict[str, Any]
    plain: list[np.ndarray]


def _in_two_runs(
    task: Mapping[str, pd.DataFrame], baseline: Mapping[str, pd.DataFrame], tr: float, **more: Any
) -> Experiment:
    series = {name: {"task-a": run, "task-b": baseline[name]} for name, run in task.items()}
    config = {"contrast": {"by": "task", "task": ["a"], "baseline": ["b"]}}
    plain = [np.array([run.corr() for run in own.values()]) for own in series.values()]
    return Experiment({"series": series, "events": None, "tr": tr, "config": config, **more}, plain)


def against_rest(run: str, step: int = 1) -> Experiment | None:
    if public_cohorts.is_absent(run, SONG):
        return None
    task, rest = (
        {name: pd.DataFrame(x[:, ::step]).add_prefix("r") for name, x in song_runs(each).items()}
        for each in (run, "rest1")
    )
    return _in_two_runs(task, rest, SONG_TR)


def under_dmt() -> Experiment | None:
    if public_cohorts.is_absent("DMT", DMT, DMT_MAPS):
        return None
    drug, placebo = (dmt.series_of(each, dmt.MINUTES["after"]) for each in ("DMT", "PCB"))
    return _in_two_runs(drug, placebo, DMT_TR, systems=dmt.regions()["network"].to_dict())


def in_heat() -> Experiment | None:
    if real_data.is_absent("heat"):
        return None
    series, events, confounds = example.read_runs(example.ALL_RUNS)
    config, plain = resolve_config(example.CONFIG), []
    for name, own in series.items():
        runs = [
            (x.drop(columns=config["extraction"]["drop_rois"]), events[name][k], confounds[name][k])
            for k, x in own.items()
        ]
        plain.append(np.mean([run_correlations(*run, example.TR, config) for run in runs], axis=0))
    arguments = {"series": series, "events": events, "tr": example.TR, "confounds": confounds}
    return Experiment(arguments | {"config": example.CONFIG}, plain)


CONTRASTS = {
    "DMT": under_dmt,
    "Attention": lambda: against_rest("gradCPTface"),
    "Attention-100": lambda: against_rest("gradCPTface", step=2),
    "Sitcom": lambda: against_rest("sitcomep1"),
    "Heat": in_heat,
}


def cells(experiment: Experiment) -> dict[str, str]:
    config = experiment.arguments["config"] | {
        "preset": "auto-2",
        "test": {"families": EVERY_FAMILY},
    }
    result = single.analyze(**experiment.arguments | {"config": config}, progress=False)
    systems = result.tables["region_systems"].set_index("roi")["system"].to_dict()
    plain = correlation_tables(experiment.plain, list(systems), systems, result.config)

    def cell(tables: Mapping[str, pd.DataFrame], name: str) -> str:
        agreement = tables["reliability"].set_index("family").loc[name, "agreement"]
        return f"{agreement:.2f}, {tables[name]['significant'].sum():,}"

    return {
        name: f"{cell(result.tables, name)} ({cell(plain, _SAME_AS.get(name, name))})"
        for name in MEASURES
    }


def main() -> None:
    warnings.simplefilter("ignore")
    if unknown := set(sys.argv[1:]) - set(CONTRASTS):
        sys.exit(f"No contrast is named {', '.join(unknown)}. Choose from {', '.join(CONTRASTS)}.")
    columns = {name: cells(x) for name in sys.argv[1:] or CONTRASTS if (x := CONTRASTS[name]())}
    print(f"| Measure | {' | '.join(columns)} |\n|---{'|--:' * len(columns)}|")
    for name in MEASURES if columns else ():
        print(f"| `{name}` | {' | '.join(column[name] for column in columns.values())} |")


if __name__ == "__main__":
    main()
