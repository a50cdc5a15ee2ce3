"""The cohorts that `benchmarks.calibration` draws: real scans with a known change, or simulated."""

import json
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.added_effects import RestingCohort
from single_fmri.simulation.cohorts import HUBS, Cohort, Scenario, draw_cohort

_BAND_HZ = (0.01, 0.08)
_LATEST_START = 24  # Volumes: a whole period of the slowest design.


@dataclass(frozen=True)
class RealScans:
    """Resting scans under a made-up design. On task, two regions gain partners by `gain`.

    The scans are band-passed already. `filtered_again` passes the change through that band too.
    """

    gain: float = 0.0
    regions: int = 18
    task_s: float = 30.0
    rest_s: float = 30.0
    filtered_again: bool = False

    def draw(self, seed: int) -> tuple[Cohort, list[str]]:
        """Return a cohort and its hubs."""
        design = {name: value for name, value in asdict(self).items() if name != "filtered_again"}
        seed += _offset(design)
        quiet = RestingCohort.in_blocks(seed, self.regions, task_s=self.task_s, rest_s=self.rest_s)
        drawn = quiet.with_hubs(self.gain)
        series = _band_passed(drawn.series, drawn.tr) if self.filtered_again else drawn.series
        return Cohort(series, drawn.events, drawn.tr, drawn.confounds), drawn.hubs


@dataclass(frozen=True)
class Staggered(RealScans):
    """Null cohorts whose scans each start at a random volume, under the same design.

    All cohorts come from one set of scans, and so share any pattern that these happen to have at
    the design's rhythm. A random start breaks that up, and leaves any bias of the test.
    """

    def draw(self, seed: int) -> tuple[Cohort, list[str]]:
        cohort, _ = super().draw(seed)
        length = len(cohort.series[0]) - _LATEST_START
        starts = np.random.default_rng(seed).integers(_LATEST_START + 1, size=len(cohort.series))
        series, confounds = (
            [
                each[k : k + length].reset_index(drop=True)
                for each, k in zip(tables, starts, strict=True)
            ]
            for tables in (cohort.series, cohort.confounds)
        )
        events = cohort.events[cohort.events["onset"] + self.task_s < length * cohort.tr]
        return Cohort(series, events, cohort.tr, confounds), []


@dataclass(frozen=True)
class Sized(RealScans):
    """Cohorts of so many `people`, of whose scans the first `minutes` are kept."""

    people: int = 24
    minutes: float = 12

    def draw(self, seed: int) -> tuple[Cohort, list[str]]:
        drawn = RestingCohort.in_blocks(seed, self.regions, self.people).with_hubs(self.gain)
        volumes = round(60 * self.minutes / drawn.tr)
        series, confounds = (
            [x.head(volumes) for x in each] for each in (drawn.series, drawn.confounds)
        )
        events = drawn.events[drawn.events["onset"] < volumes * drawn.tr]
        return Cohort(series, events, drawn.tr, confounds), drawn.hubs


@dataclass(frozen=True)
class Activated(RealScans):
    """Null cohorts in which each trial type drives a third of the regions, `size` times the noise.

    `rapid` replaces the blocks with trials `a` and `b` of 1 s.
    """

    size: float = 1.0
    rapid: bool = False

    def draw(self, seed: int) -> tuple[Cohort, list[str]]:
        seed += _offset(asdict(self))
        quiet = RestingCohort.in_blocks(seed, task_s=self.task_s, rest_s=self.rest_s)
        drawn = (quiet.in_rapid_trials() if self.rapid else quiet).activated(self.size)
        return Cohort(drawn.series, drawn.events, drawn.tr, drawn.confounds), []


@dataclass(frozen=True)
class Simulated:
    """A scenario has the same seeds whatever its regions and filter."""

    scenario: Scenario
    band_passed: bool = False

    def draw(self, seed: int) -> tuple[Cohort, list[str]]:
        """Return a cohort and its hubs."""
        fields = asdict(self.scenario)
        del fields["regions"]
        if not fields["inverted"]:
            del fields["inverted"]
        drawn = draw_cohort(self.scenario, seed + _offset(fields))
        series = _band_passed(drawn.series, drawn.tr) if self.band_passed else drawn.series
        hubs = HUBS if self.scenario.hubs else []
        return Cohort(series, drawn.events, drawn.tr, drawn.confounds), hubs


def _offset(fields: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(fields).encode())


def _band_passed(series: list[pd.DataFrame], tr: float) -> list[pd.DataFrame]:
    """Apply a second-order Butterworth filter, forwards and back."""
    band = signal.butter(2, _BAND_HZ, "bandpass", fs=1 / tr, output="sos")
    return [pd.DataFrame(signal.sosfiltfilt(band, x, axis=0), columns=x.columns) for x in series]
