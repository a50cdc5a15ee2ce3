"""Writing `maps/`: each regional effect on its regions' voxels or vertices."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.answers.effects import Effects
from single_fmri.files import atomic_path, read_output_table, write_pieces
from single_fmri.report.results import Results
from single_fmri.report.territory import Territory

FOLDER, INDEX = "maps", "maps/index.tsv"
_OUR_FILE = re.compile(r"maps/([\w-]+/)?[\w-]+_desc-(all|claimed)\.(nii\.gz|dscalar\.nii)")
_LONGEST_TERM = 60


class Map(NamedTuple):
    """`values` and `claimed` have a row for each region. `meaning` says what a value is."""

    stem: str
    table: str
    measure: str
    meaning: str
    values: np.ndarray
    claimed: np.ndarray


def regional_maps(results: Results) -> list[Map]:
    """Return each regional effect, and at rest the mean betweenness."""
    maps, names, seen = [], results.roi_names, Counter[str]()
    for each in filter(lambda effects: effects.is_regional, results.effects):
        stem, rows = _stem(each), each.rows.set_index("roi").reindex(names)
        seen[stem.casefold()] += 1  # Two terms may differ only in their signs, or their case.
        stem += f"-{count}" if (count := seen[stem.casefold()]) > 1 else ""
        column = "effect" if rows["effect"].notna().any() else "statistic"
        meaning = each.comparison if column == "effect" else f"{each.comparison}: test statistic"
        meaning += ", at each region's strongest moment" * bool(rows["time_s"].notna().any())
        values, claimed = rows[column].to_numpy(float), rows["claimed"].eq(True).to_numpy()
        maps.append(Map(stem, each.table, each.measure, meaning, values, claimed))
    if (table := results.tables.get(name := "mean_betweenness")) is not None:
        means = table.groupby("roi")["betweenness"].mean()[names].to_numpy()
        maps.append(Map(name, name, name, "mean over subjects", means, np.zeros(len(names), bool)))
    return maps


def _stem(effects: Effects) -> str:
    term = re.sub(r"\W+", "-", effects.term).strip("-")[:_LONGEST_TERM]
    parts = [effects.table, effects.measure * effects.table.startswith("course")]
    return "_".join(filter(None, [*parts, f"term-{term}" * bool(effects.term)]))


def map_files(results: Results, one: Map) -> dict[str, str]:
    """Return its files in the output folder: of `all` regions, and of any that are `claimed`."""
    if not isinstance(territory := results.territory, Territory):
        return {}
    kinds = ["all", *["claimed"] * bool(one.claimed.any())]
    return {x: f"{results.place(FOLDER)}/{one.stem}_desc-{x}{territory.ending}" for x in kinds}


def clear_maps(results: Results) -> None:
    """Remove the maps that the index lists, for all contrasts. A user's own files stay."""
    if isinstance(results.territory, InputError):  # The report is made elsewhere. They still hold.
        return
    for earlier in listed_maps(results.folder):
        earlier.unlink(missing_ok=True)
        with suppress(OSError):
            earlier.parent.rmdir()


def write_maps(results: Results) -> None:
    """Add a contrast's maps. The index is written first, so that it lacks none after a kill."""
    files = [
        (file, one, one.values if kind == "all" else np.where(one.claimed, one.values, 0))
        for one in regional_maps(results)
        for kind, file in map_files(results, one).items()
    ]
    if not (files and isinstance(territory := results.territory, Territory)):
        return
    rows = [(file, one.table, one.measure, one.meaning) for file, one, _ in files]
    earlier = [read_output_table(results.folder / INDEX)] if listed_maps(results.folder) else []
    index = pd.DataFrame(rows, columns=["file", "table", "measure", "meaning"])
    write_pieces(results.folder / INDEX, [*earlier, index])
    for file, one, values in files:
        with atomic_path(results.folder / file) as partial:
            partial.write_bytes(territory.file_of(values, f"{one.measure}: {one.meaning}"))


def listed_maps(folder: Path) -> list[Path]:
    """Return the files that `write_maps` last wrote, and then their index."""
    try:
        files = read_output_table(folder / INDEX)["file"].map(str)
    except (OSError, ValueError, KeyError):
        return []
    return [*(folder / file for file in files if _OUR_FILE.fullmatch(file)), folder / INDEX]
