"""False claims and found hubs under `contrast.modulator`, beside a median split and gPPI.

    python -m benchmarks.modulators [--jobs 2] [--cohorts 100] [TABLE ...]
    python -m benchmarks.modulators cost

Outcomes are kept as those of `benchmarks.calibration` are. `cost` compares a modulator's time with
that of a contrast of the same runs.
"""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import single
from benchmarks.added_effects import HUBS, RestingCohort, lacks_scans
from benchmarks.films import drawn
from benchmarks.outcomes import ALPHA, Outcome, Row, print_tables
from benchmarks.public_cohorts import SONG, is_absent, sitcom
from benchmarks.rated_cohorts import NAME, RatedCohort, made_up_rating
from benchmarks.rival_methods import RIVALS, Design
from single.measures import MEASURES
from single_fmri.families import hub_families
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.claims import claimed, has_too_few_scenes, rises

# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 33_100_000
PATIENTS, RELABELLINGS, MOST_COST = 8, 1000, 1.5
Tables = dict[str, pd.DataFrame]


def _analysed(arguments: dict[str, Any], groups: Any = None, **settings: Any) -> Tables:
    warnings.simplefilter("ignore")
    config = {"preset": "auto-2", "test": {"permutations": RELABELLINGS}} | settings
    return single.analyze(**arguments, config=config, groups=groups, progress=False).tables


def _followed(cohort: RatedCohort, groups: Any = None) -> Tables:
    held = ["cause"] * ("cause" in cohort.tables[0])
    return _analysed(cohort.arguments, groups, contrast={"modulator": NAME, "hold_constant": held})


def _split(cohort: RatedCohort, **settings: Any) -> Tables:
    contrast = {"task": ["high"]} | ({} if cohort.is_rating else {"baseline": ["low"]})
    arguments = cohort.scans.arguments | {"events": cohort.split()}
    return _analysed(arguments, contrast=contrast, **settings)


def _claims(tables: Tables, ending: str = "") -> float:
    tested = [tables[name + ending] for name in (*MEASURES, "overall") if name in tables]
    return float(any(claimed(table, ALPHA).any() for table in tested))


def _hubs_found(tables: Tables) -> float:
    names = tables["betweenness"]["roi"]
    own = (tables[name] for name in hub_families(tables, len(names)))
    rose = pd.concat(table.loc[claimed(table, ALPHA) & rises(table), "roi"] for table in own)
    return float(names[:HUBS].isin(rose).mean())


class _ModulatedDesign(Design):
    """gPPI's terms for a number. A trial counts for a high and a low condition by its value."""

    @cached_property
    def members(self) -> np.ndarray:
        z = stats.zscore(self.events[NAME].to_numpy())
        return z[:, None] if "time" in self.events else np.column_stack([1 + z, 1 - z]) / 2

    @cached_property
    def task_basis(self) -> np.ndarray:
        evoked = self.convolved(self.trials @ self.members)
        slopes = np.gradient(evoked, axis=0)
        return np.linalg.qr(np.hstack([self.drift, evoked, slopes, np.gradient(slopes, axis=0)]))[0]


def _gppi(cohort: RatedCohort, seed: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return whether each region's mean interaction passes, and whether any of its pairs does.

    Each is a t with its sign, or 0, corrected by the largest t under sign flips.
    """
    scans, contrast, found = cohort.scans, resolve_config()["contrast"], {}
    designs: list[Design] = [
        _ModulatedDesign(cohort.pieces(own), len(scans.times), scans.tr, contrast)
        for own in cohort.tables
    ]
    runs = [(x.to_numpy(), design) for x, design in zip(scans.series, designs, strict=True)]
    signs = np.random.default_rng(seed).choice([-1, 1], (RELABELLINGS, len(runs)))
    signs[0] = 1

    def passing(values: np.ndarray) -> np.ndarray:
        flat = values.reshape(len(values), -1)
        scores = signs @ flat / np.maximum(np.linalg.norm(flat, axis=0), 1e-12)
        least = np.quantile(np.abs(scores).max(axis=1), 1 - ALPHA)
        return (scores[0] * (np.abs(scores[0]) > least)).reshape(values.shape[1:])

    for name in ("gPPI without deconvolution", "gPPI with deconvolution"):
        changes = RIVALS[name](runs) * (1 - np.eye(runs[0][0].shape[1]))
        found[name] = passing(changes.mean(axis=2)), passing(changes)
    return found


@dataclass(frozen=True)
class Power:
    """The share of the added hubs whose rise each method claims."""

    kind: str
    gain: float
    regions: int = 18

    def __call__(self, seed: int) -> Outcome:
        cohort = RatedCohort.of(self.kind, seed, self.regions).with_hubs(self.gain)
        tables = _followed(cohort)
        outcome = {"modulator": _hubs_found(tables), "median split": _hubs_found(_split(cohort))}
        for name, (regions, pairs) in _gppi(cohort, seed).items():
            outcome[name] = float((regions[:HUBS] > 0).mean())
            outcome[f"{name}, any pair"] = float((pairs[:HUBS] > 0).any(axis=1).mean())
        if "correlations" in tables:
            rose = tables["correlations"].loc[lambda x: claimed(x, ALPHA) & rises(x), "roi_a"]
            outcome["our pairs"] = float(tables["betweenness"]["roi"][:HUBS].isin(rose).mean())
        return outcome


_NULLS: dict[str, Callable[[RatedCohort], RatedCohort]] = {
    "nothing added": lambda cohort: cohort,
    "activation": lambda cohort: cohort.skewed().activated(),
    "uneven activation": lambda cohort: cohort.skewed().activated(spread=0.3),
    "rising with the noise": lambda cohort: cohort.rising().ever_noisier(),
    "larger swings": lambda cohort: cohort.skewed().louder(),
    "a cause held constant": lambda cohort: cohort.beside_a_cause(),
    "censored groups, all with hubs": lambda cohort: cohort.with_hubs(1).restless(PATIENTS),
    "rising early with the noise": lambda cohort: cohort.rising(6).ever_noisier(6),
    "censored when high": lambda cohort: cohort.censored_when_high(),
}


@dataclass(frozen=True)
class Null:
    """With groups, the claim is that they differ."""

    kind: str
    case: str
    shared: bool = False

    def __call__(self, seed: int) -> Outcome:
        seed += 1000 * (1 + list(_NULLS).index(self.case))
        cohort = _NULLS[self.case](RatedCohort.of(self.kind, seed, shared=self.shared))
        groups = ["ab"[k < PATIENTS] for k in range(len(cohort.tables))]
        if "groups" in self.case:
            return {"claim": _claims(_followed(cohort, groups), "_groups")}
        return {"claim": _claims(_followed(cohort))}


@dataclass(frozen=True)
class OverTime:
    """Whether the courses of slow trials of higher and of lower value are claimed to differ."""

    case: str | None

    def __call__(self, seed: int) -> Outcome:
        cohort = RatedCohort.of("slow", seed)
        cohort = _NULLS[self.case](cohort) if self.case else cohort.with_hubs(1.2)
        settings = {"course": {"align": "task"}, "test": {"permutations": 200, "families": []}}
        tables = _analysed(cohort.arguments, contrast={"modulator": NAME}, **settings)
        return {"claim": float(claimed(tables["course_contrast"], ALPHA).any())}


def _in_sitcom(seed: int, people: int, regions: int, in_common: float) -> RatedCohort:
    """People's made-up ratings have this share of their variance `in_common`."""
    film, rng = sitcom(), np.random.default_rng(seed)
    series = drawn(film, rng, people, regions)
    common, *own = (made_up_rating(rng, film.seconds) for _ in range(people + 1))
    mixed = (in_common**0.5 * common[NAME] + (1 - in_common) ** 0.5 * x[NAME] for x in own)
    frames = [pd.DataFrame(x).add_prefix("r") for x in series]
    usual = np.corrcoef(np.vstack(list(series)), rowvar=False)
    scans = RestingCohort(frames, pd.DataFrame(), film.tr, [None] * people, usual, seed)
    return RatedCohort(scans, [common.assign(**{NAME: values}) for values in mixed])


@dataclass(frozen=True)
class Sitcom:
    """Made-up ratings of a real film. No `stimulus` is set, but for the median split."""

    in_common: float
    gain: float = 0.0
    people: int = 16
    regions: int = 20

    def __call__(self, seed: int) -> Outcome:
        cohort = _in_sitcom(seed, self.people, self.regions, self.in_common)
        if self.gain:
            cohort = cohort.with_hubs(self.gain)
            split = _hubs_found(_split(cohort, stimulus="shared"))
            return {"modulator": _hubs_found(_followed(cohort)), "median split": split}
        tables = _followed(cohort)
        alone = any(x["p_study"].min() <= ALPHA for x in tables.values() if "p_study" in x)
        return {
            "claim": _claims(tables),
            "across people alone": float(alone),
            "timing warning": float(has_too_few_scenes(tables["overall"], ALPHA)),
        }


def cost() -> int:
    """Compare with the median split of the same runs, in 100 regions. The best of two counts."""
    cohorts = {kind: RatedCohort.of(kind, FIRST_SEED, 100) for kind in ("rating", "slow", "rapid")}
    if not is_absent("the sitcom's cost", SONG):
        cohorts["sitcom"] = _in_sitcom(FIRST_SEED, 26, 100, 1)
    ratios = []
    for kind, cohort in cohorts.items():
        seconds, stimulus = np.empty((2, 2)), "shared" if kind == "sitcom" else None
        for turn, is_split in np.ndindex(2, 2):
            start = time.perf_counter()
            _split(cohort, stimulus=stimulus) if is_split else _followed(cohort)
            seconds[turn, is_split] = time.perf_counter() - start
        ours, plain = seconds.min(axis=0)
        ratios.append(ours / plain)
        print(f"{kind}: {ours:.1f} s against {plain:.1f} s, or {ratios[-1]:.2f} times.")
    return int(max(ratios) > MOST_COST)


def _null(kind: str, case: str, shared: bool = False, share: float = 1.0) -> Row:
    return Row(f"{'shared ' * shared}{kind}, {case}", Null(kind, case, shared), share)


_POWER = [("rating", 0.3), ("rating", 0.6), ("slow", 0.6), ("slow", 1.2), ("rapid", 4.0)]
TABLES = {
    "nulls": [
        _null("rating", "nothing added"),
        *(_null(kind, "activation") for kind in ("rating", "slow", "rapid")),
        _null("rating", "rising with the noise"),
        _null("rating", "rising with the noise", shared=True),
    ],
    "more-nulls": [
        _null("rating", "rising early with the noise"),
        _null("slow", "rising with the noise"),
        _null("slow", "uneven activation"),
        _null("slow", "activation", shared=True),
        _null("rating", "larger swings"),
        _null("rating", "censored when high"),
        _null("rating", "a cause held constant"),
        _null("slow", "a cause held constant"),
        _null("rating", "censored groups, all with hubs"),
    ],
    "course": [
        *(Row(x, OverTime(x)) for x in ("activation", "rising with the noise")),
        Row("hubs, 1.2", OverTime(None), 0.2, False),
    ],
    "sitcom": [Row(f"{x:.0%} in common", Sitcom(x)) for x in (1, 0.3, 0.05, 0)],
    "power": [Row(f"{kind}, {gain}", Power(kind, gain), 0.4, False) for kind, gain in _POWER],
    "large-power": [
        Row(f"{kind}, {gain}", Power(kind, gain, 60), 0.2, False) for kind, gain in _POWER[1::2]
    ],
    "sitcom-power": [Row(f"gain {x}", Sitcom(1, x), 0.2, False) for x in (0.3, 0.6)],
}

if __name__ == "__main__":
    if sys.argv[1:] == ["cost"]:
        sys.exit(not lacks_scans("the cost") and cost())
    on_rest = [name for name in TABLES if "sitcom" not in name]
    usable = on_rest if is_absent("the sitcom", SONG) else TABLES
    print_tables(__doc__, {name: TABLES[name] for name in usable}, on_rest, FIRST_SEED, 100)
