"""Releases to test and to time against, taken from this checkout's history."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

FIRST, SECOND, THIRD = "490e220", "a260665", "d6db324"
# The last commit whose report had no table of claims and no maps.
BEFORE_CLAIMS = "71bd1e5"
_CHECKOUT = Path(__file__).resolve().parents[1]


def fetch_release(folder: Path, release: str = FIRST) -> Path:
    """Unpack the release inside `folder`, and return its root. Its numba cache starts empty."""
    done = subprocess.run(["git", "archive", release], cwd=_CHECKOUT, capture_output=True)
    if done.returncode:
        raise LookupError(f"this needs a git clone that holds {release}: {done.stderr.decode()}")
    root = folder / f"release-{release}"
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # From Python 3.11.4.
        archive.extractall(root)
    return root


def release_environment(root: Path) -> dict[str, str]:
    """Return variables under which `import single` finds the release, from any directory."""
    path = os.pathsep.join([str(root), str(root / "workflow" / "lib")])
    return os.environ | {"PYTHONPATH": path, "PYTHONSAFEPATH": "1"}
