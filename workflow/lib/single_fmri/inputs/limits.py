"""How large a run may be."""

from single.errors import InputError
from single_fmri.settings.analysis import WidthSettings
from single_fmri.settings.inputs import Limits

_BASE_GB = 0.4
# A fit holds about this many arrays of one float64 matrix per network.
_ARRAYS_PER_FIT = 8
# Three conditions at each lambda1 of a grid, in whole vectors.
_POOLED_NETWORKS = 16


def network_count(n_volumes: int, has_events: bool, config: WidthSettings) -> int:
    """Return about the most matrices that a fit holds: the volumes, unless they share networks."""
    from single.covariance import frames_per_network  # Extraction must not wait for numba.

    kernel = config["kernel"]
    if config["method"] == "dcr" or config["criterion"] == "adaptive":
        return n_volumes
    if kernel["type"] == "condition":
        return _POOLED_NETWORKS if has_events and kernel["h"] is None else n_volumes
    kind = "uniform" if config["method"] == "sliding-window" else kernel["type"]
    return -(-n_volumes // frames_per_network(min(kernel["h"] or [1.0]), kind, kernel["step"]))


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
