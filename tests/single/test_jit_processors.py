import os
import subprocess
import sys

MODULE = """
from single.jit import compiled

@compiled
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()), double.py_func.__qualname__)
"""


def test_processors_that_share_a_cache_share_no_file(tmp_path):
    def run(**variables):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        return subprocess.check_output([sys.executable, tmp_path / "a.py"], env=env, text=True)

    def cached():
        return {file: file.read_bytes() for file in tmp_path.rglob("*.nb?")}

    (tmp_path / "a.py").write_text(MODULE)
    assert run() == "42 0 double\n"
    own = cached()
    assert run(NUMBA_CPU_NAME="generic") == "42 0 double\n"
    assert len(cached()) == 2 * len(own) == 4 and own.items() <= cached().items()
    assert run() == "42 1 double\n"
