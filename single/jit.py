"""The decorator for compiled kernels.

numba's cache does not notice an edit to another file, so kernels that call each other share one.
"""

import os
import stat
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba

_config: Any = numba.config  # its settings are made at run time


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile `function` on first use and cache it: `@compiled` or `@compiled(fastmath=True)`.

    Kernels release the GIL, and divide by zero as NumPy does. The cache goes to the first
    writable place among NUMBA_CACHE_DIR, the package, the home folder and the temporary folder.
    """
    if function is None:
        return partial(compiled, **options)
    dispatcher = numba.njit(**{"nogil": True, "error_model": "numpy", **options})(function)
    if _config.DISABLE_JIT:
        return dispatcher
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # numba found nowhere to write
        if folder := _private_temporary_folder():
            configured, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                _config.CACHE_DIR = configured
    return dispatcher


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
