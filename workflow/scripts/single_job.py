"""What every script shares: its receipts, log and one BLAS thread, and a plain message on failure.

A script imports this first, so that these hold while the libraries load. Thousands of jobs
start here: keep the imports light.
"""

import gc
import os
import resource
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import groupby
from pathlib import Path
from types import SimpleNamespace, TracebackType
from typing import Any, Generic, NoReturn, TypeVar

from single.errors import InputError
from single_fmri.files import write_text
from single_fmri.run.paths import failures_folder
from single_fmri.run.receipts import Work

# BLAS threads would change the order of sums, and with it the last digits of the results.
_BLAS_VARIABLES = [
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "GOTO", "MKL", "BLIS")),
    "VECLIB_MAXIMUM_THREADS",
]

Params = TypeVar("Params", covariant=True)


class Job(Generic[Params]):
    """What the step's rule says, by name. `Job[FitSettings]` has those sections as its `params`."""

    def __init__(self, work: Work, threads: int) -> None:
        self.step, self.folder, self.threads = work.step, Path(work.folder), threads
        self.input, self.output = SimpleNamespace(**work.input), SimpleNamespace(**work.output)
        self.wildcards = SimpleNamespace(**work.wildcards)
        self._params: Any = work.params

    @property
    def params(self) -> Params:
        return self._params


class _Watch:
    """Leaves word of how the job ended: in its log and, if it failed, for the main process."""

    def __init__(self, snakemake: Any, output: Path) -> None:
        self._started = time.perf_counter()
        self._rule, self._log = snakemake.rule, Path(snakemake.log[0])
        self._output = output.absolute()
        self._terminal, self._status = os.dup(2), 0
        self.turn_to(snakemake.wildcards.get("name", ""))
        with self._log.open("wb") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)

    def turn_to(self, run: str) -> None:
        self._run, self._where = run, f"{run}: {self._rule}" if run else self._rule
        self._failure = failures_folder(self._output) / f"{run}_{self._log.stem}.txt"
        self._is_explained = False
        # A job that is killed cannot speak, so this stands until the job ends by itself.
        write_text(
            self._failure,
            f"{self._where} ended without a message. Look for a lack of memory, time or disk "
            f"space; the logs are in {self._output / 'work'} and {self._output / '.snakemake'}.",
        )

    def clear(self) -> None:
        if not self._is_explained:
            self._failure.unlink(missing_ok=True)

    def finish(self) -> NoReturn:
        self.clear()
        print(f"Done in {time.perf_counter() - self._started:.2f} s; peak memory {_peak_mb()} MB.")
        _exit(self._status)

    def report(self, error: BaseException) -> None:
        self._status, self._is_explained, message = 1, True, self._explain(error)
        os.write(self._terminal, f"{message}\n".encode(errors="replace"))
        write_text(self._failure, message)
        print(message)

    def fail(self, _: type, error: BaseException, __: TracebackType | None) -> NoReturn:
        try:
            if isinstance(error, KeyboardInterrupt):
                self.clear()
            else:
                self.report(error)
        finally:  # On a full disk only the terminal can be written.
            _exit(1)

    def _explain(self, error: BaseException) -> str:
        """Return what the user should read. A traceback goes only to the log."""
        run, where = self._run, self._where
        if isinstance(error, InputError):
            message = str(error)
            if run and not message.startswith("sub-"):
                message = f"{run}: {message}"
            if run and "`exclude`" not in message:
                message += f"\nTo go on without this run, list {run} under `exclude`."
            return message
        if isinstance(error, MemoryError):
            return f"{where} ran out of memory. Run fewer jobs at once, or give it more `mem_mb`."
        if isinstance(error, OSError) and error.strerror:
            cause = f"{error.strerror} ({error.filename})" if error.filename else error.strerror
            return f"{where} failed: {cause}. Put that right and run the study again."
        with suppress(OSError):
            sys.__excepthook__(type(error), error, error.__traceback__)
        log = self._log.absolute()
        return f"{where} met a fault in single-fmri: {error!r}. Please report {log}."


def run_job(main: Callable[[Job[Any]], list[Path] | None]) -> NoReturn:
    """Do the job's stale work. If a run fails, so does the job, once the other runs are done."""
    gc.freeze()
    gc.enable()
    for run, own in groupby(_works, lambda work: work.wildcards.get("name", "")):
        _watch.clear()
        _watch.turn_to(run)
        try:
            for work in own:
                if not work.is_fresh():
                    work.perform(partial(main, Job(work, _snakemake.threads)))
        except Exception as error:
            for undone in (work, *own):
                undone.discard()
            _watch.report(error)
    _watch.finish()


def _peak_mb() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would count Snakemake's memory before the fork.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) // 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // 1024 ** (2 if sys.platform == "darwin" else 1)


def _exit(status: int) -> NoReturn:
    """Leave without taking the interpreter apart, which is slow once numba is loaded."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(status)


gc.disable()  # Importing makes no garbage, and looking for it costs a tenth of a short job.
os.environ |= dict.fromkeys(_BLAS_VARIABLES, "1")
sys.path.insert(0, str(Path(__file__).parent))  # Our `clean`, not a package of that name.
_snakemake = sys.modules["__main__"].snakemake
_works = [Work(**each) for each in _snakemake.params.work]
_watch = _Watch(_snakemake, Path(_works[0].folder))
sys.excepthook = _watch.fail
if all(work.is_fresh() for work in _works):  # Then the libraries need not even load.
    _watch.finish()
