"""The demo cohort: simulated scans of the paper's block design, laid out as fMRIPrep does.

The paper's 18 regions form a tree. At rest regions 8 and 10 are leaves. On task each takes over
five regions from their resting neighbours, so the betweenness of those neighbours truly falls.
"""

import math
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd

from single_fmri.bundle import bundle_root
from single_fmri.files import atomic_path, read_output_table, write_json, write_table, write_text
from single_fmri.inputs.motion import MOTION_COLUMNS, framewise_displacement
from single_fmri.steps.run.regressors import block_response

SUBJECTS = 24
VOLUMES = 126
TR = 2.0
MOMENTS = 18  # Of the cohort's course.
# Each region's parent, by the paper's numbers; region 3 is the root.
AT_REST = {1: 3, 2: 1, 4: 3, 5: 4, 6: 3, 7: 6, 8: 6, 9: 1, 10: 3}
AT_REST |= {11: 7, 12: 2, 13: 3, 14: 6, 15: 11, 16: 13, 17: 14, 18: 15}
ON_TASK = AT_REST | dict.fromkeys((5, 7, 12, 14, 18), 8) | dict.fromkeys((1, 2, 9, 13, 15), 10)

_SEED = 2014
_COUPLING = 0.7
_AUTOCORRELATION = 0.3
_ACTIVATION = {14: 1.0, 16: 1.0, 17: 1.0, 1: -0.5, 3: -0.5, 4: -0.5}
_BLOCK_S = 24.5
_ONSETS = 7.0 + _BLOCK_S * np.arange(1, 10, 2)
_DELAY_S = 5.0
# The regions' centres lie on this 4 mm grid, so every 5 mm sphere holds voxels of its own.
_SHAPE = (39, 47, 36)
_AFFINE = np.array([[4.0, 0, 0, -74], [0, 4, 0, -110], [0, 0, 4, -56], [0, 0, 0, 1]])
_SIGNAL_RADIUS_MM = 7.0

REGIONS, VOXELS = len(AT_REST) + 1, math.prod(_SHAPE)


def run_names(subjects: int = SUBJECTS) -> dict[str, str]:
    """Return the name of each subject's one run."""
    return {f"{number:02d}": f"sub-{number:02d}_task-demo" for number in range(1, subjects + 1)}


def write_demo_cohort(folder: Path, subjects: int = SUBJECTS) -> None:
    """Write the cohort. A subject's files are the same whatever the number of `subjects`."""
    brain, regions = _anatomy()
    for subject, name in run_names(subjects).items():
        rng = np.random.default_rng([_SEED, int(subject)])
        signals, confounds = _with_nuisance(rng, _network_signals(rng))
        stem = folder / f"sub-{subject}" / "func" / name
        image = f"{stem}_space-MNI152NLin2009cAsym_desc"
        _write_image(f"{image}-preproc_bold.nii.gz", _scan(rng, signals, brain, regions))
        _write_image(f"{image}-brain_mask.nii.gz", brain.astype(np.uint8))
        sidecar = {"RepetitionTime": TR, "TaskName": "demo", "SkullStripped": True}
        write_json(f"{image}-preproc_bold.json", sidecar)
        write_table(f"{stem}_desc-confounds_timeseries.tsv", confounds)
    events = pd.DataFrame({"onset": _ONSETS, "duration": _BLOCK_S, "trial_type": "task"})
    write_table(folder / "task-demo_events.tsv", events)
    description = {
        "Name": "SIMULATED demo cohort: no person was scanned",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "single-fmri"}],
        "Simulated": True,
    }
    write_text(folder / ".bidsignore", "*_timeseries.tsv\n")  # As fMRIPrep's has it.
    write_json(folder / "dataset_description.json", description)


def _network_signals(rng: np.random.Generator) -> np.ndarray:
    """Return the regions' signals, (volumes, regions), of unit variance before activation."""
    noise = rng.standard_normal((VOLUMES, REGIONS))
    for t in range(1, VOLUMES):
        noise[t] = _AUTOCORRELATION * noise[t - 1] + np.sqrt(1 - _AUTOCORRELATION**2) * noise[t]

    def signal(region: int, parents: dict[int, int]) -> np.ndarray:
        own = noise[:, region - 1]
        if region not in parents:
            return own
        return _COUPLING * signal(parents[region], parents) + np.sqrt(1 - _COUPLING**2) * own

    times = TR * np.arange(VOLUMES)
    since_onset = times[:, None] - _DELAY_S - _ONSETS
    on_task = ((since_onset >= 0) & (since_onset < _BLOCK_S)).any(axis=1)
    response = block_response(np.column_stack([_ONSETS, _ONSETS + _BLOCK_S]), times)
    columns = [
        np.where(on_task, signal(region, ON_TASK), signal(region, AT_REST))
        + _ACTIVATION.get(region, 0) * response / response.std()
        for region in range(1, noise.shape[1] + 1)
    ]
    return np.column_stack(columns)


def _with_nuisance(
    rng: np.random.Generator, signals: np.ndarray
) -> tuple[np.ndarray, pd.DataFrame]:
    """Add drift, slow head motion and up to two jerks; return the confounds too."""
    steps = rng.normal(size=(VOLUMES, 6)) * np.repeat([0.015, 0.0003], 3)
    jerks = rng.choice(np.arange(1, VOLUMES), rng.integers(3), replace=False)
    steps[jerks, 2] += 0.8
    motion = pd.DataFrame(steps.cumsum(axis=0), columns=MOTION_COLUMNS)
    nuisance = np.column_stack([np.linspace(-1, 1, VOLUMES), motion["trans_z"]])
    disturbed = signals + nuisance @ rng.normal(size=(2, signals.shape[1]))
    disturbed[jerks] -= 4
    confounds = motion.assign(framewise_displacement=framewise_displacement(motion))
    confounds.loc[0, "framewise_displacement"] = np.nan
    return disturbed, confounds


def _anatomy() -> tuple[np.ndarray, np.ndarray]:
    """Return an ellipsoid for a brain, and the region of each voxel (from 1; 0 for none)."""
    rois = read_output_table(bundle_root() / "config" / "rois" / "monti2014.tsv")
    points = nib.affines.apply_affine(_AFFINE, np.moveaxis(np.indices(_SHAPE), 0, -1))
    distances = np.linalg.norm(points[..., None, :] - rois[["x", "y", "z"]].to_numpy(), axis=-1)
    regions = np.where(distances.min(axis=-1) <= _SIGNAL_RADIUS_MM, distances.argmin(-1) + 1, 0)
    brain = np.linalg.norm((points - [0, -18, 12]) / [74, 90, 68], axis=-1) <= 1
    return brain | (regions > 0), regions


def _scan(
    rng: np.random.Generator, signals: np.ndarray, brain: np.ndarray, regions: np.ndarray
) -> np.ndarray:
    """Only voxels near a region vary, which keeps the file small."""
    scan = np.empty((*_SHAPE, VOLUMES), dtype=np.int16, order="F")
    scan[:] = 1000 * brain[..., None]
    voxels = signals.T[regions[regions > 0] - 1]
    scan[regions > 0] = np.rint(1000 + 10 * voxels + rng.normal(0, 4, voxels.shape))
    return scan


def _write_image(path: str, values: np.ndarray) -> None:
    image = nib.Nifti1Image(values, _AFFINE)
    image.set_sform(_AFFINE, "mni")
    image.header.set_xyzt_units("mm", "sec")
    image.header.set_zooms((4, 4, 4, TR)[: values.ndim])
    image.header["descrip"] = b"SIMULATED"
    with atomic_path(path) as partial:
        image.to_filename(partial)
