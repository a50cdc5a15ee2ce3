"""The launcher, the requests and the lock, each without Snakemake."""

import errno
import fcntl
import socket
import sys
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from single_fmri.files import write_json
from single_fmri.inputs.limits import fit_memory_gb
from single_fmri.run import folder, job, provenance
from single_fmri.run.closing import failure_text
from single_fmri.run.dependencies import step_settings
from single_fmri.run.paths import settings_path, work_file
from single_fmri.run.resources import Size, fit_threads, memory_mb, runtime_minutes
from single_fmri.settings.schema import resolve_config
from tests.workflow.studies import command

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
    st.integers(2, 1200),
    st.integers(0, 10**7),
    st.integers(1, 100),
    st.integers(1, 5000),
)


def launch(output, body, status, threads=1, **variables):
    script = output / "script"
    script.with_suffix(".py").write_text("def main(job):\n" + textwrap.indent(body, "    "))
    write_json(settings_path(output, "step"), {"config": {}})
    words = [job.__file__, script, settings_path(output, "step"), output / "log", threads, "sub-07"]
    return command([sys.executable, "-P", *words], output, status, **variables)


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
    assert expected in launch(tmp_path, body, status=1)
    assert expected in failure_text(tmp_path, [("sub-07", "step")])
    assert ("Traceback" in (tmp_path / "log").read_text()) == (body == "1 / 0")
    launch(tmp_path, "pass", status=0)
    assert "sub-07: step ended without a message" in failure_text(tmp_path, [("sub-07", "step")])


def test_a_job_gives_its_threads_to_the_solver_and_one_to_blas(tmp_path):
    body = (
        "import numba, threadpoolctl\n"
        "blas = {pool['num_threads'] for pool in threadpoolctl.threadpool_info()}\n"
        "print(job.threads, numba.config.NUMBA_NUM_THREADS, blas)"
    )
    launch(tmp_path, body, status=0, threads=3, OPENBLAS_NUM_THREADS="3", OMP_NUM_THREADS="3")
    assert (tmp_path / "log").read_text().startswith("3 3 {1}")


def test_a_cell_job_imports_nothing_heavy(tmp_path):
    code = "import sys, single_fmri.run.fitting; print(*sys.modules)"
    loaded = set(command([sys.executable, "-c", code], tmp_path).split())
    assert "numba" in loaded and not loaded & {"pandas", "sklearn", "nibabel", "jsonschema"}


def test_a_step_depends_on_the_keys_and_packages_that_it_uses():
    config = resolve_config()
    cell, extract = step_settings("fit_cell", config), step_settings("extract", config)
    assert {"solver", "kernel"} <= set(cell["config"]) and not {"grid", "test"} & set(
        cell["config"]
    )
    assert "numba" in cell["versions"] and "numba" not in extract["versions"]
    assert "nibabel" in extract["versions"]


@given(SIZES, st.sampled_from(STEPS))
def test_requests_grow_with_the_run_and_double_on_retry(size, step):
    for request in (memory_mb, runtime_minutes):
        first = request(step, size, 1)
        assert request(step, size, 2) == 2 * first > 0
        assert request(step, Size(*(2 * value for value in size)), 1) >= first
    assert memory_mb("fit", size, 1) > 1000 * fit_memory_gb(size.volumes, size.regions)


def test_only_large_fits_get_threads():
    assert fit_threads(Size(126, 18, 0, 6, 24)) == 1 < fit_threads(Size(1200, 200, 0, 6, 24))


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
    folder.claim(tmp_path)
    assert stale.exists() == half_written.exists() != cleared


def test_a_large_file_is_stamped_without_being_read(tmp_path):
    with (tmp_path / "bold.nii").open("wb") as file:
        file.truncate(10**11)
    assert provenance.stamp(str(tmp_path / "bold.nii")).startswith(f"{10**11} bytes")
