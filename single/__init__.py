"""Time-varying brain networks with SINGLE (Monti et al. 2014).

Names load on first use, so a grid-cell job pays only for NumPy and numba.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "DCR": "single.baselines",
    "GaussianKernelLasso": "single.baselines",
    "InputError": "single.errors",
    "SINGLE": "single.estimator",
    "SlidingWindowLasso": "single.baselines",
    "analyze": "single_fmri.analysis",
    "betweenness": "single.graph",
    "cohort_course": "single.course",
    "load": "single_fmri.networks",
    "local_covariances": "single.covariance",
    "shift_test": "single.shifts",
    "solve": "single.solver",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'single' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
