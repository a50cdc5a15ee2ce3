"""Settings and designs under which false findings are not held to the significance level."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from single_fmri.settings.analysis import GroupSettings
from single_fmri.steps.outline import pools_conditions
from single_fmri.steps.summary import RunSummary
from single_fmri.steps.width import chosen_width

# The bias of a test grows with the log ratio of the conditions' samples, times the root of the
# number of subjects. Here it is about a fifth of a standard error.
_MOST_IMBALANCE = 0.35
# Above this lag-one autocorrelation, a local kernel feels how near it is to a change of condition.
_SMOOTH = 0.4
_UNEVEN_BLOCKS = 1.3
# A kernel of under this many effective samples weighs little but its own volume.
_FEWEST_POOLED = 2.0


def validity_warnings(runs: Sequence[RunSummary], config: GroupSettings) -> Iterator[str]:
    """`runs` are those in the test."""
    if risks := _risky_settings(runs, config):
        yield f"The error rate is not assured: {'; '.join(risks)}."
    if bias := _unequal_samples(runs) or _uneven_smooth_blocks(runs):
        remedy = (
            "Set `kernel.balance: information`, as `preset: auto` does."
            if pools_conditions(config)
            else "Use `preset: auto` and leave `kernel` and `method` to it."
        )
        yield f"The test is biased: {bias}. That alone can pass for a change. {remedy}"


def _risky_settings(runs: Sequence[RunSummary], config: GroupSettings) -> list[str]:
    kernel, cleaning = config["kernel"], config["cleaning"]
    segmented = config["method"] == "dcr" or config["criterion"] == "adaptive"
    narrow = [chosen_width(run.widths)["effective_samples"] < _FEWEST_POOLED for run in runs]
    cut_short = any(run.fit["ends_tested"] and _has_reach(run) for run in runs)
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


def _has_reach(run: RunSummary) -> bool:
    """Whether the scan's ends can cut the kernel short."""
    samples = chosen_width(run.widths)["effective_samples"]
    return math.isfinite(run.fit["h"]) and samples >= _FEWEST_POOLED


def _unequal_samples(runs: Sequence[RunSummary]) -> str | None:
    counts = [run.fit["independent_samples"] for run in runs if "independent_samples" in run.fit]
    if not counts or not np.all(counts):
        return None
    task, baseline = np.exp(np.log(counts).mean(axis=0))
    n_subjects = len({run.identity["subject"] for run in runs})
    if abs(math.log(task / baseline)) * math.sqrt(n_subjects) <= _MOST_IMBALANCE:
        return None
    return (
        f"a task network rests on {task:.1f} independent samples and a baseline network on "
        f"{baseline:.1f}"
    )


def _uneven_smooth_blocks(runs: Sequence[RunSummary]) -> str | None:
    local = [run.fit for run in runs if math.isfinite(run.fit["h"]) and "smoothness" in run.fit]
    if not local or np.median([fit["smoothness"] for fit in local]) <= _SMOOTH:
        return None
    task, baseline = np.median([fit["block_volumes"] for fit in local], axis=0)
    if max(task, baseline) <= _UNEVEN_BLOCKS * min(task, baseline):
        return None
    return (
        f"the series are smooth, and blocks hold about {task:.0f} volumes on task and "
        f"{baseline:.0f} at baseline, so cleaning shapes the kernel's view of them differently"
    )
