"""BIDS file names, and inheritance between the files of a folder.

Only names are read. `benchmarks/bids_libraries.py` measures why no BIDS library does this.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from single.errors import InputError
from single_fmri.tables.text_files import read_sidecar, unreadable

# Entities that tell one acquisition from another. The rest tell versions of one acquisition apart.
IDENTITY = ("sub", "ses", "task", "acq", "ce", "dir", "run")
DATA_ROLES = ("nifti", "table", "dtseries", "ptseries")
DESCRIPTION = "dataset_description.json"
LABEL = "[A-Za-z0-9+]+"
ARCHIVE_ENDINGS = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz", ".tar.zst", ".7z")
TABLE_ENDINGS = ("tsv", "csv", "txt", "xlsx", "xls", "tsv.gz", "csv.gz")
_SERIES_ENDINGS = (*TABLE_ENDINGS, "1d", "npy", "mat")
_IMAGE_SUFFIXES = ("bold", "cbv", "")
_NIFTI_ENDINGS = ("nii", "nii.gz")
_OTHER_FOLDERS = frozenset(
    {"anat", "beh", "dwi", "eeg", "figures", "fmap", "ieeg", "log", "meg", "motion", "perf", "pet"}
    | {"emg", "micr", "mrs", "nirs", "phenotype"}
)
_ENDING = re.compile(r"\.((?:[dp]tseries\.)?(?:nii|json)|[a-z0-9]+)(\.gz)?$", re.IGNORECASE)
# Most files of an fMRIPrep tree are none of ours; this spares parsing their names.
_NEVER_USED = re.compile(r"(\.gii|_xfm\.\w+|_boldref\..*|_dseg\..*|\.svg|\.html)$")


@dataclass(frozen=True)
class BidsFile:
    """`role` is one of DATA_ROLES, events, confounds, motion, outliers, qc, mask or sidecar.

    A continuous recording of the stimulus is `stim`, and its sidecar `stim_sidecar`.
    """

    path: str
    entities: dict[str, str]
    suffix: str
    role: str

    @cached_property
    def identity(self) -> tuple[tuple[str, str], ...]:
        own = self.entities
        return tuple((key, comparable(key, own[key])) for key in IDENTITY if key in own)

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def specificity(self) -> tuple[bool, bool, int]:
        return "sub" in self.entities, "ses" in self.entities, len(self.identity)

    @cached_property
    def precedence(self) -> tuple[bool, bool, bool, int]:
        """Order the files of one dataset. By inheritance, one in a lower folder overrides."""
        subject, session, n_entities = self.specificity
        return subject, session, "func" in Path(self.path).parts[-3:-1], n_entities

    def covers(self, other: "BidsFile") -> bool:
        """Say whether this file applies to `other`'s acquisition, by inheritance."""
        return set(self.identity) <= set(other.identity)


def comparable(key: str, label: str) -> str:
    """fMRIPrep turned the raw `run-01` into `run-1` until version 21, so indices are numbers."""
    indexed = key in ("run", "echo", "res", "chunk") and label.isascii() and label.isdigit()
    return (label.lstrip("0") or "0") if indexed else label.casefold()


def parse_entities(stem: str) -> tuple[dict[str, str], list[str]]:
    """Split a name without its ending into entities, and the words that are none."""
    entities: dict[str, str] = {}
    words = []
    for part in stem.split("_"):
        key, dash, label = part.partition("-")
        key = key.lower()
        if dash and label:
            # SPM puts letters in front of the name, as in `rp_asub-01` and `swsub-01`.
            key = "sub" if key.endswith("sub") else key
            entities.setdefault(key, label)
        else:
            words.append(key)
    if "seg" in entities:  # XCP-D named its atlases so for a time.
        entities.setdefault("atlas", entities["seg"])
    return entities, words


def parse_file(path: str, name: str, inherited: Mapping[str, str]) -> BidsFile | None:
    """Describe a file, or return None if it plays no part. `inherited` come from its folders."""
    ending = _ENDING.search(name)
    if ending is None or name.startswith((".", "~")) or _NEVER_USED.search(name):
        return None
    entities, words = parse_entities(name[: ending.start()])
    suffix = words[-1] if words else ""
    if suffix == "preproc" and "bold" in words:  # fMRIPrep before 1.2
        suffix, entities["desc"] = "bold", entities.pop("variant", "preproc")
    role = _role(suffix, ending[0][1:].lower(), entities, words)
    if role is None:
        return None
    for key, label in inherited.items():
        entities.setdefault(key, label)
    return BidsFile(path, entities, suffix, role)


def _role(suffix: str, ending: str, entities: dict[str, str], words: list[str]) -> str | None:
    desc = entities.get("desc", "").lower()
    if suffix == "stim":
        return {"json": "stim_sidecar", "tsv.gz": "stim", "tsv": "stim"}.get(ending)
    if ending.endswith("json"):
        described = suffix in (*_IMAGE_SUFFIXES, "timeseries")
        return "sidecar" if described and desc != "confounds" else None
    if ending in ("dtseries.nii", "ptseries.nii"):
        return ending.removesuffix(".nii") if suffix in ("bold", "timeseries", "") else None
    if ending in _NIFTI_ENDINGS:
        # A mask with another `label` is one of a tissue or a region.
        of_brain = desc in ("brain", "") and entities.get("label", "brain").lower() == "brain"
        if suffix == "brainmask" or (suffix == "mask" and of_brain):
            return "mask"
        return "nifti" if suffix in _IMAGE_SUFFIXES else None
    if ending == "netts":
        return "table"
    if ending == "mat" and suffix == "events":  # SPM's conditions
        return "events"
    if ending == "par" or (words[:1] == ["rp"] and ending == "txt"):
        return "motion"
    if ending in (*TABLE_ENDINGS, "1d"):
        if desc == "confounds" or suffix in ("confounds", "regressors"):
            return "confounds"
        if suffix in ("events", "motion", "outliers"):
            return suffix
        if suffix == "qc":
            return "qc" if desc == "linc" else None
    return "table" if ending in _SERIES_ENDINGS and suffix in ("timeseries", "") else None


def is_stim(path: str) -> bool:
    """Whether the file is named as BIDS names a continuous recording of the stimulus."""
    return path.lower().endswith(("_stim.tsv.gz", "_stim.tsv"))


def sidecar_of(path: str | Path) -> Path:
    """Return the JSON file of the same name."""
    return Path(str(path).removesuffix(".gz")).with_suffix(".json")


def is_present(path: Path) -> bool:
    """Count a link whose content is not fetched as a file, so that reading it says what to do."""
    return path.is_file() or (path.is_symlink() and not path.exists())


def read_description(root: Path) -> dict[str, Any]:
    """Return a dataset's description. A folder of runs needs none, so a bad one counts as none."""
    try:
        return read_sidecar(root / DESCRIPTION)
    except InputError:
        return {}


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return sorted(entries, key=lambda entry: entry.name)
    except OSError as error:
        raise unreadable(folder, error) from None


class Dataset:
    """The files of one folder. A subject's own are listed when they are first asked for.

    `archives` maps each subject that has a packed file at the top to that file's name.
    """

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root)
        self.folders: dict[str, str] = {}
        self.archives: dict[str, str] = {}
        self._loose: dict[str, list[BidsFile]] = defaultdict(list)
        self._listed: dict[str, list[BidsFile]] = {}
        for entry in _entries(str(root)):
            if entry.is_dir() or (entry.is_symlink() and "." not in entry.name):
                if entry.name.lower().startswith("sub-"):
                    self.folders[entry.name[4:]] = entry.path
            elif entry.name.lower().endswith(ARCHIVE_ENDINGS):
                if named := re.match(f"sub-({LABEL})", entry.name):
                    self.archives[named[1]] = entry.name
            elif file := parse_file(entry.path, entry.name, {}):
                self._loose[file.entities.get("sub", "")].append(file)
        self.shared = self._loose.pop("", [])

    @property
    def subjects(self) -> list[str]:
        return sorted({*self.folders, *self._loose})

    def files(self, subject: str) -> list[BidsFile]:
        """Return one subject's files, without those that all subjects share."""
        if subject not in self._listed:
            folder = self.folders.get(subject)
            own = list(_walk(folder, {"sub": subject}, depth=3)) if folder else []
            self._listed[subject] = own + self._loose.get(subject, [])
        return self._listed[subject]

    def applicable(self, subject: str, role: str) -> list[BidsFile]:
        return [file for file in (*self.shared, *self.files(subject)) if file.role == role]

    @cached_property
    def generated_by(self) -> str:
        """The name, in lower case, of the program that made the dataset."""
        description = read_description(self.root)
        try:
            # Before BIDS 1.4 the key was PipelineDescription.
            programs = description.get("GeneratedBy") or [description["PipelineDescription"]]
            return str(programs[0]["Name"]).lower()
        except (LookupError, TypeError):
            return ""


def _walk(folder: str, inherited: dict[str, str], depth: int) -> Iterator[BidsFile]:
    for entry in _entries(folder):
        name = entry.name
        if not entry.is_dir():
            if file := parse_file(entry.path, name, inherited):
                yield file
        elif depth and name.lower() not in _OTHER_FOLDERS and not name.startswith("."):
            named = {k: v for k, v in parse_entities(name)[0].items() if k in IDENTITY}
            yield from _walk(entry.path, named | inherited, depth - 1)
