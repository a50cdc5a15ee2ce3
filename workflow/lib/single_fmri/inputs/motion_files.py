"""Motion parameters without a header: which columns are rotations, and in which unit."""

import re
from pathlib import Path

import numpy as np

from single.errors import InputError

# The columns that hold trans_x..rot_z, and the radians in one unit of rotation.
_FORMATS = {
    "fsl": ([3, 4, 5, 0, 1, 2], 1.0),
    "spm": ([0, 1, 2, 3, 4, 5], 1.0),
    "afni": ([4, 5, 3, 1, 2, 0], np.pi / 180),  # roll, pitch, yaw, dS, dL, dP
    "hcp": ([0, 1, 2, 3, 4, 5], np.pi / 180),
}
_FILE_NAMES = {
    "fsl": r".*\.par",
    "spm": r"rp_.*\.txt",
    "afni": r"(dfile|motion_demean).*\.1d|.*_desc-movementparameters\w*_motion\..*",  # And C-PAC's.
    "hcp": r"movement_regressors.*\.txt",
}
_MEANINGS = {
    "fsl": "FSL's: rotations in radians, then translations in mm",
    "spm": "SPM's: translations in mm, then rotations in radians",
}
# Heads move by similar numbers of mm and degrees, so steps in radians are some 50 times smaller.
_CLEAR_RATIO = 8.0
_LARGEST_TURN = 0.8
_DFILE_COLUMNS = 9
_ADVICE = "Set `tables.motion_format` to fsl, spm, afni or hcp."


def motion_parameters(
    values: np.ndarray, path: str, stated: str | None, notes: list[str]
) -> np.ndarray:
    """Return trans_x..rot_z in mm and radians, from a file's headerless `values`."""
    name = Path(path).name.lower()
    named = next((kind for kind, form in _FILE_NAMES.items() if re.fullmatch(form, name)), None)
    kind = stated or named
    if _is_dfile(values) and stated in (None, "afni"):
        kind, values = "afni", values[:, 1:7]
    if values.shape[1] != 6 and (kind, values.shape[1]) != ("hcp", 12):
        raise InputError(
            f"{path}: {values.shape[1]} columns and no header. Confounds need column names, "
            "unless they are just the six motion parameters."
        )
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{path}: column {column + 1} has no value for volume {row + 1}.")
    evident = _format_from_sizes(values)
    if kind is None:
        if evident is None:
            raise InputError(
                f"{path}: six columns and no header, and neither the file's name nor its values "
                f"say which are rotations, or in which unit. {_ADVICE}"
            )
        kind = evident
        notes.append(
            f"the motion file has no header; by their sizes its columns are {_MEANINGS[kind]}. "
            f"Confirm it with `tables: {{motion_format: {kind}}}`."
        )
    elif evident not in (None, kind):
        conflict = (
            f"the motion file is taken as {kind.upper()}'s, but looks like {_MEANINGS[evident]}"
        )
        if not stated and kind in _MEANINGS:
            raise InputError(f"{path}: {conflict}. {_ADVICE}")
        notes.append(f"{conflict}.")
    columns, radians = _FORMATS[kind]
    motion = values[:, columns] * [1, 1, 1, radians, radians, radians]
    if np.ptp(motion[:, 3:], axis=0).max() > _LARGEST_TURN:
        raise InputError(
            f"{path}: read as {kind.upper()}'s, the head turns by "
            f"{np.degrees(np.ptp(motion[:, 3:], axis=0).max()):.0f} degrees. {_ADVICE}"
        )
    return motion


def _is_dfile(values: np.ndarray) -> bool:
    """`3dvolreg -dfile` puts the volume's number first, and two measures of misfit last."""
    return values.shape[1] == _DFILE_COLUMNS and bool(
        (np.diff(values[:, 0].clip(-1, 1e9)) == 1).all()
    )


def _format_from_sizes(values: np.ndarray) -> str | None:
    steps = np.abs(np.diff(values[:, :6], axis=0)).sum(axis=0)
    first, second = np.median(steps[:3]), np.median(steps[3:])
    if second > _CLEAR_RATIO * first > 0:
        return "fsl"
    return "spm" if first > _CLEAR_RATIO * second > 0 else None
