"""Time finding a cohort's files: ours against pybids, bids2table and ancpbids.

Each must import itself, index an fMRIPrep tree, and give every run's image, mask, confounds and
TR. The last row is all of `single check`, which also opens those files.

    python benchmarks/bids_libraries.py [--subjects 1000] [--peers PYTHON]

`--peers` is an interpreter that has the three libraries; they need not be in ours.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SPACE = "MNI152NLin2009cAsym"
N_VOLUMES = 200
# As many files as fMRIPrep writes for one run in two spaces and on a surface.
FUNC_FILES = [
    *(
        f"space-{space}_{ending}"
        for space in (SPACE, "T1w")
        for ending in (
            "boldref.nii.gz",
            "desc-aparcaseg_dseg.nii.gz",
            "desc-aseg_dseg.nii.gz",
            "desc-brain_mask.json",
            "desc-brain_mask.nii.gz",
            "desc-preproc_bold.json",
            "desc-preproc_bold.nii.gz",
        )
    ),
    *(f"hemi-{h}_space-fsaverage5_bold.{e}" for h in "LR" for e in ("func.gii", "json")),
    "desc-confounds_timeseries.json",
    "desc-confounds_timeseries.tsv",
    "from-T1w_to-scanner_mode-image_xfm.txt",
    "from-scanner_to-T1w_mode-image_xfm.txt",
]
ANAT_FILES = [
    *(
        f"{space}{ending}"
        for space in ("", f"space-{SPACE}_")
        for ending in (
            "desc-brain_mask.json",
            "desc-brain_mask.nii.gz",
            "desc-preproc_T1w.json",
            "desc-preproc_T1w.nii.gz",
            "dseg.nii.gz",
            *(f"label-{tissue}_probseg.nii.gz" for tissue in ("CSF", "GM", "WM")),
        )
    ),
    *(
        f"hemi-{h}_{s}.surf.gii"
        for h in "LR"
        for s in ("inflated", "midthickness", "pial", "white")
    ),
]


def write_tree(root: Path, n_subjects: int) -> None:
    """Write one subject's files, with a real mask and 200 confounds, and link the rest to them."""
    import nibabel as nib
    import numpy as np
    import pandas as pd

    from single_fmri.inputs.motion import MOTION_COLUMNS

    originals = root / ".originals"
    originals.mkdir()
    affine = np.array([[2.0, 0, 0, -96], [0, 2, 0, -132], [0, 0, 2, -78], [0, 0, 0, 1]])
    x, y, z = np.ogrid[-96:98:2, -132:98:2, -78:116:2]
    brain = (x / 76) ** 2 + ((y + 18) / 94) ** 2 + ((z - 8) / 78) ** 2 <= 1
    bold = nib.Nifti1Image(np.zeros((*brain.shape, N_VOLUMES), np.uint8), affine)
    bold.header["pixdim"][4] = 2
    nib.save(bold, originals / "bold.nii.gz")
    nib.save(nib.Nifti1Image(brain.astype(np.uint8), affine), originals / "mask.nii.gz")
    names = [
        *MOTION_COLUMNS,
        "framewise_displacement",
        *(f"a_comp_cor_{k:02d}" for k in range(193)),
    ]
    noise = np.random.default_rng(0).normal(0, 5e-4, (N_VOLUMES, len(names)))
    pd.DataFrame(noise.round(10), columns=names).to_csv(
        originals / "timeseries.tsv", sep="\t", index=False
    )
    (originals / "bold.json").write_text('{"RepetitionTime": 2.0}')
    description = {"Name": "x", "BIDSVersion": "1.4.0", "DatasetType": "derivative"}
    (root / "dataset_description.json").write_text(
        json.dumps(description | {"GeneratedBy": [{"Name": "fMRIPrep"}]})
    )
    blocks = "".join(f"{onset}\t24\ttask\n" for onset in range(24, 2 * N_VOLUMES - 24, 48))
    (root / "task-x_events.tsv").write_text(f"onset\tduration\ttrial_type\n{blocks}")
    for number in range(n_subjects):
        subject = f"sub-{number:04d}"
        for folder, stem, endings in (("func", "task-x_", FUNC_FILES), ("anat", "", ANAT_FILES)):
            (root / subject / folder).mkdir(parents=True)
            for ending in endings:
                original = originals / ending.rsplit("_")[-1]
                path = root / subject / folder / f"{subject}_{stem}{ending}"
                if original.exists():
                    path.hardlink_to(original)
                else:
                    path.write_text("{}")


def ours(root: str) -> int:
    from single_fmri.cohort.discovery import find_in_folder
    from single_fmri.cohort.labels import Exclusions
    from single_fmri.settings.schema import resolve_config
    from single_fmri.tables.text_files import read_sidecar

    runs = find_in_folder(resolve_config({"cohort": root}), Exclusions([])).runs
    return sum(bool(r.mask and r.confounds and read_sidecar(r.sidecars[-1])) for r in runs)


def whole_check(root: str) -> int:
    from single_fmri.settings.schema import resolve_config
    from single_fmri.study.on_disk import check_study

    return len(check_study(resolve_config({"cohort": root})).runs)


def with_pybids(root: str) -> int:
    from bids import BIDSLayout

    layout = BIDSLayout(root, validate=False, is_derivative=True)
    masks = layout.get(space=SPACE, task="x", suffix="mask", extension=".nii.gz")
    confounds = layout.get(desc="confounds", extension=".tsv")
    images = layout.get(space=SPACE, suffix="bold", extension=".nii.gz")
    timed = sum("RepetitionTime" in image.get_metadata() for image in images)
    return min(timed, len(masks), len(confounds))


def with_bids2table(root: str) -> int:
    import bids2table

    rows = bids2table.index_dataset(root).to_pylist()
    own = [row for row in rows if row["task"] == "x"]
    masks = [row for row in own if (row["space"], row["suffix"]) == (SPACE, "mask")]
    confounds = [row for row in own if row["desc"] == "confounds"]
    images = [
        Path(root, row["path"]) for row in own if (row["space"], row["suffix"]) == (SPACE, "bold")
    ]
    timed = sum("RepetitionTime" in bids2table.load_bids_metadata(image) for image in images)
    return min(timed, len(masks), len(confounds))


def with_ancpbids(root: str) -> int:
    from ancpbids import BIDSLayout

    layout = BIDSLayout(root)
    masks = layout.get(space=SPACE, task="x", suffix="mask", extension=".nii.gz")
    confounds = layout.get(desc="confounds", extension=".tsv")
    images = layout.get(space=SPACE, suffix="bold", extension=".nii.gz")
    timed = sum("RepetitionTime" in image.get_metadata() for image in images)
    return min(timed, len(masks), len(confounds))


CONTENDERS = {
    "single": ours,
    "bids2table": with_bids2table,
    "ancpbids": with_ancpbids,
    "pybids": with_pybids,
    "single check": whole_check,
}


def measure(name: str, python: str, root: str, timeout: float) -> str:
    start, before = time.perf_counter(), os.times()
    command = [python, __file__, "--one", name, root]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        return f"over {timeout:g} s"
    if done.returncode:
        return f"failed: {done.stderr.strip().splitlines()[-1]}"
    seconds, after = time.perf_counter() - start, os.times()
    cpu = sum(after[2:4]) - sum(before[2:4])
    return f"{seconds:.1f} s ({cpu:.1f} s of CPU), {done.stdout.split()[-1]} runs resolved"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=int, default=1000)
    parser.add_argument("--peers", default=sys.executable)
    parser.add_argument("--timeout", type=float, default=30)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        print(CONTENDERS[args.one[0]](args.one[1]))
        return
    with tempfile.TemporaryDirectory() as root:
        write_tree(Path(root), args.subjects)
        print(f"{args.subjects} subjects, {len(FUNC_FILES) + len(ANAT_FILES)} files each")
        for name in CONTENDERS:
            python = sys.executable if name.startswith("single") else args.peers
            print(f"{name:<14}{measure(name, python, root, args.timeout)}", flush=True)


if __name__ == "__main__":
    main()
