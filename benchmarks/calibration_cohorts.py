"""The cohorts that `benchmarks.calibration` draws: real scans with a known change, or simulated."""

import json
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd
from scipy import signal

from benchmarks.real_data import real_noise
from single_fmri.simulation.cohorts import HUBS, Cohort, Scenario, draw_cohort

_BAND_HZ = (0.01, 0.08)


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
        drawn = real_noise().hub_cohort(seed + _offset(design), **design)
        series = _band_passed(drawn.series, drawn.tr) if self.filtered_again else drawn.series
        return Cohort(series, drawn.events, drawn.tr, drawn.confounds), drawn.hubs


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
