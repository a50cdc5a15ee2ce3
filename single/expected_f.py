"""Scoring a fit by the F score that it can be expected to have, with no access to the truth.

Likelihood criteria reward the fit that shrinks least, however many false edges it has. This one
asks how probable each edge is, under a model with no penalties: the series is split into Gaussian
segments, and in each the partial correlations are a mixture of zeros and edges.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from single.following import own_autocorrelation
from single.timeline import Timeline

# How many uncorrelated volumes the inverse-Wishart prior of a segment is worth. The data pick one.
PRIOR_VOLUMES = (2.0, 6.0, 20.0, 60.0)
CHANGES_PER_VOLUME = 0.02
# The typical size of an edge's partial correlation, and the share of pairs with an edge, are
# unknown: the probabilities average over these values.
EDGE_SIZES = (0.2, 0.3, 0.4, 0.55, 0.7)
EDGE_SIZE_SPREAD = 0.25
DENSITIES = np.arange(0.01, 0.5, 0.02)

# Whitened volumes for each independent sample: near 1 under the model, and 3 on filtered scans.
_MOST_VOLUMES_PER_SAMPLE = 1.5

# Change points are first sought on a coarse grid, since the cost is quadratic in its size.
_SHORTEST_SEGMENT = 4
_MOST_STEPS = 200


@dataclass(frozen=True)
class EdgeProbabilities:
    """What the series say about their edges.

    Attributes
    ----------
    segments : (T,), each volume's segment.
    probabilities, signs : (segments, pairs k < l), of the entries of the precision matrix.
    """

    segments: np.ndarray
    probabilities: np.ndarray
    signs: np.ndarray

    @classmethod
    def infer(cls, X: np.ndarray, linked: np.ndarray, pools: np.ndarray) -> "EdgeProbabilities":
        """Take series (T, p), which volumes follow without a gap, and any known segments."""
        white = whitened(X, linked) / X.std(axis=0)
        segments = np.unique(pools, return_inverse=True)[1]
        if not segments.any():
            segments = np.searchsorted(find_changes(white), np.arange(len(X)), "right")
        counts = np.bincount(segments)
        parts = (white[segments == segment] for segment in range(len(counts)))
        scatters = np.array([part.T @ part for part in parts])
        prior = max(PRIOR_VOLUMES, key=lambda k: log_evidence(scatters, counts, k).sum())
        correlations = ridge_partial_correlations(scatters, prior)
        return cls(segments, _mixture(np.abs(correlations), counts), -np.sign(correlations))

    def signed_matrices(self, p: int) -> Timeline:
        """Return each volume's probabilities with their signs, as p x p matrices."""
        matrices = np.zeros((len(self.probabilities), p, p))
        matrices[:, *np.triu_indices(p, 1)] = self.probabilities * self.signs
        return Timeline(matrices + matrices.mT, self.segments)

    def expected_f(self, precision: Timeline) -> float:
        """Return the mean F of the volumes' networks, with expected counts for the true ones."""
        rows, columns = np.triu_indices(precision.distinct.shape[1], 1)
        reported = (precision.distinct != 0)[:, rows, columns]
        total = 0.0
        for segment, chances in enumerate(self.probabilities):
            edges = reported[precision.index[self.segments == segment]]
            sizes = np.maximum(edges.sum(axis=1) + chances.sum(), np.finfo(float).tiny)
            total += (2 * (edges @ chances) / sizes).sum()
        return float(total / len(precision.index))


def whitened(X: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """Centre, and remove the lag-one autocorrelation that the regions share.

    One filter for all regions, scaled to keep their variance, leaves the network as it is.
    """
    X = X - X.mean(axis=0)
    later = np.flatnonzero(linked) + 1
    if len(later):
        shared = np.clip(np.mean(X[later] * X[later - 1] / X.var(axis=0)), -0.99, 0.99)
        X[later] = (X[later] - shared * X[later - 1]) / math.sqrt(1 - shared**2)
    return X


def too_smooth(X: np.ndarray, frames: np.ndarray) -> bool:
    """Whether `whitened` leaves so much autocorrelation that chance passes for change."""
    by_lag = own_autocorrelation(whitened(X, np.diff(frames) < 1.5), frames)
    return bool(2 * by_lag @ by_lag - 1 > _MOST_VOLUMES_PER_SAMPLE)


def log_evidence(scatters: np.ndarray, counts: np.ndarray, prior: float) -> np.ndarray:
    """Return each segment's log marginal likelihood, but for a constant per volume.

    `scatters` (segments, p, p) are sums of `counts` outer products. The covariance has an
    inverse-Wishart prior, with the identity as its mean.
    """
    p = scatters.shape[1]
    freedom = p + 1 + prior
    factors = np.linalg.cholesky(scatters + prior * np.eye(p))
    half_logdet = np.log(np.diagonal(factors, 0, 1, 2)).sum(axis=1)
    shapes = (freedom - np.arange(p)) / 2
    gammas = (gammaln(shapes + counts[:, None] / 2) - gammaln(shapes)).sum(axis=1)
    return gammas + freedom * p / 2 * math.log(prior) - (freedom + counts) * half_logdet


def find_changes(X: np.ndarray) -> list[int]:
    """Return the first row of each segment but the first, in the most probable split of X."""
    step = max(_SHORTEST_SEGMENT, math.ceil(len(X) / _MOST_STEPS))
    grid = np.append(np.arange(0, max(len(X) - step, 0) + 1, step), len(X))
    blocks = [X[:0], *np.split(X, grid[1:-1])]
    running = np.cumsum([block.T @ block for block in blocks], axis=0)
    per_change = math.log(min(step * CHANGES_PER_VOLUME, 0.5))
    splits = {prior: _best_split(running, grid, prior, per_change) for prior in PRIOR_VOLUMES}
    prior = max(splits, key=lambda k: splits[k][0])
    bounds = splits[prior][1]
    for i in range(1, len(bounds) - 1):
        start, near, stop = bounds[i - 1 : i + 2]
        cuts = np.arange(near - step + 1, near + step)
        cuts = cuts[np.minimum(cuts - start, stop - cuts) >= _SHORTEST_SEGMENT]
        before = np.array([X[start:cut].T @ X[start:cut] for cut in cuts])
        after = X[start:stop].T @ X[start:stop] - before
        total = log_evidence(before, cuts - start, prior) + log_evidence(after, stop - cuts, prior)
        bounds[i] = int(cuts[total.argmax()])
    return bounds[1:-1]


def _best_split(
    running: np.ndarray, grid: np.ndarray, prior: float, per_change: float
) -> tuple[float, list[int]]:
    """Return the best log posterior over all splits at `grid`, and the bounds of that split."""
    best, bounds = np.zeros(len(grid)), [[0]]
    for end in range(1, len(grid)):
        last = log_evidence(running[end] - running[:end], grid[end] - grid[:end], prior)
        start = (best[:end] + last).argmax()
        best[end] = best[start] + last[start] + per_change
        bounds.append([*bounds[start], int(grid[end])])
    return best[-1], bounds[-1]


def ridge_partial_correlations(scatters: np.ndarray, ridge: float) -> np.ndarray:
    """Return each pair's correlation after ridge regression on the other regions.

    Only the others are shrunk, not the pair, so it keeps its scale when volumes are few.
    """
    rows, columns = np.triu_indices(scatters.shape[1], 1)
    inverse = np.linalg.inv(scatters + ridge * np.eye(scatters.shape[1]))
    a, b, c = inverse[:, rows, rows], inverse[:, rows, columns], inverse[:, columns, columns]
    shift = ridge * (a * c - b * b)
    return -b / np.sqrt(np.maximum((a - shift) * (c - shift), 1e-12 * a * c))


def _mixture(correlations: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the probability that each partial correlation (segments, pairs) is an edge's."""
    root = np.sqrt(np.maximum(counts - 2, 0))[:, None]
    z = np.arctanh(np.minimum(correlations, 0.999)) * root
    total, weighted = -math.inf, np.zeros(z.shape)
    for size in EDGE_SIZES:
        mean = size * root
        variance = 1 + (EDGE_SIZE_SPREAD * mean) ** 2
        either_sign = np.logaddexp(*(-((z - m) ** 2) / (2 * variance) for m in (mean, -mean)))
        log_ratio = either_sign - np.log(4 * variance) / 2 + z**2 / 2
        for density in DENSITIES:
            edge = math.log(density) + log_ratio
            likelihood = np.logaddexp(edge, math.log1p(-density))
            total = np.logaddexp(total, likelihood.sum())
            weighted += math.exp(likelihood.sum() - total) * (np.exp(edge - likelihood) - weighted)
    return weighted
