"""How well the course tells when groups and conditions differ, and whether its moments repeat.

    python -m benchmarks.course_people [--jobs 2] [--cohorts 100] [TABLE ...]

Outcomes are kept as those of `benchmarks.calibration` are. Everything runs under `auto-2`.
"""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

import single
from benchmarks import public_cohorts
from benchmarks.added_effects import RestingCohort
from benchmarks.outcomes import ALPHA, Outcome, Row, print_tables
from single.lasting import lasting_statistics
from single.linear_model import UnequalTerm
from single.measures import over_time
from single.permutation import Permuted
from single.replication import replication_power
from single_fmri.answers.claims_table import selection_threshold
from single_fmri.answers.course import episodes
from single_fmri.settings.course import people_of
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.claims import as_family, claimed, compared_terms
from single_fmri.steps.time.aligned import draws_of
from single_fmri.steps.time.course import align_cohort
from single_fmri.steps.time.course_cleaning import clean_for_course
from single_fmri.steps.time.course_levelling import course_predictors, levelled_course
from single_fmri.steps.time.course_people import Rows, comparison_tables
from single_fmri.steps.time.pulls import Pulls
from single_fmri.study.in_memory import Arguments, raw_runs, read_study

# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 6_200_000
# The first look of the default. More would leave the tests as valid, and cost five times as much.
SHIFTS = 200
PEOPLE, PEAKS_S, DELAY_S, WINDOW_S = 40, (10.5, 30.5), 5.5, 15.0
TYPES = {"task": ["a"], "baseline": ["b"]}


def _config(course: dict[str, Any], **settings: Any) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    usual = {"preset": "auto-2", "cleaning": {"confounds": "none"}}
    return usual | {"course": course | {"only": True}} | settings


def followed(arguments: dict[str, Any], config: dict[str, Any]) -> pd.DataFrame:
    config = config | {"test": config.get("test", {}) | {"permutations": SHIFTS}}
    return as_family(single.analyze(**arguments, config=config).tables["course"], SHIFTS)


def compared(arguments: dict[str, Any], align: Any, **settings: Any) -> pd.DataFrame:
    """Return the one comparison that `analyze` would, and spare the shifts."""
    groups = arguments.get("groups")
    settings |= {"test": {"groups": "group"}} if groups else {}
    of_runs = {key: arguments.get(key) for key in ("events", "tr", "confounds", "start_time")}
    given = Arguments(arguments["series"], of_runs, groups, arguments.get("participants"))
    study = read_study(given, resolve_config(_config({"align": align}, **settings)))
    config, options, test = study.config, study.config["course"], study.config["test"]
    read, people = partial(raw_runs, study, study.course.inspected), people_of(study, options, test)
    runs = list(clean_for_course(read(), config))
    cohort = align_cohort(runs, config, people)
    course = levelled_course(cohort, runs, read, config, test, people)[0] or cohort.course
    pulls = Pulls.of(course, None, range(len(course.families)), config).whole
    predictors = course_predictors(cohort, [run.record for run in runs], pulls, test, people)
    value = draws_of(config).make(cohort.course, 0).measures
    (table,) = comparison_tables(Rows(cohort, options), value, pulls, predictors, test).values()
    return table


def two_groups(size: int = PEOPLE // 2, people: int = PEOPLE) -> list[str]:
    return ["a"] * size + ["b"] * (people - size)


def in_turns(cohort: RestingCohort) -> RestingCohort:
    """Every other block is of type `a`."""
    types = np.where(np.arange(len(cohort.events)) % 2, "b", "a")
    return replace(cohort, events=cohort.events.assign(trial_type=types))


@dataclass(frozen=True)
class Differences:
    """Side `a` has two passing hubs. One is found if it is higher there within 5 s of its peak.

    Side `b` is a second group without hubs, or with the `opposite` change of the series, so that
    the two cancel. Or it is the other half of everybody's blocks, under `types`.
    """

    regions: int = 18
    case: str = "groups"
    by_window: bool = False

    def __call__(self, seed: int) -> Outcome:
        arguments = self._arguments(RestingCohort.in_blocks(seed, self.regions, PEOPLE))
        if self.by_window:
            table = _by_sliding_window(arguments, seed)
        elif self.case == "types":
            table = compared(arguments, ["a", "b"], contrast=TYPES)
        else:
            table = compared(arguments, "task")
        found = pd.concat(
            table[(table["roi"] == f"ROI00{k}") & ((table["time_s"] - peak).abs() <= 5)]
            for k, peak in enumerate(PEAKS_S, 1)
        ).assign(found=lambda rows: rows["significant"] & (rows["difference"] > 0))
        shares = found.groupby(["measure", "roi"])["found"].any().groupby("measure").mean()
        sure = (claimed(found, ALPHA) & found["found"]).groupby(found["roi"]).any().mean()
        return {x: float(shares[x]) for x in over_time() if x in shares} | {"claimed": float(sure)}

    def _arguments(self, quiet: RestingCohort) -> dict[str, Any]:
        if self.case == "types":
            events = in_turns(quiet).events
            own = replace(quiet, events=events[events["trial_type"] == "a"])
            return own.with_relay(1).arguments | {"events": events}
        hubs, half = quiet.with_relay(1).series, PEOPLE // 2
        others = quiet.series
        if self.case == "opposite":
            others = [2 * before - after for before, after in zip(others, hubs, strict=True)]
        return quiet.arguments | {"series": hubs[:half] + others[half:], "groups": two_groups()}


def _by_sliding_window(arguments: dict[str, Any], seed: int) -> pd.DataFrame:
    """What a lab would do: each person's own correlations in a window, pooled over their blocks.

    The series are used as they come. The test is ours, so that only the estimates differ.
    """
    moments, onsets = np.arange(-5, 45.1, 2.5), arguments["events"]["onset"].to_numpy()
    since = arguments["tr"] * np.arange(len(arguments["series"][0])) - onsets[:, None]
    inside = [(np.abs(since - moment) <= WINDOW_S / 2).any(axis=0) for moment in moments]
    ties = np.array([[x[rows].corr() for rows in inside] for x in arguments["series"]])
    design, tables = np.column_stack([np.ones(PEOPLE), np.array(two_groups()) == "a"]), []
    for name, values in {"strength": np.abs(ties).sum(3), "connectivity": ties.sum(3)}.items():
        changes = (values - values.mean(axis=1, keepdims=True)).swapaxes(1, 2).reshape(PEOPLE, -1)
        term = UnequalTerm(design, [1], changes)
        p = Permuted.of(lasting_statistics(term, len(moments), 1000, seed)).p_largest
        rows = pd.MultiIndex.from_product([[name], arguments["series"][0].columns, moments])
        columns = {"difference": term.coefficient()[0], "significant": p <= ALPHA, "p_study": 2 * p}
        tables.append(pd.DataFrame(columns, rows.rename(["measure", "roi", "time_s"])))
    return pd.concat(tables).reset_index()


def _false_findings(table: pd.DataFrame) -> Outcome:
    table = compared_terms(table) if "term" in table else table
    by_measure = table.groupby("measure", sort=False)["significant"].any().astype(float).to_dict()
    return by_measure | {"any claim": float(claimed(table, ALPHA).any())}


@dataclass(frozen=True)
class NoDifference:
    """Everybody has the same passing hubs, but in a `film`. The `case` says what else differs."""

    case: str
    patients: int = PEOPLE // 2

    def __call__(self, seed: int) -> Outcome:
        quiet, rng = RestingCohort.in_blocks(seed, people=PEOPLE), np.random.default_rng([seed, 7])
        cohort, groups = quiet.with_relay(1), two_groups(self.patients)
        if self.case == "activation":
            arguments = in_turns(cohort).activated(1).arguments
            return _false_findings(compared(arguments, ["a", "b"], contrast=TYPES))
        if self.case == "covariate":
            labels = [f"{k + 1:02d}" for k in range(PEOPLE)]
            people = pd.DataFrame({"participant_id": labels, "age": rng.gamma(4, 10, PEOPLE)})
            arguments = cohort.arguments | {"participants": people}
            return _false_findings(compared(arguments, "task", test={"model": "age"}))
        if self.case == "few":
            few = RestingCohort.in_blocks(seed, people=2 * self.patients).with_relay(1)
            groups = two_groups(self.patients, 2 * self.patients)
            return _false_findings(compared(few.arguments | {"groups": groups}, "task"))
        poorer = self._film(quiet, rng) if self.case == "film" else self._poorer(quiet, cohort)
        align = "scan" if self.case == "film" else "task"
        return _false_findings(compared(poorer | {"groups": groups}, align))

    def _poorer(self, quiet: RestingCohort, cohort: RestingCohort) -> dict[str, Any]:
        if self.case == "censoring":
            return cohort.restless(self.patients, 0.3).arguments
        if self.case == "fewer trials":
            other = replace(quiet, events=quiet.events[::3]).with_relay(1)
        else:
            volumes = len(cohort.times) // 3
            other = replace(
                cohort,
                series=[x.head(volumes) for x in cohort.series],
                confounds=[x.head(volumes) for x in cohort.confounds],
                events=cohort.events[cohort.events["onset"] < cohort.times[volumes] - 30],
            )
        each = [other] * self.patients + [cohort] * (PEOPLE - self.patients)
        return cohort.arguments | {
            "series": [own.series[k] for k, own in enumerate(each)],
            "confounds": [own.confounds[k] for k, own in enumerate(each)],
            "events": [own.events for own in each],
        }

    def _film(self, quiet: RestingCohort, rng: np.random.Generator) -> dict[str, Any]:
        """A third of the regions follow the film, in the patients alone."""
        volumes, p = quiet.series[0].shape
        signal = gaussian_filter1d(rng.standard_normal(volumes), 1.5)
        driven = np.outer(signal / signal.std(), rng.permutation(p) < p // 3)
        sizes = rng.uniform(0.5, 1.5, PEOPLE) * (np.arange(PEOPLE) < self.patients)
        series = [x + size * driven for x, size in zip(quiet.series, sizes, strict=True)]
        return quiet.arguments | {"series": series, "events": None}


def _viewers(who: np.ndarray, regions: np.ndarray, **columns: Any) -> dict[str, Any]:
    film, labels = public_cohorts.partly_cloudy(), [f"{k:03d}" for k in who]
    series = (pd.DataFrame(film.series[k][:, regions]).add_prefix("region") for k in who)
    people = pd.DataFrame({"participant_id": labels, "family": film.families[who], **columns})
    arguments = {"series": dict(zip(labels, series, strict=True)), "participants": people}
    return arguments | {"events": None, "tr": film.tr}


def _drawn(seed: int, regions: int) -> tuple[np.ndarray, np.ndarray]:
    """Number Partly Cloudy's families at random, and choose some of its regions."""
    film, rng = public_cohorts.partly_cloudy(), np.random.default_rng(seed)
    family = pd.factorize(film.families)[0]
    chosen = np.sort(rng.choice(film.series.shape[2], regions, replace=False))
    return rng.permutation(family.max() + 1)[family], chosen


@dataclass(frozen=True)
class MadeUpGroups:
    """Families that watched Partly Cloudy are dealt to two groups."""

    families: int = 20
    regions: int = 18

    def __call__(self, seed: int) -> Outcome:
        family, regions = _drawn(seed, self.regions)
        who = np.flatnonzero(family < self.families)
        arguments = _viewers(who, regions, group=np.where(family[who] % 2, "a", "b"))
        test = {"groups": "group", "related": "family"}
        return _false_findings(compared(arguments, "scan", test=test))


@dataclass(frozen=True)
class Halves:
    """Each claim of one half of Partly Cloudy is sought in the other, which shares no family.

    A claim is a region's strongest moment in one measure. It repeats if it has the same sign there,
    and an uncorrected p under 0.05. `by shifts` counts claims that need not hold across people.
    """

    regions: int = 60
    families: int = 151

    def __call__(self, seed: int) -> Outcome:
        (family, regions), halves = _drawn(seed, self.regions), []
        for side in (0, 1):
            who = np.flatnonzero((family % 2 == side) & (family < self.families))
            config = _config({"align": "scan"}, test={"related": "family"})
            halves.append(followed(_viewers(who, regions), config))
        outcome = dict.fromkeys(["claims_n", "repeat_n", "by shifts_n", "those repeat_n"], 0.0)
        for own, other in (halves, halves[::-1]):
            unheld = own.assign(significant=own["p_permutation"] <= ALPHA)
            for table, made, kept in ((own, *list(outcome)[:2]), (unheld, *list(outcome)[2:])):
                found = episodes(table, np.empty(0), ALPHA)
                both = found[claimed(found, ALPHA)].merge(other, on=["measure", "roi", "time_s"])
                outcome[made] += len(both)
                outcome[kept] += int(((both["z_x"] * both["z_y"] > 0) & (both["p_y"] < 0.05)).sum())
        people = [((family % 2 == side) & (family < self.families)).sum() for side in (0, 1)]
        expected = (_expected_repeats(halves[k], people[k], people[1 - k]) for k in (0, 1))
        return outcome | {"expected to repeat_n": sum(expected)}


def _expected_repeats(course: pd.DataFrame, people: int, others: int) -> float:
    """Sum the chances on which the claims' `n_replication` rests, for a study of `others`."""
    found, total = episodes(course, np.empty(0), ALPHA), 0.0
    for _, own in found[claimed(found, ALPHA)].groupby("measure"):
        own = own.assign(t=own["z"], p_corrected=own["p_study"])
        first = selection_threshold(own, len(course), np.inf, ALPHA), people, np.inf
        total += replication_power(own["z"].to_numpy(), *first, np.array([others]), ALPHA).sum()
    return float(total)


@dataclass(frozen=True)
class Scenes:
    """The share of a film's two passing hubs that the answer claims while they last."""

    regions: int = 18
    seconds: float = 40
    slowest_s: float | None = None

    def __call__(self, seed: int) -> Outcome:
        cohort = RestingCohort.in_blocks(seed, self.regions).with_scenes(1, self.seconds)
        course = {"align": "scan", "slowest_s": self.slowest_s}
        table = followed(cohort.arguments | {"events": None}, _config(course))
        starts = table["roi"].map(dict(zip(cohort.hubs, cohort.events["onset"], strict=True)))
        lasts = (table["time_s"] - starts - DELAY_S).between(0, self.seconds) & (table["z"] > 0)
        table = table[lasts]
        by_strength = table["significant"] & (table["measure"] == "strength")
        found = {"strength": by_strength, "claimed": claimed(table, ALPHA)}
        return {name: table.loc[rows, "roi"].nunique() / 2 for name, rows in found.items()}


_CASES: dict[str, dict[str, Any]] = {
    "One group has the hubs": {},
    "One of two trial types has them": {"case": "types"},
    "The groups change in opposite ways": {"case": "opposite"},
    "One group has them; sliding window": {"by_window": True},
}
TABLES = {
    "differences": [
        Row(f"{name}, {regions} regions", Differences(regions, **case), share, False)
        for regions, share in ((18, 0.3), (60, 0.2))
        for name, case in _CASES.items()
    ],
    "nulls": [
        Row("30% of one group's volumes censored", NoDifference("censoring")),
        Row("One group has a third of the scan and its trials", NoDifference("shorter")),
        Row("One group has a third of the trials, in as long a scan", NoDifference("fewer trials")),
        Row("Two groups of six", NoDifference("few", 6)),
        Row("An idle covariate", NoDifference("covariate")),
        Row("Two trial types that differ in activation", NoDifference("activation")),
        Row("A film that drives 12 of 40 people", NoDifference("film", 12), 0.5),
    ],
    "made-up": [Row("Made-up groups in Partly Cloudy", MadeUpGroups())],
    "halves": [
        Row("All families, 60 regions", Halves(), 0.1, False),
        Row("64 families, 60 regions", Halves(families=64), 0.1, False),
    ],
    "scenes": [
        Row("18 regions", Scenes(), 0.4, False),
        Row("60 regions", Scenes(60), 0.1, False),
        Row("Scenes of 150 s", Scenes(seconds=150), 0.1, False),
        Row("The same, with slowest_s: 150", Scenes(seconds=150, slowest_s=150), 0.1, False),
    ],
}

if __name__ == "__main__":
    of_twins = {"made-up", "halves"}
    absent = public_cohorts.is_absent("the tables of twins", public_cohorts.PARTLY_CLOUDY)
    tables = {name: rows for name, rows in TABLES.items() if not (absent and name in of_twins)}
    print_tables(__doc__, tables, set(TABLES) - of_twins, FIRST_SEED, cohorts=100)
