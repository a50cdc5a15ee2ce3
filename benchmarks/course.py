"""How often the cohort's course finds a passing hub at its time, and how often what is not there.

    python -m benchmarks.course [--jobs 2] [--cohorts 200] [TABLE ...]

Outcomes are kept as those of `benchmarks.calibration` are. Every table needs ../shared, and the
table `rivals` needs `make setup`.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from benchmarks import course_rivals
from benchmarks.added_effects import RestingCohort
from benchmarks.outcomes import ALPHA, Outcome, Row, print_tables
from single import analyze
from single.course import Course
from single.shifts import MEASURES, CourseTest, shift_test
from single_fmri.settings.course import people_of
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.time.course import align_cohort
from single_fmri.steps.time.course_cleaning import clean_for_course
from single_fmri.study.in_memory import Arguments, raw_runs, read_study

# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 4_100_000
# Fewer shifts than the default make a cohort cheaper, and leave the test as valid.
SHIFTS = 100
DELAY_S = 5.5


def aligned(arguments: dict[str, Any], preset: str = "auto-2", **course: Any) -> Course:
    """Take a cohort through the product's own check, cleaning and choices."""
    config = {"preset": preset, "cleaning": {"confounds": "none"}, "course": course}
    of_runs = {key: arguments[key] for key in ("events", "tr", "confounds")} | {"start_time": None}
    study = read_study(Arguments(arguments["series"], of_runs), resolve_config(config))
    cleaned = clean_for_course(raw_runs(study, study.course.inspected), study.config)
    return align_cohort(
        cleaned, study.config, people_of(study, study.config["course"], study.config["test"])
    ).course


def _arguments(cohort: RestingCohort, film: bool) -> dict[str, Any]:
    return cohort.arguments | ({"events": None} if film else {})


@dataclass(frozen=True)
class Hubs:
    """Two regions are hubs for 10 s of each block, or for one scene of 40 s in a `film`.

    A hub is found if it is significantly above its mean while it lasts, given the response's delay.
    It is timed if its strength peaks then, which in a block is within 5 s of the truth.
    """

    regions: int = 18
    film: bool = False
    gain: float = 1.0
    method: str = "course"
    fwhm_s: float | None = None
    lambda2: float | None = None

    def __call__(self, seed: int) -> Outcome:
        warnings.simplefilter("ignore")
        quiet = RestingCohort.in_blocks(seed, self.regions)
        cohort = quiet.with_scenes(self.gain) if self.film else quiet.with_relay(self.gain)
        arguments, align = _arguments(cohort, self.film), "scan" if self.film else "task"
        course = aligned(arguments, align=align, fwhm_s=self.fwhm_s, lambda2=self.lambda2)
        test = shift_test(self._by_method(course, arguments), SHIFTS, seed)
        starts, length = (cohort.events["onset"].to_numpy(), 40) if self.film else ([0, 20], 10)
        lasts = np.abs(course.moments[:, None] - starts - DELAY_S - length / 2) <= length / 2
        found = ((test.p_permutation <= ALPHA) & (test.z > 0))[:, :, :2] & lasts
        outcome = dict(zip(MEASURES, found.any(axis=1).mean(axis=1).tolist(), strict=True))
        return outcome | _timing(test, course.moments, lasts)

    def _by_method(self, course: Course, arguments: dict[str, Any]) -> Course:
        if self.method == "sliding window":
            return course_rivals.sliding_window(course)
        if self.method == "timecorr":
            return course_rivals.timecorr_course(course)
        return course_rivals.design_course(course, arguments) if self.method == "design" else course


def _timing(test: CourseTest, moments: np.ndarray, lasts: np.ndarray) -> Outcome:
    """The blur is how long a hub's strength stays above half of its rise from its usual level."""
    strength, fine = test.value[-1, :, :2].T, np.linspace(moments[0], moments[-1], 2000)
    halves = (strength.max(axis=1) + np.quantile(strength, 0.25, axis=1)) / 2
    above = [
        np.interp(fine, moments, each) > half for each, half in zip(strength, halves, strict=True)
    ]
    return {
        "timed": float(lasts[strength.argmax(axis=1), [0, 1]].mean()),
        "blur_s": float(np.mean(above) * np.ptp(moments)),
        "halves agree": float(np.median(test.agreement[-1])),
    }


@dataclass(frozen=True)
class Null:
    """Untouched scans.

    Attributes
    ----------
    activation : the size of the responses, or of a film's shared signal, in a third of the regions.
    jittered : blocks of 12.5 s with rests of 15 to 35 s, at each person's own times.
    censored : the share of volumes lost in the first 10 s of a block.
    louder : how much larger all fluctuations are during blocks.
    uneven : people have a third, two thirds or all of a scan, and every other one half the TR.
    """

    film: bool = False
    activation: float = 0.0
    jittered: bool = False
    censored: float = 0.0
    louder: float = 0.0
    uneven: bool = False
    subjects: int = 24

    def __call__(self, seed: int) -> Outcome:
        warnings.simplefilter("ignore")
        course = aligned(self._arguments(seed), align="scan" if self.film else "task")
        test = shift_test(course, SHIFTS, seed)
        smallest = dict(zip(MEASURES, test.p_permutation.min(axis=(1, 2)), strict=True))
        smallest |= {"overall": test.overall_p}
        smallest |= {"any claim": min(test.overall_p_course, test.p_course.min())}
        return {name: float(p <= ALPHA) for name, p in smallest.items()}

    def _arguments(self, seed: int) -> dict[str, Any]:
        rng = np.random.default_rng([seed, 7])
        cohort = RestingCohort.in_blocks(seed, people=self.subjects)
        if self.activation and not self.film:
            cohort = cohort.activated(self.activation)
        arguments, (volumes, p) = _arguments(cohort, self.film), cohort.series[0].shape
        times = cohort.tr * np.arange(volumes)
        since = (times[:, None] - cohort.events["onset"].to_numpy()).clip(-1).T
        if self.activation and self.film:
            signal = gaussian_filter1d(rng.standard_normal(volumes), 1.5)
            driven = self.activation / signal.std() * (rng.permutation(p) < p // 3)
            arguments["series"] = [
                x + np.outer(np.interp(times + rng.uniform(-1, 1), times, signal), size * driven)
                for x, size in zip(cohort.series, rng.uniform(0.5, 1.5, self.subjects), strict=True)
            ]
        if self.jittered:
            onsets = np.cumsum(rng.uniform(27.5, 47.5, (self.subjects, 30)), axis=1)
            arguments["events"] = [_blocks(own[own < times[-1] - 12.5], 12.5) for own in onsets]
        if self.censored:
            chance = np.where(((since >= 0) & (since < 10)).any(axis=0), self.censored, 0.02)
            moved = np.where(rng.random((self.subjects, volumes)) < chance, 0.7, 0.1)
            arguments["confounds"] = [pd.DataFrame({"framewise_displacement": x}) for x in moved]
        if self.louder:
            gain = 1 + self.louder * ((since >= 5) & (since < 35)).any(axis=0)
            arguments["series"] = [x.mul(gain, axis=0) for x in cohort.series]
        return _uneven(arguments) if self.uneven else arguments


@dataclass(frozen=True)
class NullAsDrafted(Null):
    """The whole test of `auto-2`: five measures, and up to 1,000 shifts as they are needed."""

    def __call__(self, seed: int) -> Outcome:
        warnings.simplefilter("ignore")
        course = {"align": "scan" if self.film else "task", "only": True}
        config = {"preset": "auto-2", "cleaning": {"confounds": "none"}, "course": course}
        tables = analyze(**self._arguments(seed), config=config | {"test": {"seed": seed}}).tables
        overall, found = tables["course_overall"].iloc[0], tables["course"].query("significant")
        return {
            "any claim": float(min([overall["p_course"], *found["p_course"]]) <= ALPHA),
            "shifts_n": float(overall["correlation_shifts"]),
            "fitted_n": float(overall["shifts"]),
        }


def _blocks(onsets: np.ndarray, duration: float) -> pd.DataFrame:
    return pd.DataFrame({"onset": onsets, "duration": duration, "trial_type": "task"})


def _uneven(arguments: dict[str, Any]) -> dict[str, Any]:
    series, events, trs = [], [], []
    for number, x in enumerate(arguments["series"]):
        x, speed = x.head(len(x) * (1 + number % 3) // 3), 1 + number % 2
        series.append(x.reindex(np.arange(0, len(x) - 1, 1 / speed)).interpolate("cubic").dropna())
        onsets = arguments["events"]["onset"].to_numpy()
        events.append(_blocks(onsets[onsets < len(x) * arguments["tr"] - 30], 30))
        trs.append(arguments["tr"] / speed)
    series = [x.reset_index(drop=True) for x in series]
    return {"series": series, "events": events, "tr": trs, "confounds": None}


HUBS = {
    "Blocks, 18 regions": (Hubs(), 0.25),
    "Blocks, 60 regions": (Hubs(60), 0.2),
    "Film, 18 regions": (Hubs(film=True), 0.25),
    "Film, 60 regions": (Hubs(60, film=True), 0.1),
}
WEAK, FILM = Hubs(gain=0.15), Hubs(film=True)

TABLES = {
    "power": [Row(name, hubs, share, False) for name, (hubs, share) in HUBS.items()],
    "nulls": [
        Row("30 s blocks", Null()),
        Row("The same, with responses as large as the noise", Null(activation=1)),
        Row("12.5 s blocks with jittered rests", Null(jittered=True)),
        Row("Half of the volumes censored in each block's first 10 s", Null(censored=0.5)),
        Row("A film", Null(film=True)),
        Row("A film with a shared signal", Null(film=True, activation=1)),
    ],
    "other-nulls": [
        Row("Responses three times the noise", Null(activation=3), 0.5),
        Row("All fluctuations 30% larger during blocks", Null(louder=0.3), 0.5),
        Row("Unequal run lengths and TRs", Null(uneven=True), 0.5),
        Row("Six people", Null(subjects=6), 0.5),
    ],
    "whole-test-nulls": [
        Row("30 s blocks with responses as large as the noise", NullAsDrafted(activation=1)),
        Row("A film with a shared signal", NullAsDrafted(film=True, activation=1)),
    ],
    "fusion": [
        Row(f"{name}; {words}", replace(hubs, fwhm_s=fwhm, lambda2=fusion), 0.15, False)
        for name, hubs, widths in (
            ("Blocks, gain 0.15", WEAK, (7.5, 12, 18)),
            ("Film", FILM, (18, 30, 45)),
        )
        for words, fwhm, fusion in (
            ("fused", None, None),
            *((f"unfused, {fwhm:g} s", fwhm, 0) for fwhm in widths),
        )
    ],
    "rivals": [
        Row(f"{name}; {method}", replace(hubs, method=method), share * part, False)
        for method, part in (("sliding window", 0.5), ("timecorr", 0.25), ("design", 0.15))
        for name, (hubs, share) in HUBS.items()
    ],
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, set(TABLES), FIRST_SEED, cohorts=200)
