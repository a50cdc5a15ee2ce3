"""Turning the bytes of any file that people save or type into text."""

import codecs
import gzip
import json
import re
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.files import StrPath

MAX_BYTES = 2**31
ENCODING_ADVICE = ", or name its code page, as in `tables: {encoding: cp1252}`"
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL_CHARACTERS = [chr(code) for code in (*range(9), *range(14, 32))]
_BINARY_TABLES = {b"PAR1": "Parquet", b"ARROW1": "Feather", b"\x89HDF": "HDF5"}
_POINTERS = (b"version https://git-lfs", b"/annex/objects/")


def unreadable(path: StrPath, error: OSError) -> InputError:
    """Word an operating system's refusal for the user."""
    if isinstance(error, FileNotFoundError) and Path(path).is_symlink():
        return InputError(f"{path}: a link to a missing file. With DataLad, run `datalad get`.")
    if isinstance(error, FileNotFoundError):
        return InputError(f"{path}: no such file.")
    return InputError(f"{path}: cannot be read ({error.strerror or error}).")


def listed(items: Iterable[object], most: int = 6) -> str:
    """Join items for a message, and count those that do not fit."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def read_bytes(path: StrPath) -> bytes:
    """Return a file's content, unpacked if it is gzipped."""
    try:
        too_large = Path(path).stat().st_size > MAX_BYTES
        content = b"" if too_large else Path(path).read_bytes()
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(path) as stream:
                too_large = stream.seek(MAX_BYTES + 1) > MAX_BYTES
            content = b"" if too_large else gzip.decompress(content)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the compressed file is damaged ({error}).") from None
    except OSError as error:
        raise unreadable(path, error) from None
    if too_large:
        raise InputError(f"{path}: larger than {MAX_BYTES // 2**30} GB, the limit for a table.")
    if content.startswith(_POINTERS):
        raise InputError(f"{path}: a Git LFS or git-annex pointer. Fetch the file's content.")
    for start, kind in _BINARY_TABLES.items():
        if content.startswith(start) and b"\0" in content:
            raise InputError(f"{path}: {unread_kind(kind)}")
    return content


def unread_kind(kind: str) -> str:
    return f"{kind} files are not read. Save each table as TSV, as pandas' `to_csv` can."


def decode(content: bytes, path: StrPath, fallback: str | None = None, advice: str = "") -> str:
    """Return Unicode text with `\\n` line ends. A code page is used only if `fallback` names it."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(content[:2000]) or "utf-8"
    try:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            if fallback is None or encoding != "utf-8":
                raise
            text = content.decode(encoding := fallback)
    except LookupError:
        raise InputError(f"`tables.encoding`: {fallback!r} is not a text encoding.") from None
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and b"\0" in content:
            raise InputError(f"{path}: not a text file.") from None
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line} is not {encoding.upper()} text. Save the file as UTF-8{advice}."
        ) from None
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if any(character in text for character in _CONTROL_CHARACTERS):
        raise InputError(f"{path}: not a text file; it holds control characters.")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def read_text(path: StrPath, encoding: str | None) -> str:
    """Return a text file's content. `encoding` is `tables.encoding`."""
    content = read_bytes(path)
    declared = re.match(
        rb"<\?xml[^>]*encoding=[\"'](iso-8859-1|windows-1252)", content, re.IGNORECASE
    )
    fallback = declared[1].decode() if declared else encoding
    return decode(content, path, fallback, ENCODING_ADVICE)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def read_sidecar(path: StrPath) -> dict[str, Any]:
    """Read a JSON object, refusing a key that is given two different values."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for key, value in pairs:
            if key in merged and merged[key] != value:
                raise InputError(f"{path}: `{key}` is given twice, with different values.")
            merged[key] = value
        return merged

    # Only numbers and ASCII names are taken from a sidecar, so its code page cannot matter.
    text = decode(read_bytes(path), path, fallback="latin-1")
    try:
        content = json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}).") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected a JSON object, with keys and values.")
    return content


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def in_words(words: Sequence[str], last: str = "and") -> str:
    """Join all the words as a sentence would: "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
