"""Versioned `.npz` files that hold no pickle and have the same bytes for the same content."""

import json
import math
import zipfile
import zlib
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from single.errors import InputError
from single_fmri.files import StrPath, atomic_path

# JSON has no infinity or NaN. They are written as null, and listed here as [path, "inf"].
_NON_FINITE = "non_finite"


def write_archive(
    path: StrPath,
    kind: str,
    version: int,
    meta: dict[str, Any],
    arrays: dict[str, np.ndarray],
    compress: bool = True,
) -> None:
    non_finite: list[Any] = []
    finite = _without_non_finite(meta, [], non_finite) | (
        {_NON_FINITE: non_finite} if non_finite else {}
    )
    header = json.dumps({"format": kind, "version": version, **finite}, allow_nan=False)
    members = {"meta": np.frombuffer(header.encode(), dtype=np.uint8), **arrays}
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, array in members.items():
            entry = zipfile.ZipInfo(f"{name}.npy")  # Carries a fixed date, not the time of writing.
            entry.compress_type = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_archive(
    path: StrPath, kind: str, version: int
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the metadata and the arrays of a file of this `kind`, up to format `version`."""
    try:
        with zipfile.ZipFile(path) as archive:
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                for name in archive.namelist()
            }
        meta = json.loads(arrays.pop("meta").tobytes())
        found, found_version = meta.pop("format"), meta.pop("version")
        for (*parents, key), text in meta.pop(_NON_FINITE, []):
            reduce(getitem, parents, meta)[key] = float(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError):
        raise InputError(f"{path}: damaged, or not a {kind} file.") from None
    if found != kind:
        raise InputError(f"{path}: holds {found}, not {kind}.")
    if found_version > version:
        raise InputError(
            f"{path}: format version {found_version} is newer than this release reads "
            f"({version}). Upgrade single-fmri."
        )
    return meta, arrays


def _without_non_finite(value: Any, path: list[Any], found: list[Any]) -> Any:
    if isinstance(value, dict):
        return {
            key: _without_non_finite(item, [*path, str(key)], found) for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [_without_non_finite(item, [*path, key], found) for key, item in enumerate(value)]
    if isinstance(value, float) and not math.isfinite(value):
        found.append([path, str(float(value))])
        return None
    return value
