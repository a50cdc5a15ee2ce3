"""Time ROI extraction from a gzipped 2 mm run against nilearn's NiftiSpheresMasker.

Both read the same image, mask and 18 spheres, each in a process of its own on one thread.
Imports are left out of the times. Our peak memory is measured again on a run four times as long.

    python benchmarks/extraction.py [--volumes 126]
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable
from pathlib import Path

import nibabel as nib
import numpy as np

from single_fmri.cohort.runs import Run
from single_fmri.inputs.extract import extract_run
from single_fmri.inputs.regions import load_regions
from single_fmri.settings.schema import resolve_config

SHAPE = (97, 115, 97)
AFFINE = np.array([[2.0, 0, 0, -96], [0, 2, 0, -132], [0, 0, 2, -78], [0, 0, 0, 1]])
TARGET_RATIO = 5


def image_path(folder: Path, n_volumes: int) -> Path:
    return folder / f"sub-{n_volumes}_space-MNI152NLin2009cAsym_bold.nii.gz"


def write_run(folder: Path, n_volumes: int) -> None:
    """Write float32 noise in a brain-sized ellipsoid, with zeros around it."""
    x, y, z = np.ogrid[-96:98:2, -132:98:2, -78:116:2]
    brain = (x / 76) ** 2 + ((y + 18) / 94) ** 2 + ((z - 8) / 78) ** 2 <= 1
    nib.save(nib.Nifti1Image(brain.astype(np.uint8), AFFINE), folder / "mask.nii.gz")
    header = nib.Nifti1Image(np.zeros((1, 1, 1, 1), np.float32), AFFINE).header
    header.set_data_shape((*SHAPE, n_volumes))
    header.set_slope_inter(1, 0)
    start = io.BytesIO()
    header.write_to(start)

    def deflated(content: bytes) -> bytes:
        packer = zlib.compressobj(1, wbits=-15)
        return packer.compress(content) + packer.flush(zlib.Z_FULL_FLUSH)

    # Seven volumes are compressed once and repeated: gzip looks back only 32 kB, so reading
    # costs what distinct volumes would, and writing takes seconds instead of minutes.
    rng = np.random.default_rng(0)
    volumes = [(brain * rng.normal(1000, 20, SHAPE)).astype("f4").tobytes("F") for _ in range(7)]
    parts = [(content, deflated(content)) for content in (start.getvalue(), *volumes)]
    checksum = size = 0
    with image_path(folder, n_volumes).open("wb") as file:
        file.write(b"\x1f\x8b\x08" + bytes(7))
        for content, packed in (parts[0], *(parts[1 + t % 7] for t in range(n_volumes))):
            file.write(packed)
            checksum, size = zlib.crc32(content, checksum), size + len(content)
        file.write(zlib.compressobj(wbits=-15).flush())
        file.write(checksum.to_bytes(4, "little") + (size % 2**32).to_bytes(4, "little"))


def extractor(who: str, folder: Path, n_volumes: int, smoothing: float) -> Callable[[], np.ndarray]:
    config = resolve_config({"extraction": {"overlap": "shared", "smoothing_mm": smoothing}})
    image, mask = str(image_path(folder, n_volumes)), str(folder / "mask.nii.gz")
    if who == "single":
        import scipy.ndimage
        import scipy.sparse  # noqa: F401 (loaded now, to be left out of the time)

        run = Run("sub-1", "1", "", "", image, [], None, mask, 2, "", 0, n_volumes, 18, 0)
        return lambda: extract_run(run, config).series.to_numpy()
    from nilearn.maskers import NiftiSpheresMasker

    masker = NiftiSpheresMasker(
        load_regions(config).centres,
        radius=5,
        mask_img=mask,
        allow_overlap=True,
        smoothing_fwhm=smoothing or None,
        standardize=None,
    )
    return lambda: masker.fit_transform(image)


def time_one(who: str, folder: str, n_volumes: str, smoothing: str) -> None:
    extract = extractor(who, Path(folder), int(n_volumes), float(smoothing))
    start = time.perf_counter()
    series = extract()
    seconds = time.perf_counter() - start
    # Unlike getrusage, this peak does not count the parent's memory at the fork.
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(json.dumps([seconds, int(peak_kb) / 1024, series.tolist()]))


def measure(
    who: str, folder: str, n_volumes: int, smoothing: float
) -> tuple[float, float, np.ndarray]:
    command = [sys.executable, __file__, "--one", who, folder, str(n_volumes), str(smoothing)]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.run(command, env=one_thread, stdout=subprocess.PIPE, check=True).stdout
    seconds, peak_mb, series = json.loads(output)
    return seconds, peak_mb, np.array(series)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--volumes", type=int, default=126)
    parser.add_argument("--one", nargs=4, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        time_one(*args.one)
        return
    with tempfile.TemporaryDirectory() as folder:
        for n_volumes in (args.volumes, 4 * args.volumes):
            write_run(Path(folder), n_volumes)
        size_mb = image_path(Path(folder), args.volumes).stat().st_size / 2**20
        print(f"{' × '.join(map(str, SHAPE))} × {args.volumes} float32, {size_mb:.0f} MB gzipped")
        for smoothing in (0, 6):
            seconds, peak, series = measure("single", folder, args.volumes, smoothing)
            their_seconds, their_peak, theirs = measure("nilearn", folder, args.volumes, smoothing)
            print(
                f"smoothing {smoothing} mm: single {seconds:.2f} s, {peak:.0f} MB; "
                f"nilearn {their_seconds:.2f} s, {their_peak:.0f} MB; "
                f"{their_seconds / seconds:.1f}x (target {TARGET_RATIO}x); "
                f"largest relative difference {np.abs(series / theirs - 1).max():.0e}",
                flush=True,
            )
        seconds, peak, _ = measure("single", folder, 4 * args.volumes, 0)
        print(f"{4 * args.volumes} volumes: single {seconds:.2f} s, {peak:.0f} MB")


if __name__ == "__main__":
    main()
