"""Whether an image is in adult MNI space, and whether regions may be laid over it."""

import itertools
import re
from pathlib import Path

import numpy as np

from single_fmri.inputs.images import Header

_ADULT_MNI = re.compile(r"mni(152.*|305|colin27)?|icbm(152|452).*|ixi549space", re.IGNORECASE)
_MNI_CODE = 4
# The lowest and highest voxel centres of the templates that most pipelines resample to.
_TEMPLATE_BOXES = np.array(
    [
        [(-90, -126, -72), (90, 90, 108)],  # FSL
        [(-96, -132, -78), (96, 96, 114)],  # TemplateFlow's and AFNI's 2009c
        [(-98, -134, -72), (98, 98, 116)],  # ICBM 2009a
        [(-78, -112, -70), (78, 76, 85)],  # SPM12
        [(-78, -112, -50), (78, 76, 85)],  # SPM8
    ]
)


def is_adult_mni(space: str) -> bool:
    return bool(_ADULT_MNI.fullmatch(space))


def named_space(path: str) -> str | None:
    named = re.search(r"(?:^|_)(?:space|tpl)-([^_.]+)", Path(path).name)
    return named[1] if named else None


def in_mni(header: Header) -> bool:
    """Go by the file's name; failing that, by its header's code, or a template's own grid."""
    space = named_space(header.path)
    if space is not None:
        return is_adult_mni(space)
    if header.space_code == _MNI_CODE:
        return True
    axes = header.affine[:3, :3]
    if not header.space_code or np.count_nonzero(axes.round(3)) != 3:
        return False
    corners = np.array(list(itertools.product(*((0, size - 1) for size in header.shape))))
    world = corners @ axes.T + header.affine[:3, 3]
    box = np.array([world.min(axis=0), world.max(axis=0)])
    return bool((np.abs(box - _TEMPLATE_BOXES) <= np.abs(axes).max()).all(axis=(1, 2)).any())


def space_mismatch(image: Header, atlas: Header | None) -> str | None:
    """Say why MNI spheres, or this `atlas`, may not belong on `image`."""
    space = named_space(image.path)
    if atlas is None or image.grid != atlas.grid:
        for role, header in ("image", image), ("atlas", atlas):
            if header is not None and not header.space_code:
                return f"the {role} has neither an sform nor a qform to say where its voxels lie"
    if atlas is None:
        if in_mni(image):
            return None
        where = f"is in {space} space" if space else "shows no sign of being in MNI space"
        return f"the spheres are in adult MNI space, but the image {where}"
    atlas_space = named_space(atlas.path)
    if space and atlas_space:
        if space.lower() == atlas_space.lower() or (in_mni(image) and in_mni(atlas)):
            return None
        return f"the atlas is in {atlas_space} space, but the image is in {space} space"
    if image.grid == atlas.grid or in_mni(image):
        return None
    where = f"in {space} space" if space else "not marked as being in MNI space"
    return f"the image is {where}, and the atlas is on another grid"
