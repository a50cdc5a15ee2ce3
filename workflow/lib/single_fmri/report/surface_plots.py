"""The leading effect on the cortex, on the mesh that comes with nilearn."""

import warnings
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from single_fmri.answers.wording import title
from single_fmri.families import hub_families
from single_fmri.report import style
from single_fmri.report.figures import Drawn
from single_fmri.report.maps import Map, regional_maps
from single_fmri.report.results import Results
from single_fmri.report.territory import Territory

_SIDES = ("left", "right")
_PANELS = (("left", "lateral"), ("left", "medial"), ("right", "medial"), ("right", "lateral"))
# An atlas that has less of the mesh than this is better seen on the glass brain.
_LEAST_COVERED = 0.6
_REACH_MM, _ZOOM, _GREY = 4.0, 1.45, 0.4


def surface(results: Results) -> Drawn | str:
    territory = results.territory
    if not (isinstance(territory, Territory) and territory.is_mni_atlas):
        return "It needs a label image in MNI space."
    labels, shown = vertex_regions(territory), _leading(results)
    if shown is None or np.mean([each > 0 for each in labels.values()]) < _LEAST_COVERED:
        return "The atlas covers too little of the cortex."
    seen = np.isin(np.arange(len(shown.values)) + 1, np.hstack([*labels.values()]))
    remark = f"It shows {title(shown.measure).lower()}: {shown.meaning}. "
    if shown.claimed.any():
        remark += "Black borders mark the regions that the answer claims."
    elif shown.table != "mean_betweenness":
        remark += "No region is claimed, so the pattern may be noise."
    if hidden := (shown.claimed & ~seen).sum():
        remark += f" Of those, {hidden} lie below the surface, and are not drawn."
    return Drawn(draw_surface(labels, shown), remark)


def _leading(results: Results) -> Map | None:
    """Take the map of the first claim, or else that of the measure which leads the answer."""
    maps, when = regional_maps(results), results.answer.when
    wanted = results.leading_claims[["table", "measure"]].to_numpy().tolist()
    wanted += [[name, name] for name in hub_families(results.tables, len(results.roi_names))]
    wanted += [["course", when.measure]] if when else []
    ranked = sorted(maps, key=lambda one: not one.claimed.any())
    named = (one for own in wanted for one in ranked if [one.table, one.measure] == own)
    return next(named, maps[-1] if maps else None)


def vertex_regions(territory: Territory) -> dict[str, np.ndarray]:
    """Give each vertex of fsaverage5 the commonest region across the depth of its cortex."""
    import nibabel as nib
    from nilearn import datasets, surface
    from scipy.ndimage import distance_transform_edt

    assert territory.affine is not None
    # The atlas's cortex is not fsaverage's, so each region reaches a little past its border.
    voxel_mm = nib.affines.voxel_sizes(territory.affine)
    away, nearest = distance_transform_edt(territory.labels == 0, voxel_mm, return_indices=True)
    labels = np.where(away <= _REACH_MM, territory.labels[*nearest], 0).astype(np.int32)
    meshes, image = datasets.load_fsaverage(), nib.Nifti1Image(labels, territory.affine)
    regions = {}
    for side in _SIDES:
        outer, inner = (meshes[name].parts[side] for name in ("pial", "white_matter"))
        with warnings.catch_warnings(action="ignore"):  # Of vertices outside the image.
            own = surface.vol_to_surf(
                image, outer, inner_mesh=inner, interpolation="nearest_most_frequent"
            )
        regions[side] = np.nan_to_num(own).astype(int)
    return regions


@style.styled
def draw_surface(labels: dict[str, np.ndarray], shown: Map) -> Figure:
    from nilearn import datasets, plotting

    meshes = datasets.load_fsaverage()["inflated"].parts
    values, claimed = np.append(np.nan, shown.values), np.append(False, shown.claimed)
    limit = float(np.nanmax(np.abs(values), initial=0)) or 1.0
    scale: dict[str, Any] = {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit}
    figure = style.NotebookFigure((style.WIDTH, 2.9))
    for place, (side, view) in enumerate(_PANELS):
        axes: Any = figure.add_axes((place / 4, 0.2, 0.25, 0.72), projection="3d")
        own, at = labels[side], {"hemi": side, "view": view, "axes": axes}
        plotting.plot_surf(
            meshes[side],
            values[own],
            np.full(len(own), _GREY),
            **at,
            **scale,
            colorbar=False,
            avg_method="median",
        )
        if claimed[own].any():
            plotting.plot_surf_contours(
                meshes[side], claimed[own].astype(int), levels=[1], colors=["black"], axes=axes
            )
        axes.set_box_aspect(None, zoom=_ZOOM)
        axes.patch.set_visible(False)
        for faces in axes.collections:
            faces.set(rasterized=True, clip_on=False)
        figure.text((place + 0.5) / 4, 0.94, f"{side.capitalize()}, {view}", ha="center")
    colours = ScalarMappable(Normalize(-limit, limit), style.DIVERGING)
    label = style.label(f"{title(shown.measure)}: {shown.meaning}", 120)
    figure.colorbar(
        colours, figure.add_axes((0.3, 0.16, 0.4, 0.035)), location="bottom", label=label
    )
    return figure
