"""The release that speed targets are measured against, taken from this checkout's history."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

RELEASE = "490e220"
_CHECKOUT = Path(__file__).resolve().parents[1]


def fetch_release(folder: Path) -> Path:
    """Unpack the release inside `folder`, and return its root. Its numba cache starts empty."""
    done = subprocess.run(["git", "archive", RELEASE], cwd=_CHECKOUT, capture_output=True)
    if done.returncode:
        raise LookupError(f"this needs a git clone that holds {RELEASE}: {done.stderr.decode()}")
    root = folder / f"release-{RELEASE}"
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # From Python 3.11.4.
        archive.extractall(root)
    return root


def release_environment(root: Path) -> dict[str, str]:
    """Return variables under which `import single` finds the release, from any directory."""
    return os.environ | {"PYTHONPATH": str(root), "PYTHONSAFEPATH": "1"}
