"""Real resting scans under a made-up design, with a known effect added to them, or none.

The scans are those of ../shared, or else Song's public ones. Everything that makes real noise hard
stays in them. A change of the network is the smallest linear map that gives the cohort the wanted
correlations, and it comes and goes with the blood's response.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from benchmarks import public_cohorts
from benchmarks.real_data import DATA

HUBS, PARTNERS = 2, 4
_SPISAK_TR = 2.52
_RESPONSE_SHAPE = 6  # Of a gamma density that peaks at 5 s.
_BOUT_VOLUMES, _USUAL_LOSS = 10, 0.02
# Each kind of effect draws from a stream of its own, so that adding one leaves the others alone.
_SCENES, _TRIALS, _RESPONSES, _MOTION, _SIZES, _GLOBAL = range(1, 7)


class TooFewScansError(LookupError):
    """The resting cohort at hand has fewer people than a case needs."""


@dataclass(frozen=True)
class Scans:
    """`series` is (people, volumes, regions), standardised. `motion` is each volume's, in mm."""

    series: np.ndarray
    tr: float
    motion: np.ndarray

    def correlations(self, regions: np.ndarray) -> np.ndarray:
        return np.corrcoef(np.vstack(list(self.series[:, :, regions])), rowvar=False)


def source_of_scans() -> str | None:
    """Name the resting cohort that is used, if there is any."""
    if (DATA / "rest").is_dir():
        return "Spisak"
    return "Song" if public_cohorts.has(public_cohorts.SONG) else None


def lacks_scans(wanted_by: str) -> bool:
    """Say so, if `wanted_by` must be skipped."""
    if source_of_scans() is None:
        public_cohorts.is_absent(wanted_by, public_cohorts.SONG)
    return source_of_scans() is None


@cache
def resting_scans() -> Scans:
    if source_of_scans() == "Song":
        series = public_cohorts.usable(np.array(list(public_cohorts.song_runs("rest1").values())))
        # These come without motion, so nothing is censored unless a case adds some.
        return Scans(series, public_cohorts.SONG_TR, np.zeros(series.shape[:2]))
    people = sorted((DATA / "rest").glob("sub-*/func"))
    files = [sorted(each.glob("*_timeseries.tsv"), key=lambda x: len(x.name)) for each in people]
    tables = [[pd.read_csv(file, sep="\t") for file in own] for own in files]
    motion = np.array([confounds["framewise_displacement"] for _, confounds in tables])
    return Scans(public_cohorts.usable(np.array([x for x, _ in tables])), _SPISAK_TR, motion)


def response(times: np.ndarray, onsets: Iterable[float], seconds: float) -> np.ndarray:
    """Return the blood's response to events of so many `seconds`. A long one brings it to 1."""
    since = np.subtract.outer(times, np.fromiter(onsets, float))
    on, off = (special.gammainc(_RESPONSE_SHAPE, np.maximum(since - s, 0)) for s in (0, seconds))
    return (on - off).sum(axis=1)


def coupled(correlations: np.ndarray, pairs: Iterable[Sequence[int]], gain: float) -> np.ndarray:
    """Tie each pair together. A `gain` of 0.5 raises its partial correlation by about 0.2."""
    precision, pairs = np.linalg.inv(correlations), np.array(list(pairs))
    ties = np.zeros((len(pairs), len(precision)))
    np.put_along_axis(ties, pairs, np.array([1, -1]), axis=1)
    ties *= np.sqrt(precision.diagonal())
    covariance = np.linalg.inv(precision + gain * ties.T @ ties)
    scale = covariance.diagonal() ** -0.5
    return scale * covariance * scale[:, None]


def least_change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the symmetric C for which x + x C has the covariance `after`, if x had `before`."""
    # This is the geometric mean of the inverse of `before`, and `after`.
    values, vectors = linalg.eigh(after, np.linalg.inv(before))
    axes = np.linalg.inv(vectors)
    return axes.T * np.sqrt(values) @ axes - np.eye(len(before))


@dataclass(frozen=True)
class RestingCohort:
    """Some people's scans in some regions. Methods return the cohort with an effect added.

    `correlations` are those of all people at rest. `hubs` names the regions that were made hubs.
    """

    series: list[pd.DataFrame]
    events: pd.DataFrame
    tr: float
    confounds: list[pd.DataFrame]
    correlations: np.ndarray
    seed: int
    hubs: list[str] = field(default_factory=list)

    @classmethod
    def in_blocks(
        cls, seed: int, regions: int = 18, people: int = 24, task_s: float = 30, rest_s: float = 30
    ) -> "RestingCohort":
        """Draw untouched scans, in which any finding is false."""
        scans, rng = resting_scans(), np.random.default_rng(seed)
        n, volumes, p = scans.series.shape
        if people > n:
            raise TooFewScansError(f"it needs {people} people, and the resting scans are of {n}")
        who, where = rng.choice(n, people, replace=False), rng.choice(p, regions, replace=False)
        first, last = rest_s * rng.uniform(0.5, 1.5), (volumes - 1) * scans.tr - task_s
        names = [f"ROI{number:03d}" for number in range(1, regions + 1)]
        return cls(
            [pd.DataFrame(scans.series[person][:, where], columns=names) for person in who],
            _events(np.arange(first, last, task_s + rest_s), task_s, "task"),
            scans.tr,
            _confounds(scans.motion[who]),
            scans.correlations(where),
            seed,
        )

    @property
    def arguments(self) -> dict[str, Any]:
        """What `single.analyze` takes."""
        return {key: getattr(self, key) for key in ("series", "events", "tr", "confounds")}

    @property
    def times(self) -> np.ndarray:
        return self.tr * np.arange(len(self.series[0]))

    def on_task(self) -> np.ndarray:
        return response(self.times, self.events["onset"], self.events["duration"].iloc[0])

    def hub_change(self, gain: float, hubs: Iterable[int] = range(HUBS)) -> np.ndarray:
        """Return the `least_change` that gives these of the first regions four partners each."""
        pairs = [(hub, HUBS + hub * PARTNERS + k) for hub in hubs for k in range(PARTNERS)]
        return least_change(self.correlations, coupled(self.correlations, pairs, gain))

    def with_hubs(self, gain: float) -> "RestingCohort":
        """The first two regions are hubs throughout the task."""
        return self._with_changes(gain, [(self.on_task(), self.hub_change(gain))])

    def with_relay(self, gain: float) -> "RestingCohort":
        """One region is a hub in the first 10 s of each block of 30 s, and one in the last."""
        return self._with_hubs_in_turn(gain, [self.events["onset"] + s for s in (0, 20)], 10)

    def with_scenes(self, gain: float, seconds: float = 40) -> "RestingCohort":
        """Each hub has one scene. The events are those scenes, and so give the answer."""
        onsets = self.tr * len(self.times) * self._rng(_SCENES).uniform([0.1, 0.55], [0.35, 0.8])
        cohort = self._with_hubs_in_turn(gain, onsets[:, None], seconds)
        return replace(cohort, events=_events(onsets, seconds, ["first", "second"]))

    def in_rapid_trials(self) -> "RestingCohort":
        """Trials `a` and `b` of 1 s, 3 to 7 s apart, take the place of the blocks."""
        rng, seconds = self._rng(_TRIALS), self.tr * len(self.times)
        onsets = rng.uniform(3, 7, int(seconds / 3)).cumsum()
        onsets = onsets[onsets < seconds - 10]
        return replace(self, events=_events(onsets, 1, rng.choice(["a", "b"], len(onsets))))

    def activated(self, size: float = 1) -> "RestingCohort":
        """Each trial type drives a third of the regions, with `size` times the noise's deviation.

        A region's delay, and a person's delay in it, are each off by up to half a second.
        """
        rng, added = self._rng(_RESPONSES), np.zeros(np.shape(self.series))
        for _, own in self.events.groupby("trial_type"):
            for region in self._a_third(rng):
                delays = rng.uniform(-0.5, 0.5) + rng.uniform(-0.5, 0.5, len(added))
                seconds = own["duration"].iloc[0]
                evoked = np.array([response(self.times - s, own["onset"], seconds) for s in delays])
                added[:, :, region] += size * evoked / evoked.std(axis=1, keepdims=True)
        return self._plus(added)

    def unevenly_activated(
        self, size: float = 2, spread: float = 0.3, fade: float = 0
    ) -> "RestingCohort":
        """A third of the regions respond together, and peak at `size` times the noise's deviation.

        Responses differ between trials by the share `spread`, and lose the share `fade` in a run.
        """
        rng, added = self._rng(_SIZES), np.zeros(np.shape(self.series))
        trials = zip(self.events["onset"], self.events["duration"], strict=True)
        each = np.array([response(self.times, [onset], seconds) for onset, seconds in trials])
        driven, fading = self._a_third(rng), np.linspace(1, 1 - fade, len(each))
        sizes = size * fading * rng.normal(1, spread, (len(added), len(each)))
        added[:, :, driven] = (sizes @ each / each.max())[:, :, None]
        return self._plus(added)

    def restless(self, patients: int, share: float = 0.2) -> "RestingCohort":
        """The first people seem to move in a `share` of their volumes. No series changes."""
        rng, bout = self._rng(_MOTION), np.arange(len(self.times)) // _BOUT_VOLUMES
        motion, count = np.empty(np.shape(self.series)[:2]), len(bout) // _BOUT_VOLUMES
        for person, own in enumerate(motion):
            lost = round(count * (share if person < patients else _USUAL_LOSS))
            moved = np.isin(bout, rng.permutation(count)[:lost])
            own[:] = rng.uniform(0.05, 0.15, len(own))
            own[moved] = 0.7
        return replace(self, confounds=_confounds(motion))

    def with_global_signal(self, size: float) -> "RestingCohort":
        """On task, all regions gain one slow signal, of about `size` times their own deviation.

        It is the mean series of another person, so it has the spectrum of a real global signal.
        """
        signals = np.roll(np.mean(self.series, axis=2), 1, axis=0)
        sizes = size * self._rng(_GLOBAL).uniform(0.5, 1.5, len(signals)) / signals.std(axis=1)
        return self._plus((sizes[:, None] * signals * self.on_task())[:, :, None])

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream])

    def _a_third(self, rng: np.random.Generator) -> np.ndarray:
        return rng.choice(len(self.correlations), len(self.correlations) // 3, replace=False)

    def _plus(self, added: np.ndarray) -> "RestingCohort":
        return replace(self, series=[x + more for x, more in zip(self.series, added, strict=True)])

    def _with_hubs_in_turn(self, gain: float, onsets: Any, seconds: float) -> "RestingCohort":
        weights = [response(self.times, own, seconds) for own in onsets]
        changes = [self.hub_change(gain, [hub]) for hub in range(HUBS)]
        return self._with_changes(gain, list(zip(weights, changes, strict=True)))

    def _with_changes(
        self, gain: float, changes: Sequence[tuple[np.ndarray, np.ndarray]]
    ) -> "RestingCohort":
        if not gain:
            return self
        added = np.sum([w[:, None] * (np.array(self.series) @ c) for w, c in changes], axis=0)
        return replace(self._plus(added), hubs=list(self.series[0].columns[:HUBS]))


def switching_run(
    seed: int, series: np.ndarray, tr: float, gain: float = 1, regions: int = 30
) -> tuple[np.ndarray, np.ndarray]:
    """Let one of the people in `series` visit three states, twice each. Return those by volume too.

    A state couples as many random pairs as there are regions.
    """
    rng, visits = np.random.default_rng(seed), np.array([0, 1, 2, 1, 0, 2])
    chosen = series[:, :, rng.choice(series.shape[2], regions, replace=False)]
    usual, run = np.corrcoef(np.vstack(list(chosen)), rowvar=False), rng.choice(chosen)
    times, seconds, added = tr * np.arange(len(run)), tr * len(run) / len(visits), 0 * run
    for state in np.unique(visits):
        pairs = [rng.choice(regions, 2, replace=False).tolist() for _ in range(regions)]
        weight = response(times, seconds * np.flatnonzero(visits == state), seconds)
        added += weight[:, None] * (run @ least_change(usual, coupled(usual, pairs, gain)))
    return run + added, visits[(np.maximum(times - 5, 0) // seconds).astype(int)]


def _events(onsets: np.ndarray, seconds: float, types: Any) -> pd.DataFrame:
    return pd.DataFrame({"onset": onsets, "duration": float(seconds), "trial_type": types})


def _confounds(motion: np.ndarray) -> list[pd.DataFrame]:
    return [pd.DataFrame({"framewise_displacement": own}) for own in motion]
