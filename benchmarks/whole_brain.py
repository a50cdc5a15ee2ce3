"""Time whole-brain fits: `python -m benchmarks.whole_brain [condition] [coarse] [error]`.

condition  the condition kernel against release 490e220, and its memory at 400 regions
coarse     a Gaussian kernel of 45 s at 400 regions, on a coarse time grid and on the full one
error      how far coarse partial correlations are from full ones

The series are real resting scans. Longer or larger runs are several subjects' scans, end to end
and side by side. They are band-passed, so they can be resampled to a shorter TR without loss.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import resample

import single
from benchmarks.real_data import DATA, is_absent
from benchmarks.release import fetch_release

REST = DATA / "rest"
REST_TR, SHORT_TR = 2.52, 0.72
FWHM_S, BLOCK_S, LONG_BLOCK_S = 45.0, 30.0, 120.0
# Runs in its own process, under either release, from cleaning to the group tables.
ANALYSE = """
import json, sys, time
import numpy as np, pandas as pd
import single

folder, tr, block_s, config = sys.argv[1], *map(json.loads, sys.argv[2:])
X = np.load(f"{folder}/series.npy")
events = None
if block_s:
    onsets = np.arange(block_s, len(X) * tr - block_s, 2 * block_s)
    events = pd.DataFrame({"onset": onsets, "duration": block_s, "trial_type": "task"})
single.analyze([X[:, :4]], events, tr, config=config)  # Compiles.
started = time.process_time()
networks = single.analyze([X], events, tr, config=config).networks["sub-01"]
networks.save(f"{folder}/networks.npz")
seconds = time.process_time() - started
print(seconds, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


class Cost(NamedTuple):
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.gigabytes:.2f} GB"


def real_series(volumes: int, regions: int, tr: float, first: int = 0) -> np.ndarray:
    files = sorted(REST.glob("sub-*/func/*_timeseries.tsv"))
    tables = [pd.read_csv(file, sep="\t") for file in files if "confounds" not in file.name]
    scans = np.array(tables)
    scans = scans[first:, :, (scans.std(axis=1) > 0).all(axis=0)]
    scans = resample(scans, round(scans.shape[1] * REST_TR / tr), axis=1)
    scans /= scans.std(axis=1, keepdims=True)
    down, across = math.ceil(volumes / scans.shape[1]), math.ceil(regions / scans.shape[2])
    rows = [np.hstack(list(scans[row * across : (row + 1) * across])) for row in range(down)]
    return np.vstack(rows)[:volumes, :regions]


def analyse(
    folder: Path, tr: float, block_s: float, config: dict[str, Any], code: Path | None = None
) -> Cost:
    variables = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    variables |= {"PYTHONPATH": str(code)} if code else {}
    command = [
        sys.executable,
        "-P",
        "-c",
        ANALYSE,
        str(folder),
        *map(json.dumps, (tr, block_s, config)),
    ]
    seconds, kilobytes = subprocess.check_output(command, env=variables).split()
    return Cost(float(seconds), int(kilobytes) * 1024 / 1e9)


def gaussian(tr: float, step: int | str) -> dict[str, Any]:
    h = (FWHM_S / tr / 2) ** 2 / math.log(2)
    return {"kernel": {"h": h, "step": step}, "grid": {"lambda1": 0.3, "lambda2": 0.05}}


def agreement(first: Any, second: Any) -> tuple[float, float]:
    """Return the correlation of all partial correlations, and that of the worst volume."""
    from single.graph import partial_correlation

    pairs = np.triu_indices(len(first.roi_names), 1)
    moments = []
    for a, b in zip(first.index, second.index, strict=True):
        x, y = (
            partial_correlation(each)[pairs] for each in (first.distinct[a], second.distinct[b])
        )
        moments.append([x.mean(), y.mean(), x @ x / len(x), y @ y / len(x), x @ y / len(x)])
    x, y, xx, yy, xy = np.vstack([np.mean(moments, axis=0), moments]).T
    overall, *volumes = (xy - x * y) / np.sqrt((xx - x * x) * (yy - y * y))
    return overall, min(volumes)


def condition(folder: Path) -> None:
    config = {"kernel": {"type": "condition"}}
    np.save(folder / "series.npy", real_series(1000, 157, REST_TR))
    then = analyse(folder, REST_TR, BLOCK_S, config, fetch_release(folder))
    released = single.load(folder / "networks.npz")
    now = analyse(folder, REST_TR, BLOCK_S, config)
    ours = single.load(folder / "networks.npz")
    print(
        f"Condition kernel, 157 x 1,000: {now}; release {then}; {then.seconds / now.seconds:.0f}x"
    )
    chosen = [each.parameters["lambda1"] for each in (ours, released)]
    difference = np.abs(ours.partial_correlation - released.partial_correlation).max()
    print(f"  lambda1 {chosen}; partial correlations differ by at most {difference:.1e}")
    np.save(folder / "series.npy", real_series(1200, 400, REST_TR))
    print(f"Condition kernel, 400 x 1,200: {analyse(folder, REST_TR, BLOCK_S, config)}")


def coarse(folder: Path) -> None:
    np.save(folder / "series.npy", real_series(1200, 400, SHORT_TR))
    resting = analyse(folder, SHORT_TR, 0, gaussian(SHORT_TR, "auto"))
    print(f"Gaussian, 400 x 1,200, coarse, at rest and so with the test of change: {resting}")
    quick = analyse(folder, SHORT_TR, LONG_BLOCK_S, gaussian(SHORT_TR, "auto"))
    networks = single.load(folder / "networks.npz", lazy=True)
    print(f"The same with a task, step {networks.parameters['step']}: {quick}", flush=True)
    full = analyse(folder, SHORT_TR, LONG_BLOCK_S, gaussian(SHORT_TR, 1))
    r, _ = agreement(networks, single.load(folder / "networks.npz", lazy=True))
    print(f"  full grid: {full}; {full.seconds / quick.seconds:.1f}x; r = {r:.4f}")


def error(folder: Path) -> None:
    for tr in (REST_TR, SHORT_TR):
        found = []
        for subject in range(5):
            X = real_series(round(290 * REST_TR / tr), 60, tr, subject)
            fine, rough = (
                single.analyze([X], None, tr, config=gaussian(tr, step)).networks["sub-01"]
                for step in (1, "auto")
            )
            found.append(agreement(fine, rough))
        overall, worst = np.min(found, axis=0)
        step = rough.parameters["step"]
        print(f"TR {tr} s, step {step}, 5 scans: r >= {overall:.4f}; worst volume {worst:.4f}")


def main() -> None:
    parts = {"condition": condition, "coarse": coarse, "error": error}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    if is_absent("whole_brain"):
        return
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
