"""Settings and designs under which false findings are not held to the significance level."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from single_fmri.model import Model
from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.run.measure import UnitSummary
from single_fmri.steps.run.width import chosen_width
from single_fmri.tables.text_files import listed

# The bias of a test grows with the log ratio of the conditions' samples, times the root of the
# number of subjects. Here it is about a fifth of a standard error.
_MOST_IMBALANCE = 0.35
# Above this lag-one autocorrelation, a local kernel feels how near it is to a change of condition.
_SMOOTH = 0.4
_UNEVEN_BLOCKS = 1.3
# A kernel of under this many effective samples weighs little but its own volume.
_FEWEST_POOLED = 2.0
# What responses leave may shift an edge by this share of its standard error.
_MOST_LEFT = 0.5
_LEFT_CHANCE = 0.05
_FEWEST_RUNS = 3


def validity_warnings(units: Sequence[UnitSummary], config: GroupSettings) -> Iterator[str]:
    """`units` are those in the test."""
    pooled = Model.of(config, has_contrast=True).one_network_a_condition
    if risks := _risky_settings(units, config, pooled):
        yield f"The error rate is not assured: {'; '.join(risks)}."
    if bias := _unequal_samples(units) or (None if pooled else _uneven_smooth_blocks(units)):
        remedy = (
            "Set `kernel.balance: information`, as `preset: auto-2` does."
            if pooled
            else "Use `preset: auto-2` and leave `kernel` and `method` to it."
        )
        yield f"The test is biased: {bias}. That alone can pass for a change. {remedy}"
    yield from _responses_not_removed(units)


def _responses_not_removed(units: Sequence[UnitSummary]) -> Iterator[str]:
    risk = "What is left of a response can pass for a change in the network."
    if shared := sum(unit.fit["responses_shared"] for unit in units):
        yield (
            f"In {shared} of {len(units)} runs there are too many trial types to remove each one's "
            f"evoked response, so the types on each side of the contrast share one. {risk} Merge "
            "types that evoke the same response, or use `cleaning.evoked: hrf` if it is `fir`."
        )
    if regions := _still_responding(units, "sizes_left"):
        yield (
            f"The responses of {listed(regions, 3)} vary in size from trial to trial, or fade. "
            "Regions that vary together look connected, and that could explain a finding in the "
            "contrast or the course. See whether it stays under `cleaning.evoked_sizes: varying`, "
            "which `preset: auto-2` sets."
        )
    if regions := _still_responding(units, "responses_left"):
        yield (
            f"The evoked responses of {listed(regions, 3)} do not have the canonical shape, and "
            f"are not wholly removed. {risk} Check the events' timing, and see whether a finding "
            "stays under `cleaning.evoked: fir`."
        )


def _still_responding(units: Sequence[UnitSummary], kind: str) -> list[str]:
    """Name the regions in which the trials leave one condition clearly more variance."""
    fits = [unit.fit for unit in units if {kind, "independent_samples"} <= unit.fit.keys()]
    if len(fits) < _FEWEST_RUNS:
        return []
    left = np.array([fit[kind] for fit in fits])
    # The level is split among the regions, so that chance alone seldom names one.
    reach = -special.stdtrit(len(left) - 1, _LEFT_CHANCE / (2 * left.shape[1]))
    at_least = np.abs(left.mean(axis=0)) - reach * left.std(axis=0, ddof=1) / math.sqrt(len(left))
    # Two such regions would gain about that much correlation, which the test knows this well.
    error = math.sqrt(2 / max(sum(min(fit["independent_samples"]) for fit in fits), 1))
    worst_first = np.argsort(-at_least, kind="stable")
    return [units[0].roi_names[k] for k in worst_first if at_least[k] > _MOST_LEFT * error]


def _risky_settings(units: Sequence[UnitSummary], config: GroupSettings, pooled: bool) -> list[str]:
    kernel, cleaning = config["kernel"], config["cleaning"]
    segmented = config["method"] == "dcr" or config["criterion"] == "adaptive"
    narrow = [chosen_width(unit.widths)["effective_samples"] < _FEWEST_POOLED for unit in units]
    ends = [unit.fit["ends_tested"] and not tiny for unit, tiny in zip(units, narrow, strict=True)]
    cut_short = any(ends) and not pooled and config["method"] != "dcr"
    risks = {
        "the kernel is too narrow (`kernel.h`) to pool a volume with its neighbours": any(narrow),
        "the kernel is too wide, or a condition too near the scan's ends, to leave out the volumes "
        "whose kernel is cut short": cut_short and kernel["balance"],
        f"`method: {config['method']}` with `criterion: {config['criterion']}` can cut a run into "
        "segments with unequal amounts of data": segmented,
        "the condition kernel has a finite `kernel.h`, so the conditions' networks rest on "
        "unequal amounts of data": kernel["type"] == "condition" and kernel["h"] is not None,
        "`kernel.balance` is off, so a difference in the amount of data can pass for a "
        "change": not kernel["balance"],
        "evoked responses are left in (`cleaning.evoked`), so shared activation can pass for an "
        "edge": cleaning["evoked"] == "none",
        "no volume is censored (`cleaning.censor_fd_mm`), so head jerks can pass for a "
        "change": cleaning["censor_fd_mm"] is None,
        "`cleaning.standardize` is `run`, so a change in variance can pass for a change in the "
        "network": cleaning["standardize"] == "run",
    }
    return [risk for risk, applies in risks.items() if applies]


def _unequal_samples(units: Sequence[UnitSummary]) -> str | None:
    counts = [
        unit.fit["independent_samples"] for unit in units if "independent_samples" in unit.fit
    ]
    if not counts or not np.all(counts):
        return None
    task, baseline = np.exp(np.log(counts).mean(axis=0))
    n_subjects = len({unit.identity["subject"] for unit in units})
    if abs(math.log(task / baseline)) * math.sqrt(n_subjects) <= _MOST_IMBALANCE:
        return None
    return (
        f"a task network rests on {task:.1f} independent samples and a baseline network on "
        f"{baseline:.1f}"
    )


def _uneven_smooth_blocks(units: Sequence[UnitSummary]) -> str | None:
    local = [
        unit.fit for unit in units if math.isfinite(unit.fit["h"]) and "smoothness" in unit.fit
    ]
    if not local or np.median([fit["smoothness"] for fit in local]) <= _SMOOTH:
        return None
    task, baseline = np.median([fit["block_volumes"] for fit in local], axis=0)
    if max(task, baseline) <= _UNEVEN_BLOCKS * min(task, baseline):
        return None
    return (
        f"the series are smooth, and blocks hold about {task:.0f} volumes on task and "
        f"{baseline:.0f} at baseline, so cleaning shapes the kernel's view of them differently"
    )
