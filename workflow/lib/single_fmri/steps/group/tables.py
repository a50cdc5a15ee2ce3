"""From the units' summaries to the tables in `group/`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from single_fmri.cohort.relatives import Related, kin_of
from single_fmri.settings.analysis import GroupSettings, GroupTest
from single_fmri.settings.choices import as_text, newer_preset_notes
from single_fmri.steps.group.caveats import NOTE, WARNING, Caveat, caveats, input_caveats
from single_fmri.steps.group.claims import with_claims
from single_fmri.steps.group.comparisons import contrast_tables
from single_fmri.steps.group.confounding import confounding_warnings, levelling_notes
from single_fmri.steps.group.formula import Covariates
from single_fmri.steps.group.global_signal import global_signal_caveats
from single_fmri.steps.group.levelling import Levelling
from single_fmri.steps.group.modulator import modulator_caveats, modulator_of, with_slopes
from single_fmri.steps.group.predictors import Predictors
from single_fmri.steps.group.rank_tests import contrast_test
from single_fmri.steps.group.scores import scores_table
from single_fmri.steps.group.side_words import side_words
from single_fmri.steps.group.stimulus import stimulus_warnings
from single_fmri.steps.group.systems import Systems
from single_fmri.steps.group.timing import with_timing
from single_fmri.steps.group.tuning import tuning_row
from single_fmri.steps.run.measure import UnitSummary, subject_means
from single_fmri.steps.run.prepared import ReadPrepared, UnitRecord
from single_fmri.table_names import SCORES

_EXCLUDED_COLUMNS = ["subject", "session", "run", "name", "reason"]
# They come last, so that the released columns keep their places.
_LATER_COLUMNS = ("n_events", "task_types", "variation_removed")


def group_tables(
    summaries: Iterable[UnitSummary],
    read_prepared: ReadPrepared,
    excluded: Iterable[Mapping[str, Any]],
    config: GroupSettings,
    groups: Mapping[str, str] | None = None,
    systems: Mapping[str, str] | None = None,
    covariates: Covariates | None = None,
    notes: Iterable[str] = (),
    related: Related | None = None,
) -> dict[str, pd.DataFrame]:
    """Return the tables that `group_table_names` lists.

    `excluded` has a record for each unit left out; `groups` maps subjects to their group, and
    `systems` regions to the atlas's systems. `covariates` are for `test.model`, and `notes` are
    what reading the cohort noticed.
    """
    units = sorted(summaries, key=lambda unit: (unit.identity["subject"], unit.identity["name"]))
    roi_names, in_use = units[0].roi_names, Systems.of(units, systems or {}, config)
    units = [in_use.measured(unit, config) for unit in units]
    tested = [unit for unit in units if unit.means]
    compared = tested or units
    predictors = Predictors(compared, config["test"], groups or {}, covariates or {}, related or {})
    levelling = Levelling.of(predictors, config["test"]["levelling"])
    # Resting units are levelled where they are compared, in `dynamics_tables`.
    levelled = [
        in_use.measured(refitted.summary, config)
        if unit.means and (refitted := levelling.refit(unit, read_prepared, config))
        else unit
        for unit in compared
    ]
    tables = contrast_tables(predictors, levelled, in_use, config)
    if config["stimulus"] == "shared" or any("shared_rating" in x.quality for x in tested):
        tables |= with_timing(tables, predictors, read_prepared, in_use, config)
    if modulator := modulator_of(predictors):
        tables |= with_slopes(tables, predictors)
    tables["subjects"] = _subjects_table(units, roi_names)
    tables[SCORES] = scores_table(units, in_use, config["test"])
    tables["sensitivity"] = _sensitivity_table(units, roi_names, config["test"], related or {})
    tables["tuning"] = pd.DataFrame(map(tuning_row, units))
    tables["quality"] = _quality_table(units)
    said = [
        *((WARNING, "sample", message) for message in predictors.warnings),
        *((WARNING, *each) for each in confounding_warnings(predictors, config["test"])),
        *(
            (WARNING, "stimulus", x)
            for x in stimulus_warnings(tested, tables, read_prepared, config)
        ),
        *(modulator_caveats(predictors) if modulator else ()),
        *global_signal_caveats(tables, predictors, config["test"]),
        *((NOTE, "systems", message) for message in in_use.notes(config)),
        *caveats(units, tables, config),
        *((NOTE, "levelling", message) for message in levelling_notes(predictors, levelling)),
    ]
    said = [(level, topic, side_words(modulator)(message)) for level, topic, message in said]
    tables = with_claims(tables, config["test"]["alpha"])
    return tables | record_tables(units, excluded, config, notes, said)


def record_tables(
    units: Sequence[UnitRecord],
    excluded: Iterable[Mapping[str, Any]],
    config: GroupSettings,
    notes: Iterable[str],
    caveats: Iterable[Caveat] = (),
) -> dict[str, pd.DataFrame]:
    """Return the tables that every study has, even one with a course alone."""
    left_out = pd.DataFrame(list(excluded), columns=_EXCLUDED_COLUMNS).replace("", None)
    count = [f"{len(left_out)} excluded: see group/excluded.tsv."] if len(left_out) else []
    said = [
        *((NOTE, "exclusion", message) for message in count),
        *caveats,
        *input_caveats(units, notes),
        *((NOTE, "preset", message) for message in newer_preset_notes(config["preset"])),
    ]
    said.sort(key=lambda caveat: caveat[0] != WARNING)
    tables = {"quality": _quality_table(units), "excluded": left_out}
    tables["warnings"] = pd.DataFrame(said, columns=["level", "topic", "message"])
    if config["choices"]:
        choices = [{**choice, "value": as_text(choice["value"])} for choice in config["choices"]]
        tables["choices"] = pd.DataFrame(choices, columns=["key", "value", "reason"])
    return tables


def _quality_table(units: Sequence[UnitRecord]) -> pd.DataFrame:
    table = pd.DataFrame(
        {key: value or None for key, value in unit.identity.items()}
        | unit.quality
        | {"warnings": " ".join(unit.warnings) or None}
        for unit in units
    )
    return table[sorted(table, key=_LATER_COLUMNS.__contains__)]


def _subjects_table(units: Sequence[UnitSummary], roi_names: list[str]) -> pd.DataFrame:
    means = subject_means((unit, unit.means.get("betweenness")) for unit in units)
    rows = [
        (subject, *row)
        for subject, (task, baseline) in means.items()
        for row in zip(roi_names, task, baseline, strict=True)
    ]
    return pd.DataFrame(rows, columns=["subject", "roi", "mean_task", "mean_baseline"])


def _sensitivity_table(
    units: Sequence[UnitSummary], roi_names: list[str], test: GroupTest, related: Related
) -> pd.DataFrame:
    """Repeat the betweenness test with every unit at the same cell, for each cell."""
    parts = []
    for index, result in enumerate(units[0].cells):
        means = subject_means((unit, unit.cells[index].betweenness) for unit in units)
        cell = {"lambda1": result.cell.lambda1, "lambda2": result.cell.lambda2, "roi": roi_names}
        kin = kin_of(list(means), related)
        parts.append(contrast_test(cell, np.array(list(means.values())), test, kin).table)
    return pd.concat(parts, ignore_index=True)
