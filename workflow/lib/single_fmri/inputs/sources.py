"""A run's data file, opened as far as its header: a table, a 4D image or a CIFTI series."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from single.errors import InputError
from single_fmri.inputs import cifti
from single_fmri.inputs.images import OTHER_IMAGES, Header, check_complete, is_image, read_header
from single_fmri.inputs.limits import check_size
from single_fmri.inputs.regions import (
    DEFAULT_ROIS,
    LabelImage,
    Regions,
    Spheres,
    SurfaceAtlas,
    check_names,
    load_regions,
    numbered_names,
    region_key,
    wanted_regions,
)
from single_fmri.inputs.series_files import Series, read_series
from single_fmri.inputs.series_values import check_values, stray_columns, unusable_regions
from single_fmri.inputs.spaces import named_template, space_mismatch
from single_fmri.inputs.voxels import (
    Members,
    average_volumes,
    label_members,
    read_mask,
    sphere_members,
)
from single_fmri.settings.inputs import ExtractSettings, Limits
from single_fmri.tables.text_files import listed

_LOW_COVERAGE = 0.5


@dataclass(frozen=True)
class Means:
    """Volumes × regions, with each region's voxel count and coverage (NaN for a table)."""

    values: np.ndarray
    n_voxels: np.ndarray
    coverage: np.ndarray


@dataclass(frozen=True)
class Source:
    """What a data file holds, of the regions that the study uses. `read` does the slow part.

    `gaps` marks the values that a table lacks, if it lacks any.
    """

    names: list[str]
    centres: np.ndarray
    n_volumes: int
    read: Callable[[], Means]
    n_voxels: int = 0
    tr: float | None = None
    tr_has_unit: bool = True
    dropped: list[str] = field(default_factory=list)
    gaps: np.ndarray | None = None
    denoised_by: str | None = None


class SourceReader:
    """Opens data files by `rois`, `extraction` and `tables`, placing the regions once per grid.

    With `limits` it is for checking: it enforces them, and `skims` large tables if allowed.
    """

    def __init__(
        self, config: ExtractSettings, limits: Limits | None = None, skims: bool = True
    ) -> None:
        self._skims = skims and limits is not None
        self.regions = load_regions(config)
        self._default_regions = config["rois"] == DEFAULT_ROIS
        self._extraction, self._tables, self._limits = (
            config["extraction"],
            config["tables"],
            limits,
        )
        self._placed: dict[Any, tuple[Members, list[str]]] = {}

    def open(self, path: str, mask: str | None, n_volumes: int | None, notes: list[str]) -> Source:
        """Check `path` without reading image data. `n_volumes` shows a table's layout."""
        if path.lower().endswith(OTHER_IMAGES):
            raise InputError(f"{path}: images must be NIfTI (.nii, .nii.gz) or CIFTI. Convert it.")
        if not is_image(path):
            n_regions = None if self._default_regions else len(self.regions.names)
            read = partial(read_series, path, self._tables, notes, n_volumes, n_regions)
            if self._skims:
                with suppress(InputError):  # The whole table then shows just where the fault is.
                    skimmed = self._parcellated(read(skim=True), path, None, notes)
                    if skimmed.gaps is None:
                        return skimmed
            return self._parcellated(read(), path, None, notes)
        header = read_header(path)
        if not header.is_cifti:
            return self._volumes(header, mask, notes)
        described = cifti.read_series_header(header)
        if described.parcels is None:
            return self._dense(described, notes)
        self._check_size(header.shape[0], len(self._kept(described.parcels, path)), path)
        check_complete(header)
        series = Series(cifti.read_parcels(header), described.parcels, header.shape[0])
        return self._parcellated(series, path, described.tr, notes)

    def _kept(self, names: list[str], path: str) -> list[int]:
        return wanted_regions(names, self._extraction, path)

    def _check_size(self, n_volumes: int, n_regions: int, path: str) -> None:
        if n_regions < 2:
            raise InputError(f"{path}: a network needs at least 2 regions, but it has {n_regions}.")
        if self._limits is not None:
            check_size(n_volumes, n_regions, self._limits, path)

    def _parcellated(self, series: Series, path: str, tr: float | None, notes: list[str]) -> Source:
        regions = self.regions
        names = series.names or self._unnamed(series, path)
        check_names(names, path)
        kept = self._kept(names, path)
        self._check_size(series.n_volumes, len(kept), path)
        values, used = series.values[:, kept], [names[k] for k in kept]
        check_values(values, used, path, self._extraction["drop_rois"])
        notes += stray_columns(values, used, self._extraction["drop_rois"])
        known = set(map(region_key, regions.names))
        unplaced = [name for name in used if region_key(name) not in known]
        if unplaced and not self._default_regions:
            notes.append(f"{regions.path} does not list {listed(unplaced)}.")
        if self._extraction["smoothing_mm"]:
            notes.append(
                "`extraction.smoothing_mm` has no effect on series that are already means."
            )
        centres = regions.centres_of(used, self._default_regions)
        unknown = np.full(len(used), np.nan)
        means = Means(values, unknown, unknown)
        gaps = ~np.isfinite(values)
        return Source(
            used,
            centres,
            series.n_volumes,
            lambda: means,
            tr=tr,
            dropped=_rest(names, kept),
            gaps=gaps if gaps.any() else None,
            denoised_by=series.denoised_by,
        )

    def _unnamed(self, series: Series, path: str) -> list[str]:
        """Name series by `rois`, or else by the numbers that they have."""
        regions, labels, width = self.regions, series.labels, series.values.shape[1]
        if self._default_regions:
            counted = labels is None or labels in ([*range(width)], [*range(1, width + 1)])
            return numbered_names(range(1, width + 1)) if counted else list(map(str, labels or ()))
        by_label = dict(zip(regions.keys, regions.names, strict=False))
        if labels is not None and by_label.keys() >= set(labels):
            return [by_label[label] for label in labels]
        if width != len(regions.names):
            raise InputError(
                f"{path}: {width} unnamed regions, but {regions.path} lists {len(regions.names)}."
            )
        return regions.names

    def _volumes(self, image: Header, mask: str | None, notes: list[str]) -> Source:
        regions, path = self.regions, image.path
        if image.n_volumes == 1:
            raise InputError(f"{path}: a single 3D volume, where a 4D series is needed.")
        if isinstance(regions, SurfaceAtlas):
            raise InputError(f"{path}: a NIfTI image, but `rois` is a CIFTI atlas.")
        if not isinstance(regions, Spheres | LabelImage):
            raise InputError(
                f"{regions.path}: no `x`, `y` and `z` columns, so its regions cannot be found in "
                "an image. If it names an atlas's labels, put it under `extraction.labels`."
            )
        kept = self._kept(regions.names, regions.path)
        self._check_size(image.n_volumes, len(kept), path)
        check_complete(image)
        atlas = regions.header if isinstance(regions, LabelImage) else None
        mismatch = space_mismatch(image, atlas, notes)
        if mismatch and self._extraction["check_space"]:
            raise InputError(
                f"{path}: {mismatch}. Use preprocessed images in the regions' space; if these are, "
                "set `extraction: {check_space: false}`."
            )
        if image.grid not in self._placed:
            self._placed[image.grid] = self._place(regions, kept, image)
        members, placing_notes = self._placed[image.grid]
        notes += placing_notes
        self._refuse_empty(members.sizes, kept, path, "on the image's grid")
        if mask is not None:
            members = members.within(read_mask(mask, image))
            self._refuse_empty(members.sizes, kept, mask, "inside the brain mask")
        notes += _coverage_notes(members.sizes / members.full_sizes, regions, kept)

        def read() -> Means:
            values, used = average_volumes(image, members, self._extraction["smoothing_mm"])
            return self._means(values, used.sizes, members, kept, path, notes)

        centres = regions.centres[kept]
        if mismatch and named_template(path) and not self._default_regions:
            centres = np.full_like(centres, np.nan)  # They are in that space, which is not MNI.
        names, dropped = [regions.names[k] for k in kept], _rest(regions.names, kept)
        return Source(
            names,
            centres,
            image.n_volumes,
            read,
            image.n_voxels,
            image.tr,
            image.tr_has_unit,
            dropped,
        )

    def _place(
        self, regions: Spheres | LabelImage, kept: list[int], image: Header
    ) -> tuple[Members, list[str]]:
        if isinstance(regions, LabelImage):
            return label_members(regions, image).only(kept), []
        overlap = self._extraction["overlap"]
        members, pairs = sphere_members(regions, kept, image, overlap)
        notes = [] if regions.radii is not None else [f"{regions.path} has no radii; 5 mm is used."]
        if pairs:
            both = listed((f"{regions.names[a]} with {regions.names[b]}" for a, b in pairs), 4)
            fate = {
                "nearest": "Each shared voxel goes to the nearer centre",
                "shared": "Shared voxels count in both, which makes false edges",
            }
            notes.append(f"spheres overlap: {both}. {fate[overlap]}.")
        return members, notes

    def _dense(self, described: cifti.CiftiSeries, notes: list[str]) -> Source:
        regions, header = self.regions, described.header
        path, (n_volumes, n_places) = header.path, header.shape
        if not isinstance(regions, SurfaceAtlas):
            raise InputError(f"{path}: a dense CIFTI series needs a .dlabel.nii atlas as `rois`.")
        if self._extraction["smoothing_mm"]:
            raise InputError(f"{path}: `extraction.smoothing_mm` cannot smooth along a surface.")
        kept = self._kept(regions.names, regions.path)
        self._check_size(n_volumes, len(kept), path)
        check_complete(header)
        place = partial(self._place_on_surface, regions, kept, path)
        if (
            n_places not in self._placed
        ):  # Parsing the vertices is slow, so one file stands for all.
            self._placed[n_places] = place(), [path]
        members, (placed_on,) = self._placed[n_places]
        notes += _coverage_notes(members.sizes / members.full_sizes, regions, kept)

        def read() -> Means:
            own = members if placed_on == path else place()
            return self._means(*cifti.average_dense(header, own.voxels), own, kept, path, notes)

        names, dropped = [regions.names[k] for k in kept], _rest(regions.names, kept)
        return Source(
            names, regions.centres[kept], n_volumes, read, n_places, described.tr, dropped=dropped
        )

    def _place_on_surface(self, regions: SurfaceAtlas, kept: list[int], path: str) -> Members:
        labels = cifti.labels_on_series(regions.atlas, path)
        keys = [regions.keys[k] for k in kept]
        full_sizes = np.array([np.count_nonzero(regions.atlas.labels == key) for key in keys])
        members = Members([np.flatnonzero(labels == key) for key in keys], full_sizes)
        self._refuse_empty(members.sizes, kept, path, "among the file's grayordinates")
        return members

    def _means(
        self,
        values: np.ndarray,
        sizes: np.ndarray,
        members: Members,
        kept: list[int],
        path: str,
        notes: list[str],
    ) -> Means:
        self._refuse_empty(sizes, kept, path, "that is finite and not always zero")
        holed = [self.regions.names[kept[k]] for k in np.flatnonzero(sizes < members.sizes)]
        if holed:
            notes.append(
                f"voxels that are not finite, or always zero, are left out of {listed(holed)}."
            )
            notes += _coverage_notes(sizes / members.full_sizes, self.regions, kept)
        names = [self.regions.names[k] for k in kept]
        check_values(values, names, path, self._extraction["drop_rois"])
        return Means(values, sizes, sizes / members.full_sizes)

    def _refuse_empty(self, sizes: np.ndarray, kept: list[int], path: str, where: str) -> None:
        empty = [kept[k] for k in np.flatnonzero(sizes == 0)]
        if empty:
            raise unusable_regions(
                f"{path}: ROI {listed(_describe(self.regions, k) for k in empty)} "
                f"{'has' if len(empty) == 1 else 'have'} no voxel {where}. "
                "Check that the image is in the regions' space.",
                [self.regions.names[k] for k in empty],
                self._extraction["drop_rois"],
            )


def _rest(names: list[str], kept: list[int]) -> list[str]:
    chosen = set(kept)
    return [name for k, name in enumerate(names) if k not in chosen]


def _describe(regions: Regions, number: int) -> str:
    x, y, z = regions.centres[number]
    place = f" ({x:g}, {y:g}, {z:g})" if isinstance(regions, Spheres) else ""
    return f'"{regions.names[number]}"{place}'


def _coverage_notes(coverage: np.ndarray, regions: Regions, kept: list[int]) -> list[str]:
    low = [regions.names[kept[k]] for k in np.flatnonzero(coverage < _LOW_COVERAGE)]
    return [f"less than half of {listed(low)} lies inside the image and its mask."] if low else []
