"""An atlas in MNI space whose regions are the eight corners of the brain."""

import nibabel as nib
import numpy as np

from tests.single_fmri.cohorts import write

NAMES = [f"{x}_{y}_{z}" for x in "LR" for y in ("front", "back") for z in ("top", "bottom")]
HUB = NAMES[0]


def octants(folder, orientation, voxel_mm=4):
    """Its labels run against the order of `NAMES`."""
    affine = nib.affines.from_matvec(voxel_mm * np.eye(3), [-90, -126, -72])
    shape = np.array([184, 220, 184]) // voxel_mm
    x, y, z = nib.affines.apply_affine(affine, np.indices(shape).T).T
    labels = 80 - 10 * (4 * (x > 0) + 2 * (y < -16) + (z < 16))
    image = nib.Nifti1Image((labels * (abs(x) < 80)).astype("i2"), affine)
    turn = nib.orientations.axcodes2ornt(orientation)
    image = image.as_reoriented(nib.orientations.ornt_transform(nib.io_orientation(affine), turn))
    image.set_sform(image.affine, 4)
    nib.save(image, folder / "octants.nii")
    rows = "".join(f"{80 - 10 * k}\t{name}\n" for k, name in enumerate(NAMES))
    write(folder / "octants.tsv", f"index\tname\n{rows}")
    return folder / "octants.nii"


def value_at(image, millimetres):
    voxel = nib.affines.apply_affine(np.linalg.inv(image.affine), millimetres)
    return image.get_fdata()[*voxel.round().astype(int)]
