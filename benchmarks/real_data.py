"""The real scans in ../shared."""

import os
from pathlib import Path

SHARED = Path(os.environ.get("SINGLE_SHARED", Path(__file__).parents[2] / "shared"))
DATA = SHARED / "data"


def is_absent(wanted_by: str) -> bool:
    """Say so, if `wanted_by` must be skipped."""
    if not DATA.is_dir():
        print(f"Skipped {wanted_by}: it needs the real scans in ../shared, which is absent.")
    return not DATA.is_dir()
