"""What a whole-brain course costs: `python -m benchmarks.course_cost [release] [people]`.

`release` runs Song's sitcom as `single init` drafts it, under release d6db324 and then under this
code. The targets are a quarter of the release's processor time, and 2 GB a job. It can take an
hour. `people` runs a shorter film with 26 and with 260 people, who may cost twelve times as much.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.public_cohorts import SONG, SONG_TR, is_absent, song_runs, usable
from benchmarks.release import THIRD, fetch_release, release_environment
from single_fmri.files import write_json, write_table
from single_fmri.run.paths import work_file

# What `people` keeps of the sitcom.
VOLUMES, REGIONS = 400, 100


def write_cohort(folder: Path, series: np.ndarray) -> Path:
    write_json(folder / "cohort" / "task-sitcom_bold.json", {"RepetitionTime": SONG_TR})
    for number, own in enumerate(series):
        name = f"sub-{number:03d}"
        path = folder / "cohort" / name / "func" / f"{name}_task-sitcom_timeseries.tsv"
        write_table(path, pd.DataFrame(own.round(4)).add_prefix("region"))
    return folder


def _processor_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def cost(name: str, folder: Path, environment: Mapping[str, str]) -> float:
    """Draft the study, take up its offer of `align: scan`, and run it. Return its seconds."""

    def single(*words: str) -> None:
        command = [sys.executable, "-m", "single", *words]
        subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)

    single("init", "cohort")
    study = folder / "study.yaml"
    study.write_text(study.read_text().replace("# course: {align: scan}", "course: {align: scan}"))
    before, started = _processor_s(), time.monotonic()
    single("run", study.name, "--cores", "2")
    seconds, waited, steps = _processor_s() - before, time.monotonic() - started, []
    for log in work_file(folder / "results" / "cohort", "logs").rglob("*.log"):
        for job in re.findall(r"Done in ([\d.]+) s; peak memory (\d+)", log.read_text()):
            steps.append((re.sub(r"_(sub-|\d|[0-9a-f]{8}$).*", "", log.stem), *map(float, job)))
    jobs = pd.DataFrame(steps, columns=["step", "s", "MB"]).groupby("step")
    print(f"\n{name}: {seconds:.0f} s of processor, and {waited:.0f} s on two cores")
    print(jobs.agg({"s": "sum", "MB": "max"}).round().to_string(), flush=True)
    return seconds


def against_release(folder: Path, series: np.ndarray) -> None:
    release = release_environment(fetch_release(folder, THIRD))
    then = cost(THIRD, write_cohort(folder / "then", series), release)
    now = cost("This code", write_cohort(folder / "now", series), os.environ)
    print(f"\nThis code takes {now / then:.2f} of the release's time.")


def by_people(folder: Path, series: np.ndarray) -> None:
    """Further people are the same ones at other times, and so are as noisy as real ones."""
    rng, seconds = np.random.default_rng(0), []
    for copies in (1, 10):
        starts = rng.integers(series.shape[1] - VOLUMES, size=(copies, len(series)))
        cut = [
            x[k : k + VOLUMES, :REGIONS] for own in starts for x, k in zip(series, own, strict=True)
        ]
        cohort = write_cohort(folder / str(copies), np.array(cut))
        seconds.append(cost(f"{len(cut)} people", cohort, os.environ))
    print(f"\nTen times the people cost {seconds[1] / seconds[0]:.1f} times as much.")


def main() -> None:
    if is_absent("the course's cost", SONG):
        return
    series = usable(np.array(list(song_runs("sitcomep1").values())))
    parts = {"release": against_release, "people": by_people}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder), series)


if __name__ == "__main__":
    main()
