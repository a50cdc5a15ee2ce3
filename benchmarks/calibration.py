"""Measure how often the group test misses a hub, and how often it finds what is not there.

    python -m benchmarks.calibration [--jobs 2] [--cohorts 100] [TABLE ...]

Each cohort's outcome is kept under results/calibration, so a stopped run resumes. Delete that
folder after a change to the code.
"""

import argparse
import hashlib
import json
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from scipy.stats import binomtest
from tqdm import tqdm

import single
from single_fmri.files import read_json, write_json
from single_fmri.settings.schema import resolve_config
from single_fmri.simulation.cohorts import HUBS, Scenario, draw_cohort

CACHE = Path("results/calibration")
# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 2_000_000
ANALYSIS_KEYS = (
    *("contrast", "cleaning", "quality", "kernel", "grid", "solver", "network", "test"),
    *("method", "criterion"),
)

CONDITION = {"kernel": {"type": "condition"}}
KERNELS = {"gaussian": {}, "condition": CONDITION}
PAPER = {"preset": "paper"}
ESTIMATORS = {
    f"`{key}: {value}`": {key: value}
    for key, values in (
        ("method", ("gaussian-kernel", "sliding-window", "dcr")),
        ("criterion", ("expected-f", "adaptive")),
    )
    for value in values
}

PLANTED = Scenario(hubs=True)
EVOKED = Scenario(activation=1, response_spread_s=2)
SPIKES = Scenario(spikes=4)
LONG_TASK = Scenario(task_s=73.5)
QUIETER = Scenario(task_gain=0.85)
NULLS = {
    "stationary": Scenario(),
    "evoked responses": EVOKED,
    "motion spikes on task": SPIKES,
    "3:1 task to rest, short rests": Scenario(task_s=36.75, rest_s=12.25),
    "3:1 task to rest, long tasks": LONG_TASK,
    "autocorrelation 0.8": Scenario(autocorrelation=0.8),
    "15% smaller fluctuations on task": QUIETER,
}

Outcome = dict[str, int]


@dataclass(frozen=True)
class Case:
    """One row of a table. `share` scales the number of cohorts."""

    name: str
    scenario: Scenario
    settings: dict[str, Any] = field(default_factory=dict)
    share: float = 1.0


def _changed(name: str, scenario: Scenario, section: str, key: str, value: Any) -> Case:
    written = json.dumps(value).strip('"')
    return Case(f"{name}, `{section}.{key}: {written}`", scenario, {section: {key: value}}, 0.3)


TABLES = {
    "power": [
        Case("defaults", PLANTED),
        Case("condition kernel", PLANTED, CONDITION),
        Case("`paper` preset", PLANTED, PAPER, 0.3),
    ],
    "nulls": [
        Case(f"{name}; {kernel}", scenario, settings)
        for name, scenario in NULLS.items()
        for kernel, settings in KERNELS.items()
    ],
    "limits": [
        *(
            Case(f"0.3 mm tremor on task; {kernel}", Scenario(tremor_mm=0.3), settings, 0.3)
            for kernel, settings in KERNELS.items()
        ),
        _changed("evoked responses", EVOKED, "cleaning", "evoked", "none"),
        _changed("motion spikes", SPIKES, "cleaning", "censor_fd_mm", None),
        _changed("smaller fluctuations", QUIETER, "cleaning", "standardize", "run"),
        Case(
            "long tasks; condition, `kernel.balance: false`",
            LONG_TASK,
            {"kernel": {"type": "condition", "balance": False}},
            0.3,
        ),
    ],
    "choices": [
        Case("planted, defaults", PLANTED, share=0.3),
        _changed("planted", PLANTED, "kernel", "correlation", False),
        _changed("planted", PLANTED, "network", "weighted", False),
        _changed("planted", PLANTED, "cleaning", "evoked", "fir"),
        _changed("planted", PLANTED, "cleaning", "confounds", "motion24"),
    ],
    "atlas-nulls": [
        Case(f"72 regions, long tasks; {kernel}", replace(LONG_TASK, regions=72), settings, 0.5)
        for kernel, settings in KERNELS.items()
    ],
    "atlas-power": [
        Case(f"{regions} regions; {kernel}", replace(PLANTED, regions=regions), settings, share)
        for regions, share in ((36, 0.2), (72, 0.15), (144, 0.06))
        for kernel, settings in KERNELS.items()
    ],
    "other-power": [Case(name, PLANTED, settings, 0.3) for name, settings in ESTIMATORS.items()],
    "other-nulls": [
        Case(f"{name}; {null}", scenario, settings)
        for name, settings in ESTIMATORS.items()
        for null, scenario in (("stationary", Scenario()), ("long tasks", LONG_TASK))
    ],
}


def outcome(task: tuple[Case, int]) -> Outcome:
    """Analyse a case's n-th cohort. A scenario has the same seeds for any settings and regions."""
    case, number = task
    scenario = json.dumps({k: v for k, v in asdict(case.scenario).items() if k != "regions"})
    config = dict(resolve_config(case.settings))
    settings = {name: config[name] for name in ANALYSIS_KEYS}
    key = json.dumps([asdict(case.scenario), settings], sort_keys=True)
    path = CACHE / hashlib.sha256(key.encode()).hexdigest()[:16] / f"{number}.json"
    if not path.exists():
        cohort = draw_cohort(case.scenario, FIRST_SEED + zlib.crc32(scenario.encode()) + number)
        groups = ["ab"[subject % 2] for subject in range(case.scenario.subjects)]
        result = single.analyze(**vars(cohort), config=config, groups=groups, progress=False)
        found = {
            name: int(result.tables[name]["significant"].any())
            for name in ("betweenness", "strength", "edges", "betweenness_groups")
        }
        hubs = result.table.set_index("roi").loc[HUBS].query("significant and difference > 0")
        caveats = result.tables["warnings"]
        warned = caveats["topic"].isin(["motion", "validity"]).any()
        write_json(path, found | {"hubs": len(hubs), "warned": int(warned)})
    return read_json(path)


def rate(count: int, total: int) -> str:
    """Format a share with its exact 95% binomial interval."""
    low, high = binomtest(count, total).proportion_ci()
    return f"{count}/{total}, {round(100 * count / total, 1):g}% ({100 * low:.0f}–{100 * high:.0f})"


def _share_of(key: str, per_cohort: int = 1) -> Callable[[list[Outcome]], str]:
    return lambda outcomes: rate(sum(each[key] for each in outcomes), per_cohort * len(outcomes))


POWER_COLUMNS = {"Hubs found": _share_of("hubs", len(HUBS))}
NULL_COLUMNS = {
    "Betweenness": _share_of("betweenness"),
    "Strength": _share_of("strength"),
    "Edges": _share_of("edges"),
    "Between groups": _share_of("betweenness_groups"),
    "Warned": _share_of("warned"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; default all")
    parser.add_argument("--cohorts", type=int, default=100, help="for each null case")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"no table named {', '.join(unknown)}")
    with Pool(arguments.jobs) as pool:
        for table in arguments.tables or TABLES:
            columns = POWER_COLUMNS if TABLES[table][0].scenario.hubs else NULL_COLUMNS
            print(f"\n| Case | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
            for case in TABLES[table]:
                tasks = [(case, n) for n in range(max(round(case.share * arguments.cohorts), 1))]
                outcomes = list(tqdm(pool.imap(outcome, tasks), case.name, len(tasks), leave=False))
                cells = [column(outcomes) for column in columns.values()]
                print(f"| {case.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
