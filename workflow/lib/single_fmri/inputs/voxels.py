"""Which voxels make up each region, and their mean in every volume."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from single.errors import InputError
from single_fmri.inputs.images import Header, on_grid, read_blocks, read_volume
from single_fmri.inputs.regions import LabelImage, Spheres

_TOLERANCE_MM = 1e-4
_FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))


@dataclass(frozen=True)
class Members:
    """Each region's voxels, as positions in a volume on disk.

    `full_sizes` are what the regions would have with no mask and no edge to the image.
    """

    voxels: list[np.ndarray]
    full_sizes: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.array([len(voxels) for voxels in self.voxels])

    def within(self, usable: np.ndarray) -> "Members":
        return replace(self, voxels=[voxels[usable[voxels]] for voxels in self.voxels])

    def only(self, numbers: list[int]) -> "Members":
        return Members([self.voxels[number] for number in numbers], self.full_sizes[numbers])


def sphere_members(
    spheres: Spheres, numbers: list[int], image: Header, overlap: str
) -> tuple[Members, list[tuple[int, int]]]:
    """Return the voxels of these spheres, and the pairs of spheres that overlap."""
    claims = [_sphere(spheres.centres[k], spheres.radius(k), image) for k in numbers]
    cells = np.concatenate([cells for cells, _ in claims])
    distances = np.concatenate([distances for _, distances in claims])
    owners = np.repeat(np.arange(len(numbers)), [len(cells) for cells, _ in claims])
    voxel = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((distances, voxel))
    cells, distances, owners, voxel = cells[order], distances[order], owners[order], voxel[order]

    repeated = voxel[1:] == voxel[:-1]
    pairs = np.sort([owners[:-1][repeated], owners[1:][repeated]], axis=0).T
    kept = np.ones(len(voxel), dtype=bool)
    if overlap == "nearest":
        # A voxel equally near to two centres goes to neither, so the table's order is immaterial.
        kept[1:] = ~repeated
        kept[:-1] &= ~(repeated & (np.diff(distances) < _TOLERANCE_MM))
    full_sizes = np.bincount(owners[kept], minlength=len(numbers))
    kept &= ((cells >= 0) & (cells < image.shape)).all(axis=1)
    flat = np.ravel_multi_index(tuple(cells[kept].T), image.shape, order="F")
    members = Members(_grouped(flat, owners[kept], len(numbers)), full_sizes)
    return members, sorted({(numbers[a], numbers[b]) for a, b in pairs})


def _sphere(centre: np.ndarray, radius: float, image: Header) -> tuple[np.ndarray, np.ndarray]:
    """Return the grid cells within `radius`, or else the nearest one, and their distances."""
    axes, origin = image.affine[:3, :3], image.affine[:3, 3]
    inverse = np.linalg.inv(axes)
    middle = inverse @ (centre - origin)
    reach = radius * np.linalg.norm(inverse, axis=1) + 1
    if reach.prod() > 10**7:
        raise InputError(f"{image.path}: its voxels are far too small for a {radius:g} mm sphere.")
    spans = map(np.arange, np.floor(middle - reach), np.ceil(middle + reach) + 1)
    cells = np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 3).astype(np.int64)
    world = cells @ axes.T + origin
    distances = np.linalg.norm(world - centre, axis=1)
    inside = np.flatnonzero(distances <= radius + _TOLERANCE_MM)
    if not len(inside):
        # Ties are settled in mm, so that the order in which voxels are stored is immaterial.
        inside = np.lexsort((*world.round(3).T, distances.round(3)))[:1]
    return cells[inside], distances[inside]


def label_members(atlas: LabelImage, image: Header) -> Members:
    """Return the voxels of every label, resampling the atlas if it is on another grid."""
    labels = on_grid(atlas.volume, atlas.header, image).ravel(order="F")
    flat = np.flatnonzero(labels)
    n_regions = len(atlas.names)
    voxels = _grouped(flat, labels[flat] - 1, n_regions)
    places = np.nonzero(atlas.volume)
    mapping = np.linalg.inv(image.affine) @ atlas.header.affine
    cells = np.transpose(places) @ mapping[:3, :3].T + mapping[:3, 3]
    seen = ((cells > -0.501) & (cells < np.array(image.shape) - 0.499)).all(axis=1)
    owners = atlas.volume[places] - 1
    share_seen = np.bincount(owners, seen, n_regions) / np.bincount(owners, minlength=n_regions)
    return Members(voxels, np.array([len(own) for own in voxels]) / np.maximum(share_seen, 1e-9))


def _grouped(flat: np.ndarray, owners: np.ndarray, n_regions: int) -> list[np.ndarray]:
    ends = np.cumsum(np.bincount(owners, minlength=n_regions))
    return np.split(flat[np.lexsort((flat, owners))], ends[:-1])


def read_mask(path: str, image: Header) -> np.ndarray:
    """Mark the voxels of `image`, in their order on disk, that lie inside the mask."""
    header, values = read_volume(path, "a mask")
    inside = (values > 0).view(np.uint8)
    return on_grid(inside, header, image).ravel(order="F").view(bool)


def average_volumes(
    image: Header, members: Members, smoothing_mm: float | None
) -> tuple[np.ndarray, Members]:
    """Return each region's mean series, and the members that it was taken over.

    A voxel that is not finite in some volume is left out of all: coming and going, it would put
    steps into the mean. Finding one after the first volume costs a second pass. A voxel that is
    always zero was masked out earlier, and is left out too. A volume without any finite voxel
    has no value in any region.
    """
    finite = np.ones(image.n_voxels, dtype=bool)
    if image.dtype.kind == "f":
        first = np.isfinite(next(read_blocks(image, image.n_voxels)))
        finite = first if members.within(first).sizes.any() else finite
    zero = image.zero_within
    while True:
        members = members.within(finite)
        support, weights = _weights(image, members, finite, smoothing_mm)
        series = np.empty((image.n_volumes, len(members.voxels)))
        sound, signal = np.ones(len(support), dtype=bool), np.zeros(len(support), dtype=bool)
        for frame, volume in enumerate(read_blocks(image, image.n_voxels)):
            values = image.scaled(volume[support])
            finite_now = np.isfinite(values)
            if len(support) and not finite_now.any():
                series[frame] = np.nan
                continue
            sound &= finite_now
            if not signal.all():
                signal |= np.abs(values) > zero
            series[frame] = weights @ values
        live = np.zeros(image.n_voxels, dtype=bool)
        live[support[signal]] = True
        used = members.within(live)
        plain_zeros = not smoothing_mm and not image.intercept
        if sound.all() and (plain_zeros or (used.sizes == members.sizes).all()):
            # Zeros added nothing to the sums, so only the divisors change.
            return series * (members.sizes / np.maximum(used.sizes, 1)), used
        members = used
        finite[support[~sound]] = False


def _weights(
    image: Header, members: Members, finite: np.ndarray, smoothing_mm: float | None
) -> tuple[np.ndarray, Any]:
    """Return the voxels that matter, and the sparse matrix that turns them into region means."""
    from scipy.sparse import csr_array

    rows = [(voxels, np.full(len(voxels), 1 / max(len(voxels), 1))) for voxels in members.voxels]
    if smoothing_mm:
        rows = [_smoothed(*row, image, smoothing_mm) if len(row[0]) else row for row in rows]
        rows = [(voxels[finite[voxels]], weights[finite[voxels]]) for voxels, weights in rows]
    support, columns = np.unique(np.concatenate([row[0] for row in rows]), return_inverse=True)
    starts = np.cumsum([0, *(len(row[0]) for row in rows)])
    entries = np.concatenate([row[1] for row in rows])
    return support, csr_array((entries, columns, starts), shape=(len(rows), len(support)))


def _smoothed(
    voxels: np.ndarray, weights: np.ndarray, image: Header, fwhm_mm: float
) -> tuple[np.ndarray, np.ndarray]:
    """Smooth a region's weights. The filter is symmetric, so this equals smoothing each volume."""
    from scipy.ndimage import gaussian_filter

    sigmas = fwhm_mm / _FWHM_PER_SIGMA / np.linalg.norm(image.affine[:3, :3], axis=0)
    cells = np.array(np.unravel_index(voxels, image.shape, order="F"))
    margin = np.ceil(4 * sigmas).astype(int) + 1
    low = np.maximum(cells.min(axis=1) - margin, 0)
    high = np.minimum(cells.max(axis=1) + margin + 1, image.shape)
    box = np.zeros(high - low)
    box[tuple(cells - low[:, None])] = weights
    box = gaussian_filter(box, sigmas)
    reached = np.nonzero(box)
    return np.ravel_multi_index(tuple(reached + low[:, None]), image.shape, order="F"), box[reached]
