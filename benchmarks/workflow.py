"""Time the workflow against the release: `python -m benchmarks.workflow [PART ...]`.

script   what Snakemake's `script:` adds to each job
demo     the demo from nothing, compiling included
tables   24 subjects of the paper's size from ROI tables, as `single init` drafts the study
heat     98 real runs of 119 regions, likewise but for the course, which is timed apart;
         the target is a third of the release's time
report   the report of that study with its course, under `auto-2`; the targets are 1.5 times the
         time of commit 71bd1e5, and 10 MB
rerun    nothing to do, in that study and in 24 subjects with a job for each cell; the target is
         the time of release d6db324
dry-run  1,000 subjects with a 5 × 5 grid; not part of the default

Studies get two cores, and the release is otherwise a260665.
In `tables` and `heat` compiling is left out.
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
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from benchmarks.example import CONFIG
from benchmarks.real_data import DATA, is_absent
from benchmarks.release import BEFORE_CLAIMS, SECOND, THIRD, fetch_release, release_environment
from benchmarks.table_cohort import write_table_cohort
from single_fmri.files import read_output_table, write_json
from single_fmri.run.paths import group_file

SUBJECTS, MANY_SUBJECTS = 24, 1000
REPEATS = 10
FIXED_VARIABLES = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONDONTWRITEBYTECODE": "",  # An installed package has its bytecode.
    "SLURM_CONF": os.devnull,  # The release would call any Slurm that is installed.
}
HEAT_CONTRAST = {"task": ["heat"], "baseline": ["rating"]}
HEAT_IN_MEMORY = "from benchmarks.example import ALL_RUNS, analysed; analysed(ALL_RUNS)"


class Timing(NamedTuple):
    wall: float
    processor: float

    def __str__(self) -> str:
        return f"{self.wall:.1f} s ({self.processor:.1f} s of processor time)"


def timed(command: Sequence[Any], folder: Path, environment: dict[str, str]) -> Timing:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    folder.mkdir(parents=True, exist_ok=True)
    before, started = used(), time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=environment | FIXED_VARIABLES, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return Timing(time.perf_counter() - started, used() - before)


@dataclass
class Version:
    """This checkout or the release, with a folder and a numba cache of its own."""

    folder: Path
    environment: dict[str, str]

    def python(self, *arguments: str) -> Timing:
        variables = {"NUMBA_CACHE_DIR": str(self.folder / "numba")}
        return timed([sys.executable, *arguments], self.folder, self.environment | variables)

    def single(self, *arguments: str) -> Timing:
        return self.python("-m", "single", *arguments, "--cores", "2")

    def run(self, name: str, settings: dict[str, Any], *flags: str) -> Timing:
        write_json(self.folder / f"{name}.yaml", {**settings, "output": name})
        return self.single("run", f"{name}.yaml", *flags)

    def run_as_drafted(self, name: str, cohort: Path, **settings: Any) -> Timing:
        self.python("-m", "single", "init", str(cohort), f"{name}-draft.yaml")
        draft = yaml.safe_load((self.folder / f"{name}-draft.yaml").read_text()) | settings
        if "course" not in settings:  # The release has none.
            draft.pop("course", None)
        self.run(name, draft, "--until", "warm_up")
        return self.run(name, draft)


def script_cost(ours: Version, _: Version) -> None:
    """A script's preamble imports these two modules."""
    programs = ["pass", "import snakemake.iocontainers, snakemake.logging"]
    bare, with_preamble = (
        statistics.median(
            timed([sys.executable, "-c", code], ours.folder, ours.environment).processor
            for _ in range(REPEATS)
        )
        for code in programs
    )
    print(f"`script:` adds {with_preamble - bare:.2f} s of processor time to a job")


def demo(ours: Version, release: Version) -> None:
    then, now = release.single("demo"), ours.single("demo")
    print(f"Demo, one job for each cell: {now}; release {then}")
    wall, processor = now.wall / then.wall, now.processor / then.processor
    print(f"  {wall:.2f}× the release's time, and {processor:.2f}× its processor time")
    output = ours.folder / "results" / "demo"
    table = read_output_table(group_file(output, "betweenness"))
    print(f"  Significant, by the paper's numbers: {list(table.index[table['significant']] + 1)}")
    print_jobs(output)
    print_scaled(output, now)
    print(f"Demo again, with nothing to do: {ours.single('demo')}")


def tables(ours: Version, release: Version) -> None:
    cohort = ours.folder / "table_cohort"
    write_table_cohort(cohort, SUBJECTS)
    now = compare(ours, release, "tables", cohort)
    print_scaled(ours.folder / "tables", now)


def heat(ours: Version, release: Version) -> None:
    if not is_absent("heat"):
        now = compare(ours, release, "heat", DATA / "heat", contrast=HEAT_CONTRAST)
        here = Version(
            ours.folder, ours.environment | {"PYTHONPATH": str(Path(__file__).parents[1])}
        )
        memory = here.python("-c", HEAT_IN_MEMORY)
        print(f"  {now.processor / memory.processor:.1f}× that of `analyze`, which takes {memory}")
        timed_too = {"contrast": HEAT_CONTRAST, "course": {"align": ["heat"]}}
        print(f"  With its course: {ours.run_as_drafted('timed', DATA / 'heat', **timed_too)}")


def report(ours: Version, _: Version) -> None:
    if is_absent("the report"):
        return
    folder = ours.folder.with_name("before")
    then = Version(folder, release_environment(fetch_release(folder.parent, BEFORE_CLAIMS)))
    study = CONFIG | {"cohort": str(DATA / "heat"), "course": {"align": ["heat"]}}
    for each in (ours, then):
        each.run("page", study | {"grid": {"jobs": "batch"}})
    write = "from single.report import write_report; write_report('page')"
    turns = [[each.python("-c", write).processor for each in (ours, then)] for _ in range(5)]
    now, before = map(statistics.median, zip(*turns, strict=True))
    size = (ours.folder / "page" / "report.html").stat().st_size / 1e6
    print(
        f"Heat's report: {now:.1f} s and {size:.1f} MB; before {before:.1f} s; {now / before:.2f}×"
    )


def rerun(ours: Version, _: Version) -> None:
    folder, cohort = ours.folder.with_name("third"), ours.folder / "rerun_cohort"
    versions = ours, Version(folder, release_environment(fetch_release(folder.parent, THIRD)))
    write_table_cohort(cohort, SUBJECTS)
    for each in versions:
        each.run("cells", {"cohort": str(cohort)})
    names = ["cells"]
    if not is_absent("heat"):
        names.append("batches")
        for each in versions:
            each.run_as_drafted("batches", DATA / "heat", course={"align": ["heat"]})
    for name in names:
        # In turns, so that a slow spell of the machine falls on both.
        turns = [
            [each.single("run", f"{name}.yaml").wall for each in versions] for _ in range(REPEATS)
        ]
        now, then = map(statistics.median, zip(*turns, strict=True))
        print(f"Nothing to do, in {name}: {now:.1f} s; release {then:.1f} s; {now / then:.2f}×")


def compare(ours: Version, release: Version, name: str, cohort: Path, **settings: Any) -> Timing:
    now, then = (each.run_as_drafted(name, cohort, **settings) for each in (ours, release))
    print(f"{name}, report included: {now}; release {then}")
    print(f"  {now.processor / then.processor:.2f}× the release's processor time")
    print_jobs(ours.folder / name)
    return now


def dry_run(ours: Version, _: Version) -> None:
    cohort = ours.folder / "large_cohort"
    write_table_cohort(cohort, MANY_SUBJECTS)
    grid = {"lambda1": [0.1, 0.15, 0.2, 0.3, 0.4], "lambda2": [0.025, 0.05, 0.1, 0.2, 0.3]}
    timing = ours.run("dry", {"cohort": str(cohort), "grid": grid}, "--dry-run")
    print(f"Dry run, {MANY_SUBJECTS:,} subjects, 5 × 5 grid: {timing}")


def print_jobs(output: Path) -> None:
    """Show where the time went, from the jobs' logs."""
    jobs = defaultdict(list)
    for log in output.glob("work/**/logs/*.log"):
        if found := re.search(r"Done in ([\d.]+) s; peak memory (\d+) MB", log.read_text()):
            jobs[re.sub(r"_\d.*|(?<=batch)_.*", "", log.stem)].append(
                (float(found[1]), int(found[2]))
            )
    for step, each in sorted(jobs.items()):
        seconds, megabytes = zip(*each, strict=True)
        print(f"  {step:16} {len(each):4} × {statistics.mean(seconds):5.2f} s, {max(megabytes)} MB")


def print_scaled(output: Path, timing: Timing) -> None:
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
    # The demo comes before any other study, so that it finds numba's caches empty.
    usual = {"script": script_cost, "demo": demo, "tables": tables, "heat": heat}
    usual |= {"report": report, "rerun": rerun}
    parts = usual | {"dry-run": dry_run}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*")
    chosen = parser.parse_args().parts or list(usual)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part is named {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours = Version(folder / "now", dict(os.environ))
        release = Version(folder / "then", release_environment(fetch_release(folder, SECOND)))
        for part in filter(chosen.__contains__, parts):
            parts[part](ours, release)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
