"""Giving task and baseline networks the same amount of data.

Fewer samples make a denser, noisier graph with other betweenness. Unless both conditions are
estimated from as many, the group test finds that difference where the brain has none.
"""

from dataclasses import replace

import numpy as np

from single.conditions import BASELINE, NEITHER, TASK, contrast_volumes, has_contrast
from single.covariance import Kernel
from single.information import Dependence, JoinedDependence

# Further from the scan's end, a kernel has over 95% of its effective samples.
_END_REACH_IN_SIGMAS = 2.0
_FEWEST_TESTED = 5
_NETWORKS_COUNTED = 48
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def samples_by_condition(
    kernel: Kernel, conditions: np.ndarray, dependence: Dependence | JoinedDependence
) -> list[float]:
    """Return the independent samples behind a task network, and behind a baseline network.

    Each is a mean over the condition's volumes, or over a spread of them where they are many.
    """
    means = []
    for marked in contrast_volumes(conditions):
        volumes = np.flatnonzero(marked)
        # An even spread could fall in step with the blocks.
        spread = np.argsort(np.arange(len(volumes)) * _GOLDEN_RATIO % 1)[:_NETWORKS_COUNTED]
        counts: list[float] = []
        for _, columns, band in kernel.bands(np.sort(volumes[spread])):
            weights = np.zeros((len(band), len(conditions)))
            weights[:, columns] = band
            counts += map(dependence.independent_samples, weights)
        means.append(float(np.mean(counts)))
    return means


def with_equal_counts(kernel: Kernel, conditions: np.ndarray) -> Kernel:
    """Pool by condition, drawing on as many volumes of the larger as the smaller has.

    Each volume of the smaller takes the nearest free one of the larger, so that both sets lie
    alike in the scan and towards the edges of blocks, where regression removes the most.
    """
    smaller, larger = sorted((np.flatnonzero(conditions == c) for c in (TASK, BASELINE)), key=len)
    sources = np.ones(len(conditions), dtype=bool)
    if len(smaller):
        free = kernel.times[larger].copy()
        distance = [np.abs(free - kernel.times[volume]).min() for volume in smaller]
        for volume in smaller[np.argsort(distance, kind="stable")]:
            free[np.argmin(np.abs(free - kernel.times[volume]))] = np.inf
        sources[larger[np.isfinite(free)]] = False
    return replace(kernel, pools=conditions.astype(np.int64), sources=sources)


def with_equal_information(
    kernel: Kernel, conditions: np.ndarray, dependence: Dependence | JoinedDependence
) -> Kernel:
    """Pool by condition, and trim the richer until both are worth as many independent samples.

    Each of its blocks loses the same share from both ends. The volumes there are the most mixed
    with the other condition, and what is left is cut into pieces much as the other is.
    """
    sources = np.ones(len(conditions), dtype=bool)
    if has_contrast(conditions):
        orders = [_middles_first(conditions, condition) for condition in (TASK, BASELINE)]
        worths = [dependence.running_samples(order) for order in orders]
        richer = int(worths[1][-1] > worths[0][-1])
        excess = worths[richer] - worths[1 - richer][-1]
        enough = int(np.argmax(excess >= 0))
        if enough > 1 and -excess[enough - 1] < excess[enough]:
            enough -= 1
        sources[orders[richer][enough + 1 :]] = False
    return replace(kernel, pools=conditions.astype(np.int64), sources=sources)


def _middles_first(conditions: np.ndarray, condition: int) -> np.ndarray:
    """Order a condition's volumes by the share of their block that lies nearer its middle."""
    volumes = np.flatnonzero(conditions == condition)
    blocks = np.split(volumes, np.flatnonzero(np.diff(volumes) > 1) + 1)
    shares = []
    for number, block in enumerate(blocks):
        # Blocks of one length take turns in an order that is spread over the scan.
        turn = (number + 1) * _GOLDEN_RATIO % 1
        distance = np.abs(block - block.mean() + (0.25 if number % 2 else -0.25))
        shares.append((np.argsort(np.argsort(distance)) + turn) / len(block))
    return volumes[np.argsort(np.concatenate(shares), kind="stable")]


def with_equal_gaps(kernel: Kernel, conditions: np.ndarray) -> Kernel:
    """Skip evenly spaced volumes of one condition, until it has lost the other's share to gaps."""
    missing = np.diff(kernel.times) - 1
    beside = (np.append(missing, 0) + np.append(0, missing)) / 2
    members = [np.flatnonzero(conditions == c) for c in (TASK, BASELINE)]
    sources = np.ones(len(conditions), dtype=bool)
    if all(len(volumes) for volumes in members):
        acquired = [len(volumes) + beside[volumes].sum() for volumes in members]
        share = min(len(volumes) / n for volumes, n in zip(members, acquired, strict=True))
        for volumes, n in zip(members, acquired, strict=True):
            skipped = min(round(len(volumes) - share * n), len(volumes) // 2)
            places = (np.arange(skipped) + 0.5) * len(volumes) / max(skipped, 1)
            sources[volumes[places.astype(int)]] = False
    return replace(kernel, sources=sources)


def without_ends(kernel: Kernel, conditions: np.ndarray) -> np.ndarray:
    """Return `conditions` with NEITHER at the scan's ends, where the kernel holds fewer samples.

    Scans tend to start and end at rest. Nothing changes if a condition would all but vanish.
    """
    reach = _END_REACH_IN_SIGMAS * np.sqrt(kernel.h / 2) if kernel.gaussian else 0.95 * kernel.h
    inside = np.minimum(kernel.times - kernel.times[0], kernel.times[-1] - kernel.times) + 0.5
    trimmed = np.where(inside >= reach, conditions, NEITHER)
    enough = all((trimmed == c).sum() >= _FEWEST_TESTED for c in (TASK, BASELINE))
    return trimmed if enough else conditions
