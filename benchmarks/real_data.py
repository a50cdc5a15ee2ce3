"""The real scans in ../shared, and its tool that adds a known change to them."""

import importlib.util
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

SHARED = Path(os.environ.get("SINGLE_SHARED", Path(__file__).parents[2] / "shared"))
DATA = SHARED / "data"


def is_absent(wanted_by: str) -> bool:
    """Say so, if `wanted_by` must be skipped."""
    if not DATA.is_dir():
        print(f"Skipped {wanted_by}: it needs the real scans in ../shared, which is absent.")
    return not DATA.is_dir()


@cache
def real_noise() -> Any:
    spec = importlib.util.spec_from_file_location("real_noise", SHARED / "tools" / "real_noise.py")
    assert spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
