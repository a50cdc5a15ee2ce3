"""Runs one of `workflow/scripts` as a job:

    python -P job.py STEP SETTINGS LOG THREADS RUN [ARGUMENT ...]

It is started by path, so that the job uses the copy of `single` that planned it, whichever
environment it runs in. Thousands of jobs start here: keep the imports light.
"""

import gc
import os
import resource
import sys
import time
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, NoReturn

# BLAS threads would change the order of sums, and with it the last digits of the results.
_BLAS_VARIABLES = ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS", "NUMEXPR")


class Job(NamedTuple):
    """What a script's `main` gets first: its `CONFIG_KEYS`, its cores and the output folder."""

    config: Any
    threads: int
    output: Path


def failures_folder(output: Path, run: str = "") -> Path:
    """Failed jobs leave their message here, for the main process to show."""
    from single_fmri.run.paths import work_file

    return work_file(output, "failures", run)


def _launch(step: str, settings: str, log: str, threads: str, run: str, *given: str) -> NoReturn:
    started = time.perf_counter()
    os.environ |= {f"{name}_NUM_THREADS": "1" for name in _BLAS_VARIABLES}
    os.environ |= {"VECLIB_MAXIMUM_THREADS": "1", "NUMBA_NUM_THREADS": threads}
    gc.disable()  # Importing makes no garbage, and looking for it costs a tenth of a short job.
    from single_fmri.bundle import script_path
    from single_fmri.files import read_json

    output = Path(settings).parents[2]
    failure = failures_folder(output, run) / f"{Path(log).stem}.txt"
    terminal = os.dup(2)
    try:
        _redirect(log)
        script = _load(f"single_script_{step}", script_path(step))
        gc.freeze()
        gc.enable()
        script.main(Job(read_json(settings)["config"], int(threads), output), *given)
        failure.unlink(missing_ok=True)
        print(f"Done in {time.perf_counter() - started:.2f} s; peak memory {_peak_mb()} MB.")
    except Exception as error:
        _fail(_explain(error, step, run, log), failure, terminal)
    _exit(0)


def _load(name: str, path: Path) -> ModuleType:
    spec = spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _redirect(log: str) -> None:
    Path(log).parent.mkdir(parents=True, exist_ok=True)
    with Path(log).open("wb") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)


def _peak_mb() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would count Snakemake's memory before the fork.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) // 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // 1024 ** (2 if sys.platform == "darwin" else 1)


def _explain(error: Exception, step: str, run: str, log: str) -> str:
    """Return what the user should read. A traceback goes only to the log."""
    import traceback
    from contextlib import suppress

    from single.errors import InputError

    if isinstance(error, InputError):
        message = str(error)
        if run and not message.startswith("sub-"):
            message = f"{run}: {message}"
        if run and "`exclude`" not in message:
            message += f"\nTo go on without this run, list {run} under `exclude`."
        return message
    where = f"{run}: {step}" if run else step
    if isinstance(error, MemoryError):
        return f"{where} ran out of memory. Run fewer jobs at once, or give it more `mem_mb`."
    if isinstance(error, OSError) and error.strerror:
        file = f" ({error.filename})" if error.filename else ""
        return f"{where} failed: {error.strerror}{file}. Put that right and run the study again."
    with suppress(OSError):
        traceback.print_exception(error)
    return f"{where} met a fault in single-fmri: {error!r}. Please report {Path(log).absolute()}."


def _fail(message: str, failure: Path, terminal: int) -> NoReturn:
    from single_fmri.files import write_text

    try:
        os.write(terminal, f"{message}\n".encode(errors="replace"))
        write_text(failure, message)
        print(message)
    finally:  # On a full disk only the terminal can be written.
        _exit(1)


def _exit(status: int) -> NoReturn:
    """Leave without taking the interpreter apart, which is slow once numba is loaded."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(status)


if __name__ == "__main__":
    _launch(*sys.argv[1:])
