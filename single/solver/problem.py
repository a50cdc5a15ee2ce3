"""One problem, checked and in the solver's units, and its solution."""

import copy
import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from single.errors import InputError
from single.solver.cores import Cores, one_blas_thread
from single.solver.layout import aligned_zeros, in_tiles, pack, triangle_of
from single.solver.simd import LANES

# Keeps single precision finite. Far below this penalty, all is zero or fused already.
LARGEST_PENALTY = 1e30
# The mean difference between mirrored entries, beside the variances, that passes for rounding.
_ASYMMETRY = 1e-6


@dataclass(frozen=True)
class Fit:
    """The result of `solve`, or one result of `solve_each`.

    Attributes:
        precision: (T, p, p). Exactly symmetric, with exact zeros and exactly equal neighbours.
        converged: Whether the stopping rule was met, by positive definite matrices.
        n_iter: The number of iterations, rejected steps included.
        gap: The duality gap: `objective` is at most this far above the optimum.
        objective: The loss plus both penalties.
        loss: sum_i (-logdet P_i + tr(S_i P_i)); infinite unless `positive_definite`.
    """

    precision: np.ndarray
    converged: bool
    n_iter: int
    gap: float
    objective: float
    loss: float

    @property
    def positive_definite(self) -> bool:
        """Whether every matrix of `precision` is positive definite."""
        return math.isfinite(self.loss)


class Problem:
    """The objective, with every region rescaled to a variance near 1.

    With one `lambda1`, the volumes make one fit. With one for each volume, they are `separate`
    fits, and nothing that is computed for one depends on another.

    Attributes:
        S: The rescaled covariances, tiled as `layout` describes.
        scale: (fits, p). Entry (k, l) of a covariance is rescaled by scale[k] * scale[l], and the
            same factor takes a precision back to the user.
        weights: (2, fits, p). The rescaled lambda1 and lambda2 are such products of these.
        linked: (T,), 1 where a volume is fused with the next.
        size: The number of volumes times p in each fit: what `tol` is multiplied by.
    """

    def __init__(
        self,
        S: Any,
        lambda1: float | np.ndarray,
        lambda2: float,
        penalize_diagonal: bool,
        linked: Any,
        cores: Cores,
        rescale: bool,
    ) -> None:
        S = as_covariances(S)
        if not isinstance(penalize_diagonal, bool | np.bool_):
            raise InputError(f"penalize_diagonal must be True or False; got {penalize_diagonal!r}.")
        self.T, self.p, _ = S.shape
        self.cores, self.triangle = cores, triangle_of(self.p)
        self.penalize_diagonal, self.separate = bool(penalize_diagonal), np.ndim(lambda1) > 0
        self.linked = _as_links(linked, self.T) * (lambda2 > 0)
        self.fused = bool(self.linked.any())
        lambda1 = np.reshape(lambda1, (-1, 1))
        span = self.T // len(lambda1)
        self.size = span * self.p

        variances = S.diagonal(0, 1, 2).copy()
        if not 0 <= variances.min() <= variances.max() < np.inf:
            _refuse_entries(S)
        if not (lambda1.all() and penalize_diagonal):
            _check_bounded(S, lambda1[:, 0], penalize_diagonal, self.linked)
        typical = variances.reshape(-1, span, self.p).sum(axis=1) / span
        typical = typical + lambda1 * penalize_diagonal if rescale else np.ones_like(typical)
        self.scale = 1 / np.sqrt(typical)
        self.weights = np.array([np.sqrt(lambda1) * self.scale, math.sqrt(lambda2) * self.scale])

        self.S, asymmetry = self.tile(S, self.scale)
        allowed = _ASYMMETRY * self.triangle.size * (1 if rescale else variances.max())
        if not asymmetry.max() <= allowed:
            _refuse_entries(S, int(asymmetry.argmax()))

    def part(self, first: int, last: int) -> "Problem":
        """Return the separate fits of those tiles, as a problem for one thread."""
        part, fits = copy.copy(self), slice(first * LANES, last * LANES)
        part.S, part.linked, part.cores = self.S[first:last], self.linked[fits], Cores(1, None)
        part.T, part.scale, part.weights = len(part.linked), self.scale[fits], self.weights[:, fits]
        return part

    def penalties(self) -> np.ndarray:
        """Return the rescaled lambda1 and lambda2 of a problem of one fit, as (2, entries)."""
        with np.errstate(over="ignore"):
            penalties = np.array([self.triangle.outer(weights) for weights in self.weights[:, 0]])
        penalties[:, self.triangle.size :] = 0
        if not self.penalize_diagonal:
            penalties[:, self.triangle.diagonal] = 0
        return np.minimum(penalties, LARGEST_PENALTY)

    def tile(self, full: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `full` (T, p, p) in tiles, each region times its `scale`, and each asymmetry."""
        scale, asymmetry = in_tiles(scale, self.T), np.zeros(self.T)
        tiled = aligned_zeros((len(scale), self.triangle.padded, LANES), np.float64)
        # numba would compile `pack` again for writable arrays.
        full = np.ascontiguousarray(full, float).view()
        full.flags.writeable = False
        self.cores.run(pack, len(tiled), full, scale, tiled, asymmetry)
        return tiled, asymmetry

    def score(self, terms: Any) -> np.ndarray:
        """Return each fit's gap, objective and loss in the user's units, as (fits, 3).

        `terms` holds the rescaled loss, penalty and logdet(S + Y) of each fit.
        """
        loss, penalty, logdet = np.reshape(terms, (3, -1))
        offset = -2 * self.size / self.p * np.log(self.scale).sum(axis=1)
        with np.errstate(invalid="ignore"):
            gap = loss + penalty - logdet - self.size
            scores = np.array([gap, loss + penalty + offset, loss + offset]).T
        scores[~np.isfinite(scores)] = np.inf
        scores[:, 0] = np.maximum(scores[:, 0], 0)
        return scores


def number(name: str, value: Any) -> float:
    """Return `value` if it is a finite number, 0 or more."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a finite number, 0 or more; got {value!r}.")
    return float(value)


def numbers(name: str, values: Any, length: int) -> np.ndarray:
    """Return `values` if it holds `length` finite numbers, 0 or more."""
    given = np.asarray(values, object)
    if given.shape != (length,):
        raise InputError(f"{name} must have shape ({length},), one per matrix; got {given.shape}.")
    return np.array([number(f"{name}[{k}]", value) for k, value in enumerate(given)])


def count(name: str, value: Any) -> int:
    """Return `value` if it is a whole number, 1 or more."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number, 1 or more; got {value!r}.")
    return int(value)


def as_covariances(S: Any) -> np.ndarray:
    if hasattr(S, "mask") and np.ma.is_masked(S):
        raise InputError("S has masked entries. Every covariance must be given.")
    try:
        S = np.asarray(S)
    except ValueError:
        raise InputError("S must have shape (T, p, p); got matrices of unequal sizes.") from None
    if S.dtype.kind not in "fiu":
        raise InputError(f"S must hold real numbers; got the type {S.dtype}.")
    if S.ndim != 3 or S.shape[1] != S.shape[2] or S.size == 0:
        raise InputError(f"S must have shape (T, p, p), one covariance per volume; got {S.shape}.")
    return np.asarray(S, float)


def _as_links(linked: Any, T: int) -> np.ndarray:
    links = np.zeros(T)
    if linked is not None:
        linked = np.asarray(linked)
        if linked.shape != (T - 1,) or (T > 1 and linked.dtype != bool):
            raise InputError(
                f"linked must hold T - 1 = {T - 1} booleans; "
                f"got shape {linked.shape} and type {linked.dtype}."
            )
    links[:-1] = 1 if linked is None else linked
    return links


def _refuse_entries(S: np.ndarray, asymmetric: int = 0) -> None:
    """Say which entry keeps S from being a stack of covariances."""
    if not np.isfinite(S).all():
        t, i, j = np.argwhere(~np.isfinite(S))[0]
        raise InputError(f"S must be finite; S[{t}, {i}, {j}] is {S[t, i, j]}.")
    if (negative := np.argwhere(S.diagonal(0, 1, 2) < 0)).size:
        t, i = negative[0]
        raise InputError(f"S[{t}, {i}, {i}] is {S[t, i, i]:g}, but a variance cannot be negative.")
    raise InputError(f"S must hold symmetric matrices; S[{asymmetric}] is not symmetric.")


def _check_bounded(
    S: np.ndarray, lambda1: np.ndarray, penalize_diagonal: bool, linked: np.ndarray
) -> None:
    """Refuse a problem in which some precision can grow for ever at no cost."""
    if not penalize_diagonal and not S.diagonal(0, 1, 2).all():
        t, i = np.argwhere(S.diagonal(0, 1, 2) == 0)[0]
        raise InputError(
            f"S[{t}, {i}, {i}] is 0: a region with no variance has no finite precision. "
            "Remove the region, or use penalize_diagonal=True with lambda1 above 0."
        )
    if lambda1.all():
        return
    if not np.isfinite(S).all():
        _refuse_entries(S)
    starts = np.r_[0, np.flatnonzero(linked[:-1] == 0) + 1]
    unpenalised = np.broadcast_to(lambda1 == 0, starts.shape)
    starts, pooled = starts[unpenalised], np.add.reduceat(S, starts)[unpenalised]
    spread = np.sqrt(pooled.diagonal(0, 1, 2)).clip(min=1e-150)
    with one_blas_thread():
        smallest = np.linalg.eigvalsh(pooled / spread[:, None] / spread[:, :, None])[:, 0]
    if smallest.min() < 1e-12:
        raise InputError(
            f"With lambda1 = 0 there is no solution: S[{starts[smallest.argmin()]}], pooled with "
            "the volumes fused to it, is singular. Use a lambda1 above 0."
        )
