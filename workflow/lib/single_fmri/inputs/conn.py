"""The ROI_Subject*.mat files of the CONN toolbox."""

import re

import numpy as np

from single.errors import InputError
from single_fmri.inputs.confound_tables import CONN_TISSUES
from single_fmri.tables.array_files import read_mat_variables
from single_fmri.tables.text_files import listed

_VARIABLES = ("data", "names", "xyz", "data_sessions", "conditionweights")
# CONN keeps its tissue masks, and after denoising its covariates, in the same list as the regions.
_NO_REGION = re.compile(
    r"gr[ae]y matter|white matter|csf|realignment|scrubbing|qc_.*|qa_.*|effect of .*", re.IGNORECASE
)
_TISSUES = dict(zip(("white matter", "csf"), CONN_TISSUES, strict=True))
TISSUE_NOTE = "its white-matter and CSF series serve as confounds"


def read_tissues(path: str) -> dict[str, np.ndarray]:
    """Return the tissues' mean series, if this is a file that CONN wrote before denoising."""
    content = read_mat_variables(path, _VARIABLES)
    return _tissues(content) if _is_conn(content) and _precedes_denoising(content) else {}


def _is_conn(content: dict[str, np.ndarray]) -> bool:
    return "names" in content and "data" in content and content["data"].dtype == object


def _precedes_denoising(content: dict[str, np.ndarray]) -> bool:
    """Denoising joins the sessions, and adds these variables."""
    return "data_sessions" not in content and "conditionweights" not in content


def _tissues(content: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {
        _TISSUES[key]: (cell[0] if len(cell) == 1 else cell[:, 0]).astype(float)
        for name, cell in zip(content["names"].flat, content["data"].flat, strict=False)
        if (key := _text(name).lower()) in _TISSUES
        and _is_numbers(cell)
        and cell.ndim == 2
        and cell.size > 1
    }


def read_conn(path: str, notes: list[str]) -> tuple[np.ndarray, list[str], bool] | None:
    """Return volumes × regions, their names and whether they are denoised; None if not CONN's."""
    content = read_mat_variables(path, _VARIABLES)
    if not _is_conn(content):
        return None
    cells, names = list(content["data"].flat), [_text(name) for name in content["names"].flat]
    if len(cells) != len(names):
        raise InputError(f"{path}: `data` has {len(cells)} cells, but `names` has {len(names)}.")
    _check_one_run(content, path, notes)
    if _precedes_denoising(content):
        remedy = f"so {TISSUE_NOTE}" if _tissues(content) else "and it has no tissue series"
        notes.append(
            f"CONN writes this file before denoising: it is not denoised, {remedy}. If CONN "
            "removed initial scans, which it does not record here, set `start_time`."
        )

    n_placed = _count_regions(content.get("xyz"), len(names))
    kept = [k for k in range(n_placed) if not _NO_REGION.fullmatch(names[k])]
    if skipped := [name for k, name in enumerate(names) if k not in kept]:
        notes.append(
            f"CONN's tissues and covariates are no regions, and skipped: {listed(skipped)}."
        )
    for k in kept:
        if not _is_numbers(cells[k]) or cells[k].ndim != 2:
            raise InputError(f'{path}: the cell of "{names[k]}" is not a matrix of numbers.')
    series = {k: cells[k].T if len(cells[k]) == 1 else cells[k] for k in kept if cells[k].size}
    lengths = sorted({len(own) for own in series.values()})
    if len(lengths) != 1:
        found = f"series of {listed(lengths)} volumes" if lengths else "no region's series"
        raise InputError(f"{path}: `data` holds {found}.")
    if several := [names[k] for k, own in series.items() if own.shape[1] > 1]:
        notes.append(f"of CONN's components for {listed(several)}, only the first is used.")
    values = np.full((lengths[0], len(kept)), np.nan)
    for column, k in enumerate(kept):
        if k in series:
            values[:, column] = series[k][:, 0]
    return values, [names[k] for k in kept], not _precedes_denoising(content)


def _is_numbers(cell: object) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype.kind in "fiu"


def _text(cell: object) -> str:
    parts = np.asarray(cell)
    return " ".join("".join(parts.flat).split()) if parts.dtype.kind == "U" else ""


def _check_one_run(content: dict[str, np.ndarray], path: str, notes: list[str]) -> None:
    sessions = content.get("data_sessions")
    if sessions is not None and _is_numbers(sessions) and len(np.unique(sessions)) > 1:
        raise InputError(
            f"{path}: it holds {len(np.unique(sessions))} sessions end to end. Use CONN's "
            "data/ROI_Subject*_Session*.mat, which is not yet denoised, or save each session's "
            "rows in a file of its own."
        )
    if "conditionweights" in content and sessions is None:
        notes.append(
            "CONN's file for a condition joins that condition's volumes from all sessions. "
            "The times are right only if the condition spans one whole session."
        )


def _count_regions(places: np.ndarray | None, n_names: int) -> int:
    """Covariates come last, and have NaN for a place."""
    if places is None or places.dtype != object or places.size != n_names:
        return n_names
    placed = [_is_numbers(place) and not np.isnan(place).all() for place in places.flat]
    return n_names - placed[::-1].index(True) if any(placed) else n_names
