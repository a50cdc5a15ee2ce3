"""What a filter took from a run before we saw it, as far as the run's own spectrum tells.

The filter took the same from the responses to the task, and a model of them has to follow it.
Series are (T, ...) at the frame numbers `frames`, which may have gaps.
"""

import numpy as np
import scipy

from single.spectrum import FLOOR, typical_power

# A band's edges lie at these shares of the typical power. A scan's own power falls with frequency.
_SLOW_EDGE, _FAST_EDGE = 0.5, 0.25
_HIGHEST_HIGH_PASS_HZ = 0.02
# So many of the slowest cosines, the constant among them, may be weak without a filter.
_WEAK_BY_CHANCE = 2
_RINGING_DEGREE = 4


def relative_power(series: np.ndarray, noise: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return the power of each cosine in `series` (T, p), over the typical power of its `noise`."""
    power, level = (_power(x / noise.std(axis=0), frames) for x in (series, noise))
    return power / typical_power(level)


def high_pass_regressors(power: np.ndarray, frames: np.ndarray, tr: float) -> np.ndarray:
    """Return the cosines that a high-pass took, then polynomials for its ringing at the ends."""
    slow = np.minimum(power[: int(2 * len(power) * tr * _HIGHEST_HIGH_PASS_HZ)], 2 * _SLOW_EDGE)
    count = np.argmax(np.cumsum(np.append(0, _SLOW_EDGE - slow)))  # No stray peak ends the search.
    if count <= _WEAK_BY_CHANCE:
        return np.empty((len(frames), 0))
    place = (frames - frames[0] + 0.5) / len(power)
    ringing = np.polynomial.legendre.legvander(2 * place - 1, _RINGING_DEGREE)[:, 1:]
    return np.hstack([np.cos(np.pi * np.outer(place, np.arange(count))), ringing])


def fast_part_lost(values: np.ndarray, power: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return what a low-pass that leaves this `power` would take from `values`."""
    falling = np.maximum.accumulate(power[::-1])[::-1]
    shares = 1 - np.sqrt(np.minimum(falling / _FAST_EDGE, 1))
    lost = scipy.fft.idct((shares * _cosines(values, frames).T).T, axis=0, norm="ortho")
    return lost[frames - frames[0]]


def bridged(values: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Give every frame of the span a row, with straight lines across the gaps."""
    lines = scipy.interpolate.make_interp_spline(frames, values, k=1)
    return np.asarray(lines(np.arange(frames[0], frames[-1] + 1)))


def is_low_passed(power: np.ndarray) -> bool:
    return bool(power[-1] < FLOOR)


def _power(series: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """A median evens out the noise, and leaves a filter's edge sharp."""
    power = np.square(_cosines(series, frames)).mean(axis=1)
    return scipy.ndimage.median_filter(power, 3, mode="mirror")


def _cosines(values: np.ndarray, frames: np.ndarray) -> np.ndarray:
    return scipy.fft.dct(bridged(values, frames), axis=0, norm="ortho")
