"""The signal that people share at each moment of one stimulus."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

# With fewer people at a moment, their mean is mostly their own noise.
_FEWEST_PRESENT = 2.5
_STANDARD_ERRORS, _NULL_DRAWS = 5, 5
# People's responses differ in delay by so much. A median deviation is 0.67 standard ones.
_USUAL_LAG_S, _TIMES_CHANCE, _TIMES_BETTER = 2.0, 9, 1.5


@dataclass(frozen=True)
class SharedSignal:
    """The mean (moments, p) of people's standardised series, at evenly spaced seconds."""

    moments: np.ndarray
    mean: np.ndarray

    @classmethod
    def of(cls, runs: Sequence[tuple[np.ndarray, np.ndarray]]) -> "SharedSignal":
        """Each run is the seconds of its uncensored volumes, and its series there."""
        step = np.median([np.diff(times).min() for times, _ in runs])
        start, end = min(times[0] for times, _ in runs), max(times[-1] for times, _ in runs)
        moments = start + step * np.arange(round((end - start) / step) + 1)
        sums, counts = np.zeros((len(moments), runs[0][1].shape[1])), np.zeros((len(moments), 1))
        for times, series in runs:
            shares = _between(moments, times).T
            sums, counts = sums + shares @ series, counts + shares.sum(axis=1)[:, None]
        return cls(moments, sums / np.where(counts >= _FEWEST_PRESENT, counts, np.inf))

    @property
    def seconds(self) -> float:
        return float(len(self.moments) * (self.moments[1] - self.moments[0]))

    def at(self, times: np.ndarray) -> np.ndarray:
        return _between(self.moments, times) @ self.mean


def _between(moments: np.ndarray, times: np.ndarray) -> sparse.csr_array:
    """Return the weights (times, moments) of a linear interpolation."""
    places = np.round(np.interp(times, moments, np.arange(len(moments))), 6)
    before = np.minimum(places.astype(int), len(moments) - 2)
    weights = np.concatenate([1 - (places - before), places - before])
    entries = np.tile(np.arange(len(times)), 2), np.concatenate([before, before + 1])
    return sparse.csr_array((weights, entries), (len(times), len(moments)))


def subtract_shared(series: np.ndarray, shared: np.ndarray) -> None:
    """Take `shared` from a run's `series`, both (T, p), in place.

    People respond more or less strongly, and sooner or later. So the run then loses its own fit to
    the shared series and to its slope, region by region.
    """
    series -= shared
    slope = np.gradient(shared, axis=0)
    for regressor in (shared, slope - _fit(slope, shared)):
        series -= _fit(series, regressor)


def _fit(values: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """Fit each column by the same column of `regressors`."""
    squares = (regressors**2).sum(axis=0)
    return regressors * (values * regressors).sum(axis=0) / np.where(squares > 0, squares, 1)


def lags_behind(runs: Sequence[tuple[np.ndarray, np.ndarray]]) -> list[float]:
    """Return by how many seconds each run follows what the others share, or 0 unless that is plain.

    Runs are as in `SharedSignal.of`.
    """
    moments, lags = SharedSignal.of(runs).moments, []
    size, step = 2 * len(moments), moments[1] - moments[0]
    seconds = step * np.fft.fftfreq(size, 1 / size)

    def spectrum(times: np.ndarray, series: np.ndarray) -> np.ndarray:
        return np.fft.rfft(_between(moments, times).T @ series, size, axis=0)

    total = sum(spectrum(*run) for run in runs)
    for own in (spectrum(*run) for run in runs):
        alike = np.fft.irfft((own * np.conj(total - own)).sum(axis=1))
        near = np.abs(seconds) <= step * len(moments) / 4
        best, chance = np.where(near, alike, -np.inf).argmax(), np.median(np.abs(alike[near]))
        in_step = alike[np.abs(seconds) <= max(_USUAL_LAG_S, step)].max()
        is_plain = alike[best] > max(_TIMES_CHANCE * chance, _TIMES_BETTER * in_step)
        lags.append(float(seconds[best]) if is_plain else 0.0)
    return lags


def intersubject_correlations(
    runs: Iterable[tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, float]:
    """Return each region's mean correlation between people, and how far chance could take it.

    Each run is the frames of its uncensored volumes, and its series there.
    """
    runs, rng = list(runs), np.random.default_rng(0)
    n, length = len(runs), 1 + max(frames[-1] for frames, _ in runs)
    sums = np.zeros((1 + _NULL_DRAWS, length, runs[0][1].shape[1]))
    for frames, series in runs:
        unit = series - series.mean(axis=0)
        unit /= np.linalg.norm(unit, axis=0)
        for total, lag in zip(sums, [0, *rng.integers(length, size=_NULL_DRAWS)], strict=True):
            total[(frames + lag) % length] += unit
    observed, *null = (np.square(sums).sum(axis=1) - n) / (n * (n - 1))
    return observed, _STANDARD_ERRORS * float(np.sqrt(np.mean(np.square(null))))
