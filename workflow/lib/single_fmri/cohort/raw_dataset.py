"""Finding the raw BIDS dataset that a folder of derivatives was made from."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from single.errors import InputError
from single_fmri.cohort.bids import DESCRIPTION, Dataset, is_present, read_description

# Where a study, or a derivative that carries its source, keeps the raw data.
_INNER_FOLDERS = ("rawbids", "sourcedata/raw", "sourcedata/rawbids", "sourcedata/BIDS", "rawdata")
_NOT_RAW = ("derivative", "study")
# XCP-D links to fMRIPrep's folder, which links to the raw one.
_MOST_HOPS = 2


def raw_folder(cohort: str, stated: str | None, notes: list[str]) -> Path | None:
    """Return `stated`, or else the raw dataset that the cohort's links or its place point to."""
    if stated:
        return Path(stated)
    root = Path(cohort).absolute()
    around = [folder.parent for folder in [root, *root.parents][:3] if folder.name == "derivatives"]
    inner = [folder / name for folder in (root, *around) for name in _INNER_FOLDERS]
    links = list(_linked(root, _MOST_HOPS))
    # An absolute link is often a container's mount, such as /data, and may be another dataset here.
    doubtful = [folder for folder, absolute in links if absolute]
    sure = [*(folder for folder, absolute in links if not absolute), *around, *inner]
    for folder in sure:
        if _is_raw(folder):
            return folder
    for folder in doubtful:
        if _is_raw(folder) and _share_subjects(folder, root):
            notes.append(
                f"the raw dataset is taken to be {folder}, as {DESCRIPTION} says. If that is "
                "another study's, name the right one under `raw`."
            )
            return folder
    fallbacks = (*around, root / "sourcedata" / "raw")
    return next((folder for folder in fallbacks if is_present(folder / DESCRIPTION)), None)


def _is_raw(folder: Path) -> bool:
    try:
        described = is_present(folder / DESCRIPTION)
    except OSError:  # A link may lead anywhere.
        return False
    return described and read_description(folder).get("DatasetType") not in _NOT_RAW


def _share_subjects(first: Path, second: Path) -> bool:
    try:
        return not set(Dataset(first).subjects).isdisjoint(Dataset(second).subjects)
    except InputError:
        return False


def _linked(root: Path, hops: int, absolute: bool = False) -> Iterator[tuple[Path, bool]]:
    """Yield the local datasets that `root` names, and whether an absolute path led to each."""
    description = read_description(root)
    links, sources = description.get("DatasetLinks"), description.get("SourceDatasets")
    links = links if isinstance(links, dict) else {}
    # Other links are to templates and atlases, which can pass for raw datasets.
    uris = [links.get(name) for name in ("raw", "rawbids", "preprocessed")]
    if isinstance(sources, list):
        uris += [source.get("URL") for source in sources if isinstance(source, dict)]
    for path in filter(None, map(_local_path, uris)):
        try:
            folder = (root / path).resolve()
        except (OSError, ValueError, RuntimeError):
            continue
        yield folder, absolute or path.is_absolute()
        if hops > 1:
            yield from _linked(folder, hops - 1, absolute or path.is_absolute())


def _local_path(uri: Any) -> Path | None:
    if not isinstance(uri, str) or not uri:
        return None
    if uri.startswith("file:"):
        return Path(unquote(uri.removeprefix("file:").removeprefix("//").removeprefix("localhost")))
    return None if ":" in uri.partition("/")[0] else Path(uri)


def derivatives_inside(cohort: str, data: str) -> list[Path]:
    """Return the cohort's folders of derivatives, if `data` is named as a raw image is."""
    if not data.endswith(("_bold.nii", "_bold.nii.gz")) or "_space-" in Path(data).name:
        return []
    patterns = ("derivatives/sub-*", "derivatives/*/sub-*", "derivatives/*/*/sub-*")
    subjects = (path for pattern in patterns for path in Path(cohort).glob(pattern))
    return sorted(
        {path.parent for path in subjects if "/sub-" not in f"/{path.parent.relative_to(cohort)}"}
    )
