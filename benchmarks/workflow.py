"""Time the workflow: `python -m benchmarks.workflow [job] [study] [dry-run] [demo]`.

job      one grid-cell job, against a process that imports numba and calls one cached kernel
study    24 subjects from ROI tables with `grid.jobs: subject`, and from that the cost of 1,000
dry-run  1,000 subjects with a 5 × 5 grid
demo     the demo from nothing, compiling included

Runs have the paper's size (126 volumes, 18 regions). Studies get two cores.
"""

import argparse
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.table_cohort import write_table_cohort
from single_fmri.files import read_output_table, write_json
from single_fmri.run import job
from single_fmri.run.paths import group_file, run_work_file, settings_path

SUBJECTS, MANY_SUBJECTS = 24, 1000
REPEATS = 10
# Snakemake's Slurm plugin would call any Slurm that is installed.
FIXED_VARIABLES = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "SLURM_CONF": os.devnull}
BARE = """
import numba

@numba.njit(cache=True)
def double(x):
    return 2 * x

double(1.0)
"""


class Timing(NamedTuple):
    wall: float
    processor: float

    def __str__(self) -> str:
        return f"{self.wall:.1f} s ({self.processor:.1f} s of processor time)"


def timed(command: Sequence[Any], folder: Path, **variables: str) -> Timing:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    environment = os.environ | FIXED_VARIABLES | variables
    before, started = used(), time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return Timing(time.perf_counter() - started, used() - before)


def single(folder: Path, *arguments: str, **variables: str) -> Timing:
    return timed([sys.executable, "-m", "single", *arguments, "--cores", "2"], folder, **variables)


def write_study(folder: Path, subjects: int, **settings: Any) -> Path:
    write_table_cohort(folder / "cohort", subjects)
    write_json(folder / "study.yaml", {"cohort": "cohort", "output": "out", **settings})
    return folder / "out"


def cell_job(folder: Path) -> None:
    output = write_study(folder, 1, grid={"lambda1": [0.2], "lambda2": [0.1]})
    single(folder, "run", "study.yaml", "--until", "fit_cell")
    (folder / "bare.py").write_text(BARE)
    inputs = [
        run_work_file(output, "01", "sub-01_task-a", f) for f in ("prepared.npz", "widths.json")
    ]
    start = [job.__file__, "fit_cell", settings_path(output, "fit_cell"), "log", "1"]
    commands: list[list[Any]] = [["bare.py"], [*start, "run", *inputs, "0.2", "0.1", "cell.json"]]
    rounds = [
        [timed([sys.executable, "-P", *command], folder) for command in commands]
        for _ in range(REPEATS + 1)
    ]
    for clock in Timing._fields:
        bare, ours = (
            statistics.median(getattr(timing, clock) for timing in column)
            for column in zip(*rounds[1:], strict=True)  # The first round compiles.
        )
        print(f"Cell job, {clock} time: {ours:.2f} s; bare {bare:.2f} s; ratio {ours / bare:.2f}")


def study(folder: Path) -> None:
    output = write_study(folder, SUBJECTS, grid={"jobs": "subject"})
    single(folder, "run", "study.yaml", "--until", "warm_up")
    timing = single(folder, "run", "study.yaml")
    print(f"{SUBJECTS} subjects from ROI tables, one grid job each: {timing}")
    print_costs(output, timing)


def dry_run(folder: Path) -> None:
    grid = {"lambda1": [0.1, 0.15, 0.2, 0.3, 0.4], "lambda2": [0.025, 0.05, 0.1, 0.2, 0.3]}
    write_study(folder, MANY_SUBJECTS, grid=grid)
    timing = single(folder, "run", "study.yaml", "--dry-run")
    print(f"Dry run, {MANY_SUBJECTS:,} subjects, 5 × 5 grid: {timing}")


def demo(folder: Path) -> None:
    cache = str(folder / "numba")
    timing = single(folder, "demo", NUMBA_CACHE_DIR=cache)
    print(f"Demo, one job for each cell: {timing}")
    table = read_output_table(group_file(folder / "results" / "demo", "betweenness"))
    print(f"  Significant, by the paper's numbers: {list(table.index[table['significant']] + 1)}")
    print_costs(folder / "results" / "demo", timing)
    print(f"Demo again, with nothing to do: {single(folder, 'demo', NUMBA_CACHE_DIR=cache)}")


def print_costs(output: Path, timing: Timing) -> None:
    """Show where the time went, from the jobs' logs, and scale the study to 1,000 subjects."""
    jobs = defaultdict(list)
    for log in output.glob("work/**/logs/*.log"):
        if found := re.search(r"Done in ([\d.]+) s; peak memory (\d+) MB", log.read_text()):
            jobs[re.sub(r"_\d.*", "", log.stem)].append((float(found[1]), int(found[2])))
    for step, each in sorted(jobs.items()):
        seconds, megabytes = zip(*each, strict=True)
        print(f"  {step:13} {len(each):4} × {statistics.mean(seconds):5.2f} s, {max(megabytes)} MB")
    scale = MANY_SUBJECTS / SUBJECTS
    print(f"  Scaled to {MANY_SUBJECTS:,}: {scale * timing.processor / 3600:.1f} core-hours")
    kinds = {"results": "sub-*/*", "work": "work/sub-*/**/*", "Snakemake's": ".snakemake/m*/**/*"}
    for kind, pattern in kinds.items():
        count, size = disk_use(output.glob(pattern))
        print(f"    {kind}: {scale * count:,.0f} files, {scale * size / 1e9:.2f} GB")


def disk_use(paths: Iterable[Path]) -> tuple[int, int]:
    blocks = [path.stat().st_blocks for path in paths]
    return len(blocks), 512 * sum(blocks)


def main() -> None:
    parts = {"job": cell_job, "study": study, "dry-run": dry_run, "demo": demo}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="default: all")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part is named {', '.join(sorted(unknown))}")
    for name in chosen:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
