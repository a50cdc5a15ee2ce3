"""Finding the regions' file that lies beside a cohort, for `single init`."""

import re
from collections.abc import Sequence
from pathlib import Path

from single.errors import InputError
from single_fmri.cohort.bids import TABLE_ENDINGS
from single_fmri.cohort.runs import RunFiles
from single_fmri.inputs.images import is_image
from single_fmri.inputs.regions import region_key
from single_fmri.inputs.sources import SourceReader
from single_fmri.settings import Config

_TABLE_NAMES = re.compile(r"region|roi|atlas|parcel|label|node|dseg", re.IGNORECASE)
_MOST_TRIED = 20


def fitting_region_files(folder: Path, runs: Sequence[RunFiles], config: Config) -> list[Path]:
    """Return the files near `folder` that can serve as `rois` for the first run."""
    first, own = runs[0], {file for run in runs for file in (run.data, run.mask)}
    atlas = re.search(r"_(?:seg|atlas)-([^_]+)", Path(first.data).name)
    nearby = sorted(folder.glob("*"))
    if atlas:  # XCP-D keeps the tables of all its atlases.
        nearby += sorted(folder.glob(f"atlases/*/*atlas-{atlas[1]}_*dseg.tsv"))
        nearby += sorted(folder.glob(f"sourcedata/atlases/*/*atlas-{atlas[1]}_*dseg.tsv"))
    holds_series = not is_image(first.data) or first.data.lower().endswith(".ptseries.nii")
    candidates = [
        file
        for file in nearby
        if file.is_file()
        and str(file) not in own
        and (_is_region_table(file) if holds_series else is_image(str(file)))
    ]
    return [file for file in candidates[:_MOST_TRIED] if _fits(file, first, config)]


def _is_region_table(file: Path) -> bool:
    return file.name.lower().endswith(TABLE_ENDINGS) and bool(_TABLE_NAMES.search(file.name))


def _fits(file: Path, run: RunFiles, config: Config) -> bool:
    tried = config.copy()
    tried["rois"] = str(file)
    try:
        reader = SourceReader(tried, config["limits"])
        source = reader.open(run.data, run.mask, None, [])
    except InputError:
        return False
    return set(map(region_key, source.names)) <= set(map(region_key, reader.regions.names))
