"""Taking charge of an output folder."""

import fcntl
import json
import os
import shutil
import socket
from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.files import read_json, write_text
from single_fmri.run.paths import DESCRIPTION_FILE, failures_folder, group_file, work_file
from single_fmri.run.provenance import NAME

_RESULTS = (DESCRIPTION_FILE, "sub-*", "sourcedata", "group", "report.html", "figures", "movies")
# What a folder may hold that has no list of its tables.
_UNLISTED_TABLES = ("strength", "edges", "betweenness_groups", "strength_groups", "edges_groups")
_claimed: set[Path] = set()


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


def claim(output: Path) -> None:
    """Keep other runs out of `output` until this process ends, and clear what a dead one left."""
    if output in _claimed:
        return
    path = work_file(output, "lock")
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)  # The system releases it, even on SIGKILL.
    last_host, host = os.read(lock, 256), socket.gethostname().encode()
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{output} is in use by another run. Wait for it, or stop it.") from None
    except OSError:
        last_host = b""  # This file system has no locks, so Snakemake's own must stand.
    # Some shared disks lock only within a host: a run that began elsewhere may be alive.
    snakemake_locks = output / ".snakemake" / "locks"
    if last_host == host and (stale := list(snakemake_locks.glob("*.lock"))):
        for file in [*stale, *output.rglob(".partial-*.*")]:
            file.unlink()
    if not any(snakemake_locks.glob("*.lock")):
        os.ftruncate(lock, 0)
        os.pwrite(lock, host, 0)
    shutil.rmtree(failures_folder(output), ignore_errors=True)
    _claimed.add(output)


def drop_earlier_tables(output: Path, names: list[str]) -> None:
    """Remove the group tables of earlier settings, which would pass for results of these."""
    record = work_file(output, "group_tables.json")
    for name in set(read_json(record) if record.is_file() else _UNLISTED_TABLES) - set(names):
        group_file(output, name).unlink(missing_ok=True)
    write_if_changed(record, names)


def write_if_changed(path: Path, content: Any) -> None:
    """Write JSON, but leave an equal file alone, since a newer date would rerun its readers."""
    text = json.dumps(content, indent=1) + "\n"
    if not path.is_file() or path.read_text(encoding="utf-8") != text:
        write_text(path, text)
