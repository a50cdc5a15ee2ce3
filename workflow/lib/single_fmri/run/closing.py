"""What the terminal shows when the workflow ends."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from single_fmri.run.adapter import Invocation
from single_fmri.run.paths import answer_path, failures_folder
from single_fmri.run.session import Session


def print_closing_words(session: Session, invocation: Invocation) -> None:
    """Run at exit: after Snakemake's own last lines, and also when there was nothing to do.

    Jobs have written the words: Python starts no thread by now, as pandas does for a large table.
    """
    if not (session.has_begun and invocation.runs_jobs):
        return
    if invocation.has_unfinished_jobs:
        if failures := failure_text(session.output, session.own_subjects):
            print(f"\n{failures}", file=sys.stderr)
    elif invocation.is_standalone and invocation.asked_for_all:
        with suppress(FileNotFoundError):  # Snakemake has refused another target.
            print(f"\n{answer_path(session.output).read_text(encoding='utf-8')}")


def failure_text(output: Path, subjects: Sequence[str] = ()) -> str:
    """Return what the failed jobs left word of, or only those of `subjects`; empty if none did."""
    patterns = [f"sub-{subject}_*.txt" for subject in subjects] or ["[!.]*.txt"]
    files = sorted(file for pattern in patterns for file in failures_folder(output).glob(pattern))
    messages = dict.fromkeys(file.read_text(encoding="utf-8") for file in files)
    return "\n\n".join(["The study stopped:", *messages]) if messages else ""
