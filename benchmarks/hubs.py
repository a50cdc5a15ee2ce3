"""False findings and named hubs of the families that `auto-2` tests, with systems from the data.

    python -m benchmarks.hubs [--jobs 2] [--cohorts 100] [TABLE ...]

Outcomes are kept as those of `benchmarks.calibration` are. Every table needs resting scans.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import single
from benchmarks.added_effects import RestingCohort, source_of_scans
from benchmarks.outcomes import ALPHA, Outcome, Row, print_tables
from single_fmri.analysis import Result
from single_fmri.answers import answer
from single_fmri.answers.hubs import new_hubs
from single_fmri.families import BROAD, hub_families
from single_fmri.steps.group.claims import claimed, rises

# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 31_000_000
FAMILIES = ("connectivity", "integration", "links", "correlation_systems")
PATIENTS, PEOPLE = 8, 24
_STRETCH_S = 30.0
_SHORT_BLOCKS: dict[str, Any] = {"task_s": 12.5, "rest_s": 25}
_DESIGNS: dict[str, dict[str, Any]] = {
    "short uneven blocks": _SHORT_BLOCKS,
    "two networks in short blocks": _SHORT_BLOCKS,
    "long task": {"task_s": 45, "rest_s": 15},
}


def _two_networks(cohort: RestingCohort) -> RestingCohort:
    return replace(cohort.unevenly_activated(), seed=cohort.seed + 10**6).unevenly_activated()


_NULLS: dict[str, Callable[[RestingCohort], RestingCohort]] = {
    "blocks": lambda cohort: cohort,
    "uneven activation": lambda cohort: cohort.unevenly_activated(),
    "rapid trials": lambda cohort: cohort.in_rapid_trials().activated(),
    "censored groups": lambda cohort: cohort.restless(PATIENTS),
    "censored groups, all with hubs": lambda cohort: cohort.with_hubs(0.5).restless(PATIENTS),
    "fading activation": lambda cohort: cohort.unevenly_activated(size=3, spread=0, fade=0.5),
    "short uneven blocks": lambda cohort: cohort.unevenly_activated(),
    "two networks in short blocks": _two_networks,
    "long task": lambda cohort: cohort,
}


def _analysed(cohort: RestingCohort, groups: Any = None, **test: Any) -> Result:
    warnings.simplefilter("ignore")
    config: dict[str, Any] = {"preset": "auto-2", "test": {"permutations": 1000, **test}}
    if isinstance(cohort.events, pd.DataFrame) and "a" in set(cohort.events["trial_type"]):
        config["contrast"] = {"task": ["a"], "baseline": ["b"]}
    return single.analyze(**cohort.arguments, config=config, groups=groups, progress=False)


@dataclass(frozen=True)
class Null:
    """Where there are groups, the families are those of their comparison."""

    kind: str
    regions: int

    def __call__(self, seed: int) -> Outcome:
        seed += 1000 * (self.regions + 1000 * list(_NULLS).index(self.kind))
        design = _DESIGNS.get(self.kind, {})
        cohort = _NULLS[self.kind](RestingCohort.in_blocks(seed, self.regions, PEOPLE, **design))
        groups = ["ab"[k < PATIENTS] for k in range(PEOPLE)] if "groups" in self.kind else None
        result, ending = _analysed(cohort, groups), "_groups" if groups else ""
        tables = result.tables
        if lacking := [name for name in FAMILIES if name not in tables]:
            tables = tables | _analysed(cohort, groups, families=lacking).tables
        found = {name: tables[name + ending]["significant"].any() for name in FAMILIES}
        said = answer(result.tables, result.config)
        found["headline"] = said.finds_change
        if groups:
            found["groups differ"] = said.said("effect_groups").startswith("Yes")
        if cohort.hubs:
            del found["headline"]
        return {name: float(value) for name, value in found.items()}


@dataclass(frozen=True)
class Named:
    """The share of the added hubs that the headline names, and that each measure claims."""

    regions: int
    gain: float = 0.5

    def __call__(self, seed: int) -> Outcome:
        cohort = RestingCohort.in_blocks(seed, self.regions).with_hubs(self.gain)
        result = _analysed(cohort)
        headline = answer(result.tables, result.config).headline
        outcome = {"named": float(np.mean([hub in headline for hub in cohort.hubs]))}
        for name in hub_families(result.tables, self.regions):
            table = result.tables[name]
            rose = table.loc[claimed(table, ALPHA) & rises(table), "roi"]
            outcome[name] = float(np.isin(cohort.hubs, rose).mean())
        return outcome | {"regions_n": len(new_hubs(result.tables, ALPHA).rois)}


@dataclass(frozen=True)
class Artefact:
    """One signal of this `size` joins all regions on task, and no connection changes.

    Without a size, the scans are untouched, and each person's most restless blocks are the task.
    """

    size: float | None = None

    def __call__(self, seed: int) -> Outcome:
        cohort = RestingCohort.in_blocks(seed, 60)
        if self.size:
            tables = _analysed(cohort.with_global_signal(self.size)).tables
        else:
            events: Any = [_restless_blocks(own, cohort.times) for own in cohort.confounds]
            tables = _analysed(replace(cohort, events=events)).tables
        outcome = {f"100 × rise of {x}_n": 100 * tables[x]["difference"].mean() for x in BROAD}
        motion = tables["quality"]["mean_fd_task"] - tables["quality"]["mean_fd_baseline"]
        outcome["100 × rise of motion_n"] = 100 * motion.mean()
        outcome["a hub is claimed"] = bool(new_hubs(tables, ALPHA).rois)
        warned = tables["warnings"].query("level == 'warning'")["topic"]
        outcome |= {f"{x} warning": (warned == x).any() for x in ("global signal", "motion")}
        outcome["claimed without one"] = outcome["a hub is claimed"] and not (
            outcome["global signal warning"] or outcome["motion warning"]
        )
        return {name: float(value) for name, value in outcome.items()}


def _restless_blocks(confounds: pd.DataFrame, times: np.ndarray) -> pd.DataFrame:
    """Mark the half of the stretches with the most motion. Their labels come 5 s after onset."""
    motion = confounds["framewise_displacement"].groupby(times // _STRETCH_S).mean()
    onsets = _STRETCH_S * motion.index[motion > motion.median()].to_numpy() - 5
    return pd.DataFrame({"onset": onsets, "duration": _STRETCH_S, "trial_type": "task"})


_KINDS = list(_NULLS)
TABLES = {
    "nulls": [
        Row(f"{kind}, {p} regions", Null(kind, p))
        for kind in _KINDS[:4]
        for p in (18, 120)
        if p > 18 or kind not in ("blocks", "rapid trials")  # `benchmarks.calibration` has those.
    ],
    "harder-nulls": [Row(f"{kind}, 60 regions", Null(kind, 60), 0.6) for kind in _KINDS[4:]],
    "named": [Row(f"{p} regions", Named(p), 0.4, is_null=False) for p in (18, 60, 120)],
    "artefacts": [
        *(Row(f"A global signal of {x:g}", Artefact(x), 0.1, is_null=False) for x in (0.25, 0.5)),
        *[Row("Real head motion", Artefact(), 0.1, is_null=False)] * (source_of_scans() != "Song"),
    ],
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, set(TABLES), FIRST_SEED, cohorts=100)
