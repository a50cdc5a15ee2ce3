"""How many independent samples a set of volumes is worth.

Neighbouring volumes are correlated, and regression takes more from some than from others. So equal
counts of volumes estimate a correlation unequally well.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Lighter volumes add nothing that shows, and a Gaussian kernel has many.
_LIGHTEST = 1e-4


@dataclass(frozen=True)
class Dependence:
    """Stationary noise at `frames`, less its fit by the orthonormal columns of `removed` (T, k).

    `autocorrelation` has a value for each lag that the frames span.
    """

    frames: np.ndarray
    autocorrelation: np.ndarray
    removed: np.ndarray

    @cached_property
    def _loss(self) -> tuple[np.ndarray, np.ndarray]:
        """Return A and B such that regression takes `A @ B.T` from the volumes' covariance."""
        spread = self.covariance_times(self.removed)
        half = spread - self.removed @ (self.removed.T @ spread) / 2
        return np.hstack([self.removed, half]), np.hstack([half, self.removed])

    def covariance_times(self, columns: np.ndarray) -> np.ndarray:
        """Multiply by the covariance that the noise had before anything was removed."""
        places, span = self.frames - self.frames[0], len(self.autocorrelation)
        padded = np.zeros((2 * span, columns.shape[1]))
        padded[places] = columns
        power = np.fft.rfft([*self.autocorrelation, 0.0, *self.autocorrelation[:0:-1]]).real
        return np.fft.irfft(power[:, None] * np.fft.rfft(padded, axis=0), axis=0)[places]

    def covariances_of_products(self, weights: np.ndarray) -> np.ndarray:
        """Return how each volume's product of two series covaries with their weighted sum."""
        products = Dependence(self.frames, self.autocorrelation**2, self.removed)
        return products.covariance_times(weights[:, None])[:, 0]

    def fitted_variances(self, basis: np.ndarray) -> np.ndarray:
        """Return each volume's variance in the noise's fit by orthonormal columns (T, k)."""
        kept = without(self.removed, basis)
        return (basis @ (kept.T @ self.covariance_times(kept)) * basis).sum(axis=1)

    @cached_property
    def variances(self) -> np.ndarray:
        """The share of its variance that each volume keeps."""
        left, right = self._loss
        return np.maximum(1 - (left * right).sum(axis=1), _LIGHTEST)

    def covariances(self, volumes: np.ndarray) -> np.ndarray:
        """Return the covariances between the volumes with these indices."""
        (left, right), frames = self._loss, self.frames[volumes]
        stationary = self.autocorrelation[np.abs(frames[:, None] - frames)]
        return stationary - left[volumes] @ right[volumes].T

    def correlations(self, volumes: np.ndarray) -> np.ndarray:
        deviations = np.sqrt(self.variances[volumes])
        return self.covariances(volumes) / np.outer(deviations, deviations)

    def independent_samples(self, weights: np.ndarray) -> float:
        """Count the independent volumes that estimate a correlation as well as `weights` (T,).

        This is Satterthwaite's count for a covariance about the weighted mean, so that n
        independent volumes of equal weight count as n - 1.
        """
        volumes = np.flatnonzero(weights > _LIGHTEST * weights.max())
        if len(volumes) < 2:
            return 0.0
        shares = weights[volumes] / weights[volumes].sum()
        centred = self.correlations(volumes)
        centred -= shares @ centred
        centred -= (centred @ shares)[:, None]
        return float((shares @ centred.diagonal()) ** 2 / (shares @ centred**2 @ shares))

    def running_samples(self, volumes: np.ndarray) -> np.ndarray:
        """Return the `independent_samples` of the first 1, 2, ... of `volumes`, weighed alike."""
        correlations, counts = self.correlations(volumes), np.arange(1, len(volumes) + 1)
        # Column k has each of the first k + 1 volumes' summed correlation with them all.
        sums = np.triu(np.cumsum(correlations, axis=1))
        total = sums.sum(axis=0) / counts
        squares = np.triu(np.cumsum(correlations**2, axis=1)).sum(axis=0)
        centred = squares - 2 * (sums**2).sum(axis=0) / counts + total**2
        return np.where(counts > 1, (counts - total) ** 2 / np.maximum(centred, _LIGHTEST**2), 0.0)


@dataclass(frozen=True)
class JoinedDependence:
    """Runs that lie end to end, and do not depend on each other."""

    runs: Sequence[Dependence]

    def _by_run(self, weights: np.ndarray) -> Iterator[tuple[Dependence, np.ndarray]]:
        parts = np.split(weights, np.cumsum([len(run.frames) for run in self.runs])[:-1])
        return zip(self.runs, parts, strict=True)

    def covariances_of_products(self, weights: np.ndarray) -> np.ndarray:
        return np.concatenate([run.covariances_of_products(x) for run, x in self._by_run(weights)])

    def independent_samples(self, weights: np.ndarray) -> float:
        """Count as `Dependence` does. The variances of the runs' weighted estimates add up."""
        variance = sum(
            part.sum() ** 2 / max(run.independent_samples(part), 1.0)
            for run, part in self._by_run(weights)
            if part.any()
        )
        return float(weights.sum() ** 2 / variance) if variance else 0.0

    def running_samples(self, volumes: np.ndarray) -> np.ndarray:
        """Return the `independent_samples` of the first 1, 2, ... of `volumes`, weighed alike."""
        variance, first = np.zeros(len(volumes)), 0
        for run in self.runs:
            own = (first <= volumes) & (volumes < first + len(run.frames))
            if own.any():
                counts, worths = np.cumsum(own), run.running_samples(volumes[own] - first)
                variance += counts**2 / np.maximum(worths[counts - 1], 1.0)
            first += len(run.frames)
        return np.arange(1, len(volumes) + 1) ** 2 / variance


def without(basis: np.ndarray, X: np.ndarray) -> np.ndarray:
    """Regress an orthonormal `basis` (T, k) out of X (T, p)."""
    return X - basis @ (basis.T @ X)
