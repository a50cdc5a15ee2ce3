"""What a result was made from: the versions, and the settings."""

import platform
import re
from contextlib import suppress
from functools import cache
from typing import Any

from single import __version__

NAME = "single-fmri"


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
