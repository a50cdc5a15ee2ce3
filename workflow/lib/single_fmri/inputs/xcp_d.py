"""What XCP-D's tables and sidecars say that it did to a run."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from single.errors import InputError
from single_fmri.cohort.bids import IDENTITY, is_present, parse_entities, sidecar_of
from single_fmri.cohort.runs import RunFiles
from single_fmri.inputs.sidecars import Metadata, finite_number
from single_fmri.settings.inputs import Tables
from single_fmri.tables.table import Table, read_table
from single_fmri.tables.text_files import read_sidecar

_HASH = re.compile(r"_hash-[A-Za-z0-9+]+$")
# `denoising` adds the stretches that `--censor-between` removes; older versions lack it.
_CENSORED_COLUMNS = ("denoising", "framewise_displacement")
_DUMMY_COLUMNS = ("num_dummy_volumes", "nVolsRemoved")


@dataclass(frozen=True)
class VolumeCounts:
    """How many volumes XCP-D removed, by its QC table. None where that does not say."""

    dummy: int | None = None
    censored: int | None = None


def without_hashes(table: Table) -> Table:
    """XCP-D's multiverse layout ends each column's name with a hash of the settings."""
    if not table.header or not _HASH.search(table.header[-1]):
        return table
    return replace(table, header=[_HASH.sub("", name) for name in table.header])


def read_outliers(path: str, options: Tables) -> np.ndarray:
    """Mark the volumes that XCP-D censored."""
    table = without_hashes(read_table(path, options))
    column = table.find(*_CENSORED_COLUMNS) or 0
    flags = table.numbers([column])[:, 0]
    if len(odd := np.flatnonzero(~np.isin(flags, (0, 1)))):
        raise InputError(f"{table.where(odd[0], column)}: expected 0 or 1, as XCP-D writes.")
    return flags == 1


def read_volume_counts(path: str | None, options: Tables, notes: list[str]) -> VolumeCounts:
    """Read a QC table. A study can do without, so one that cannot be read is only a warning."""
    if path is None:
        return VolumeCounts()
    try:
        table = without_hashes(read_table(path, options, ("mean_fd", "sub", *_DUMMY_COLUMNS)))
        if len(table.rows) != 1:
            raise InputError(f"{path}: expected one row, but found {len(table.rows)}.")
        return VolumeCounts(_count(table, *_DUMMY_COLUMNS), _count(table, "num_censored_volumes"))
    except InputError as error:
        notes.append(f"XCP-D's QC table is not used. {error}")
        return VolumeCounts()


def _count(table: Table, *spellings: str) -> int | None:
    column = table.find(*spellings)
    if column is None:
        return None
    count = float(table.numbers([column])[0, 0])
    if count < 0 or not count.is_integer():
        raise InputError(f"{table.where(0, column)}: expected a number of volumes.")
    return int(count)


def wrote_sidecars(metadata: Metadata) -> bool:
    """Know XCP-D's files even when they were copied out of their dataset."""
    return metadata.get("NuisanceParameters") is not None


def check_history(
    files: RunFiles, metadata: Metadata, counts: VolumeCounts, notes: list[str]
) -> None:
    """Say what XCP-D did, and refuse a run whose volumes cannot be put at their true times."""
    sources = [source for path in files.sidecars for source in _sources(path)]
    censoring = counts.censored or any(source.endswith("_outliers.tsv") for source in sources)
    if files.outliers is None and censoring:
        raise InputError(
            f"no {files.name}_outliers.tsv, which says which volumes XCP-D censored. "
            "Add it, or list the run under `exclude`."
        )
    if _joins_runs(files, sources):
        joined = "XCP-D joined several runs end to end here"
        if files.events or files.ratings:
            raise InputError(f"{files.data}: {joined}, so events cannot be timed. Add the runs.")
        notes.append(f"{joined}, and networks are smoothed across the seams.")

    strategy = metadata.get("NuisanceParameters")
    if strategy == "none":
        notes.append(
            "XCP-D regressed out no confound, and none can be once it has filtered the series. "
            "To have them regressed out, point `cohort` at the fMRIPrep folder."
        )
    elif strategy is None and not _has_design(files, sources):
        notes.append(
            "nothing shows that XCP-D regressed out any confound: it writes a _design.tsv when it "
            "does, and none is here. None can be regressed out now. If it ran with "
            "`--nuisance-regressors none`, point `cohort` at the fMRIPrep folder."
        )
    else:
        named = f" ({strategy})" if isinstance(strategy, str) else ""
        notes.append(f"XCP-D has denoised these series{named}; no confound is regressed out again.")
    if files.outliers is None:
        notes.append("XCP-D censored nothing, since it wrote no _outliers.tsv.")
    elif threshold := _threshold_mm(files.outliers):
        notes.append(f"XCP-D censored the volumes that moved over {threshold:g} mm.")


def _has_design(files: RunFiles, sources: list[str]) -> bool:
    """Since 0.10 only this table of regressors tells a denoised run from a merely filtered one."""
    folder, own = Path(files.data).parent, parse_entities(Path(files.data).name)[0].items()
    beside = (parse_entities(path.name)[0] for path in folder.glob("*_design.tsv"))
    return any(source.endswith("_design.tsv") for source in sources) or any(
        {pair for pair in each.items() if pair[0] in IDENTITY} <= own for each in beside
    )


def _sources(sidecar: str) -> list[str]:
    sources = read_sidecar(sidecar).get("Sources")
    return [str(source) for source in sources] if isinstance(sources, list) else []


def _joins_runs(files: RunFiles, sources: list[str]) -> bool:
    runs = {tuple(re.findall(r"_(?:run|dir)-[^_/]+", source)) for source in sources} - {()}
    return len(runs) > 1 and not re.search("_(run|dir)-", files.data.rpartition("/")[2])


def _threshold_mm(outliers: str) -> float | None:
    sidecar = sidecar_of(outliers)
    if not is_present(sidecar):
        return None
    try:
        return finite_number(read_sidecar(sidecar).get("Threshold"))
    except InputError:
        return None  # Only a remark hangs on it.
