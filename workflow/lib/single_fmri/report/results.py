"""Reading a study's output folder."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm.auto import tqdm

from single.errors import InputError
from single_fmri.files import StrPath, read_json, read_output_table
from single_fmri.networks import Networks, load
from single_fmri.report.time_plots import VOLUME_COLUMNS
from single_fmri.report.views import View, region_views
from single_fmri.run.paths import DESCRIPTION_FILE, group_file, run_file
from single_fmri.settings import Config
from single_fmri.steps.outline import group_table_names


class Results:
    """The group tables of a finished study, and its runs' files on request."""

    def __init__(self, folder: StrPath, progress: bool | None = None) -> None:
        self.folder = Path(folder)
        self._hide_progress = None if progress is None else not progress
        with _reading(self.folder / DESCRIPTION_FILE) as path:
            description = read_json(path)
            self.config: Config = description["Config"]
            self.versions: dict[str, str] = description["Versions"]
            self.simulated: bool = description["Simulated"]
        self.tables = {
            name: _table(group_file(self.folder, name)) for name in group_table_names(self.config)
        }
        with _reading(group_file(self.folder, "tuning")):
            self.subject_of = self.tables["tuning"].set_index("name")["subject"].to_dict()
        self.runs = list(self.subject_of)
        self.runs_of: dict[str, list[str]] = {}
        for run, subject in self.subject_of.items():
            self.runs_of.setdefault(subject, []).append(run)
        with _reading(group_file(self.folder, "betweenness")):
            self.roi_names: list[str] = self.tables["betweenness"]["roi"].tolist()
            self.n_tested = int(self.tables["betweenness"]["n"].iloc[0])

    @cached_property
    def regions(self) -> pd.DataFrame:
        """The first run's regions; all runs share their names and centres."""
        return self.run_table(self.runs[0], "rois")

    @cached_property
    def views(self) -> list[View]:
        return region_views(self.roi_names, self.regions)

    def progress(self, items: Iterable[Any], description: str) -> Iterable[Any]:
        return tqdm(items, desc=description, disable=self._hide_progress, leave=False)

    def networks(self, run: str) -> Networks:
        return load(self._path(run, "networks"))

    def run_table(self, run: str, kind: str) -> pd.DataFrame:
        with _reading(self._path(run, kind)) as path:
            table = read_output_table(path)
            if kind == "betweenness":  # pandas renames a region that is called `time`.
                table.columns = pd.Index([*VOLUME_COLUMNS, *self.roi_names])
        return table

    def run_tables(self, runs: Iterable[str], kind: str) -> dict[str, pd.DataFrame]:
        return {run: self.run_table(run, kind) for run in self.progress(runs, f"Reading {kind}")}

    def _path(self, run: str, kind: str) -> Path:
        return run_file(self.folder, self.subject_of[run], run, kind)


def _table(path: Path) -> pd.DataFrame:
    with _reading(path):
        return read_output_table(path)


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. A report needs the output folder of a finished study."
        ) from None
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: damaged, or not written by single-fmri ({error!r}).") from None
