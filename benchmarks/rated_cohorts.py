"""Real scans under a made-up rating or made-up values of trials, with a known effect or none."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from benchmarks.added_effects import RestingCohort, response

NAME = "value"
# A made-up rating is noise under a Gaussian of this deviation. Real engagement is about as slow.
_SMOOTH_S = 12.0
# The seconds that a trial lasts, and the least and the most from one onset to the next.
TRIALS = {"slow": (10.0, 16.0, 24.0), "rapid": (1.0, 3.0, 7.0)}


def made_up_rating(rng: np.random.Generator, seconds: float) -> pd.DataFrame:
    """One sample a second, as z scores."""
    noise = ndimage.gaussian_filter1d(rng.normal(size=int(seconds) + 200), _SMOOTH_S)[100:-100]
    return pd.DataFrame({"time": np.arange(len(noise)), NAME: stats.zscore(noise)})


@dataclass(frozen=True)
class RatedCohort:
    """`tables` have each person's rating, or their events. Methods return a changed cohort."""

    scans: RestingCohort
    tables: list[pd.DataFrame]

    @classmethod
    def of(cls, kind: str, seed: int, regions: int = 18, shared: bool = False) -> "RatedCohort":
        """`kind` is `rating`, or one of `TRIALS`. If not `shared`, people have their own values."""
        scans, rng = RestingCohort.in_blocks(seed, regions), np.random.default_rng([seed, 100])
        seconds, n = scans.tr * len(scans.times), len(scans.series)
        if kind == "rating":
            tables = [made_up_rating(rng, seconds) for _ in range(n)]
        else:
            duration, least, most = TRIALS[kind]
            onsets = rng.uniform(least, most, int(seconds / least)).cumsum()
            onsets = onsets[onsets < seconds - 20]
            events = pd.DataFrame({"onset": onsets, "duration": duration, "trial_type": "task"})
            tables = [events.assign(**{NAME: rng.normal(size=len(onsets))}) for _ in range(n)]
        return cls(scans, tables[:1] * n if shared else tables)

    @property
    def is_rating(self) -> bool:
        return "time" in self.tables[0]

    @property
    def arguments(self) -> dict[str, Any]:
        """What `single.analyze` takes."""
        given = (
            {"events": None, "ratings": self.tables} if self.is_rating else {"events": self.tables}
        )
        return self.scans.arguments | given

    def pieces(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a person's trials, or their rating as a trial for each second."""
        if not self.is_rating:
            return table
        return table.assign(onset=table["time"] - 0.5, duration=1.0, trial_type="task")

    def split(self) -> list[pd.DataFrame]:
        """Return each person's events after a median split, of the types `high` and `low`."""
        events = []
        for own in map(self.pieces, self.tables):
            own = own.assign(trial_type=np.where(own[NAME] > own[NAME].median(), "high", "low"))
            if self.is_rating:
                stretch = (own["trial_type"] != own["trial_type"].shift()).cumsum()
                own = (
                    own.groupby(stretch)
                    .agg(
                        onset=("onset", "min"),
                        duration=("duration", "sum"),
                        trial_type=("trial_type", "first"),
                    )
                    .query("trial_type == 'high'")
                )
            events.append(own[["onset", "duration", "trial_type"]].reset_index(drop=True))
        return events

    def _responses(self, heights: list[Any], delay: float = 0.0) -> np.ndarray:
        """Return each person's response (people, volumes) to their pieces, of these heights."""
        pieces = self.pieces(self.tables[0])
        since = np.subtract.outer(self.scans.times - delay, pieces["onset"].to_numpy())
        each = response(since.ravel(), [0], pieces["duration"].iloc[0]).reshape(since.shape)
        return np.array(heights) @ each.T

    def _plus(self, added: np.ndarray) -> "RatedCohort":
        series = [x + more for x, more in zip(self.scans.series, added, strict=True)]
        return replace(self, scans=replace(self.scans, series=series))

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.scans.seed, 100 + stream])

    def with_hubs(self, gain: float, column: str = NAME) -> "RatedCohort":
        """The first two regions have no new partners 2 SD below the mean, and `gain` 2 SD above."""
        weights = self._responses([0.5 + stats.zscore(x[column]) / 4 for x in self.tables])
        return self._plus(weights[:, :, None] * (self.scans.series @ self.scans.hub_change(gain)))

    def skewed(self) -> "RatedCohort":
        """The values get a long upper tail, as response times have."""
        return replace(self, tables=[x.assign(**{NAME: np.exp(x[NAME] / 2)}) for x in self.tables])

    def activated(self, spread: float = 0.0) -> "RatedCohort":
        """A third of the regions respond in proportion to a positive value, with twice the noise's
        deviation. Delays differ by up to a second, and trials' sizes by the share `spread`.
        """
        rng, p = self._rng(1), len(self.scans.correlations)
        heights = [x[NAME] * rng.normal(1, spread, len(x)) for x in self.tables]
        evoked = np.vstack([self._responses([own], rng.uniform(-0.5, 0.5)) for own in heights])
        driven = rng.permutation(p) < p // 3
        return self._plus((2 * evoked / evoked.std(axis=1, keepdims=True))[:, :, None] * driven)

    def rising(self, pace: float = 2, share: float = 0.7) -> "RatedCohort":
        """This `share` of the values' variance is a rise that levels off, alike in everybody."""
        onsets = self.pieces(self.tables[0])["onset"]
        rise = stats.zscore(-np.exp(-pace * onsets / onsets.max())) * share**0.5
        tables = [x.assign(**{NAME: rise + (1 - share) ** 0.5 * x[NAME]}) for x in self.tables]
        return replace(self, tables=tables)

    def ever_noisier(self, pace: float = 3) -> "RatedCohort":
        """Each region's own noise grows from nothing to the size of its signal, and levels off.

        It is another person's signal, moved in time, so it has the spectrum of the scans.
        """
        rng, times, noise = self._rng(2), self.scans.times, np.roll(self.scans.series, 1, axis=0)
        for person, region in np.ndindex(len(noise), noise.shape[2]):
            noise[person, :, region] = np.roll(noise[person, :, region], rng.integers(len(times)))
        growth = 1 - np.exp(-pace * times / times[-1])
        return self._plus(noise * growth[:, None])

    def louder(self) -> "RatedCohort":
        """A third of the regions swing half as far again where the value is 2 SD up."""
        p, weights = (
            len(self.scans.correlations),
            self._responses([stats.zscore(x[NAME]) / 4 for x in self.tables]),
        )
        return self._plus(
            self.scans.series * weights[:, :, None] * (self._rng(3).permutation(p) < p // 3)
        )

    def beside_a_cause(self) -> "RatedCohort":
        """A second number, `cause`, correlates with the value at 0.7. Only it makes hubs."""
        others = np.roll([x[NAME] for x in self.tables], 1, axis=0)
        pairs = zip(self.tables, others, strict=True)
        tables = [x.assign(cause=x[NAME] + other) for x, other in pairs]
        return replace(self, tables=tables).with_hubs(1.0, "cause")

    def censored_when_high(self) -> "RatedCohort":
        """A third of the volumes above the mean value seem to move. No series changes."""
        weights = self._responses([stats.zscore(x[NAME]) for x in self.tables])
        moved = (weights > 0) & (self._rng(4).random(weights.shape) < 1 / 3)
        confounds = [pd.DataFrame({"framewise_displacement": 0.1 + 0.6 * own}) for own in moved]
        return replace(self, scans=replace(self.scans, confounds=confounds))

    def restless(self, patients: int) -> "RatedCohort":
        return replace(self, scans=self.scans.restless(patients))
