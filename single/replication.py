"""How many people would show a result again, given that it was picked for passing a threshold.

A result that only just passed is likely to have been lucky. So the true effects are weighed by
the likelihood of the result *given that it passed* (Ghosh, Zou and Wright 2008), and the power
of a new study is averaged over them.
"""

import numpy as np
from scipy import special

POWER, MOST_PEOPLE = 0.8, 10_000
_STEPS, _REACH, _T_STEP = 201, 6.0, 0.02
_FEWEST_FREEDOM = 3


def replication_power(
    t: np.ndarray, threshold: float, n: int, freedom: float, sizes: np.ndarray, alpha: float
) -> np.ndarray:
    """Return the chance (results, sizes) that one two-sided test finds each result's sign again.

    The statistics `t` came from `n` people, and had to pass `threshold` on either side.
    """
    t = np.abs(t)[:, None]
    reach = _REACH * np.sqrt(1 + t**2 / (2 * freedom))
    true = np.maximum(t - 2 * reach, -_REACH)
    true = true + (t + reach - true) * np.linspace(0, 1, _STEPS)
    spread = np.sqrt(1 + true**2 / (2 * freedom))
    passing = special.ndtr((true - threshold) / spread) + special.ndtr((-true - threshold) / spread)
    weights = np.exp(-(((t - true) / spread) ** 2) / 2) / spread / passing
    weights /= weights.sum(axis=1, keepdims=True)
    new_freedom = freedom + sizes - n
    needed = special.stdtrit(new_freedom, 1 - alpha / 2)
    gain, noise = np.sqrt(sizes / n), np.sqrt(1 + needed**2 / (2 * new_freedom))
    rows = zip(weights, true, strict=True)
    return np.array([w @ special.ndtr((x[:, None] * gain - needed) / noise) for w, x in rows])


def people_needed(
    t: np.ndarray, threshold: float, n: int, freedom: float, alpha: float
) -> np.ndarray:
    """Return the people who give each result a chance of `POWER`, or NaN past `MOST_PEOPLE`."""
    fewest = max(n - freedom, 1) + _FEWEST_FREEDOM
    sizes = np.unique(np.geomspace(fewest, MOST_PEOPLE, 300).round())
    # Thousands of edges may pass, and a finer t would change no plan.
    distinct, index = np.unique(np.abs(t) // _T_STEP * _T_STEP, return_inverse=True)
    power = replication_power(np.maximum(distinct, threshold), threshold, n, freedom, sizes, alpha)
    enough = power >= POWER
    return np.where(enough.any(axis=1), sizes[enough.argmax(axis=1)], np.nan)[index]
