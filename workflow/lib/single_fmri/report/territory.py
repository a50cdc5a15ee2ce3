"""Which voxels or vertices each of a study's regions has, and images that give them values."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from isal import igzip

from single.errors import InputError
from single_fmri.inputs.images import Header
from single_fmri.inputs.regions import (
    LabelImage,
    Spheres,
    SurfaceAtlas,
    load_regions,
    region_files,
    region_key,
)
from single_fmri.inputs.spaces import MNI_CODE, in_mni
from single_fmri.inputs.voxels import sphere_members
from single_fmri.settings import Config

# Spheres are drawn on FSL's grid of 2 mm, which grows if one lies outside it.
_VOXEL_MM, _LOWEST, _HIGHEST = 2, (-90, -126, -72), (90, 90, 108)
_ALIGNED_CODE = 2
_NO_PLACES = (
    "No maps were made, since the regions have no known place. Name their atlas under `rois`, or a "
    "table with the columns x, y and z."
)


@dataclass(frozen=True)
class Territory:
    """`labels` has each place's region, counted from 1 in the study's order, or else 0.

    It is a volume with an `affine`, or else a row of the grayordinates of CIFTI's `models`.
    """

    labels: np.ndarray
    affine: np.ndarray | None = None
    space_code: int = MNI_CODE
    models: Any = None
    is_mni_atlas: bool = False

    @property
    def ending(self) -> str:
        return ".nii.gz" if self.models is None else ".dscalar.nii"

    def file_of(self, values: np.ndarray, name: str) -> bytes:
        """Return the file in which each region has its value. Other places, and NaN, are 0."""
        import nibabel as nib

        data = np.nan_to_num(np.append(0, values)).astype(np.float32)[self.labels]
        if self.models is not None:
            dense = nib.Cifti2Image(data[None], (nib.cifti2.ScalarAxis([name]), self.models))
            dense.nifti_header.set_intent("ConnDenseScalar", name="ConnDenseScalar")
            return dense.to_bytes()
        image = nib.Nifti1Image(data, self.affine)
        image.set_sform(self.affine, self.space_code)
        image.set_qform(self.affine, self.space_code)
        image.header.set_xyzt_units("mm")
        return igzip.compress(image.to_bytes(), 1, mtime=0)


def territory_of(
    config: Config, names: Sequence[str], centres: np.ndarray, checksums: Mapping[str, str]
) -> Territory | str:
    """Return the regions' territory, or why there is none. `centres` are those of the study.

    Raises `InputError` if the atlas is gone, or is no longer the one that the study read.
    """
    regions = load_regions(config)
    for file in filter(checksums.__contains__, region_files(config)):
        if checksums[file] != f"sha256:{hashlib.sha256(Path(file).read_bytes()).hexdigest()}":
            raise InputError(f"{file} has changed since the study was run.")
    numbers = {region_key(name): number for number, name in enumerate(names, 1)}
    own = np.array([numbers.get(region_key(name), 0) for name in regions.names], np.int32)
    is_placed = np.append(False, np.isfinite(centres).all(axis=1))[own]
    if isinstance(regions, LabelImage) and own.any():
        header, labels = regions.header, np.insert(own, 0, 0)[regions.volume]
        code, is_mni = header.space_code or _ALIGNED_CODE, in_mni(header) and is_placed.any()
        return Territory(labels, header.affine, code, is_mni_atlas=bool(is_mni))
    if isinstance(regions, SurfaceAtlas) and own.any():
        by_key = dict(zip(regions.keys, own.tolist(), strict=True))
        labels = np.array([by_key.get(key, 0) for key in regions.atlas.labels.tolist()])
        return Territory(labels, models=regions.atlas.models)
    if isinstance(regions, Spheres) and is_placed.any():
        return _of_spheres(regions, own * is_placed)
    return _NO_PLACES


def _of_spheres(spheres: Spheres, own: np.ndarray) -> Territory:
    """A voxel in two spheres goes to the nearer centre, since it can hold only one value."""
    used = np.flatnonzero(own).tolist()
    reach = np.array([[spheres.radius(k)] for k in used])
    low = np.minimum(
        _LOWEST, np.floor((spheres.centres[used] - reach).min(axis=0) / _VOXEL_MM) * _VOXEL_MM
    )
    high = np.maximum(_HIGHEST, (spheres.centres[used] + reach).max(axis=0))
    shape = tuple(int(size) + 1 for size in np.ceil((high - low) / _VOXEL_MM))
    affine = np.diag([_VOXEL_MM] * 3 + [1.0])
    affine[:3, 3] = low
    grid = Header(
        spheres.path, shape, 1, affine, np.dtype("f4"), 0, 1, 0, 0, False, MNI_CODE, False
    )
    labels = np.zeros(grid.n_voxels, np.int32)
    for region, voxels in zip(
        used, sphere_members(spheres, used, grid, "nearest")[0].voxels, strict=True
    ):
        labels[voxels] = own[region]
    return Territory(labels.reshape(shape, order="F"), affine)
