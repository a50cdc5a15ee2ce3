"""False findings and power of separate runs and of `test.model`, on real resting scans.

`python -m benchmarks.designs [runs] [model] [power] [--cohorts 200]`. Cohorts have 18 regions.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import resample

import single
from benchmarks.added_effects import RestingCohort, TooFewScansError, lacks_scans

FIRST_SEED = 15_000
FAMILIES = [
    "betweenness",
    "flow",
    "strength",
    "connectivity",
    "integration",
    "correlations",
    "overall",
]
SETTINGS = {"families": FAMILIES[1:-1], "permutations": 1000}
SHORT_VOLUMES = 100
GROUP_SIZES = (20, 12, 8)

# For each row of the printed table, each family's share of findings in one cohort.
Outcome = dict[str, list[float]]


def separate_runs(seed: int, *, gain: float = 0.0, differs: str = "length") -> Outcome:
    """Cut each scan in two. The short part comes first in half the subjects, and is the task."""
    cohort, rng = RestingCohort.in_blocks(seed), np.random.default_rng(seed)
    change = np.eye(len(cohort.correlations)) + cohort.hub_change(gain)
    series, confounds, trs = [], [], []
    for number, (scan, motion) in enumerate(zip(cohort.series, cohort.confounds, strict=True)):
        short = np.arange(len(scan)) < SHORT_VOLUMES
        short = short if number % 2 else short[::-1]
        task, jolts, tr = scan[short].to_numpy() @ change, motion[short].fillna(0), cohort.tr
        if differs == "TR":
            task, tr = resample(task, 2 * SHORT_VOLUMES), tr / 2
            jolts = jolts.loc[jolts.index.repeat(2)]
        if differs == "censoring":
            jolts.iloc[rng.choice(SHORT_VOLUMES, SHORT_VOLUMES // 5, replace=False)] = 0.6
        series.append({"a": pd.DataFrame(task, columns=scan.columns), "b": scan[~short]})
        confounds.append({"a": jolts, "b": motion[~short].fillna(0)})
        trs.append({"a": tr, "b": cohort.tr})
    config = {
        "preset": "auto-2",
        "contrast": {"by": "run", "task": ["a"], "baseline": ["b"]},
        "cleaning": {"confounds": "none"},
        "test": SETTINGS,
    }
    tables = single.analyze(series, None, trs, confounds, config, progress=False).tables
    name = f"Two runs of unequal {differs}" + (f", gain {gain:g}" if gain else "")
    return {name: [_share(tables[family], cohort.with_hubs(gain).hubs) for family in FAMILIES]}


def modelled(seed: int, gains: np.ndarray, people: pd.DataFrame, model: str) -> pd.DataFrame:
    """Give each subject the hubs by their own gain; return every family's table of the model."""
    plain = RestingCohort.in_blocks(seed, people=len(gains))
    scans = zip(plain.series, plain.with_hubs(1).series, gains, strict=True)
    series = [before + gain * (after - before) for before, after, gain in scans]
    config = {"preset": "auto-2", "test": SETTINGS | {"model": model}}
    tables = single.analyze(
        series, plain.events, plain.tr, plain.confounds, config, participants=people, progress=False
    ).tables
    return pd.concat({family: tables[f"{family}_model"] for family in FAMILIES})


def _people(rng: np.random.Generator) -> pd.DataFrame:
    n = sum(GROUP_SIZES)
    cause = rng.permutation(n) % 2
    return pd.DataFrame(
        {
            "random": rng.standard_normal(n),
            "group": rng.permutation(np.repeat(list("abc"), GROUP_SIZES)),
            "cause": cause,
            "companion": cause + 0.5 * rng.standard_normal(n),
        }
    )


def null_terms(seed: int) -> Outcome:
    """Half the subjects get the hubs. The model holds that cause, and three idle terms."""
    people = _people(np.random.default_rng(seed))
    table = modelled(seed, people["cause"].to_numpy(), people, "random + group + companion + cause")
    rows = {
        "A random covariate": "random",
        "Three random groups of 20, 12 and 8": "group",
        "A covariate that correlates 0.7 with a true cause": "companion",
    }
    return {name: _shares(table, term, []) for name, term in rows.items()}


def real_terms(seed: int) -> Outcome:
    rng = np.random.default_rng(seed)
    people, hubs = _people(rng), ["ROI001", "ROI002"]
    people["score"] = rng.uniform(0, 1, len(people))
    by_score = modelled(seed, people["score"].to_numpy(), people, "score")
    by_group = modelled(seed, 1.0 * (people["group"] == "b").to_numpy(), people, "group")
    return {
        "A score that sets the gain, from 0 to 1": _shares(by_score, "score", hubs),
        "Gain 1 in the group of 12 alone": _shares(by_group, "group", hubs),
    }


def _shares(tables: pd.DataFrame, term: str, hubs: list[str]) -> list[float]:
    own = tables[tables["term"] == term]
    return [_share(own.loc[[family]].dropna(axis=1, how="all"), hubs) for family in FAMILIES]


def _share(table: pd.DataFrame, hubs: list[str]) -> float:
    """The share of the hubs that were found, where rows are regions; else any finding."""
    if hubs and "roi" in table:
        return float(table.loc[table["roi"].isin(hubs), "significant"].mean())
    return float(table["significant"].any())


# Each case, and its share of `--cohorts`.
PARTS: dict[str, list[tuple[Callable[[int], Outcome], float]]] = {
    "runs": [
        (separate_runs, 1),
        (partial(separate_runs, differs="TR"), 1),
        (partial(separate_runs, differs="censoring"), 1),
    ],
    "model": [(null_terms, 1)],
    "power": [(partial(separate_runs, gain=0.5), 0.1), (real_terms, 0.1)],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--cohorts", type=int, default=200)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is named {', '.join(sorted(unknown))}")
    if lacks_scans("designs"):
        return
    warnings.simplefilter("ignore")
    print(f"| Case | Cohorts | {' | '.join(FAMILIES)} |\n|---{'|--:' * (len(FAMILIES) + 1)}|")
    for part in arguments.parts or PARTS:
        for case, share in PARTS[part]:
            count = max(round(share * arguments.cohorts), 1)
            try:
                outcomes = [case(FIRST_SEED + number) for number in range(count)]
            except TooFewScansError as error:
                print(f"Skipped a case of `{part}`: {error}.")
                continue
            for name in outcomes[0]:
                means = np.mean([outcome[name] for outcome in outcomes], axis=0)
                cells = " | ".join(f"{round(100 * mean, 1):g}%" for mean in means)
                print(f"| {name} | {count} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
