"""Running the `single` command on small studies, as a user would."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.table_cohort import write_table_cohort
from single_fmri.bundle import bundle_root
from single_fmri.files import write_json

SMALL_GRID = {"lambda1": [0.2], "lambda2": [0.05, 0.1]}
APP = [sys.executable, "-c", "import sys; from single_fmri.bids_app import main; sys.exit(main())"]
GROUP_ONLY = ("--until", "group_test")
# Under plain `snakemake`, its Slurm plugin calls any Slurm that is installed.
ISOLATED = {"SLURM_CONF": os.devnull, "SNAKEMAKE_PROFILE": ""}


def environment(**variables):
    return {name: value for name, value in (os.environ | ISOLATED | variables).items() if value}


def command(words, folder, status=0, **variables):
    """Return all that the command printed, having checked its exit status and for tracebacks."""
    done = subprocess.run(
        [str(word) for word in words],
        cwd=folder,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
    )
    assert done.returncode == status, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def single(folder, *words, **options):
    return command([sys.executable, "-m", "single", *words], folder, **options)


def snakemake(folder, *words, **options):
    return command([sys.executable, "-m", "snakemake", *words], folder, **options)


def copy_checkout(root):
    """Copy the checkout to `root` unless it is there, and return the variables that select it."""
    if not root.exists():
        for name in ("single", "workflow", "config", "envs", "profiles", "docs"):
            caches = shutil.ignore_patterns("__pycache__")
            shutil.copytree(bundle_root() / name, root / name, ignore=caches)
        shutil.copy(bundle_root() / "Snakefile", root)
    return {"PYTHONPATH": os.pathsep.join([str(root), str(root / "workflow" / "lib")])}


def job_counts(printed):
    """Read the last of Snakemake's tables of jobs: a checkpoint adds to the first."""
    table = printed.rpartition("Job stats:")[2].partition("total")[0]
    counts = {rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", table, re.MULTILINE)}
    counts.pop("all", None)
    return counts


def tables(output):
    """Return the bytes of every result table and stored network."""
    files = [*output.glob("group/*.tsv"), *output.glob("sub-*/[!.]*")]
    assert files
    return {str(file.relative_to(output)): file.read_bytes() for file in files}


@dataclass
class Study:
    folder: Path
    settings: dict = field(default_factory=dict)

    @classmethod
    def create(cls, folder, subjects=2, **settings):
        write_table_cohort(folder / "cohort", subjects, regions=5)
        return cls(folder, {"cohort": "cohort", "output": "out", "grid": SMALL_GRID} | settings)

    @property
    def output(self):
        return self.folder / self.settings["output"]

    def file(self, **changes):
        write_json(self.folder / "study.yaml", self.settings | changes)
        return self.folder / "study.yaml"

    def run(self, *flags, status=0, cores=2, **changes):
        words = ["run", self.file(**changes), "--full-log", "--cores", cores, *flags]
        return single(self.folder, *words, status=status)

    def pending(self, **changes):
        """Return how many jobs of each rule a run would start."""
        return job_counts(self.run("--dry-run", **changes))

    def start(self, *flags):
        return start(
            [sys.executable, "-m", "single", "run", self.file(), "-v", *flags], self.folder
        )


def start(words, folder):
    return subprocess.Popen(
        words,
        cwd=folder,
        env=environment(),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def kill(process):
    """SIGKILL a started study with all of its jobs."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
