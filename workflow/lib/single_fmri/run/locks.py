"""Who may work in an output folder: one whole study, or several calls for different subjects.

The system releases these locks when a process ends, even on SIGKILL.
"""

import fcntl
import json
import os
import shutil
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.files import read_record, write_json
from single_fmri.run.paths import failures_folder, work_file

_claimed: set[Path] = set()


def claim(output: Path) -> None:
    """Keep other runs out of `output` until this process ends, and clear what a dead one left."""
    if output in _claimed:
        return
    lock = _open(work_file(output, "lock"))
    last_host, host = os.read(lock, 256), socket.gethostname().encode()
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise _in_use(output) from None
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


def claim_subjects(output: Path, subjects: Sequence[str], settings: Any) -> None:
    """Share `output` with calls that have the same `settings` and other subjects."""
    if output in _claimed:
        return
    record = work_file(output, "locks", "settings.json")
    with turn_to(output, "write"):
        lock = _open(work_file(output, "lock"))
        is_alone = _take(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if not _take(lock, fcntl.LOCK_SH | fcntl.LOCK_NB):
            raise _in_use(output)
        if is_alone:
            write_json(record, settings)
        elif read_record(record) != json.loads(json.dumps(settings)):
            raise InputError(f"{output} is in use by calls with other settings. Wait for them.")
    for subject in subjects:
        name = f"sub-{subject}"
        if not _take(_open(work_file(output, "locks", name)), fcntl.LOCK_EX | fcntl.LOCK_NB):
            raise InputError(f"{name} is being fitted by another call. Wait for it, or stop it.")
        folders = output / name, work_file(output, name)
        partials = [file for folder in folders for file in folder.rglob(".partial-*.*")]
        for file in [*partials, *failures_folder(output).glob(f"{name}_*")]:
            file.unlink()
    _claimed.add(output)


@contextmanager
def turn_to(output: Path, task: str) -> Iterator[None]:
    """Wait until no other call is at this task, which all of them share."""
    lock = _open(work_file(output, "locks", task))
    try:
        _take(lock, fcntl.LOCK_EX)
        yield
    finally:
        os.close(lock)


def _open(path: Path) -> int:
    path.parent.mkdir(parents=True, exist_ok=True)
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _take(lock: int, how: int) -> bool:
    """Return False if another process holds it. A file system without locks refuses no one."""
    try:
        fcntl.flock(lock, how)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def _in_use(output: Path) -> InputError:
    return InputError(f"{output} is in use by another run. Wait for it, or stop it.")
