"""Reading NumPy and MATLAB files."""

import faulthandler
import re
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from functools import partial
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from single.errors import InputError
from single_fmri.tables.text_files import MAX_BYTES, listed, unreadable

_STACK = (
    "If it is a stack of subjects, split it: save each one's array as sub-01.npy, sub-02.npy and "
    "so on, and point `cohort` at their folder."
)


def read_npy(path: str) -> np.ndarray:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise unreadable(path, error) from None
    except Exception:  # NumPy's header parser raises many kinds.
        raise InputError(f"{path}: damaged, or not a .npy file of plain numbers.") from None
    return _as_matrix(array, path)


def read_mat(path: str, variable: str | None) -> np.ndarray:
    """Return the file's one matrix of numbers, or the one named."""
    return _in_child(partial(_load_matrix, variable=variable, path=path), path)


def read_mat_variables(path: str, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Return those of `names` that the file holds, as SciPy loads them."""
    return _in_child(partial(_load_variables, names=list(names)), path)


def _load_variables(stream: BinaryIO, names: list[str]) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    loaded = loadmat(stream, variable_names=names)
    return {name: loaded[name] for name in names if isinstance(loaded.get(name), np.ndarray)}


def _load_matrix(stream: BinaryIO, variable: str | None, path: str) -> np.ndarray:
    from scipy.io import loadmat, whosmat

    shapes = {
        name: shape
        for name, shape, kind in whosmat(stream)
        if re.fullmatch(r"double|single|u?int\d+", kind) and sum(n > 1 for n in shape) > 1
    }
    name = _choose_variable(shapes, variable, path)
    stream.seek(0)
    return _as_matrix(loadmat(stream, variable_names=[name])[name], path)


def _in_child(load: Callable[[BinaryIO], Any], path: str) -> Any:
    """Read in a child process, since a damaged file can crash SciPy's parser outright."""
    import_module("scipy.io")  # Once here, and not again in every child.
    with ProcessPoolExecutor(1, get_context("fork"), faulthandler.disable) as child:
        try:
            return child.submit(_parse_mat, load, path).result()
        except BrokenProcessPool:
            raise InputError(f"{path}: damaged, or not a MATLAB file.") from None
        except InputError as error:
            raise error from None


def _parse_mat(load: Callable[[BinaryIO], Any], path: str) -> Any:
    try:
        with Path(path).open("rb") as stream:
            return load(stream)
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise unreadable(path, error) from None
    except NotImplementedError:
        raise InputError(f"{path}: a MATLAB 7.3 file. Save it again with `-v7`.") from None
    except Exception as error:  # SciPy's parser raises many kinds.
        raise InputError(f"{path}: damaged, or not a MATLAB file ({error}).") from None


def _choose_variable(shapes: dict[str, tuple[int, ...]], variable: str | None, path: str) -> str:
    if not shapes:
        raise InputError(f"{path}: no variable is a matrix of numbers. Save the series as one.")
    if variable not in shapes and (variable or len(shapes) > 1):
        raise InputError(
            f"{path}: its matrices are {listed(shapes)}. Name the series under `tables.variable`."
        )
    name = variable or next(iter(shapes))
    if np.prod(shapes[name], dtype=float) * 8 > MAX_BYTES:
        raise InputError(f"{path}: `{name}` is {shapes[name]}, past the 2 GB limit for a table.")
    return name


def _as_matrix(array: object, path: str) -> np.ndarray:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiu":
        raise InputError(f"{path}: expected one array of real numbers.")
    if array.squeeze().ndim != 2 or not array.size:
        advice = f" {_STACK}" * (array.squeeze().ndim > 2)
        raise InputError(
            f"{path}: expected volumes × regions, but the shape is {array.shape}.{advice}"
        )
    if array.size * 8 > MAX_BYTES:
        raise InputError(f"{path}: the shape {array.shape} is past the 2 GB limit for a table.")
    return np.array(array.squeeze(), dtype=float, order="C")
