"""The regions that `rois` defines: spheres, a label image, a CIFTI atlas, or only names."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from single.errors import InputError
from single_fmri.bundle import bundle_root
from single_fmri.cohort.bids import is_present
from single_fmri.inputs.cifti import DenseAtlas, read_dense_atlas
from single_fmri.inputs.images import (
    CIFTI_ENDING,
    NO_PROBABILITIES,
    OTHER_IMAGES,
    Header,
    is_image,
    read_header,
    read_volume,
    whole_labels,
)
from single_fmri.inputs.known_regions import NILEARN_SETS, nilearn_spheres, systems_in_names
from single_fmri.inputs.label_files import INDEX_COLUMNS, NAME_COLUMNS, read_labels
from single_fmri.inputs.spaces import in_mni
from single_fmri.settings.inputs import Extraction, ExtractSettings, Tables
from single_fmri.tables.numerals import is_missing
from single_fmri.tables.table import Table, read_table
from single_fmri.tables.text_files import listed

DEFAULT_ROIS = "monti2014"
_DEFAULT_RADIUS_MM = 5.0
_LARGEST_RADIUS_MM = 50.0
_FARTHEST_MM = 1000.0
_LOOKUP_ENDINGS = (".txt", ".csv", ".xml", ".lut", ".ctab", ".label")
_SYSTEM = ("network", "system", "network_name", "network_label", "community", "community_yeo")
_AXES = [(axis, f"mni_{axis}", f"{axis}_mni") for axis in "xyz"]


@dataclass(frozen=True)
class Regions:
    """Named regions in the study's order. `centres` are in MNI mm, or NaN.

    `systems` gives the brain system of those regions that have one, by name. `keys` are the
    regions' labels in their atlas, where known.
    """

    path: str
    names: list[str]
    centres: np.ndarray
    notes: list[str] = field(default_factory=list, kw_only=True)
    systems: dict[str, str] = field(default_factory=dict, kw_only=True)
    keys: list[int] = field(default_factory=list, kw_only=True)

    def systems_of(self, names: Sequence[str]) -> dict[str, str]:
        """Return the systems of these regions, under the spelling given."""
        if not self.systems:
            return systems_in_names(names)
        known = {region_key(name): system for name, system in self.systems.items()}
        return {name: known[region_key(name)] for name in names if region_key(name) in known}

    def centres_of(self, names: Sequence[str], is_default: bool) -> np.ndarray:
        """Return the centres of series with these names, and NaN for those that are not listed."""
        known = dict(zip(map(region_key, self.names), self.centres, strict=True))
        if is_default and not known.keys() >= set(map(region_key, names)):
            known = {}  # One shared name, such as Left Motor, does not make it the paper's region.
        return np.array([known.get(region_key(name), np.full(3, np.nan)) for name in names])


@dataclass(frozen=True)
class Spheres(Regions):
    """`radii` is None if the table gives none."""

    radii: np.ndarray | None

    def radius(self, number: int) -> float:
        return _DEFAULT_RADIUS_MM if self.radii is None else float(self.radii[number])


@dataclass(frozen=True)
class LabelImage(Regions):
    """`volume` holds each region's position in `names`, counted from 1."""

    header: Header
    volume: np.ndarray


@dataclass(frozen=True)
class SurfaceAtlas(Regions):
    atlas: DenseAtlas


@lru_cache(maxsize=8192)
def region_key(name: str) -> str:
    """Names differing only in letter case, spaces or underscores stand for the same region."""
    return "_".join(unicodedata.normalize("NFC", name).casefold().split())


def numbered_names(numbers: Sequence[int]) -> list[str]:
    return [f"roi_{number}" for number in numbers]


def check_names(names: Sequence[str], path: str) -> None:
    if "" in names:
        raise InputError(f"{path}: region {names.index('') + 1} has no name.")
    counts = Counter(map(region_key, names))
    repeated = dict.fromkeys(name for name in names if counts[region_key(name)] > 1)
    if repeated:
        raise InputError(f"{path}: more than one region is named {listed(repeated)}.")


def is_wanted(name: str, extraction: Extraction) -> bool:
    keep, drop = (tuple(extraction["keep_rois"] or ()), tuple(extraction["drop_rois"]))
    return region_key(name) not in _keys(drop) and (not keep or region_key(name) in _keys(keep))


@lru_cache(maxsize=8)
def _keys(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(region_key, names))


def wanted_regions(names: Sequence[str], extraction: Extraction, source: str) -> list[int]:
    """Return the positions of the regions that `keep_rois` and `drop_rois` leave."""
    known = {region_key(name): name for name in names}
    kept = [name for name in extraction["keep_rois"] or () if is_wanted(name, extraction)]
    if absent := [name for name in kept if region_key(name) not in known]:
        close = difflib.get_close_matches(region_key(absent[0]), known, n=1, cutoff=0.8)
        advice = f"Did you mean `{known[close[0]]}`?" if close else f"It has {listed(names)}."
        raise InputError(
            f"{source}: `extraction.keep_rois` lists {listed(absent)}, but no region is named so. "
            + advice
        )
    return [k for k, name in enumerate(names) if is_wanted(name, extraction)]


def region_files(config: ExtractSettings) -> list[str]:
    """Return the file that defines the regions, then the table of their names if there is one."""
    path = config["rois"]
    if path == DEFAULT_ROIS:
        return [str(bundle_root() / "config" / "rois" / f"{DEFAULT_ROIS}.tsv")]
    if path in NILEARN_SETS:
        return []
    if not is_image(path):
        return [path]
    beside = Path(f"{_stem(path)}.tsv")
    labels = config["extraction"]["labels"] or (str(beside) if is_present(beside) else None)
    return [path, labels] if labels else [path]


def _stem(image: str) -> str:
    return re.sub(r"\.nii(\.gz)?$", "", CIFTI_ENDING.sub("", image), flags=re.IGNORECASE)


def load_regions(config: ExtractSettings) -> Regions:
    """Read `rois`, with `extraction.labels` and `tables`."""
    if config["rois"] in NILEARN_SETS:
        names, centres, radii, systems = nilearn_spheres(config["rois"])
        return Spheres(config["rois"], names, centres, radii, systems=systems)
    path, *named_by = region_files(config)
    options = config["tables"]
    if path.lower().endswith(OTHER_IMAGES):
        raise InputError(f"{path}: an atlas must be NIfTI (.nii, .nii.gz) or CIFTI. Convert it.")
    if not is_image(path):
        if not Path(path).suffix and not Path(path).exists():
            raise InputError(
                f"`rois`: {path} is neither {DEFAULT_ROIS}, {', '.join(NILEARN_SETS)} nor a file."
            )
        regions = _read_region_table(path, options)
    else:
        read = _read_surface_atlas if read_header(path).is_cifti else _read_label_image
        regions = read(path)
        if len(regions.keys) < 2:
            raise InputError(
                f"{path}: a network needs at least 2 labels, but it has {len(regions.keys)}."
            )
        if named_by:
            regions = _named(regions, named_by[0], options)
        elif isinstance(regions, LabelImage):
            regions.notes.extend(_suggest_labels(path))
    check_names(regions.names, named_by[0] if named_by else path)
    return regions


def region_systems(config: ExtractSettings, names: Sequence[str] | None = None) -> dict[str, str]:
    """Return each region's brain system, from the `network` column of the regions' table.

    Regions without one are left out. A cohort's tables may spell the regions in another letter
    case than `rois` does: pass their `names` to have those as the keys.
    """
    regions = load_regions(config)
    wanted = regions.names if names is None else names
    return regions.systems_of([name for name in wanted if is_wanted(name, config["extraction"])])


def _systems(table: Table, names: list[str], rows: Sequence[int]) -> dict[str, str]:
    """Spellings of one system that differ as regions' names may are one, spelled as the first."""
    column = table.find(*_SYSTEM)
    if column is None:
        return {}
    cells, spellings = table.text(column), dict[str, str]()
    return {
        name: spellings.setdefault(region_key(cells[row]), cells[row])
        for name, row in zip(names, rows, strict=True)
        if not is_missing(cells[row])
    }


def _read_region_table(path: str, options: Tables) -> Regions:
    table = read_table(path, options, known=(*NAME_COLUMNS, "x", "y", "z", "radius", "network"))
    named, rows = table.find(*NAME_COLUMNS), range(len(table.rows))
    names = numbered_names([row + 1 for row in rows]) if named is None else table.text(named)
    indexed = table.find(*INDEX_COLUMNS)
    labels = [] if indexed is None else table.text(indexed)
    keys = list(map(int, labels)) if all(re.fullmatch("[0-9]{1,9}", k) for k in labels) else []
    if named is None or not rows or _axis_columns(table):
        systems = _systems(table, names, rows)
        return Spheres(path, names, *_sphere_geometry(table), systems=systems, keys=keys)
    distinct = _with_repeats_numbered(names)
    notes = []
    if renamed := [new for new, old in zip(distinct, names, strict=True) if new != old]:
        notes.append(f"{path} repeats names; in its order, the repeats are {listed(renamed)}.")
    centres, systems = np.full((len(names), 3), np.nan), _systems(table, distinct, rows)
    return Regions(path, distinct, centres, notes=notes, systems=systems, keys=keys)


def _with_repeats_numbered(names: list[str]) -> list[str]:
    """Spell repeats as pandas and R do in the header of a table of series: `V1`, `V1.1`."""
    seen, distinct = Counter[str](), []
    for name in names:
        distinct.append(f"{name}.{seen[name]}" if name and seen[name] else name)
        seen[name] += 1
    return distinct


def _axis_columns(table: Table) -> list[int]:
    """Return the columns of x, y and z that the table has. Schaefer's call them R, A and S."""
    columns = [column for axis in _AXES if (column := table.find(*axis)) is not None]
    if columns or table.find("a") is None or table.find("s") is None or table.find("r") is None:
        return columns
    return [table.require(letter) for letter in "ras"]


def _sphere_geometry(table: Table) -> tuple[np.ndarray, np.ndarray | None]:
    columns = _axis_columns(table)
    if len(columns) < len(_AXES):
        columns = [table.require(*axis) for axis in _AXES]
    sized = table.find("radius", "radius_mm", "r", "diameter")
    if sized in columns:
        sized = table.find("diameter")
    columns += [] if sized is None else [sized]
    values = table.numbers(columns)
    if not len(values):
        raise InputError(f"{table.path}: the table lists no region.")
    if len(odd := np.argwhere(~(np.abs(values) < _FARTHEST_MM))):
        row, position = odd[0]
        raise InputError(f"{table.where(row, columns[position])}: expected a number of mm.")
    radii = None
    if sized is not None:
        radii = values[:, 3] / (2 if sized == table.find("diameter") else 1)
        if len(rows := np.flatnonzero((radii < 0) | (radii > _LARGEST_RADIUS_MM))):
            raise InputError(f"{table.where(rows[0], sized)}: a radius must be 0 to 50 mm.")
    return values[:, :3], radii


def _read_label_image(path: str) -> LabelImage:
    if (n_maps := read_header(path).n_volumes) > 1:
        raise InputError(
            f"{path}: a label image must be one 3D volume, but this is a series of {n_maps} "
            f"volumes. {NO_PROBABILITIES}"
        )
    header, values = read_volume(path, "a label image")
    places = np.nonzero(np.nan_to_num(values))
    whole = whole_labels(values[places], path)
    keys, region = np.unique(whole[whole > 0], return_inverse=True)
    places = tuple(axis[whole > 0] for axis in places)
    volume = np.zeros(header.shape, dtype=np.int32, order="F")
    volume[places] = region + 1
    sizes = np.bincount(region, minlength=len(keys))
    middles = np.array([np.bincount(region, axis, len(keys)) / sizes for axis in places]).T
    centres = middles @ header.affine[:3, :3].T + header.affine[:3, 3]
    if not in_mni(header):
        centres = np.full_like(centres, np.nan)
    numbers = [int(key) for key in keys]
    return LabelImage(path, numbered_names(numbers), centres, header, volume, keys=numbers)


def _read_surface_atlas(path: str) -> SurfaceAtlas:
    atlas = read_dense_atlas(path)
    keys = [int(key) for key in np.unique(atlas.labels) if key and atlas.names.get(key) != "???"]
    names = [atlas.names.get(key, f"roi_{key}") for key in keys]
    return SurfaceAtlas(path, names, np.full((len(keys), 3), np.nan), atlas, keys=keys)


def _suggest_labels(path: str) -> list[str]:
    """Other tables than the TSV of the same name are not taken unasked."""
    # BIDS shares one table between the resolutions of an atlas.
    inherited = re.sub(r"_(res|den)-[^_/]+(?=[^/]*$)", "", _stem(path))
    candidates = [f"{inherited}.tsv", *(f"{_stem(path)}{ending}" for ending in _LOOKUP_ENDINGS)]
    return [
        f"the atlas's regions are unnamed. If {table} names them, set `extraction.labels` to it."
        for table in candidates
        if Path(table).is_file()
    ][:1]


def _named(atlas: Regions, path: str, options: Tables) -> Regions:
    """Give an atlas the names in a file of labels, and any centres and systems that it has."""
    notes: list[str] = []
    lookup, used = read_labels(path, atlas.keys, options, notes), set(atlas.keys)
    indexed, names = lookup.require(*INDEX_COLUMNS), lookup.text(lookup.require(*NAME_COLUMNS))
    rows: dict[float, int] = {}
    for row, key in enumerate(lookup.numbers([indexed])[:, 0].tolist()):
        if rows.setdefault(key, row) != row and key in used:
            raise InputError(f"{lookup.where(row, indexed)}: label {key:g} is listed twice.")
    if unnamed := [key for key in atlas.keys if key not in rows]:
        shifted = set(rows) == {key - 1 for key in used}
        advice = " The table seems to count from 0: add 1 to its labels." if shifted else ""
        raise InputError(f"{path}: no row for label {listed(unnamed)} of {atlas.path}.{advice}")
    absent = [names[row] for key, row in rows.items() if key and key not in used]
    if absent:
        notes.append(f"{path} names regions that the atlas lacks: {listed(absent)}.")
    order, axes = [rows[key] for key in atlas.keys], _axis_columns(lookup)
    names = [names[row] for row in order]
    centres = lookup.numbers(axes)[order] if len(axes) == len(_AXES) else atlas.centres
    systems = _systems(lookup, names, order)
    return replace(atlas, names=names, centres=centres, notes=notes, systems=systems)
