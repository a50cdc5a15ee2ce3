"""Measure how often the group test misses a hub, and how often it finds what is not there.

    python -m benchmarks.calibration [--jobs 2] [--cohorts 100] [TABLE ...]

Each cohort's outcome is kept under results/calibration, so a stopped run resumes. Delete that
folder after a change to the code. Tables on real scans need resting scans; see `added_effects`.
"""

import json
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

import single
from benchmarks.calibration_cohorts import Activated, RealScans, Simulated, Sized, Staggered
from benchmarks.outcomes import Outcome, Row, print_tables
from benchmarks.plain_correlations import correlation_tables, run_correlations
from single_fmri.answers import answer
from single_fmri.families import BROAD
from single_fmri.settings.schema import resolve_config
from single_fmri.simulation.cohorts import Scenario

# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 2_000_000
# For plain correlations, regions are dealt to made-up systems in turn. Ours come from the data.
REGIONS_PER_SYSTEM, MOST_SYSTEMS = 6, 7

# Fewer permutations than the default make a cohort cheaper, and leave the test as valid.
AUTO: dict[str, Any] = {"preset": "auto-2", "test": {"permutations": 1000}}
# The families of the sparse networks, and their plain counterparts. `auto-2` tests few unasked.
AUTO_FAMILIES = ["strength", "edges", "flow", "rewiring", "correlations", "correlation_flow"]
NAMED = AUTO | {"test": AUTO["test"] | {"families": [*AUTO_FAMILIES, "participation", "systems"]}}
# The real scans come with framewise displacement, but without the six motion parameters.
DESIGN = {"cleaning": {"confounds": "none"}}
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

DESIGNS = {
    "30 s task, 30 s rest": RealScans(),
    "12.5 s task, 25 s rest": RealScans(task_s=12.5, rest_s=25),
    "45 s task, 15 s rest": RealScans(task_s=45, rest_s=15),
    "2 s events, 12 s apart": RealScans(task_s=2, rest_s=12),
}
REAL_HUBS = {
    f"{regions} regions, gain {gain}": RealScans(gain, regions)
    for gain in (0.5, 0.25)
    for regions in (18, 60, 120)
}
HARDER = {
    **{name: replace(scans, gain=0.5) for name, scans in DESIGNS.items() if scans != RealScans()},
    "the change band-passed too": RealScans(0.5, filtered_again=True),
}

RAPID = AUTO | {"contrast": {"task": ["a"], "baseline": ["b"]}}
SHORT_BLOCKS = Activated(task_s=12.5, rest_s=25, size=2)


@dataclass(frozen=True)
class Case:
    """One row of a table. `share` scales the number of cohorts; `plain` stands in for SINGLE."""

    name: str = field(repr=False)
    source: RealScans | Simulated
    settings: dict[str, Any] = field(default_factory=dict)
    share: float = field(default=1.0, repr=False)
    plain: bool = False

    def __call__(self, seed: int) -> Outcome:
        return _analyse(self, seed)


def _changed(name: str, scenario: Scenario, section: str, key: str, value: Any) -> Case:
    written = json.dumps(value).strip('"')
    settings = {section: {key: value}}
    return Case(f"{name}, `{section}.{key}: {written}`", Simulated(scenario), settings, 0.3)


REAL_TABLES = {
    "real-power": [Case(name, scans, NAMED, 0.25) for name, scans in REAL_HUBS.items()],
    "real-nulls": [
        *(Case(name, scans, AUTO) for name, scans in DESIGNS.items()),
        Case("30 s task, staggered", Staggered(), AUTO),
    ],
    "named-nulls": [Case(name, scans, NAMED) for name, scans in list(DESIGNS.items())[::2]],
    "activated-nulls": [
        Case("1 s trials, 3 to 7 s apart", Activated(rapid=True), RAPID),
        Case("30 s blocks, responses twice the noise", Activated(size=2), AUTO),
        Case("12.5 s blocks, 25 s rest, responses twice the noise", SHORT_BLOCKS, AUTO),
        Case("The same, four times the noise", replace(SHORT_BLOCKS, size=4), AUTO),
    ],
    "fir-power": [
        Case(f"{name}; {evoked}", source, AUTO | {"cleaning": {"evoked": evoked}}, 0.5)
        for name, source in (
            ("30 s blocks", RealScans(0.5)),
            ("30 s blocks, 4.5 minutes", Sized(0.5, minutes=4.5)),
        )
        for evoked in ("hrf", "fir")
    ],
    "cohort-size": [
        Case(
            f"{regions} regions, {n} people, {minutes} minutes",
            Sized(0.5, regions, people=n, minutes=minutes),
            AUTO,
            0.2,
        )
        for regions in (18, 60)
        for minutes in (6, 12)
        for n in (12, 24, 47)
    ],
    "real-atlas-nulls": [
        Case(f"{name}; 120 regions", replace(scans, regions=120), AUTO, 0.2)
        for name, scans in DESIGNS.items()
    ],
    "real-harder-power": [
        Case(name + ("; plain" if plain else ""), scans, NAMED, 0.5, plain)
        for name, scans in HARDER.items()
        for plain in (False, True)
    ],
    "plain-power": [
        Case(name, scans, NAMED, 0.25, plain=True) for name, scans in REAL_HUBS.items()
    ],
    "plain-nulls": [Case(name, scans, NAMED, plain=True) for name, scans in DESIGNS.items()],
    "design-real-power": [
        Case(kernel, RealScans(0.5), DESIGN | settings, 0.1) for kernel, settings in KERNELS.items()
    ],
    "design-real-nulls": [
        Case(f"{name}; {kernel}", scans, DESIGN | settings, 0.4)
        for kernel, settings in KERNELS.items()
        for name, scans in DESIGNS.items()
    ],
}
TABLES = REAL_TABLES | {
    "auto-power": [
        Case("18 regions", Simulated(PLANTED), AUTO, 0.5),
        Case("18 regions, band-passed", Simulated(PLANTED, band_passed=True), AUTO, 0.5),
        *(
            Case(f"{regions} regions", Simulated(replace(PLANTED, regions=regions)), AUTO, 0.1)
            for regions in (72, 144)
        ),
    ],
    "auto-nulls": [
        *(Case(name, Simulated(scenario), AUTO) for name, scenario in NULLS.items()),
        Case("72 regions, long tasks", Simulated(replace(LONG_TASK, regions=72)), AUTO, 0.5),
    ],
    "power": [
        Case("defaults", Simulated(PLANTED)),
        Case("condition kernel", Simulated(PLANTED), CONDITION),
        Case("`paper` preset", Simulated(PLANTED), PAPER, 0.3),
    ],
    "nulls": [
        Case(f"{name}; {kernel}", Simulated(scenario), settings)
        for name, scenario in NULLS.items()
        for kernel, settings in KERNELS.items()
    ],
    "limits": [
        *(
            Case(f"0.3 mm tremor; {kernel}", Simulated(Scenario(tremor_mm=0.3)), settings, 0.3)
            for kernel, settings in KERNELS.items()
        ),
        _changed("evoked responses", EVOKED, "cleaning", "evoked", "none"),
        _changed("motion spikes", SPIKES, "cleaning", "censor_fd_mm", None),
        _changed("smaller fluctuations", QUIETER, "cleaning", "standardize", "run"),
        Case(
            "long tasks; condition, `kernel.balance: false`",
            Simulated(LONG_TASK),
            {"kernel": {"type": "condition", "balance": False}},
            0.3,
        ),
    ],
    "choices": [
        Case("planted, defaults", Simulated(PLANTED), share=0.3),
        _changed("planted", PLANTED, "kernel", "correlation", False),
        _changed("planted", PLANTED, "network", "weighted", False),
        _changed("planted", PLANTED, "cleaning", "evoked", "fir"),
        _changed("planted", PLANTED, "cleaning", "confounds", "motion24"),
    ],
    "atlas-nulls": [
        Case(f"72 regions; {kernel}", Simulated(replace(LONG_TASK, regions=72)), settings, 0.5)
        for kernel, settings in KERNELS.items()
    ],
    "atlas-power": [
        Case(f"{p} regions; {kernel}", Simulated(replace(PLANTED, regions=p)), settings, share)
        for p, share in ((36, 0.2), (72, 0.15), (144, 0.06))
        for kernel, settings in KERNELS.items()
    ],
    "other-power": [
        Case(name, Simulated(PLANTED), settings, 0.3) for name, settings in ESTIMATORS.items()
    ],
    "other-nulls": [
        Case(f"{name}; {null}", Simulated(scenario), settings)
        for name, settings in ESTIMATORS.items()
        for null, scenario in (("stationary", Scenario()), ("long tasks", LONG_TASK))
    ],
}
HUB_FAMILIES = ("betweenness", "flow", "strength", "rewiring", "correlation_flow", *BROAD)
TESTS = (
    *HUB_FAMILIES,
    "edges",
    "participation",
    "systems",
    "overall",
    "correlations",
    "betweenness_groups",
)
TOPICS = ("validity", "motion", "power")


def _analyse(case: Case, seed: int) -> Outcome:
    warnings.simplefilter("ignore")
    cohort, hubs = case.source.draw(seed)
    regions = cohort.series[0].columns
    n_systems = min(len(regions) // REGIONS_PER_SYSTEM, MOST_SYSTEMS)
    systems = {region: f"system {k % n_systems}" for k, region in enumerate(regions)}
    if case.plain:
        config = resolve_config(case.settings)
        runs = zip(cohort.series, cohort.confounds, strict=True)
        plain = [run_correlations(x, cohort.events, fd, cohort.tr, config) for x, fd in runs]
        tables = correlation_tables(plain, list(regions), systems, config)
    else:
        halves = ["ab"[subject % 2] for subject in range(len(cohort.series))]
        groups = halves if isinstance(case.source, Simulated) and not hubs else None
        tables = single.analyze(
            **vars(cohort), config=case.settings, groups=groups, progress=False
        ).tables
    if hubs:
        found = {name: _hubs_found(tables[name], hubs) for name in HUB_FAMILIES if name in tables}
        counts = {name: len(each) for name, each in found.items()}
        counts["either"] = len(found["betweenness"] | found.get("flow", set()))
        shares = {name: count / len(hubs) for name, count in counts.items()}
        shares["overall"] = float(tables["overall"]["significant"].any())
    else:
        shares = {
            name: float(tables[name]["significant"].any()) for name in TESTS if name in tables
        }
    if "warnings" in tables:
        shares["headline"] = float(answer(tables, resolve_config(case.settings)).finds_change)
        topics = set(tables["warnings"].query("level == 'warning'")["topic"])
        shares |= {f"{topic} warning": float(topic in topics) for topic in TOPICS}
    return shares


def _hubs_found(table: pd.DataFrame, hubs: list[str]) -> set[str]:
    """A hub's measure must rise, where the family has a direction."""
    rose = table["difference"] > 0 if "difference" in table else True
    return set(table.loc[table["significant"] & rose, "roi"]) & set(hubs)


def _row(case: Case) -> Row:
    source = case.source
    has_hubs = source.scenario.hubs if isinstance(source, Simulated) else source.gain > 0
    return Row(case.name, case, case.share, is_null=not has_hubs)


if __name__ == "__main__":
    rows = {table: list(map(_row, cases)) for table, cases in TABLES.items()}
    print_tables(__doc__, rows, REAL_TABLES, FIRST_SEED, cohorts=100)
