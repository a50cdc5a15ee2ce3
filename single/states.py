"""Networks that recur, found by k-means. A network is a row of its edges' values."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from single.errors import InputError

# Among thousands of noisy edges k-means sticks at its start; among their leading components, not.
COMPONENTS = 20
STARTS = 20


@dataclass(frozen=True)
class States:
    """`centres` (states, edges) are deviations from the `mean` network (edges,)."""

    mean: np.ndarray
    centres: np.ndarray

    @classmethod
    def find(cls, networks: sparse.csr_array, count: int, seed: int) -> "States":
        """Cluster (n, edges) into `count` states, the commonest first."""
        problem = f"the networks are too few or too much alike to form {count} states."
        if networks.shape[0] <= count or not (networks[1:] - networks[:-1]).count_nonzero():
            raise InputError(problem)
        if min(networks.shape) > COMPONENTS:
            reduction, rows = PCA(COMPONENTS, svd_solver="arpack", random_state=seed), networks
        else:
            reduction, rows = PCA(svd_solver="full"), networks.toarray()
        # Rounded, since copies of one network must not differ by the decomposition's errors.
        scores = reduction.fit(rows).transform(rows).round(9)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            clusters = KMeans(count, n_init=STARTS, random_state=seed).fit(scores)
        sizes = np.bincount(clusters.labels_, minlength=count)
        if not sizes.all():
            raise InputError(problem)
        centres = clusters.cluster_centers_[np.argsort(-sizes, kind="stable")]
        return cls(reduction.mean_, centres @ reduction.components_)

    def assign(self, networks: sparse.csr_array) -> np.ndarray:
        """Return the nearest state of each network, from 0."""
        halfway = self.centres @ self.mean + (self.centres**2).sum(axis=1) / 2
        return np.argmax(networks @ self.centres.T - halfway, axis=1)


def halves_agreement(
    states: States, networks: sparse.csr_array, first: np.ndarray, seed: int
) -> tuple[np.ndarray, float]:
    """Find the states anew in the networks marked `first`, and in the others.

    Return each state's correlation between its two versions, and the adjusted Rand index between
    the labels that they give to all networks. The mean network is left out of the correlation: it
    would make any two states agree.
    """
    count = len(states.centres)
    halves = [States.find(networks[np.flatnonzero(half)], count, seed) for half in (first, ~first)]
    between = _cosines(halves[0].centres, halves[1].centres)
    a, b = linear_sum_assignment(between, maximize=True)
    pairs = halves[0].centres[a] + halves[1].centres[b]
    order = linear_sum_assignment(_cosines(states.centres, pairs), maximize=True)[1]
    return between[a, b][order], adjusted_rand_score(*(half.assign(networks) for half in halves))


def visits(labels: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the state of each visit in a run, and the frames that it spans.

    A visit goes on through censored frames, or people who move more would seem to switch more.
    """
    firsts = np.flatnonzero(np.diff(labels, prepend=-1))
    # A gap between two visits is shared between them.
    changes = (frames[firsts[1:] - 1] + frames[firsts[1:]] + 1) / 2
    return labels[firsts], np.diff([frames[0], *changes, frames[-1] + 1])


def _cosines(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    sizes = np.outer(np.linalg.norm(first, axis=1), np.linalg.norm(second, axis=1))
    return first @ second.T / np.maximum(sizes, np.finfo(float).tiny)
