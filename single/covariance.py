"""Kernel-weighted local covariances, in time and memory linear in the number of volumes."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from single.conditions import BASELINE, NEITHER, TASK
from single.errors import InputError, SingleWarning
from single.timeline import Timeline

KERNELS = ("gaussian", "uniform", "condition")
# exp(-37) is below double precision beside a frame's own weight of 1.
_GAUSSIAN_EXPONENT_LIMIT = 37.0
_ROWS_PER_BAND = 128
_NO_VARIANCE = 1e-9
# docs/performance.md has the error of a grid this coarse.
_STEPS_PER_FWHM = 5


@dataclass(frozen=True)
class Kernel:
    """Weights between volumes at frame numbers `times`.

    A volume draws on the `sources` in its own pool, or on those of all pools if its own is
    `NEITHER`. With an infinite `h` they all weigh the same, and a pool has one network.
    Otherwise the volumes of a pool within each `step` frames share the middle one's network.
    """

    h: float
    gaussian: bool
    times: np.ndarray
    pools: np.ndarray
    sources: np.ndarray
    step: int = 1

    @classmethod
    def build(
        cls,
        n_volumes: int,
        h: float,
        kernel: str = "gaussian",
        times: ArrayLike | None = None,
        conditions: ArrayLike | None = None,
    ) -> "Kernel":
        """Check the arguments of `local_covariances`."""
        if kernel not in KERNELS:
            raise InputError(f"kernel must be one of {', '.join(KERNELS)}; got {kernel!r}.")
        if not isinstance(h, int | float | np.number) or not h > 0:
            raise InputError(f"h must be a positive number; got {h!r}.")
        frames = np.asarray(np.arange(n_volumes) if times is None else times, dtype=float)
        if frames.shape != (n_volumes,) or not (np.diff(frames, append=np.inf) > 0).all():
            raise InputError(f"times must be {n_volumes} increasing frame numbers, one per volume.")
        _warn_unless_frames(frames)
        pools = np.zeros(n_volumes, dtype=np.int64)
        if kernel == "condition":
            if conditions is None or np.shape(conditions) != (n_volumes,):
                raise InputError(
                    f"the condition kernel needs {n_volumes} conditions, one a volume."
                )
            pools = np.unique(np.asarray(conditions), return_inverse=True)[1]
        return cls(float(h), kernel != "uniform", frames, pools, np.ones(n_volumes, bool))

    @property
    def linked(self) -> np.ndarray:
        """Whether each volume is fused with the next: not across a gap, nor between pools."""
        return (np.diff(self.times) < 1.5) & (np.diff(self.pools) == 0)

    @cached_property
    def index(self) -> np.ndarray:
        """The number of each volume's network."""
        if math.isinf(self.h):
            return np.unique(self.pools, return_inverse=True)[1]
        if self.step == 1:
            return np.arange(len(self.times))
        moves_on = (np.diff(self.times // self.step) > 0) | (np.diff(self.pools) != 0)
        return np.append(0, np.cumsum(moves_on))

    @property
    def centres(self) -> np.ndarray:
        """The middle volume of each network."""
        counts = np.bincount(self.index)
        return np.argsort(self.index, kind="stable")[np.cumsum(counts) - counts + counts // 2]

    def bands(self, volumes: np.ndarray | None = None) -> Iterator[tuple[Any, slice, np.ndarray]]:
        """Yield (rows, columns, weights) for the part of the weight matrix that is not zero.

        Its rows are those of `volumes`, by default all. Where `h` is infinite, one row of weights
        stands for all the rows of a pool.
        """
        volumes = np.arange(len(self.times)) if volumes is None else volumes
        if math.isinf(self.h):
            for pool in np.unique(self.pools[volumes]):
                rows = np.flatnonzero(self.pools[volumes] == pool)
                yield rows, slice(None), self._pooled(volumes[rows[:1]], slice(None)).astype(float)
        else:
            yield from self._local_bands(volumes)

    def _pooled(self, rows: Any, columns: slice) -> np.ndarray:
        own = self.pools[rows, None]
        return ((own == self.pools[columns]) | (own == NEITHER)) & self.sources[columns]

    def _local_bands(self, volumes: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
        reach = math.sqrt(_GAUSSIAN_EXPONENT_LIMIT * self.h) if self.gaussian else self.h
        for start in range(0, len(volumes), _ROWS_PER_BAND):
            rows = slice(start, start + _ROWS_PER_BAND)
            first, last = self.times[volumes[rows]][[0, -1]]
            columns = slice(
                np.searchsorted(self.times, first - reach),
                np.searchsorted(self.times, last + reach, "right"),
            )
            lags = np.abs(self.times[volumes[rows], None] - self.times[columns])
            pooled = (lags < reach) & self._pooled(volumes[rows], columns)
            weights = np.zeros(lags.shape)
            weights[pooled] = np.exp(-(lags[pooled] ** 2) / self.h) if self.gaussian else 1.0
            yield rows, columns, weights

    def sum(self, values: np.ndarray) -> np.ndarray:
        """Return the weighted sum of `values` (T, k) around each volume."""
        sums = np.empty(values.shape)
        for rows, columns, weights in self.bands():
            sums[rows] = weights @ values[columns]
        return sums

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return the weighted mean of `values` (T, k) around each volume."""
        sums = self.sum(np.column_stack([values, np.ones(len(values))]))
        return sums[:, :-1] / sums[:, -1:]

    def covariances(self, X: np.ndarray) -> np.ndarray:
        """Return the local covariances of checked series (T, p), one for each network."""
        n_rois, centres = X.shape[1], self.centres
        residuals = X - self.mean(X)
        covariances = np.empty((len(centres), n_rois, n_rois))
        for rows, columns, weights in self.bands(centres):
            weights /= weights.sum(axis=1, keepdims=True)
            near = residuals[columns]
            if len(weights) == 1:
                scaled = near * np.sqrt(weights.T)
                covariances[rows] = scaled.T @ scaled
                continue
            for roi in range(n_rois):
                products = weights @ (near[:, roi, None] * near[:, roi:])
                covariances[rows, roi, roi:] = covariances[rows, roi:, roi] = products
        return covariances

    def effective_samples(self) -> np.ndarray:
        """Return Kish's effective sample size of each volume's weights."""
        sizes = np.empty(len(self.times))
        for rows, _, weights in self.bands():
            sizes[rows] = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)
        return sizes

    def contrast_kept(self, labels: np.ndarray) -> float:
        """Return the share of a task-baseline difference that survives smoothing (NaN if none)."""
        task, baseline = labels == TASK, labels == BASELINE
        if not (task.any() and baseline.any()):
            return math.nan
        # Volumes of neither condition are taken to lie halfway, so they dilute both.
        smooth = self.mean((task + 0.5 * (labels == NEITHER))[:, None])
        return float(smooth[task].mean() - smooth[baseline].mean())


def _warn_unless_frames(times: np.ndarray) -> None:
    gaps = np.diff(times)
    if len(gaps) and not (np.allclose(gaps, gaps.round()) and np.isclose(gaps.min(), 1)):
        warnings.warn(
            f"times look like seconds: they lie {gaps.min():g} to {gaps.max():g} apart. They are "
            "taken as frame numbers, which h counts in, and only volumes 1 apart are fused. "
            "Pass frame numbers, such as `Networks.frames`.",
            SingleWarning,
            stacklevel=4,
        )


def as_correlations(matrices: np.ndarray) -> np.ndarray:
    """Scale covariances (K, p, p) in place. A region with no variance correlates with nothing."""
    deviations = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
    deviations[deviations < _NO_VARIANCE] = np.inf
    for matrix, deviation in zip(matrices, deviations, strict=True):
        matrix /= deviation[:, None] * deviation
    np.einsum("tii->ti", matrices)[...] = 1.0
    return matrices


def as_series(X: ArrayLike) -> np.ndarray:
    """Return X as finite float64 series (T, p), or raise."""
    try:
        series = np.ascontiguousarray(X, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"X must hold numbers ({error}).") from None
    if series.ndim != 2 or len(series) < 2 or not series.shape[1]:
        raise InputError(f"X must be (volumes, regions), 2 volumes or more; got {series.shape}.")
    if not np.isfinite(series).all():
        row, column = np.argwhere(~np.isfinite(series))[0]
        raise InputError(
            f"X[{row}, {column}] is {series[row, column]}. Drop that volume and pass `times`."
        )
    return series


def local_covariances(
    X: ArrayLike,
    h: float,
    kernel: str = "gaussian",
    times: ArrayLike | None = None,
    *,
    conditions: ArrayLike | None = None,
) -> np.ndarray:
    """Return one covariance matrix per volume: (T, p) -> (T, p, p).

    `S_i` is the weighted mean of `(X_j - mu_j)(X_j - mu_j)'`, where `mu_j` is the weighted mean
    around volume j itself.

    Args:
        h: Width. The Gaussian weight is `exp(-(i - j)**2 / h)`; the uniform one is `|i - j| < h`.
            `math.inf` weighs all volumes alike.
        kernel: "gaussian", "uniform", or "condition": Gaussian, within each of `conditions`.
        times: Each row's frame number, so that a censored frame leaves a gap. Default 0, 1, 2, ...
        conditions: One label per volume, for the condition kernel.
    """
    series = as_series(X)
    weights = Kernel.build(len(series), h, kernel, times, conditions)
    return Timeline(weights.covariances(series), weights.index).dense()


def fwhm_seconds(h: float, tr: float, kernel: str = "gaussian") -> float:
    """Return the kernel's full width at half maximum in seconds."""
    if kernel == "uniform" and math.isfinite(h):
        return (2 * math.ceil(h) - 1) * tr
    return 2 * tr * math.sqrt(h * math.log(2))


def frames_per_network(h: float, kernel: str, step: int | str) -> int:
    """Return `step` as a number: "auto" is a fifth of the kernel's FWHM."""
    if step == "auto":
        return max(1, int(fwhm_seconds(h, 1.0, kernel) / _STEPS_PER_FWHM)) if h < math.inf else 1
    if not isinstance(step, int | np.integer) or step < 1:
        raise InputError(f'step must be a whole number, 1 or more, or "auto"; got {step!r}.')
    return int(step) if h < math.inf else 1


def with_step(kernel: Kernel, step: int | str) -> Kernel:
    """Give each `step` frames one network."""
    kind = "gaussian" if kernel.gaussian else "uniform"
    return replace(kernel, step=frames_per_network(kernel.h, kind, step))
