"""Whether an image is in adult MNI space, and whether regions may be laid over it."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from single_fmri.inputs.images import Header

_ADULT_MNI = re.compile(r"mni(152.*|305|colin27)?|icbm(152|452).*|ixi549space", re.IGNORECASE)
MNI_CODE = 4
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


class Template(NamedTuple):
    """Templates of children have a cohort for each age, and each cohort is a space of its own."""

    name: str
    cohort: str | None

    @classmethod
    def of(cls, label: str, cohort: str | None = None) -> "Template":
        """Read `MNIInfant+2`, as nibabies and fMRIPrep now write it, or a `cohort-` entity."""
        name, _, joined = label.partition("+")
        return cls(name, re.sub(r"^0+(?=[0-9])", "", joined or cohort or "").lower() or None)

    def agrees_with(self, other: "Template") -> bool:
        cohorts = {self.cohort, other.cohort} - {None}
        return self.name.lower() == other.name.lower() and len(cohorts) < 2

    def __str__(self) -> str:
        return f"{self.name} space" + (f" (cohort {self.cohort})" if self.cohort else "")


def named_template(path: str) -> Template | None:
    space, cohort = (
        re.search(f"(?:^|_)(?:{keys})-([^_.]+)", Path(path).name)
        for keys in ("space|tpl", "cohort")
    )
    return Template.of(space[1], cohort[1] if cohort else None) if space else None


def in_mni(header: Header) -> bool:
    """Go by the file's name; failing that, by its header's code, or a template's own grid."""
    if (space := named_template(header.path)) is not None:
        return is_adult_mni(space.name)
    if header.space_code == MNI_CODE:
        return True
    axes = header.affine[:3, :3]
    if not header.space_code or np.count_nonzero(axes.round(3)) != 3:
        return False
    corners = np.array(list(itertools.product(*((0, size - 1) for size in header.shape))))
    world = corners @ axes.T + header.affine[:3, 3]
    box = np.array([world.min(axis=0), world.max(axis=0)])
    return bool((np.abs(box - _TEMPLATE_BOXES) <= np.abs(axes).max()).all(axis=(1, 2)).any())


def space_mismatch(image: Header, atlas: Header | None, notes: list[str]) -> str | None:
    """Say why MNI spheres, or this `atlas`, may not belong on `image`."""
    space = named_template(image.path)
    if atlas is None or image.grid != atlas.grid:
        for role, header in ("image", image), ("atlas", atlas):
            if header is not None and not header.space_code:
                return f"the {role} has neither an sform nor a qform to say where its voxels lie"
    if atlas is None:
        if in_mni(image):
            return None
        where = f"is in {space}" if space else "shows no sign of being in MNI space"
        return f"the spheres are in adult MNI space, but the image {where}"
    atlas_space = named_template(atlas.path)
    both_adult = in_mni(image) and in_mni(atlas)
    if space and atlas_space and not (space.agrees_with(atlas_space) or both_adult):
        return f"the atlas is in {atlas_space}, but the image is in {space}"
    if space and space.cohort and not (atlas_space and atlas_space.cohort):
        notes.append(
            f"the image is in {space}, and the atlas's name gives no cohort. Make sure that it "
            "was made for that one."
        )
    if (space and atlas_space) or image.grid == atlas.grid or in_mni(image):
        return None
    where = f"in {space}" if space else "not marked as being in MNI space"
    return f"the image is {where}, and the atlas is on another grid"
