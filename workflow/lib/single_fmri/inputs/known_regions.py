"""What needs no file of the user's: nilearn's spheres, and the systems in Schaefer's names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

NILEARN_SETS = ("power2011", "dosenbach2010", "seitzman2018")
_NO_SYSTEM = "unassigned"
_SCHAEFER = re.compile(
    r"(?:^|_)[LR]H_((?:Vis(?:Cent|Peri)?|SomMot|DorsAttn|SalVentAttn|Limbic|Cont|Default|TempPar)"
    r"[ABC]?)_"
)


class SphereSet(NamedTuple):
    """Centres (p, 3) and radii (p,) are in mm. A set may give no radii, and no systems."""

    names: list[str]
    centres: np.ndarray
    radii: np.ndarray | None
    systems: dict[str, str]


def nilearn_spheres(name: str) -> SphereSet:
    """Read one of `NILEARN_SETS`, in its published order. They are files of the package."""
    from nilearn import datasets

    radii, systems = None, []
    if name == "power2011":
        found = datasets.fetch_coords_power_2011()
        names = [f"Power {number}" for number in found.rois["roi"]]
    elif name == "dosenbach2010":
        found = datasets.fetch_coords_dosenbach_2010(ordered_regions=False)
        names, systems = list(found.labels), list(found.networks)
    else:
        found = datasets.fetch_coords_seitzman_2018(ordered_regions=False)
        names = [f"{part} {number}" for number, part in enumerate(found.regions, 1)]
        radii, systems = np.asarray(found.radius, dtype=float), list(found.networks)
    placed = {
        roi: str(each) for roi, each in zip(names, systems, strict=False) if each != _NO_SYSTEM
    }
    return SphereSet(names, found.rois[["x", "y", "z"]].to_numpy(dtype=float), radii, placed)


def systems_in_names(names: Sequence[str]) -> dict[str, str]:
    """Read `Vis` out of `7Networks_LH_Vis_1`, or out of `LH_Vis_1` as XCP-D writes it."""
    return {name: found[1] for name in names if (found := _SCHAEFER.search(name))}
