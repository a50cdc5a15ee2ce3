"""CIFTI-2 files: parcellated series, and dense series averaged over a dlabel atlas."""

import re
import struct
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np

from single.errors import InputError
from single_fmri.inputs.images import (
    Header,
    check_complete,
    open_image,
    read_blocks,
    read_header,
    whole_labels,
)

_CIFTI_EXTENSION = 32
_VERSION_1 = re.compile(rb'<CIFTI[^>]*Version="1[".]')
_MAX_XML_BYTES = 2**28
_BLOCK_VALUES = 2**22


@dataclass(frozen=True)
class CiftiSeries:
    """`parcels` is None for a dense series. `tr` is in seconds."""

    header: Header
    tr: float
    parcels: list[str] | None


@dataclass(frozen=True)
class DenseAtlas:
    """`labels` has one key for each grayordinate of `models`; `names` are by key."""

    labels: np.ndarray
    names: dict[int, str]
    models: Any


def read_series_header(header: Header) -> CiftiSeries:
    """Read only the axes' descriptions: nibabel's parser would also decode every vertex."""
    path = header.path
    try:
        maps = {
            entry.attrib["AppliesToMatrixDimension"]: entry
            for entry in ElementTree.fromstring(_xml(header)).iter("MatrixIndicesMap")
        }
        kinds = [
            entry.attrib["IndicesMapToDataType"].rsplit("TYPE_")[-1] for entry in maps.values()
        ]
        if sorted(kinds) not in (["BRAIN_MODELS", "SERIES"], ["PARCELS", "SERIES"]):
            raise InputError(
                f"{path}: expected a dtseries or a ptseries, but its axes are "
                f"{' and '.join(kinds).lower()}."
            )
        time, places = maps["0"].attrib, maps["1"]
        tr = float(time["SeriesStep"]) * 10.0 ** int(time["SeriesExponent"])
        parcels = [parcel.attrib["Name"] for parcel in places.iter("Parcel")]
        if len(header.shape) != 2 or ("PARCELS" in kinds and len(parcels) != header.shape[1]):
            raise ValueError("its description does not fit its matrix")
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError, OverflowError, struct.error) as error:
        raise InputError(f"{path}: the CIFTI header is damaged ({error}).") from None
    seconds = time.get("SeriesUnit", "").upper() == "SECOND"
    return CiftiSeries(header, float(f"{tr:.6g}") if seconds else 0.0, parcels or None)


def _xml(header: Header) -> bytes:
    with open_image(header.path) as stream:
        start = stream.read(min(header.offset, _MAX_XML_BYTES))
    order = "<" if start[0] else ">"
    position = 544
    while True:
        size, code = struct.unpack_from(f"{order}ii", start, position)
        if code == _CIFTI_EXTENSION:
            break
        position += max(size, 16)
    xml = start[position + 8 : position + size].rstrip(b"\0")
    if _VERSION_1.search(xml):
        raise InputError(
            f"{header.path}: a CIFTI-1 file. Convert it, with "
            "`wb_command -file-convert -cifti-version-convert IN 2 OUT`."
        )
    return xml


def read_parcels(header: Header) -> np.ndarray:
    """Return a parcellated series as volumes × parcels."""
    (values,) = read_blocks(header, header.n_voxels)
    return np.ascontiguousarray(header.scaled(values).reshape(header.shape, order="F"))


def read_dense_atlas(path: str) -> DenseAtlas:
    """Read a dlabel file, or one dense map of whole numbers, as some atlases are published."""
    from nibabel import cifti2

    header = read_header(path)
    check_complete(header)
    maps, models = _axes(header)
    if not isinstance(models, cifti2.BrainModelAxis):
        raise InputError(f"{path}: a CIFTI atlas must be a dlabel file.")
    if header.shape[0] != 1:
        raise InputError(
            f"{path}: it holds {header.shape[0]} maps. Keep one, with "
            "`wb_command -cifti-merge OUT.dlabel.nii -cifti IN.dlabel.nii -column 1`."
        )
    (raw,) = read_blocks(header, header.n_voxels)
    labels = whole_labels(header.snapped(raw), path)
    named = maps.label[0] if isinstance(maps, cifti2.LabelAxis) else {}
    return DenseAtlas(labels, {key: str(entry[0]) for key, entry in named.items()}, models)


def labels_on_series(atlas: DenseAtlas, path: str) -> np.ndarray:
    """Return the atlas's key for each grayordinate of a dense series, matched by place."""
    models = _axes(read_header(path))[1]
    for structure, n_vertices in atlas.models.nvertices.items():
        if models.nvertices.get(structure, n_vertices) != n_vertices:
            raise InputError(
                f"{path}: {structure} has a mesh of {models.nvertices[structure]} vertices, but "
                f"the atlas's has {n_vertices}. Use an atlas of the same density."
            )
    both_have_voxels = atlas.models.affine is not None and models.affine is not None
    if both_have_voxels and not np.allclose(atlas.models.affine, models.affine, atol=1e-3):
        raise InputError(f"{path}: its subcortical voxels are on another grid than the atlas's.")
    keys = dict(zip(_places(atlas.models), atlas.labels.tolist(), strict=True))
    return np.array([keys.get(place, 0) for place in _places(models)])


def _places(models: Any) -> list[tuple[Any, ...]]:
    structures = np.where(models.surface_mask, models.name, "").tolist()
    return list(zip(structures, models.vertex.tolist(), *models.voxel.T.tolist(), strict=True))


def _axes(header: Header) -> list[Any]:
    """Parse the XML alone: `nibabel.load` refuses the voxel size of 0 that HCP's files have."""
    from nibabel.cifti2.parse_cifti2 import Cifti2Parser

    try:
        parser: Any = Cifti2Parser()
        parser.parse(string=_xml(header))
        axes = [parser.header.get_axis(axis) for axis in (0, 1)]
        if tuple(map(len, axes)) != header.shape:
            raise ValueError("its description does not fit its matrix")
    except InputError:
        raise
    except Exception as error:  # nibabel lets the XML parser's errors through.
        raise InputError(f"{header.path}: the CIFTI header is damaged ({error}).") from None
    return axes


def average_dense(header: Header, members: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return each region's mean series over the grayordinates with a signal, and their count."""
    n_volumes, n_places = header.shape
    region = np.full(n_places, -1)
    for number, places in enumerate(members):
        region[places] = number
    sums, counts = np.zeros((len(members), n_volumes)), np.zeros(len(members), dtype=int)
    step = max(1, _BLOCK_VALUES // n_volumes)
    acquired = np.zeros(n_volumes, dtype=bool)
    # On disk, each grayordinate's whole series comes before the next one's.
    for number, block in enumerate(read_blocks(header, step * n_volumes)):
        series = header.scaled(block).reshape(-1, n_volumes)
        owners = region[number * step : (number + 1) * step]
        if not acquired.any():  # A volume may be missing everywhere.
            acquired = np.isfinite(series).any(axis=0)
        usable = (owners >= 0) & (np.isfinite(series) | ~acquired).all(axis=1)
        usable &= (np.abs(series) > header.zero_within).any(axis=1)
        for owner in np.unique(owners[usable]):
            chosen = usable & (owners == owner)
            sums[owner] += series[chosen].sum(axis=0)
            counts[owner] += chosen.sum()
    return sums.T / np.maximum(counts, 1), counts
