"""The course against its bare fits, and its memory: `python -m benchmarks.course_cost`.

Each study runs through the workflow on one core, with 100 shifts. The targets are three times the
bare fits, and 2 GB a job. A film of real noise is made by laying ../shared's scans end to end.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.added_effects import lacks_scans, resting_scans
from single.course import TOLERANCE
from single.shifts import Draws
from single.solver import solve
from single_fmri.files import write_json, write_table
from single_fmri.run.paths import group_file, work_file
from single_fmri.steps.time.aligned import AlignedCohort

REGIONS, VOLUMES, TR = 200, 1200, 0.72
SHIFTS, FITS_TIMED = 100, 3
STEPS = ("align_course", "shift_course", "course_test")


def write_cohort(folder: Path, people: int) -> None:
    scans, rng = resting_scans().series, np.random.default_rng(0)
    onsets = np.arange(20, VOLUMES * TR - 30, 60)
    write_table(folder / "task-x_events.tsv", pd.DataFrame({"onset": onsets, "duration": 30.0}))
    for number in range(people):
        halves = [np.vstack([*rng.choice(scans, 5, False)])[:VOLUMES] for _ in range(2)]
        series = pd.DataFrame(np.hstack(halves)[:, :REGIONS].round(3)).add_prefix("region")
        path = folder / f"sub-{number:03d}" / "func" / f"sub-{number:03d}_task-x_timeseries.tsv"
        path.parent.mkdir(parents=True)
        series.to_csv(path, sep="\t", index=False)


def bare_fit_s(output: Path) -> float:
    course = AlignedCohort.load(work_file(output, "course", "aligned.npz")).course
    lags = np.random.default_rng(0).uniform(
        0, course.cycle, (FITS_TIMED + 1, course.alignment.n_people)
    )
    seconds = []
    for each in lags:
        S, started = course.alignment.correlations(course.series, lags=each), time.perf_counter()
        solve(S, course.lambda1, course.lambda2, tol=TOLERANCE)
        seconds.append(time.perf_counter() - started)
    return float(np.mean(seconds[1:]))


def measure(cohort: Path, align: str) -> None:
    output, study = cohort.with_name(f"{cohort.name}-results"), cohort.with_suffix(".yaml")
    settings = {"cohort": str(cohort), "output": str(output), "tr": TR, "preset": "auto"}
    more = {"grid": {"jobs": "batch"}, "course": {"align": align}, "test": {"permutations": SHIFTS}}
    write_json(study, settings | more)
    command = [sys.executable, "-m", "single", "run", str(study), "--cores", "1"]
    target = group_file(output, "course").relative_to(output)
    subprocess.run([*command, str(target)], check=True, capture_output=True)
    seconds, memory = {}, {}
    for step in STEPS:
        logs = "".join(log.read_text() for log in work_file(output, "logs").glob(f"{step}*.log"))
        jobs = np.array(re.findall(r"Done in ([\d.]+) s; peak memory (\d+)", logs), dtype=float)
        seconds[step], memory[step] = jobs[:, 0].sum(), jobs[:, 1].max()
    for log in work_file(output, "logs").glob("shift_course*.log"):
        log.unlink()
    bare = len(Draws(SHIFTS)) * bare_fit_s(output)
    steps = ", ".join(f"{step} {seconds[step]:.0f} s and {memory[step]:.0f} MB" for step in STEPS)
    ratios = f"{sum(seconds.values()) / bare:.2f}×, shifts alone {seconds[STEPS[1]] / bare:.2f}×"
    print(f"{cohort.name}, align {align}: {steps}; bare fits {bare:.0f} s; {ratios}", flush=True)


def main() -> None:
    if lacks_scans("the course's cost"):
        return
    with tempfile.TemporaryDirectory() as folder:
        for people in map(int, sys.argv[1:] or (30, 300)):
            write_cohort(cohort := Path(folder, f"{people}-people"), people)
            for align in ("task", "scan"):
                measure(cohort, align)


if __name__ == "__main__":
    main()
