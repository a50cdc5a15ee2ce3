"""Checking an output folder, and keeping it free of the results of earlier settings."""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.files import read_json, write_text
from single_fmri.run.paths import (
    DESCRIPTION_FILE,
    course_networks,
    group_file,
    work_file,
)
from single_fmri.run.provenance import NAME
from single_fmri.table_names import COURSE_TABLES

_RESULTS = (DESCRIPTION_FILE, "sub-*", "sourcedata", "group", "report.html", "figures", "movies")
# What a folder may hold that has no list of its tables.
_UNLISTED_TABLES = ("strength", "edges", "betweenness_groups", "strength_groups", "edges_groups")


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


def drop_earlier_tables(output: Path, names: list[str]) -> None:
    """Remove the group tables of earlier settings, which would pass for results of these."""
    record = work_file(output, "group_tables.json")
    for name in set(read_json(record) if record.is_file() else _UNLISTED_TABLES) - set(names):
        group_file(output, name).unlink(missing_ok=True)
    write_if_changed(record, names)


def drop_course(output: Path) -> None:
    """Remove the course of earlier settings from a study that now has none."""
    tables = (group_file(output, name) for name in COURSE_TABLES)
    for file in (*tables, course_networks(output), *output.glob("movies/course_networks.*")):
        file.unlink(missing_ok=True)
    shutil.rmtree(work_file(output, "course"), ignore_errors=True)


def write_if_changed(path: Path, content: Any) -> None:
    """Write JSON, but leave an equal file alone, since a newer date would rerun its readers."""
    text = json.dumps(content, indent=1) + "\n"
    if not path.is_file() or path.read_text(encoding="utf-8") != text:
        write_text(path, text)


def drop_stale_marker(marker: Path, files: list[str]) -> None:
    """Let a batch run again if one of its files has since been removed or replaced."""
    with suppress(FileNotFoundError):
        if max(Path(file).stat().st_mtime for file in files) <= marker.stat().st_mtime:
            return
    marker.unlink(missing_ok=True)
