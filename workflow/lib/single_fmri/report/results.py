"""Reading a study's output folder."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm.auto import tqdm

from single.conditions import CONDITION_NAMES, NEITHER
from single.errors import InputError
from single_fmri.answers import Answer, answer
from single_fmri.answers.brief import leading_claims
from single_fmri.answers.claims_table import claims_table, has_own_systems, placed_regions
from single_fmri.answers.effects import Effects, all_effects
from single_fmri.answers.modulator import Followed, followed
from single_fmri.families import hub_families
from single_fmri.files import StrPath, read_json, read_output_table
from single_fmri.model import Model
from single_fmri.networks import Networks, load
from single_fmri.report.fonts import lacking_fonts
from single_fmri.report.marks import standing
from single_fmri.report.style import MAX_ROWS
from single_fmri.report.territory import Territory, territory_of
from single_fmri.report.time_plots import VOLUME_COLUMNS
from single_fmri.report.views import View, positions_of, region_views
from single_fmri.run.paths import (
    DESCRIPTION_FILE,
    EXTRACTED_FILES,
    course_networks,
    group_file,
    run_file,
)
from single_fmri.settings import Config
from single_fmri.settings.contrasts import in_contrast, named_contrasts
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.caveats import NOTE
from single_fmri.steps.group.claims import compared_terms, is_timed, with_claims
from single_fmri.steps.group.side_words import Words
from single_fmri.table_names import (
    SCORES,
    course_table_names,
    dynamics_table_names,
    group_table_names,
)

# A folder from before the key `test.permutations` has none of these tables.
_CAME_WITH_PERMUTATIONS = ("overall", "overall_groups", "reliability")


class Results:
    """The group tables of a finished study, and its units' files on request."""

    def __init__(
        self, folder: StrPath, progress: bool | None = None, contrast: str | None = None
    ) -> None:
        """Of several contrasts, read the one named, or else the first."""
        self.folder = Path(folder)
        self._hide_progress = None if progress is None else not progress
        with _reading(self.folder / DESCRIPTION_FILE) as path:
            description = read_json(path)
            recorded = description["Config"]
            self.config = _with_later_keys(recorded)
            self.contrasts = named_contrasts(self.config)
            self.contrast = contrast or next(iter(self.contrasts))
            self.config["contrast"] = self.contrasts[self.contrast]
            self.versions: dict[str, str] = description["Versions"]
            self.simulated: bool = description["Simulated"]
            self._checksums = description.get("Checksums", {})
            absent = () if "permutations" in recorded["test"] else _CAME_WITH_PERMUTATIONS
        names = [name for name in group_table_names(self.config) if name not in (*absent, SCORES)]
        if not self._group_file("region_systems").is_file():  # Earlier releases did not write it.
            names = [name for name in names if name != "region_systems"]
        self.tables = {name: _table(self._group_file(name)) for name in names}
        self.has_fits = not self.config["course"]["only"]
        with _reading(self._group_file(listing := "tuning" if self.has_fits else "quality")):
            self.subject_of = self.tables[listing].set_index("name")["subject"].to_dict()
        self.units = list(self.subject_of)
        self.units_of: dict[str, list[str]] = {}
        for unit, subject in self.subject_of.items():
            self.units_of.setdefault(subject, []).append(unit)
        # A study has one course, which stands with its first contrast.
        self.course: Networks | None = None
        of_course = {}
        if self.config["course"]["align"] and self.contrast == next(iter(self.contrasts)):
            names = course_table_names(self.config)
            of_course = {name: _table(group_file(self.folder, name)) for name in names}
            self.course = load(course_networks(self.folder))
        self.roi_names, self.n_tested = list(self.course.roi_names if self.course else ()), 0
        if self.has_fits:
            with _reading(self._group_file("betweenness")):
                self.roi_names = self.tables["betweenness"]["roi"].tolist()
                self.n_tested = int(self.tables["betweenness"]["n"].iloc[0])
        if not self.model.has_contrast:  # These compare task effects, and there are none.
            unfilled = ("_groups", "_model")
            self.tables = {k: table for k, table in self.tables.items() if not k.endswith(unfilled)}
        self.tables |= of_course
        # A resting study of an earlier release was not followed over time.
        followed = group_file(self.folder, "dynamics").is_file()
        if followed and self.model.tests_dynamics:
            names = dynamics_table_names(self.config)
            self.tables |= {name: _table(group_file(self.folder, name)) for name in names}
        # Earlier releases did not write that column.
        self.tables = with_claims(self.tables, self.config["test"]["alpha"])

    @cached_property
    def answer(self) -> Answer:
        return answer(self.tables, self.config, self.course)

    @cached_property
    def effects(self) -> list[Effects]:
        return list(all_effects(self.tables, self.config, self.answer))

    @cached_property
    def claims(self) -> pd.DataFrame:
        alpha = self.config["test"]["alpha"]
        return claims_table(self.effects, self.tables, self.answer, self._placed, alpha)

    @cached_property
    def leading_claims(self) -> pd.DataFrame:
        return leading_claims(self.answer, self.claims)

    @cached_property
    def territory(self) -> Territory | str | InputError:
        """The regions' places, or why they have none, or why their atlas cannot be read now."""
        centres = positions_of(self.roi_names, self.regions)
        try:
            return territory_of(self.config, self.roi_names, centres, self._checksums)
        except InputError as error:
            return error

    @cached_property
    def modulator(self) -> Followed | None:
        return followed(self.tables)

    @cached_property
    def words(self) -> Words:
        """It calls task and baseline what they are in this contrast."""
        return self.answer.conditions.words

    @cached_property
    def labels(self) -> Words:
        """It does the same in figures and headings."""
        return self.answer.conditions.labels

    @cached_property
    def caveats(self) -> pd.DataFrame:
        """The warnings, and then the notes."""
        own = [self.tables[name] for name in ("warnings", "course_warnings") if name in self.tables]
        conditions = self.answer.conditions
        names = [*self.roi_names, *self.systems.values(), *conditions.task, *conditions.baseline]
        if boxes := lacking_fonts(names):
            own.append(pd.DataFrame([{"level": NOTE, "topic": "fonts", "message": boxes}]))
        return (
            pd.concat(own)
            .drop_duplicates()
            .sort_values("level", ascending=False, kind="stable", ignore_index=True)
        )

    @cached_property
    def regions(self) -> pd.DataFrame:
        """The first unit's regions; all units share their names and centres."""
        return self.run_table(self.units[0], "rois")

    @cached_property
    def views(self) -> list[View]:
        return region_views(self.roi_names, self.regions)

    @cached_property
    def systems(self) -> dict[str, str]:
        """The brain system of each region that has one."""
        return {str(roi): str(name) for roi, name in self._placed["system"].dropna().items()}

    @cached_property
    def _placed(self) -> pd.DataFrame:
        named = self.regions.reindex(columns=["network"])["network"]
        pairs = zip(self.roi_names, named, strict=True)
        atlas = {roi: str(system) for roi, system in pairs if pd.notna(system)}
        centres = positions_of(self.roi_names, self.regions)
        return placed_regions(self.roi_names, centres, atlas, self.tables)

    @property
    def has_own_systems(self) -> bool:
        return has_own_systems(self.tables)

    @property
    def is_whole_brain(self) -> bool:
        """Whether the regions are too many to name in a figure."""
        return len(self.roi_names) > MAX_ROWS

    @property
    def model(self) -> Model:
        return Model.of(self.config, has_contrast=self.n_tested > 0)

    @property
    def is_timed(self) -> bool:
        return is_timed(self.tables["betweenness"])

    def n_tested_volumes(self, unit: str) -> int:
        """Count the volumes that entered the unit's task and baseline means."""
        with _reading(self._path(unit, "betweenness")) as path:
            column = pd.read_csv(path, sep="\t", usecols=[VOLUME_COLUMNS.index("condition")])
        return int((column.iloc[:, 0] != CONDITION_NAMES[NEITHER]).sum())

    def leading_measure(self, ending: str) -> str:
        """Return the first measure of a hub with a claim in this comparison, or else a lead."""
        hubs = hub_families(self.tables, len(self.roi_names))
        compared = {name: self.tables[name + ending] for name in hubs}
        compared = {name: compared_terms(x) if "term" in x else x for name, x in compared.items()}
        return max(hubs, key=lambda name: standing(compared[name]).max(initial=0))

    def paired_scores(self, measure: str) -> pd.DataFrame | None:
        """Return a measure's scores in the form of the table `subjects`, if they were stored."""
        if not (path := self._group_file(SCORES)).is_file():
            return None
        own = _table(path).query("measure == @measure")
        runs = own.loc[own.index.repeat(own["n_runs"])]  # The test weighs runs alike.
        means = runs.pivot_table("value", ["participant_id", "roi"], "condition", sort=False)
        return means.add_prefix("mean_").reset_index()

    def table_file(self, name: str) -> str | None:
        """Return where a table lies in the output folder, if the study has it."""
        files = (f"{folder}/{name}.tsv" for folder in (self.place("group"), "group"))
        return next((file for file in files if (self.folder / file).is_file()), None)

    def progress(self, items: Iterable[Any], description: str) -> Iterable[Any]:
        return tqdm(items, desc=description, disable=self._hide_progress, leave=False)

    def networks(self, unit: str) -> Networks:
        return load(self._path(unit, "networks"), lazy=True)

    def run_table(self, unit: str, kind: str) -> pd.DataFrame:
        with _reading(self._path(unit, kind)) as path:
            table = read_output_table(path)
            if kind == "betweenness":  # pandas renames a region that is called `time`.
                table.columns = pd.Index([*VOLUME_COLUMNS, *self.roi_names])
        return table

    def run_tables(self, units: Iterable[str], kind: str) -> dict[str, pd.DataFrame]:
        return {
            unit: self.run_table(unit, kind) for unit in self.progress(units, f"Reading {kind}")
        }

    def place(self, folder: str) -> str:
        """Return where this contrast's files lie within `group` or `figures`."""
        return f"{folder}/{self.contrast}" if self.contrast else folder

    def runs_in(self, unit: str) -> list[str]:
        """Return the runs that a unit was made of."""
        return self._runs[unit].split() if unit in self._runs else [unit]

    @cached_property
    def _runs(self) -> dict[str, str]:
        quality = self.tables["quality"]
        return dict(zip(quality["name"], quality["runs"], strict=True)) if "runs" in quality else {}

    def _group_file(self, name: str) -> Path:
        return group_file(self.folder, in_contrast(self.contrast, name))

    def _path(self, unit: str, kind: str) -> Path:
        if kind in EXTRACTED_FILES:
            return run_file(self.folder, self.subject_of[unit], self.runs_in(unit)[0], kind)
        return run_file(self.folder, self.subject_of[unit], unit, kind)


def _with_later_keys(recorded: dict[str, Any]) -> Config:
    """Give the keys that an earlier release did not have their defaults."""
    config: Any = resolve_config({"preset": recorded["preset"]})
    for key, value in recorded.items():
        config[key] = config[key] | value if isinstance(config.get(key), dict) else value
    return config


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
