"""Checking an output folder, and writing the files in it that Snakemake watches."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.files import read_json, write_text
from single_fmri.run.paths import DESCRIPTION_FILE, RUN_FILES, work_file
from single_fmri.run.provenance import NAME

_RESULTS = (
    *(DESCRIPTION_FILE, "sub-*", "sourcedata", "group", "report.html", "figures", "movies"),
    "maps/index.tsv",
)
# BIDS has no names yet for series of regions, networks or group tables.
_BEYOND_BIDS = (
    *("/report.html", "/study.yaml", "/figures", "/group", "/maps", "/movies", "/simulations"),
    "/work",
    *(f"*_{ending}" for ending in RUN_FILES.values()),
)


def check_output(output: Path) -> None:
    """Refuse a folder in which results would replace, or mix with, someone's own files."""
    if output.exists() and not output.is_dir():
        raise InputError(f"`output`: {output} is a file, not a folder.")
    if work_file(output, "lock").exists() or _describes_our_results(output / DESCRIPTION_FILE):
        return
    for pattern in _RESULTS:
        if found := min(output.glob(pattern), default=None):
            raise InputError(
                f"`output`: {output} holds {found.name}, which {NAME} did not write. "
                "Choose a new or empty folder."
            )


def _describes_our_results(description: Path) -> bool:
    try:
        content = read_json(description)
        return content["GeneratedBy"][0]["Name"] == NAME and "Config" in content
    except (OSError, ValueError, LookupError, TypeError):
        return False


def write_bids_ignore(output: Path) -> None:
    """Tell the BIDS validator which files to pass over. A user's own lines stay."""
    path = output / ".bidsignore"
    own = path.read_text("utf-8", "replace").splitlines() if path.is_file() else []
    if lacking := [pattern for pattern in _BEYOND_BIDS if pattern not in own]:
        write_text(path, "".join(f"{line}\n" for line in (*own, *lacking)))


def write_if_changed(path: Path, content: Any) -> None:
    """Write JSON, but leave an equal file alone: Snakemake would start its readers for nothing."""
    text = json.dumps(content, indent=1) + "\n"
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)


def place_marker(marker: Path, undated: bool) -> None:
    """Make the marker of a job that has nothing to do. At a date of zero, it starts no job."""
    if not marker.exists():
        write_text(marker, "")
    if undated and marker.stat().st_mtime:
        with suppress(PermissionError):  # Another user's keeps its date, at the cost of idle jobs.
            os.utime(marker, (0, 0))
