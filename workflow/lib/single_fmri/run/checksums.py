"""Telling whether a file has changed, without reading a large one again and again."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from single_fmri.files import StrPath, read_record, write_json
from single_fmri.run.paths import work_file

_LARGEST_ALWAYS_READ = 1 << 20
_SAMPLES, _SAMPLE_BYTES = 13, 4096


def checksums(paths: Iterable[str]) -> dict[str, str]:
    return {path: _checksum(Path(path)) for path in paths}


def fingerprint(path: StrPath) -> str:
    """Return text that changes with the file, even if it is replaced by an older one.

    Images of one study often share their size, and after unpacking their date. So a large file is
    sampled as well.
    """
    status = Path(path).stat()
    if status.st_size <= _LARGEST_ALWAYS_READ:
        return _checksum(Path(path))
    sample = hashlib.sha256()
    with Path(path).open("rb", buffering=0) as file:
        for k in range(_SAMPLES):
            file.seek((status.st_size - _SAMPLE_BYTES) * k // (_SAMPLES - 1))
            sample.update(file.read(_SAMPLE_BYTES))
    return f"{status.st_size} bytes, modified at {status.st_mtime_ns} ns, {sample.hexdigest()}"


def current_checksum(output: StrPath, file: str) -> str | None:
    """Return the checksum of a file inside the output folder, or None if it is missing."""
    try:
        status = Path(output, file).stat()
        return _remembered(str(output), file, status.st_size, status.st_ino, status.st_ctime_ns)
    except (FileNotFoundError, NotADirectoryError):
        return None


@cache
def _remembered(output: str, file: str, size: int, *version: int) -> str:
    """A large file's checksum is also kept on disk, for as long as its fingerprint is the same."""
    path = Path(output, file)
    if size <= _LARGEST_ALWAYS_READ:
        return _checksum(path)
    note = work_file(output, "checksums", f"{hashlib.sha256(file.encode()).hexdigest()[:32]}.json")
    known, key = read_record(note), fingerprint(path)
    if key not in known:
        write_json(note, known := {key: _checksum(path)})
    return known[key]


def _checksum(path: Path) -> str:
    with path.open("rb", buffering=0) as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
