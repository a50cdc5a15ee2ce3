"""Whether a unit's network changes at all: its row of `group/dynamics.tsv`."""

from typing import TypedDict

from single.covariance import fwhm_seconds
from single.following import shared_autocorrelation, sufficient_width
from single.information import without
from single.stationarity import assess_stationarity
from single_fmri.steps.run.prepared import PreparedUnit

SURROGATES = 199
# Fast thermal noise counts as samples but says nothing of a network. This holds enough slow ones.
BRIEFEST_FWHM_S = 35.0
# Two kernels of width h overlap by a Gaussian of width 2h, so that is how far their networks reach.
_OVERLAP = 2


class Change(TypedDict):
    """`fwhm_s` is the width of the local networks whose variation is tested."""

    fwhm_s: float
    statistic: float
    expected: float
    z: float
    p: float


def assess_change(unit: PreparedUnit, count: int = SURROGATES) -> Change:
    """Test one scan. No setting of the fit enters, so no tuning can sway the verdict."""
    # Prewhitening treats the volumes beside a gap unlike the rest, which would pass for a change.
    series, drift = unit.unfiltered, unit.drift
    assert series is not None and drift is not None
    h = sufficient_width(shared_autocorrelation(without(drift, series), unit.frames))
    h *= max(1.0, BRIEFEST_FWHM_S / fwhm_seconds(h, unit.tr)) ** 2
    found = assess_stationarity(series, _OVERLAP * h, unit.frames, drift=drift, count=count)
    return Change(
        fwhm_s=fwhm_seconds(h, unit.tr),
        statistic=found.statistic,
        expected=found.expected,
        z=found.z,
        p=found.p,
    )
