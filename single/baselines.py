"""The three methods that Monti et al. (2014) compare SINGLE with.

Each takes and gives what `SINGLE` does, without `lambda2`: every volume is a graphical lasso.
"""

import numpy as np
from numpy.typing import ArrayLike

from single.changepoints import Segmenter
from single.covariance import Kernel
from single.estimator import Candidates, KernelEstimator, NetworkEstimator
from single.fitter import Fitter, segment_kernel


class GaussianKernelLasso(KernelEstimator):
    """The graphical lasso of each volume's Gaussian-weighted covariance. See `SINGLE`."""

    kernel = "gaussian"

    def __init__(
        self,
        h: Candidates = None,
        lambda1: Candidates = None,
        *,
        criterion: str = "aic",
        standardize: bool = True,
        penalize_diagonal: bool = True,
        tol: float = 1e-6,
        max_iter: int = 5000,
        threads: int = 1,
    ) -> None:
        self.h, self.lambda1, self.criterion = h, lambda1, criterion
        self.standardize, self.penalize_diagonal = standardize, penalize_diagonal
        self.tol, self.max_iter, self.threads = tol, max_iter, threads


class SlidingWindowLasso(GaussianKernelLasso):
    """The graphical lasso of the covariance in each window `|i - j| < h`. See `SINGLE`."""

    kernel = "uniform"


class DCR(NetworkEstimator):
    """Dynamic Connectivity Regression (Cribben et al. 2012): one graphical lasso a segment.

    The series is split greedily where BIC falls most, for as long as a block bootstrap finds the
    fall significant. The other parameters and attributes are `SINGLE`'s; `h_` is NaN.

    Args:
        criterion: Under "aic", the paper's tuning, BIC chooses `lambda1`.
        min_segment: Fewest volumes between two change points.
        block/resamples/alpha/seed: Of the bootstrap. It stops early once the remaining resamples
            have less than one chance in 1,000 of changing the verdict.

    Attributes:
        change_points_: The first row of each segment but the first.
    """

    def __init__(
        self,
        lambda1: Candidates = None,
        *,
        criterion: str = "aic",
        min_segment: int = Segmenter.min_segment,
        block: int = Segmenter.block,
        resamples: int = Segmenter.resamples,
        alpha: float = Segmenter.alpha,
        seed: int = Segmenter.seed,
        standardize: bool = True,
        penalize_diagonal: bool = True,
        tol: float = 1e-6,
        max_iter: int = 5000,
        threads: int = 1,
    ) -> None:
        self.lambda1, self.criterion, self.min_segment = lambda1, criterion, min_segment
        self.block, self.resamples, self.alpha, self.seed = block, resamples, alpha, seed
        self.standardize, self.penalize_diagonal = standardize, penalize_diagonal
        self.tol, self.max_iter, self.threads = tol, max_iter, threads

    def _fitter(
        self, series: np.ndarray, times: ArrayLike | None, conditions: ArrayLike | None
    ) -> Fitter:
        frames = Kernel.build(len(series), np.inf, times=times).times
        segmenter = Segmenter(self.min_segment, self.block, self.resamples, self.alpha, self.seed)
        self.change_points_ = segmenter.split(series)
        kernel = segment_kernel(frames, self.change_points_)
        return Fitter(series, [kernel], self.criterion, self._solver_options(), segmented=True)
