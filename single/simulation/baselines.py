"""Released names. The code is in `single.baselines`."""

from single.baselines import DCR, GaussianKernelLasso, SlidingWindowLasso

__all__ = ["DCR", "GaussianKernelLasso", "SlidingWindowLasso"]
