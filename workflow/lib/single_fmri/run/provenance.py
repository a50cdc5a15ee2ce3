"""What a result was made from: versions and checksums."""

import hashlib
import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from single import __version__

NAME = "single-fmri"
_LARGEST_HASHED_AT_START = 1 << 20


@cache
def package_versions() -> dict[str, str]:
    """Return the versions of Python, of this package and of the packages that it requires."""
    from importlib import metadata

    versions = {"python": platform.python_version(), NAME: __version__}
    try:
        required = metadata.requires(NAME) or []
    except metadata.PackageNotFoundError:  # A checkout that was never installed.
        required = ["numba", "numpy", "pandas", "scipy"]
    for name in sorted(re.split(r"[^\w.-]", line)[0] for line in required if "extra" not in line):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def description(config: Any, simulated: bool, versions: dict[str, str]) -> dict[str, Any]:
    """Return the content of `dataset_description.json`, but for the inputs' checksums."""
    return {
        "Name": "SINGLE networks" + (" of SIMULATED data" if simulated else ""),
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": NAME, "Version": __version__}],
        "Simulated": simulated,
        "Versions": versions,
        "Config": config,
    }


def checksums(paths: Iterable[str]) -> dict[str, str]:
    return {path: _checksum(path) for path in paths}


def _checksum(path: str) -> str:
    with Path(path).open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def fingerprint(path: str) -> str:
    """Return text that changes with the file, even if it is replaced by an older one."""
    status = Path(path).stat()
    if status.st_size <= _LARGEST_HASHED_AT_START:
        return _checksum(path)
    return f"{status.st_size} bytes, modified at {int(status.st_mtime)}"
