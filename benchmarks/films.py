"""How often a real film gives a claim that its labels, or people's kinship, cannot support.

    python -m benchmarks.films [--jobs 2] [--cohorts 100] [TABLE ...]
    python -m benchmarks.films true | cost

Outcomes are kept as those of `benchmarks.calibration` are. `true` analyses the films' own scenes,
and `cost` times `p_timing`.
"""

import sys
import time
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import single
from benchmarks.calibration import AUTO_FAMILIES
from benchmarks.outcomes import ALPHA, Outcome, Row, print_tables
from benchmarks.public_cohorts import PARTLY_CLOUDY, SONG, Film, is_absent, partly_cloudy, sitcom
from single.measures import MEASURES
from single_fmri.answers import answer
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.claims import claimed, has_too_few_scenes, rises
from single_fmri.steps.run.regressors import block_response

# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 6_000_000
FILMS = {"sitcom": sitcom, "Partly Cloudy": partly_cloudy}
# The shortest and longest of the made-up scenes, and of the time between them.
SCENE_S = {"sitcom": (15, 60), "Partly Cloudy": (6, 20)}
HUB_PARTNERS, MOST_COST = 4, 3.0


def analysed(film: Film, series: np.ndarray, scenes: pd.DataFrame, **settings: Any) -> dict:
    warnings.simplefilter("ignore")
    participants, test = settings.pop("participants", None), settings.pop("test", {})
    families = {} if settings.pop("short_list", False) else {"families": AUTO_FAMILIES}
    config = {"preset": "auto-2", "test": {"permutations": 1000} | families | test} | settings
    frames = [pd.DataFrame(x).add_prefix("r") for x in series]
    arguments = {"config": config, "participants": participants, "progress": False}
    return single.analyze(frames, scenes, film.tr, **arguments).tables


def drawn(film: Film, rng: np.random.Generator, people: int, regions: int) -> np.ndarray:
    """Draw regions, and at most so many unrelated people."""
    unrelated = np.unique(film.families, return_index=True)[1]
    chosen = rng.permutation(unrelated)[:people], rng.permutation(film.series.shape[2])[:regions]
    return film.series[chosen[0]][:, :, chosen[1]]


def made_up_scenes(name: str, rng: np.random.Generator) -> pd.DataFrame:
    bounds = np.cumsum(rng.uniform(*SCENE_S[name], 200)).reshape(-1, 2)
    starts, ends = bounds[bounds[:, 1] < FILMS[name]().seconds].T
    return pd.DataFrame({"onset": starts, "duration": ends - starts, "trial_type": "scene"})


def moved_scenes(film: Film, rng: np.random.Generator) -> pd.DataFrame:
    """Move the true scenes around the film, by a tenth of it or more."""
    onsets = (film.scenes["onset"] + rng.uniform(0.1, 0.9) * film.seconds) % film.seconds
    durations = np.minimum(film.scenes["duration"], film.seconds - onsets)
    return film.scenes.assign(onset=onsets, duration=durations)


def with_hub(series: np.ndarray, weight: np.ndarray, gain: float) -> np.ndarray:
    """Mix the first region with the next four, as far as each volume's `weight` says."""
    mixing = np.zeros((series.shape[2], series.shape[2]))
    mixing[0, 1 : 1 + HUB_PARTNERS] = mixing[1 : 1 + HUB_PARTNERS, 0] = gain
    return series + weight[:, None] * (series @ mixing)


def _claims(tables: dict) -> Outcome:
    tested = [tables[name] for name in (*MEASURES, "overall") if name in tables]
    outcome = {"claim": any(claimed(table, ALPHA).any() for table in tested)}
    if "p_timing" in tested[0]:
        outcome["across people alone"] = any(table["p_study"].min() <= ALPHA for table in tested)
        outcome["scenes warning"] = has_too_few_scenes(tested[0], ALPHA)
    return {name: float(value) for name, value in outcome.items()}


@dataclass(frozen=True)
class Labels:
    """`labels` are made up, mistimed or true. With a `gain`, the first region is a hub in them."""

    film: str
    labels: str
    stimulus: str | None = "shared"
    gain: float = 0.0
    people: int = 40
    regions: int = 30
    course: bool = False
    short_list: bool = False  # The families of `auto-2`, in place of those of `auto`.

    def __call__(self, seed: int) -> Outcome:
        film, rng = FILMS[self.film](), np.random.default_rng(seed)
        series = drawn(film, rng, self.people, self.regions)
        scenes, contrast = film.scenes, film.contrast
        if self.labels == "mistimed":
            scenes = moved_scenes(film, rng)
        elif self.labels == "made-up":
            scenes, contrast = made_up_scenes(self.film, rng), {}
        if self.gain:
            blocks = scenes[["onset", "duration"]].cumsum(axis=1).to_numpy()
            weight = block_response(blocks, film.tr * np.arange(series.shape[1]))
            series = with_hub(series, weight / weight.max(), self.gain)
        if self.course:
            settings = {"course": {"align": "scene"}, "test": {"permutations": 100, "families": []}}
            tables = analysed(film, series, scenes, stimulus=self.stimulus, **settings)
            p = min(tables[name]["p_course"].min() for name in ("course", "course_overall"))
            return {"claim of the course": float(p <= ALPHA)}
        chosen = {"contrast": contrast, "stimulus": self.stimulus, "short_list": self.short_list}
        tables = analysed(film, series, scenes, **chosen)
        if self.gain:
            hubs = [n for n, each in MEASURES.items() if each.measures_hubs and n in tables]
            found = {n: float((claimed(tables[n], ALPHA) & rises(tables[n]))[0]) for n in hubs}
            return found | {"any measure": max(found.values())}
        warned = (tables["warnings"]["topic"] == "stimulus").any()
        return _claims(tables) | ({} if self.stimulus else {"stimulus warning": float(warned)})


@dataclass(frozen=True)
class Twins:
    """Pairs of Partly Cloudy's twins, dealt by family to two made-up groups, in made-up scenes."""

    related: bool
    families: int = 12

    def __call__(self, seed: int) -> Outcome:
        film, rng = partly_cloudy(), np.random.default_rng(seed)
        names, sizes = np.unique(film.families, return_counts=True)
        chosen = rng.permutation(names[sizes == 2])[: self.families]
        members = np.isin(film.families, chosen)
        series = film.series[members][:, :, rng.permutation(film.series.shape[2])[:18]]
        families = film.families[members]
        group = np.where(np.isin(families, chosen[::2]), "a", "b")
        people: dict[str, Any] = {"participant_id": [f"{k + 1:02d}" for k in range(len(series))]}
        people |= {"family_id": families, "group": group}
        test = {
            "groups": "group",
            "model": "group",
            "related": "family_id" if self.related else None,
        }
        scenes = made_up_scenes("Partly Cloudy", rng)
        tables = analysed(film, series, scenes, test=test, participants=pd.DataFrame(people))
        outcome = {}
        for kind in ("groups", "model"):
            own = [t for n, t in tables.items() if n.endswith(f"_{kind}")]
            compared = [t[t["compares_subjects"]] if kind == "model" else t for t in own]
            outcome[kind] = float(any(claimed(table, ALPHA).any() for table in compared))
        return outcome


def true_labels() -> int:
    """Print the answer for each film's own scenes, in 100 regions of up to 60 people."""
    for name, load in FILMS.items():
        film, rng = load(), np.random.default_rng(FIRST_SEED)
        series = film.series[:60, :, rng.permutation(film.series.shape[2])[:100]]
        ids = [f"{k + 1:02d}" for k in range(len(series))]
        people = pd.DataFrame({"participant_id": ids, "family": film.families[:60]})
        settings = {"contrast": film.contrast, "stimulus": "shared", "test": {"related": "family"}}
        tables = analysed(film, series, film.scenes, participants=people, **settings)
        said = answer(tables, resolve_config())
        print(f"{name}: {said.headline}", *map(said.said, said.questions), sep="\n  ")
        print(
            {each: tables[each]["p_timing"].min() for each in tables if "p_timing" in tables[each]}
        )
    return 0


def cost() -> int:
    """Compare a contrast of 100 regions with and without `stimulus: shared`."""
    ratios, settings = [], {"test": {"permutations": 5000}}
    for name, load in FILMS.items():
        film, rng = load(), np.random.default_rng(FIRST_SEED)
        series, scenes = drawn(film, rng, 26, 100), made_up_scenes(name, rng)
        analysed(film, series[:6, :, :10], scenes, stimulus="shared")  # To compile.
        seconds = dict.fromkeys(("designed", "shared"), 0.0)
        for stimulus in seconds:
            start = time.perf_counter()
            analysed(film, series, scenes, stimulus=stimulus, **settings)
            seconds[stimulus] = time.perf_counter() - start
        plain, timed = seconds.values()
        ratios.append(timed / plain)
        print(f"{name}: {timed:.1f} s against {plain:.1f} s, or {ratios[-1]:.2f} times.")
    return int(max(ratios) > MOST_COST)


SITCOM = Labels("sitcom", "made-up", people=16, regions=20)
CLOUDY = Labels("Partly Cloudy", "made-up", people=24)
TABLES = {
    "nulls": [
        Row("Partly Cloudy, made-up scenes", replace(CLOUDY, people=40)),
        Row("Partly Cloudy, mistimed scenes", replace(CLOUDY, labels="mistimed")),
        Row("Sitcom, made-up scenes", SITCOM),
        Row("Sitcom, mistimed scenes", replace(SITCOM, labels="mistimed")),
    ],
    "short-list": [
        Row(f"Sitcom, {x} scenes", replace(SITCOM, labels=x, regions=60, short_list=True), 0.2)
        for x in ("made-up", "mistimed")
    ],
    "power": [
        Row(f"Sitcom, {n} people, gain {gain}", replace(SITCOM, gain=gain, people=n), 0.1, False)
        for n, gain in ((16, 0.1), (26, 0.1), (26, 0.25))
    ],
    "twins": [Row("With `test.related`", Twins(True)), Row("Without it", Twins(False), 0.3)],
    "course": [Row("Partly Cloudy, made-up scenes", replace(CLOUDY, course=True), 0.2)],
    "without-the-key": [
        Row(each.film, replace(each, stimulus=None), 0.1) for each in (CLOUDY, SITCOM)
    ],
}

if __name__ == "__main__" and not is_absent("the films", SONG, PARTLY_CLOUDY):
    if command := {"true": true_labels, "cost": cost}.get(" ".join(sys.argv[1:])):
        sys.exit(command())
    print_tables(__doc__, TABLES, (), FIRST_SEED, cohorts=100)
