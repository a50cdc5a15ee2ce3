"""How large a run may be."""

import os

from single.errors import InputError
from single_fmri.model import Model
from single_fmri.settings.analysis import WidthSettings
from single_fmri.settings.inputs import Limits

_BASE_GB = 0.4
# A fit holds about this many arrays of one float64 matrix per network.
_ARRAYS_PER_FIT = 8
# Three conditions at each lambda1 of a grid, in whole vectors.
_POOLED_NETWORKS = 16


def network_count(n_volumes: int, model: Model, config: WidthSettings) -> int:
    """Return about the most matrices that a fit holds: the volumes, unless they share networks."""
    from single.covariance import frames_per_network  # Extraction must not wait for numba.

    kernel = config["kernel"]
    if model.kernel == "segment" or config["criterion"] == "adaptive":
        return n_volumes
    if model.kernel == "condition":
        return _POOLED_NETWORKS if model.one_network_a_condition else n_volumes
    step = frames_per_network(min(kernel["h"] or [1.0]), model.kernel, kernel["step"])
    return -(-n_volumes // step)


def machine_memory_mb() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 10**6


def fit_memory_gb(n_networks: int, n_regions: int) -> float:
    return _BASE_GB + _ARRAYS_PER_FIT * 8 * n_networks * n_regions**2 / 1e9


def check_size(n_volumes: int, n_regions: int, limits: Limits, path: str) -> None:
    """Refuse a run that has more volumes or regions than `limits` allows."""
    sizes = ("volumes", n_volumes, limits["volumes"]), ("regions", n_regions, limits["regions"])
    for key, count, limit in sizes:
        if count > limit:
            raise InputError(f"{path}: {count:,} {key}, past `limits.{key}` ({limit:,}).")


def check_memory(n_networks: int, n_regions: int, limit_gb: float, path: str) -> None:
    """Refuse a run whose fit would be past `limits.memory_gb`."""
    needed = fit_memory_gb(n_networks, n_regions)
    if needed > limit_gb:
        raise InputError(
            f"{path}: a fit of {n_networks:,} networks of {n_regions:,} regions needs about "
            f"{needed:,.1f} GB, past `limits.memory_gb` ({limit_gb:g}). Fit fewer networks, with "
            "`kernel: {type: condition}` or `kernel.step`; use fewer regions; or raise the limit."
        )


def course_fit_s(volumes: int, moments: int, regions: int) -> float:
    """Return the usual seconds of one fit of a course, on one core. `volumes` are everybody's."""
    return 0.003 + regions**2 * (1e-10 * volumes + moments * (1e-7 + 2.5e-10 * regions))
