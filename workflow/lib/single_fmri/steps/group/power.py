"""Whether a kernel holds enough independent samples for "nothing found" to mean anything."""

import math

from single.group import subjects_needed
from single.measures import MEASURES
from single_fmri.families import correction_of
from single_fmri.model import Model
from single_fmri.settings.analysis import GroupTest

# To pick a region's few edges out of p takes samples in proportion to log p. The factor parts the
# kernels that find hubs in docs/calibration.md from those that do not.
_SAMPLES_PER_LOG_REGIONS = 3
# Past this, a local kernel's false edges carry the shortest paths.
MOST_REGIONS_PER_SAMPLE = 3


def subjects_for(family: str, n_tests: int, test: GroupTest) -> int:
    """Return the fewest subjects with which one of a family's tests could be significant."""
    correction = correction_of(family, test)
    if MEASURES[family].by_t and correction != "permutation":
        return 2
    statistic = "signed-rank" if correction == "permutation" else test["statistic"]
    # Under the other corrections, a family can pass as a whole at the uncorrected level.
    return subjects_needed(n_tests if correction == "holm" else 1, test["alpha"], statistic)


def blindness(samples: float, n_regions: int, model: Model) -> str | None:
    """Say that networks of so many independent `samples` can hardly show a change, if so."""
    needed = _SAMPLES_PER_LOG_REGIONS * math.log(n_regions)
    if not model.one_network_a_condition:
        needed = max(needed, n_regions / MOST_REGIONS_PER_SAMPLE)
    if round(samples) >= round(needed):
        return None
    advice = (
        "Use fewer regions, longer runs, or series without a low-pass filter."
        if model.one_network_a_condition
        else "Use `preset: auto-2` and leave `kernel` and `method` to it: it pools each condition."
    )
    return (
        f"Each network rests on about {samples:.0f} independent samples, and {n_regions} regions "
        f"need {needed:.0f} or more. A real change is likely to be missed, so to "
        f"find nothing is no evidence that there is none. {advice}"
    )
