"""The regions that `rois` defines: spheres, a label image, a CIFTI atlas, or only names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from single.errors import InputError
from single_fmri.bundle import bundle_root
from single_fmri.inputs.cifti import DenseAtlas, read_dense_atlas
from single_fmri.inputs.images import Header, is_image, read_header, read_volume, whole_labels
from single_fmri.inputs.spaces import in_mni
from single_fmri.settings.inputs import ExtractSettings, Tables
from single_fmri.tables.numerals import is_missing
from single_fmri.tables.table import Table, read_table
from single_fmri.tables.text_files import listed

DEFAULT_ROIS = "monti2014"
_DEFAULT_RADIUS_MM = 5.0
_LARGEST_RADIUS_MM = 50.0
_NAME = ("name", "roi_name", "region", "roi", "label", "label_name")
_INDEX = ("index", "id", "value", "number", "roi_label", "label_id")
_SYSTEM = ("network", "system", "network_name", "network_label", "community")
_AXES = [(axis, f"mni_{axis}", f"{axis}_mni") for axis in "xyz"]


@dataclass(frozen=True)
class Regions:
    """Named regions in the study's order. `centres` are in MNI mm, or NaN.

    `systems` gives the brain system of those regions that have one, by name.
    """

    path: str
    names: list[str]
    centres: np.ndarray
    notes: list[str] = field(default_factory=list, kw_only=True)
    systems: dict[str, str] = field(default_factory=dict, kw_only=True)

    def systems_of(self, names: Sequence[str]) -> dict[str, str]:
        """Return the systems of these regions, under the spelling given."""
        known = {region_key(name): system for name, system in self.systems.items()}
        return {name: known[region_key(name)] for name in names if region_key(name) in known}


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
    keys: list[int]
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


def region_files(config: ExtractSettings) -> list[str]:
    """Return the file that defines the regions, then the table of their names if there is one."""
    path = config["rois"]
    if path == DEFAULT_ROIS:
        return [str(bundle_root() / "config" / "rois" / f"{DEFAULT_ROIS}.tsv")]
    if not is_image(path):
        return [path]
    stem = Path(re.sub(r"(\.dlabel)?\.nii(\.gz)?$", "", path, flags=re.IGNORECASE))
    beside = stem.with_name(f"{stem.name}.tsv")
    labels = config["extraction"]["labels"] or (str(beside) if beside.is_file() else None)
    return [path, labels] if labels else [path]


def load_regions(config: ExtractSettings) -> Regions:
    """Read `rois`, with `extraction.labels` and `tables`."""
    path, *named_by = region_files(config)
    options = config["tables"]
    if not is_image(path):
        if not Path(path).suffix and not Path(path).exists():
            raise InputError(f"`rois`: {path} is neither {DEFAULT_ROIS} nor a file.")
        regions = _read_region_table(path, options)
    else:
        lookup = read_table(named_by[0], options, (*_NAME, *_INDEX)) if named_by else None
        read = _read_surface_atlas if read_header(path).is_cifti else _read_label_image
        regions = read(path, lookup)
    check_names(regions.names, named_by[0] if named_by else path)
    return regions


def region_systems(config: ExtractSettings, names: Sequence[str] | None = None) -> dict[str, str]:
    """Return each region's brain system, from the `network` column of the regions' table.

    Regions without one are left out. A cohort's tables may spell the regions in another letter
    case than `rois` does: pass their `names` to have those as the keys.
    """
    regions = load_regions(config)
    dropped = set(map(region_key, config["extraction"]["drop_rois"]))
    wanted = regions.names if names is None else names
    return regions.systems_of([name for name in wanted if region_key(name) not in dropped])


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
    table = read_table(path, options, known=(*_NAME, "x", "y", "z", "radius", "network"))
    named, rows = table.find(*_NAME), range(len(table.rows))
    names = numbered_names([row + 1 for row in rows]) if named is None else table.text(named)
    systems = _systems(table, names, rows)
    if named is not None and rows and all(table.find(*axis) is None for axis in _AXES):
        return Regions(path, names, np.full((len(names), 3), np.nan), systems=systems)
    return Spheres(path, names, *_sphere_geometry(table), systems=systems)


def _sphere_geometry(table: Table) -> tuple[np.ndarray, np.ndarray | None]:
    columns = [table.require(*axis) for axis in _AXES]
    sized = table.find("radius", "radius_mm", "r", "diameter")
    columns += [] if sized is None else [sized]
    values = table.numbers(columns)
    if not len(values):
        raise InputError(f"{table.path}: the table lists no region.")
    for row, position in np.argwhere(~(np.abs(values) < 1000)):
        raise InputError(f"{table.where(row, columns[position])}: expected a number of mm.")
    radii = None
    if sized is not None:
        radii = values[:, 3] / (2 if sized == table.find("diameter") else 1)
        for row in np.flatnonzero((radii < 0) | (radii > _LARGEST_RADIUS_MM)):
            raise InputError(f"{table.where(row, sized)}: a radius must be 0 to 50 mm.")
    return values[:, :3], radii


def _read_label_image(path: str, lookup: Table | None) -> LabelImage:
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
    notes: list[str] = []
    numbers = [int(key) for key in keys]
    names, stated, systems = _look_up(numbers, numbered_names(numbers), lookup, path, notes)
    if stated is None:
        stated = centres if in_mni(header) else np.full_like(centres, np.nan)
    return LabelImage(path, names, stated, header, volume, notes=notes, systems=systems)


def _read_surface_atlas(path: str, lookup: Table | None) -> SurfaceAtlas:
    atlas = read_dense_atlas(path)
    keys = [int(key) for key in np.unique(atlas.labels) if key and atlas.names.get(key) != "???"]
    own = [atlas.names.get(key, f"roi_{key}") for key in keys]
    notes: list[str] = []
    names, centres, systems = _look_up(keys, own, lookup, path, notes)
    centres = np.full((len(keys), 3), np.nan) if centres is None else centres
    return SurfaceAtlas(path, names, centres, keys, atlas, notes=notes, systems=systems)


def _look_up(
    keys: list[int], own_names: list[str], lookup: Table | None, path: str, notes: list[str]
) -> tuple[list[str], np.ndarray | None, dict[str, str]]:
    """Return the names of an atlas's labels, and any centres and systems that the table has."""
    if len(keys) < 2:
        raise InputError(f"{path}: a network needs at least 2 labels, but it has {len(keys)}.")
    if lookup is None:
        return own_names, None, {}
    indexed = lookup.require(*_INDEX)
    rows: dict[float, int] = {}
    for row, key in enumerate(lookup.numbers([indexed])[:, 0].tolist()):
        if rows.setdefault(key, row) != row:
            raise InputError(f"{lookup.where(row, indexed)}: label {key:g} is listed twice.")
    unnamed = [key for key in keys if key not in rows]
    if unnamed:
        raise InputError(f"{lookup.path}: no row for label {listed(unnamed)} of {path}.")
    names = lookup.text(lookup.require(*_NAME))
    absent = [names[rows[key]] for key in sorted(set(rows) - set(keys) - {0})]
    if absent:
        notes.append(f"{lookup.path} names regions that the atlas lacks: {listed(absent)}.")
    order = [rows[key] for key in keys]
    axes = [column for axis in _AXES if (column := lookup.find(*axis)) is not None]
    names = [names[row] for row in order]
    centres = lookup.numbers(axes)[order] if len(axes) == 3 else None
    return names, centres, _systems(lookup, names, order)
