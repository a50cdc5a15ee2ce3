"""Our `correlations` and `edges` beside what labs use: `python -m benchmarks.rivals`.

Rivals get a t test on each pair of regions, and Benjamini and Hochberg's correction. It needs
../shared.
"""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import single
from benchmarks import example
from benchmarks.added_effects import RestingCohort
from benchmarks.real_data import DATA, is_absent
from benchmarks.rival_methods import RIVALS, Design
from single.group import split_half_agreement, subset_means
from single_fmri.settings.schema import resolve_config

FIRST_SEED, NULL_COHORTS, MODULE = 5_000_000, 60, 25
A_AGAINST_B = {"task": ["Task_A"], "baseline": ["Task_B"]}
OURS = ("correlations", "edges")


class Found(NamedTuple):
    """Each pair's corrected p and change, and how well two halves agree on the changes."""

    p_fdr: np.ndarray
    change: np.ndarray
    halves: float


def compared(
    series: dict, events: dict, tr: float, contrast: dict, **more: Any
) -> dict[str, Found]:
    """`series` and `events` have each subject's runs by name."""
    test = {"families": OURS, "correction": "fdr", "permutations": 100}
    config = {
        "preset": "auto-2",
        "contrast": contrast,
        "test": test,
        "cleaning": {"confounds": "none"},
    }
    tables = single.analyze(series, events, tr, config=config, progress=False, **more).tables
    halves = tables["reliability"].set_index("family")["agreement"]
    found = {
        f"Our `{name}`": Found(
            tables[name]["p_fdr"].to_numpy(), tables[name]["difference"].to_numpy(), halves[name]
        )
        for name in OURS
    }
    whole, designs, runs, owners = resolve_config(config)["contrast"], dict[int, Design](), [], []
    for subject, own in series.items():
        for name, x in own.items():
            timing = events[subject][name]
            design = designs.setdefault(id(timing), Design(timing, len(x), tr, whole))
            runs.append((stats.zscore(x.to_numpy(dtype=float)), design))
            owners.append(subject)
    for name, method in RIVALS.items():
        by_run = method(runs)[:, *np.triu_indices(runs[0][0].shape[1], 1)]
        changes = pd.DataFrame(by_run).groupby(owners).mean().to_numpy()
        if np.isfinite(changes).all():
            p = stats.false_discovery_control(stats.ttest_1samp(changes, 0).pvalue)
            agreement = np.median(split_half_agreement(changes, subset_means, 100, 0))
            found[name] = Found(p, changes.mean(axis=0), float(agreement))
    return found


def _one_run_each(series: Any, events: pd.DataFrame) -> tuple[dict, dict]:
    runs = {f"{k:03d}": {"1": pd.DataFrame(x).add_prefix("r")} for k, x in enumerate(series)}
    return runs, {subject: {"1": events} for subject in runs}


def on_simulation(design: str, level: float) -> dict[str, str]:
    """A change counts as found only in its true direction."""
    series = np.load(DATA / "tmfc" / f"{design}_coactivated.npy").astype(float)
    events = pd.read_csv(DATA / "tmfc" / f"{design}_events.tsv", sep="\t")
    by_modules = np.array([[0, 1, 0, -1], [0, 0, -1, 0], [0, 0, 0, 1], [0, 0, 0, 0]])
    a, b = np.triu_indices(series.shape[2], 1)
    truth, cells = by_modules[a // MODULE, b // MODULE], {}
    for name, each in compared(*_one_run_each(series, events), 2.0, A_AGAINST_B).items():
        passed = each.p_fdr <= level
        sensitivity = (passed & (np.sign(each.change) == truth))[truth != 0].mean()
        cells[name] = f"{100 * sensitivity:.0f} / {100 * (~passed)[truth == 0].mean():.1f}"
    return cells


def on_heat() -> Iterator[dict[str, str]]:
    series, events, confounds = example.read_runs(example.ALL_RUNS)
    unusable = example.CONFIG["extraction"]["drop_rois"]
    series = {s: {k: x.drop(columns=unusable) for k, x in own.items()} for s, own in series.items()}
    found = compared(series, events, example.TR, example.CONFIG["contrast"], confounds=confounds)
    yield {name: f"{(each.p_fdr <= 0.05).sum():,}" for name, each in found.items()}
    yield {name: f"{each.halves:.2f}" for name, each in found.items()}


def on_activation_alone() -> dict[str, str]:
    outcomes = []
    for seed in range(FIRST_SEED, FIRST_SEED + NULL_COHORTS):
        cohort = RestingCohort.in_blocks(seed).in_rapid_trials().activated()
        runs = _one_run_each(cohort.series, cohort.events)
        found = compared(*runs, cohort.tr, {"task": ["a"], "baseline": ["b"]})
        outcomes.append({name: each.p_fdr.min() <= 0.05 for name, each in found.items()})
    return {
        str(name): f"{100 * share:.0f}" for name, share in pd.DataFrame(outcomes).mean().items()
    }


def main() -> None:
    if is_absent("the rivals"):
        return
    warnings.simplefilter("ignore")
    columns = [on_simulation("blocks", 0.0005), on_simulation("trials", 0.05), *on_heat()]
    columns.append(on_activation_alone())
    print("| Method | Blocks | Trials | Heat: pairs | Heat: halves | False findings |")
    print(f"|---{'|--:' * len(columns)}|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(column.get(name, '') for column in columns)} |")


if __name__ == "__main__":
    main()
