"""Whether a kernel holds enough independent samples for "nothing found" to mean anything."""

import math
from collections.abc import Sequence

import numpy as np

from single.balance import samples_by_condition
from single.bandwidth import resolving_widths
from single.covariance import Kernel
from single_fmri.settings import Config
from single_fmri.settings.analysis import WidthSettings
from single_fmri.steps.facts import RunFacts, typical_runs
from single_fmri.steps.outline import kernel_type, pools_conditions

# To pick a region's few edges out of p takes samples in proportion to log p. The factor parts the
# kernels that find hubs in docs/calibration.md from those that do not.
_SAMPLES_PER_LOG_REGIONS = 3
# Past this, a local kernel's false edges carry the shortest paths.
MOST_REGIONS_PER_SAMPLE = 3


def blindness(samples: float, n_regions: int, config: WidthSettings) -> str | None:
    """Say that networks of so many independent `samples` can hardly show a change, if so."""
    needed = _SAMPLES_PER_LOG_REGIONS * math.log(n_regions)
    if not pools_conditions(config):
        needed = max(needed, n_regions / MOST_REGIONS_PER_SAMPLE)
    if round(samples) >= round(needed):
        return None
    advice = (
        "Use fewer regions, longer runs, or series without a low-pass filter."
        if pools_conditions(config)
        else "Use `preset: auto` and leave `kernel` and `method` to it: it pools each condition."
    )
    return (
        f"Each network rests on about {samples:.0f} independent samples, and {n_regions} regions "
        f"need {needed:.0f} or more. A real change is likely to be missed, so to "
        f"find nothing is no evidence that there is none. {advice}"
    )


def power_warnings(config: Config, facts: Sequence[RunFacts]) -> list[str]:
    """Warn, before any run is cleaned, if the kernel of a settled config will be blind."""
    if config["method"] == "dcr" or not typical_runs(facts):
        return []
    message = blindness(expected_samples(config, facts), facts[0].n_regions, config)
    return [message] if message else []


def expected_samples(config: Config, facts: Sequence[RunFacts]) -> float:
    """Predict the independent samples behind the poorer condition's networks, in the median run."""
    kind, counts = kernel_type(config), []
    for run in typical_runs(facts):
        kernel = Kernel.build(
            len(run.frames), _widest(run, config), kind, run.frames, run.conditions
        )
        dependence = run.dependence(config["cleaning"])
        counts.append(min(samples_by_condition(kernel, run.conditions, dependence)))
    return float(np.median(counts))


def _widest(run: RunFacts, config: WidthSettings) -> float:
    """Tuning can choose no richer kernel than this."""
    settings = config["kernel"]
    if settings["h"] is not None:
        return max(settings["h"])
    if pools_conditions(config) or settings["min_contrast"] is None:
        return math.inf
    kind = kernel_type(config)
    return max(resolving_widths(run.conditions, run.frames, kind, settings["min_contrast"]))
