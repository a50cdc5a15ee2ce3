"""Threshold-free enhancement in time (Smith and Nichols 2009), which favours effects that last."""

from collections.abc import Iterable, Iterator

import numpy as np

from single.jit import compiled
from single.linear_model import Term

# Powers of a stretch's length. The first misses a faint effect of minutes, the other a brief one.
BRIEF, LONG = 0.5, 2.0
_TRIAL_RELABELLINGS = 100


def lasting_statistics(term: Term, moments: int, count: int, seed: int) -> Iterator[np.ndarray]:
    """Enhance `term.f_statistics`, whose features are series of so many `moments`.

    A stretch counts by whichever power of its length is rarer by chance. Relabellings of their own
    say what is rare, so the observed labels have no part in that.
    """
    powers = [np.arange(moments + 1.0) ** power for power in (BRIEF, LONG)]
    largest = [
        [each.max(axis=1) for weights in powers for each in enhanced([batch], weights)]
        for batch in term.f_statistics(_TRIAL_RELABELLINGS + 1, seed + 1)
    ]
    logs = np.log(np.hstack(largest)[:, 1:].clip(1e-12))
    rare = np.exp(logs.mean(axis=1) + 2 * logs.std(axis=1))
    return enhanced(term.f_statistics(count, seed), np.max(powers / rare[:, None], axis=0))


def enhanced(batches: Iterable[np.ndarray], weights: np.ndarray) -> Iterator[np.ndarray]:
    """With t the root of F, give each moment the integral of h² `weights`[e(h)] up to its own t.

    There, e(h) is the length of the stretch around the moment that lies above h.
    """
    for batch in batches:
        yield _enhanced(np.sqrt(batch).reshape(-1, len(weights) - 1), weights).reshape(batch.shape)


@compiled(fastmath=True)
def _enhanced(heights: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each moment is the lowest of one stretch, and those stretches nest as a tree."""
    count = heights.shape[1]
    result = np.empty_like(heights)
    stack, closed, parent = np.empty((3, count + 1), np.int64)
    for row in range(len(heights)):
        height, gain, depth, done = heights[row], result[row], 0, 0
        for end in range(count + 1):
            level = height[end] if end < count else 0.0
            while depth and height[stack[depth - 1]] >= level:
                depth -= 1
                lowest, before = stack[depth], stack[depth - 1] if depth else -1
                left = height[before] if depth else 0.0
                parent[lowest] = before if left > level or end == count else end
                top, bottom = height[lowest], max(left, level)
                gain[lowest] = weights[end - before - 1] * (top**3 - bottom**3) / 3
                closed[done], done = lowest, done + 1
            stack[depth], depth = end, depth + 1
        for place in range(count - 1, -1, -1):
            if parent[closed[place]] >= 0:
                gain[closed[place]] += gain[parent[closed[place]]]
    return result
