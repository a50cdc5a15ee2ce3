"""The decorator for compiled kernels.

numba's cache does not notice an edit to another file, so kernels that call each other share one.
"""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_config: Any = numba.config  # its settings are made at run time


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile `function` on first use and cache it: `@compiled` or `@compiled(fastmath=True)`.

    Kernels release the GIL, and divide by zero as NumPy does. The cache goes to the first
    writable place among NUMBA_CACHE_DIR, the package, the home folder and the temporary folder.
    """
    if function is None:
        return partial(compiled, **options)
    dispatcher = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    if not _config.DISABLE_JIT:
        # numba names a function's cache files after it, and numbers them without a lock. Under
        # one name, nodes of different processors could be handed each other's code.
        name = function.__qualname__
        function.__qualname__ = f"{name}.{_processor()}"
        try:
            _enable_caching(dispatcher)
        finally:
            function.__qualname__ = name
    return dispatcher


class _QuickCache(FunctionCache):
    """Loads a kernel without first importing all that compiling needs: a third of a short job."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if not hasattr(self, "_load_overload"):  # Private, so a later numba may lack it.
            return super().load_overload(sig, target_context)
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


def _enable_caching(dispatcher: Any) -> None:
    try:
        dispatcher._cache = _QuickCache(dispatcher.py_func)
    except RuntimeError:  # numba found nowhere to write
        if folder := _private_temporary_folder():
            configured, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
            try:
                dispatcher._cache = _QuickCache(dispatcher.py_func)
            finally:
                _config.CACHE_DIR = configured


@cache
def _processor() -> str:
    """Return a digest of what decides the instructions that numba emits."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system, and numba then uses none.
        features = ""
    host = binding.get_process_triple(), binding.get_host_cpu_name(), features
    asked = _config.CPU_NAME, _config.CPU_FEATURES, bool(_config.ENABLE_AVX)
    return hashlib.sha256(repr((host, asked)).encode()).hexdigest()[:10]


@cache
def _private_temporary_folder() -> Path | None:
    """Return a folder that only this user can write, since cached code is run as it is found."""
    try:
        folder = Path(tempfile.gettempdir()) / f"single-fmri-cache-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    private = status.st_uid == os.getuid() and stat.S_IMODE(status.st_mode) == 0o700
    return folder if private and stat.S_ISDIR(status.st_mode) else None
