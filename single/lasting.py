"""Threshold-free enhancement in time (Smith and Nichols 2009), which favours effects that last."""

from collections.abc import Iterable, Iterator

import numpy as np

from single.jit import compiled


def enhanced(batches: Iterable[np.ndarray], moments: int) -> Iterator[np.ndarray]:
    """Enhance batches of F, (relabellings, features), whose features are series of `moments`.

    With t the root of F, a moment gets the integral of h² e(h)^0.5 up to its own t, where e(h) is
    the length of the stretch around it that lies above h.
    """
    for batch in batches:
        yield _enhanced(np.sqrt(batch).reshape(-1, moments)).reshape(batch.shape)


@compiled(fastmath=True)
def _enhanced(heights: np.ndarray) -> np.ndarray:
    """Each moment is the lowest of one stretch, and those stretches nest as a tree."""
    count = heights.shape[1]
    result, roots = np.empty_like(heights), np.sqrt(np.arange(count + 1.0))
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
                gain[lowest] = roots[end - before - 1] * (top**3 - bottom**3) / 3
                closed[done], done = lowest, done + 1
            stack[depth], depth = end, depth + 1
        for place in range(count - 1, -1, -1):
            if parent[closed[place]] >= 0:
                gain[closed[place]] += gain[parent[closed[place]]]
    return result
