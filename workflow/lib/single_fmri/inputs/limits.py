"""How large a run may be."""

from single.errors import InputError
from single_fmri.settings.inputs import Limits

_BASE_GB = 0.4
# A fit holds about this many arrays of one float64 matrix per volume.
_ARRAYS_PER_FIT = 8


def fit_memory_gb(n_volumes: int, n_regions: int) -> float:
    return _BASE_GB + _ARRAYS_PER_FIT * 8 * n_volumes * n_regions**2 / 1e9


def check_size(n_volumes: int, n_regions: int, limits: Limits, path: str) -> None:
    """Refuse a run that is past the `limits` section of the config."""
    sizes = ("volumes", n_volumes, limits["volumes"]), ("regions", n_regions, limits["regions"])
    for key, count, limit in sizes:
        if count > limit:
            raise InputError(f"{path}: {count:,} {key}, past `limits.{key}` ({limit:,}).")
    needed = fit_memory_gb(n_volumes, n_regions)
    if needed > limits["memory_gb"]:
        raise InputError(
            f"{path}: a fit of {n_volumes:,} volumes and {n_regions:,} regions needs about "
            f"{needed:,.1f} GB, past `limits.memory_gb` ({limits['memory_gb']:g}). Memory grows "
            "with the square of the number of regions: use fewer, or raise the limit."
        )
