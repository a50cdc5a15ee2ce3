"""NIfTI files: their headers, and their volumes one at a time.

Jobs that read only tables import this module too, so the libraries load where they are used.
"""

import gzip
import logging
import math
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from single.errors import InputError
from single_fmri.tables.text_files import unreadable

MAX_VOXELS = 512**3
CIFTI_ENDING = re.compile(r"\.d(label|scalar|tseries)\.nii$", re.IGNORECASE)
OTHER_IMAGES = (
    *(".hdr", ".img", ".mgz", ".mgh", ".annot", ".gii"),
    *(".brik", ".brik.gz", ".head", ".dcm", ".zarr"),
)
_SECONDS = {8: 1.0, 16: 1e-3, 24: 1e-6}  # By NIfTI's code for the unit of time.
_GZIP = b"\x1f\x8b"
_CHUNK = 2**20
_FINE_STEP = 0.1
NO_PROBABILITIES = (
    "Probabilistic atlases are not read. Use a maximum-probability image (often named `maxprob` or "
    "`dseg`), or give tables of series, as nilearn's NiftiMapsMasker makes them."
)
_WHOLE_TOLERANCE = 1e-3
_LARGEST_LABEL = 2**53
# nibabel logs the harmless header slips that it puts right, and raises on the rest.
_QUIET = logging.Logger("nifti", logging.CRITICAL + 1)


@dataclass(frozen=True)
class Header:
    """`shape` is a volume's, or a CIFTI matrix's. `tr` is in seconds if `tr_has_unit`."""

    path: str
    shape: tuple[int, ...]
    n_volumes: int
    affine: np.ndarray
    dtype: np.dtype
    offset: int
    slope: float
    intercept: float
    tr: float
    tr_has_unit: bool
    space_code: int
    is_cifti: bool

    @property
    def n_voxels(self) -> int:
        return math.prod(self.shape)

    @property
    def grid(self) -> tuple[tuple[int, ...], bytes]:
        """Equal for images whose voxels are in the same places."""
        return self.shape, (self.affine.round(3) + 0.0).tobytes()

    def scaled(self, raw: np.ndarray) -> np.ndarray:
        return raw.astype(float) * self.slope + self.intercept

    @property
    def rounding(self) -> float:
        """How far storage as scaled integers may have moved a value that was whole."""
        step = abs(self.slope)
        if self.dtype.kind == "f" or step >= 1:
            return 0.0
        return step if step < _FINE_STEP else step / 2  # Some writers truncate.

    @property
    def zero_within(self) -> float:
        """How far from 0 a stored zero may read. Without an intercept it is exact."""
        return abs(self.slope) / 2 if self.intercept and self.dtype.kind != "f" else 0.0

    def snapped(self, raw: np.ndarray) -> np.ndarray:
        """Scale labels or a mask, and restore the whole numbers that storage has blurred."""
        if (self.slope, self.intercept) == (1, 0):
            return raw
        values = self.scaled(raw)
        whole = values.round()
        return np.where(np.isclose(values, whole, rtol=1e-6, atol=self.rounding), whole, values)


def is_image(path: str) -> bool:
    return path.lower().endswith((".nii", ".nii.gz"))


@contextmanager
def open_image(path: str) -> Iterator[Any]:
    """Open a NIfTI file, gzipped or not, and word any failure to read it for the user."""
    from isal import igzip, isal_zlib

    gzip_errors: Any = (EOFError, zlib.error, isal_zlib.error, gzip.BadGzipFile)
    try:
        with Path(path).open("rb") as plain:
            if plain.peek(2)[:2] == _GZIP:
                with igzip.open(plain) as unpacked:
                    yield unpacked
            else:
                yield plain
    except gzip_errors as error:
        raise _damaged(path, str(error)) from None
    except OSError as error:
        raise unreadable(path, error) from None


def read_header(path: str) -> Header:
    """Read and check a NIfTI-1, NIfTI-2 or CIFTI header, and nothing after it."""
    import nibabel as nib
    from nibabel.spatialimages import HeaderDataError

    with open_image(path) as stream:
        start = stream.read(540)
    if start[4:7] == b"n+2" and len(start) == 540:
        raw: Any = nib.Nifti2Header(start, check=False)
    elif start[344:347] == b"n+1" and len(start) >= 348:
        raw = nib.Nifti1Header(start[:348], check=False)
    else:
        raise InputError(f"{path}: not a NIfTI image, or cut short within its header.")
    try:
        with np.errstate(all="ignore"):
            raw.check_fix(logger=_QUIET)
            return _parse(raw, path)
    except InputError:
        raise
    except (HeaderDataError, ValueError, KeyError, OverflowError) as error:
        raise InputError(f"{path}: the NIfTI header is damaged ({error}).") from None


def _parse(raw: Any, path: str) -> Header:
    sizes = [int(size) for size in raw["dim"][1 : raw["dim"][0] + 1]]
    is_cifti = 3000 <= raw["intent_code"] < 3100
    if min(sizes, default=0) < 1 or len(sizes) < 3:
        raise InputError(f"{path}: the header gives the shape {tuple(sizes)}, which is no volume.")
    shape, later = (sizes[4:], []) if is_cifti else (sizes[:3], sizes[3:])
    if sum(size > 1 for size in later) > 1:
        raise InputError(f"{path}: the shape {tuple(sizes)} has more than four dimensions.")
    if not is_cifti and math.prod(shape) > MAX_VOXELS:
        raise InputError(
            f"{path}: the header claims {' × '.join(map(str, shape))} voxels a volume, "
            "past the limit of 512 × 512 × 512."
        )
    dtype = raw.get_data_dtype()
    if dtype.kind not in "fiu":
        raise InputError(f"{path}: the voxels are {dtype}, not real numbers.")
    affine = np.eye(4) if is_cifti else raw.get_best_affine()
    if not np.isfinite(affine).all() or not 1e-9 < abs(np.linalg.det(affine)) < 1e9:
        raise InputError(f"{path}: the header does not say where the voxels are.")
    slope, intercept = raw.get_slope_inter()
    unit = _SECONDS.get(int(raw["xyzt_units"]) & 0x38)
    return Header(
        path=path,
        shape=tuple(shape),
        n_volumes=math.prod(later),
        affine=affine,
        dtype=dtype,
        offset=max(int(raw["vox_offset"]), raw.single_vox_offset),
        slope=1.0 if slope is None else slope,
        intercept=intercept or 0.0,
        tr=float(f"{float(raw['pixdim'][4]) * (unit or 1):.6g}"),
        tr_has_unit=unit is not None,
        space_code=int(raw["sform_code"] or raw["qform_code"]),
        is_cifti=is_cifti,
    )


def check_complete(header: Header) -> None:
    """Refuse a file that is shorter than its header claims. A sound file is not unpacked."""
    expected = header.offset + header.n_voxels * header.n_volumes * header.dtype.itemsize
    with Path(header.path).open("rb") as plain:
        zipped = plain.read(2) == _GZIP
        size = plain.seek(-4, os.SEEK_END) + 4
        # A gzip file ends with its unpacked length, modulo 2**32.
        if zipped and int.from_bytes(plain.read(4), "little") == expected % 2**32:
            return
    if zipped:  # It may be sound all the same, if it was written in several parts.
        with open_image(header.path) as stream:
            size = sum(map(len, iter(lambda: stream.read(_CHUNK), b"")))
    if size < expected:
        raise _damaged(header.path, f"its header claims {expected:,} bytes, and it has {size:,}")


def read_blocks(header: Header, block_size: int) -> Iterator[np.ndarray]:
    """Yield the unscaled values in blocks. One buffer is reused, so copy what must last."""
    buffer = np.empty(block_size, header.dtype)
    left = header.n_voxels * header.n_volumes
    with open_image(header.path) as stream:
        stream.seek(header.offset)
        while left:
            block = buffer[: min(left, block_size)]
            if stream.readinto(block.view(np.uint8)) < block.nbytes:
                raise _damaged(header.path, "it ends before its last volume")
            left -= len(block)
            yield block
        while stream.read(_CHUNK):  # Reaching the end makes gzip verify its checksum.
            pass


def read_volume(path: str, role: str) -> tuple[Header, np.ndarray]:
    """Read a 3D mask or label image whole. `role` says in errors what it was to be."""
    header = read_header(path)
    if header.is_cifti or header.n_volumes != 1:
        found = "a CIFTI file" if header.is_cifti else f"a series of {header.n_volumes} volumes"
        raise InputError(f"{path}: {role} must be one 3D volume, but this is {found}.")
    (values,) = read_blocks(header, header.n_voxels)
    return header, header.snapped(values).reshape(header.shape, order="F")


def whole_labels(values: np.ndarray, path: str) -> np.ndarray:
    """Return an atlas's values as integers, with 0 for NaN."""
    values = np.nan_to_num(values.astype(float))
    whole = values.round()
    odd = (np.abs(values - whole) > _WHOLE_TOLERANCE) | (whole < 0) | (whole > _LARGEST_LABEL)
    if odd.any():
        raise InputError(
            f"{path}: a label image holds whole numbers from 0 up, but this one has values like "
            f"{values[odd][0]:g}. Resample atlases with nearest-neighbour interpolation. "
            + NO_PROBABILITIES
        )
    return whole.astype(np.int64)


def on_grid(volume: np.ndarray, source: Header, target: Header) -> np.ndarray:
    """Give each voxel of `target` the value of the nearest one in `volume`, and 0 outside it."""
    if source.grid == target.grid:
        return volume
    from scipy.ndimage import affine_transform

    # Rounded, so that float32 noise cannot push a voxel over the edge or across a tie.
    mapping = (np.linalg.inv(source.affine) @ target.affine).round(6)
    mapping[3] = (0, 0, 0, 1)
    return affine_transform(volume, mapping, output_shape=target.shape, order=0, mode="constant")


def _damaged(path: str, cause: str) -> InputError:
    return InputError(f"{path}: the file is truncated or damaged ({cause}). Copy it again.")
