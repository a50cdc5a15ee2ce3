"""The kernels compiled for a processor with neither wide vectors nor fused multiply-add."""

import os
import subprocess
import sys

import numpy as np
import pytest

from single.solver import solve, solve_each

SCRIPT = """
import sys
import numpy as np
from single.solver import solve, solve_each
from single.solver.simd import LANES

S = np.load(sys.argv[1])
fits = [solve(S, 0.2, 0.1), solve(S, 0.2, 0.1, False), *solve_each(S, np.full(len(S), 0.2))]
print(LANES, max(fit.n_iter for fit in fits), *(fit.objective for fit in fits))
"""


@pytest.mark.slow
def test_a_plain_processor_finds_the_same_optimum(covariances, tmp_path):
    T, p = 19, 26
    np.save(tmp_path / "S.npy", S := covariances(T, p))
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-c", SCRIPT, tmp_path / "S.npy"]
    output = subprocess.run(command, capture_output=True, text=True, check=True, env=env).stdout
    lanes, most_iterations, *objectives = map(float, output.split())
    assert lanes == 8 and most_iterations < 100  # so ADMM did not have to step in
    fits = [solve(S, 0.2, 0.1), solve(S, 0.2, 0.1, False), *solve_each(S, np.full(T, 0.2))]
    for fit, objective in zip(fits, objectives, strict=True):
        assert objective == pytest.approx(fit.objective, abs=1e-6 * len(fit.precision) * p)
