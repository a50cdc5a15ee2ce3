"""Kernels are cached wherever they can be, and `warm_up` leaves nothing to compile."""

import os
import subprocess
import sys

import pytest

MODULE = """
from single.jit import compiled

@compiled
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


def run(*arguments, **options):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


@pytest.fixture
def run_with_nowhere_to_write(tmp_path):
    # Files stand where the cache folders would go: unlike permissions, that also stops root.
    (tmp_path / "module.py").write_text(MODULE)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    return lambda: run(tmp_path / "module.py", env=env).split()


def test_read_only_install_with_no_home(run_with_nowhere_to_write, tmp_path):
    assert run_with_nowhere_to_write() == ["42", "0"]
    assert run_with_nowhere_to_write() == ["42", "1"]
    assert list((tmp_path / "tmp").rglob("*.nbc"))


def test_a_folder_that_others_can_write_is_not_used(run_with_nowhere_to_write, tmp_path):
    folder = tmp_path / "tmp" / f"single-fmri-cache-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert run_with_nowhere_to_write() == ["42", "0"]
    assert not list(folder.iterdir())


def test_a_cached_kernel_loads_without_the_compilers_libraries(tmp_path):
    module = tmp_path / "module.py"
    module.write_text(MODULE + "import sys; print('numba.np.arraymath' in sys.modules)")
    assert run(module).split() == ["42", "0", "True"]
    assert run(module).split() == ["42", "1", "False"]


def test_warm_up_covers_every_call():
    script = """
import numpy as np
from single.solver import bounds, fusion, layout, matrices, solve, solve_each, steering, warm_up

def versions():
    modules = bounds, fusion, layout, matrices, steering
    values = [value for module in modules for value in vars(module).values()]
    return sum(len(getattr(value, "signatures", ())) for value in values)

warm_up()
before = versions()
for T, p in (1, 1), (1, 3), (5, 1), (20, 4):
    S = np.broadcast_to(np.eye(p) + 0.5, (T, p, p))
    for algorithm in "fast", "admm", "paper":
        start = solve(S, 1, 0, algorithm=algorithm, threads=2)
        solve(S.copy(), 0.1, 1, False, algorithm=algorithm, warm_start=start)
        solve_each(S, np.ones(T), False, algorithm=algorithm)
print(before, versions())
"""
    before, after = map(int, run("-c", script).split())
    assert after == before > 0
