"""The one rule for when work is stale. Light enough for every job.

A piece of work is one step for one run, one cell or the whole study. Once done, it gets a receipt:
its software, its settings, and the checksums of the files that it read and wrote. It is fresh for
as long as all of those still hold. Nothing about jobs or dates enters.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from single_fmri.files import StrPath, read_record, write_json
from single_fmri.run.checksums import current_checksum
from single_fmri.run.paths import receipt_path

Files = Mapping[str, str | list[str]]


@dataclass(frozen=True)
class Work:
    """Plain values only, so that a job can restore it from its `params`.

    Attributes
    ----------
    folder : the study's output folder.
    step, wildcards, params, input, output : those of the step's own rule, whichever job does it.
    software : a digest of the code that the step imports, and of the packages' versions.
    """

    folder: str
    step: str
    wildcards: dict[str, str]
    software: str
    params: dict[str, Any]
    input: Files
    output: Files

    @property
    def receipt(self) -> Path:
        return receipt_path(self.folder, self.step, self.wildcards)

    def is_fresh(self) -> bool:
        receipt = read_record(self.receipt)
        return (
            bool(receipt)
            and receipt.get("source") == self._source()
            and _still_hold(self.folder, receipt.get("made"))
        )

    def perform(self, step: Callable[[], Iterable[StrPath] | None]) -> None:
        """Do the step, and then write its receipt. It returns any files beyond its `output`."""
        self.receipt.unlink(missing_ok=True)
        source = self._source()
        further = map(str, step() or ())
        made = (file for each in (*flat(self.output), *further) for file in _files_at(each))
        write_json(self.receipt, {"source": source, "made": self._checksums(made)})

    def discard(self) -> None:
        """Remove the files of work that could not be done again."""
        for file in flat(self.output):
            with suppress(OSError):
                Path(file).unlink()

    def _source(self) -> dict[str, Any]:
        return {
            "software": self.software,
            "params": json.loads(json.dumps(self.params)),
            "input": self._checksums(flat(self.input)),
            "output": self._inside(flat(self.output)),
        }

    def _checksums(self, files: Iterable[str]) -> dict[str, str | None]:
        return {file: current_checksum(self.folder, file) for file in self._inside(files)}

    def _inside(self, files: Iterable[str]) -> list[str]:
        """Paths start from the output folder, so that it can be moved."""
        return [file.removeprefix(f"{self.folder}/") for file in files]


def flat(files: Files) -> list[str]:
    return [file for each in files.values() for file in ([each] if isinstance(each, str) else each)]


def made_with(folder: StrPath, step: str, params: Mapping[str, Any]) -> bool:
    """Whether a study's step last ran with these settings, and its files are as it left them."""
    receipt = read_record(receipt_path(folder, step, {}))
    source = receipt.get("source")
    return (
        isinstance(source, dict)
        and source.get("params") == params
        and _still_hold(folder, receipt.get("made"))
    )


def _still_hold(folder: StrPath, checksums: Any) -> bool:
    return isinstance(checksums, dict) and all(
        then and current_checksum(folder, file) == then for file, then in checksums.items()
    )


def _files_at(path: str) -> list[str]:
    if not Path(path).is_dir():
        return [path]
    return sorted(str(file) for file in Path(path).rglob("[!.]*") if file.is_file())
