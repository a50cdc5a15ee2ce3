"""The scripts, the requests and the lock, each without Snakemake."""

import errno
import fcntl
import json
import signal
import socket
import sys
import textwrap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from single_fmri.bundle import bundle_root
from single_fmri.files import read_json, write_json
from single_fmri.inputs.limits import fit_memory_gb
from single_fmri.run import locks
from single_fmri.run.closing import failure_text
from single_fmri.run.paths import work_file
from single_fmri.run.resources import Size, fit_threads, memory_mb, runtime_minutes
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.run.prepared import PreparedUnit
from tests.workflow.studies import command

SCRIPTS = bundle_root() / "workflow" / "scripts"
# What Snakemake puts before a script.
PREAMBLE = """
import json, sys
class Named(dict):
    __getattr__ = dict.__getitem__
sys.path.append(sys.argv[1])
snakemake = json.loads(sys.argv[2], object_hook=Named)
"""
STEPS = [
    "extract",
    "clean",
    "select_width",
    "fit",
    "fit_grid",
    "betweenness",
    "group_test",
    "report",
]
SIZES = st.builds(
    Size,
    st.integers(10, 50_000),
    st.integers(3, 50_000),
    st.integers(2, 1200),
    st.integers(0, 10**7),
    st.integers(1, 100),
    st.integers(1, 5000),
)


def launch(place, source, status=0, variables=(), threads=1, **rule):
    work = {"folder": str(place), "step": "step", "software": source, "params": {}}
    work |= {"input": {}, "output": {}, **rule}
    work["wildcards"] = named = rule.get("wildcards", {}) | {"name": "sub-07"}
    job = {"rule": "step", "log": [str(place / "log")], "threads": threads, "wildcards": named}
    job["params"] = {"work": [work]}
    words = [sys.executable, "-c", PREAMBLE + source, SCRIPTS, json.dumps(job)]
    return command(words, place, status, **dict(variables))


def script(body):
    lines = ["from single_job import run_job", "def main(job):", textwrap.indent(body, "    ")]
    return "\n".join([*lines, "run_job(main)"])


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            "from single import InputError\nraise InputError('a.tsv is odd.')",
            "sub-07: a.tsv is odd.",
        ),
        ("with open('/dev/full', 'w') as file: file.write('x')", "No space left on device"),
        ("raise MemoryError", "ran out of memory"),
        ("1 / 0", "Please report"),
    ],
)
def test_a_failure_is_one_message_on_the_terminal(tmp_path, body, expected):
    assert expected in launch(tmp_path, script(body), status=1)
    assert expected in failure_text(tmp_path)
    assert ("Traceback" in (tmp_path / "log").read_text()) == (body == "1 / 0")
    launch(tmp_path, script("pass"))
    assert failure_text(tmp_path) == ""
    assert "peak memory" in (tmp_path / "log").read_text()


def test_a_failure_while_importing_is_explained_too(tmp_path):
    assert "ran out of memory" in launch(tmp_path, "import single_job\nraise MemoryError", status=1)


def test_a_killed_job_is_named(tmp_path):
    launch(tmp_path, script("import os\nos.kill(os.getpid(), 9)"), status=-signal.SIGKILL)
    assert "sub-07: step ended without a message" in failure_text(tmp_path)


# Notes, each time that the solver shares out work, its threads and those of every BLAS.
WATCHED_CELL = """
import fit_cell, single_job, threadpoolctl
from single.solver.cores import Cores

seen, share = set(), Cores.run
def watched(cores, *arguments, **options):
    seen.add(cores.count)
    return share(cores, *arguments, **options)
Cores.run = watched

def main(job):
    fit_cell.main(job)
    blas = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    heavy = {"pandas", "sklearn", "nibabel", "jsonschema"}.intersection(sys.modules)
    print(f"solver {max(seen)}, BLAS {blas}, heavy {sorted(heavy)}")
single_job.run_job(main)
"""


def test_a_cell_job_gives_its_threads_to_the_solver_and_imports_nothing_heavy(tmp_path):
    frames = np.arange(60)
    series = np.random.default_rng(0).standard_normal((60, 12))
    names = [f"r{number}" for number in range(12)]
    run = PreparedUnit({}, names, {}, [], 2.0, series, frames, 2.0 * frames, frames // 15 % 2)
    run.save(tmp_path / "prepared.npz")
    write_json(tmp_path / "widths.json", [{"h": 50.0, "chosen": True}])
    launch(
        tmp_path,
        WATCHED_CELL,
        variables={"OPENBLAS_NUM_THREADS": "3", "OMP_NUM_THREADS": "3"},  # As Snakemake sets them.
        threads=3,
        params=resolve_config(),
        wildcards={"lambda1": "0.1", "lambda2": "0.05"},
        input={"prepared": "prepared.npz", "widths": "widths.json"},
        output={"cell": "cell.json"},
    )
    assert "solver 3, BLAS {1}, heavy []" in (tmp_path / "log").read_text()
    assert read_json(tmp_path / "cell.json")["cell"]["converged"]


@given(SIZES, st.sampled_from(STEPS))
def test_requests_grow_with_the_run_and_double_on_retry(size, step):
    for request in (memory_mb, runtime_minutes):
        first = request(step, size, 1)
        assert request(step, size, 2) == 2 * first > 0
        assert request(step, Size(*(2 * value for value in size)), 1) >= first
    assert memory_mb("fit", size, 1) > 1000 * fit_memory_gb(size.networks, size.regions)


def test_only_large_fits_get_threads():
    assert fit_threads(Size(126, 126, 18, 0, 6, 24)) == 1
    assert fit_threads(Size(1200, 16, 120, 0, 6, 24)) == 1
    assert fit_threads(Size(1200, 1200, 120, 0, 6, 24)) > 1


@pytest.mark.parametrize(
    ("host", "can_lock", "cleared"),
    [
        (socket.gethostname(), True, True),
        ("elsewhere", True, False),
        (socket.gethostname(), False, False),
    ],
)
def test_snakemakes_lock_is_cleared_only_if_its_owner_is_surely_dead(
    tmp_path, monkeypatch, host, can_lock, cleared
):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "not implemented")

    stale = tmp_path / ".snakemake" / "locks" / "0.output.lock"
    half_written = tmp_path / "group" / ".partial-1-edges.tsv"
    for file, text in ((stale, "a"), (half_written, "b"), (work_file(tmp_path, "lock"), host)):
        file.parent.mkdir(parents=True)
        file.write_text(text)
    if not can_lock:
        monkeypatch.setattr(fcntl, "flock", no_locks)
    locks.claim(tmp_path)
    assert stale.exists() == half_written.exists() != cleared
