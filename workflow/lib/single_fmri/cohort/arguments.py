"""The runs that the arguments of `analyze` describe. Whatever has labels is matched by them."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.cohort.covariates import SubjectTable, labels_by_subject, of_runs
from single_fmri.cohort.labels import Exclusions, tidy_label, without_padding
from single_fmri.cohort.participants import ID_COLUMNS
from single_fmri.cohort.runs import RunName
from single_fmri.inputs.event_tables import ONSET
from single_fmri.inputs.long_tables import refuse_long_table
from single_fmri.inputs.ratings import TIME
from single_fmri.tables.frames import frame_table
from single_fmri.tables.table import name_key
from single_fmri.tables.text_files import listed

_ENTITIES = re.compile(r"(?:ses-([^_]+)_?)?(?:task-([^_]+)_?)?(?:(?<=_)run-(.+))?", re.IGNORECASE)


@dataclass(frozen=True)
class RunArguments(RunName):
    """One run's share of each argument, unchecked."""

    series: Any
    events: Any
    tr: Any
    confounds: Any
    start_time: Any
    ratings: Any = None


@dataclass(frozen=True)
class Roster:
    """The subjects of a study, or the runs of a subject. Those of a list are `numbered` by us."""

    labels: list[str]
    unit: str
    numbered: bool

    @classmethod
    def of_subjects(cls, series: Any) -> "Roster":
        if not isinstance(series, Mapping | pd.Series | list | tuple) or not len(series):
            raise InputError(
                "series must be a list or a dict with one table for each subject."
                + _way_to_split(series)
            )
        return cls._of(series, "subject", digits=max(2, len(str(len(series)))))

    @classmethod
    def of_runs(cls, series: Any) -> "Roster":
        if isinstance(series, Mapping | list | tuple):
            return cls._of(series, "run", digits=1)
        return cls([""], "run", numbered=True)

    @classmethod
    def _of(cls, series: Any, unit: str, digits: int) -> "Roster":
        if isinstance(series, Mapping | pd.Series):
            return cls(_labels("series", series, unit), unit, numbered=False)
        return cls([f"{k:0{digits}d}" for k in range(1, len(series) + 1)], unit, numbered=True)

    def spread(
        self, argument: str, value: Any, notes: list[str], spare: Collection[str] = ()
    ) -> list[Any]:
        """Return one item of `value` for each label; a single item serves all.

        The `spare` labels need no entry in a labelled `value`, and then get None.
        """
        if argument == "ratings" and _is_bare_series(value):
            raise InputError("ratings must be a table, with `time` in seconds beside each rating.")
        if isinstance(value, Mapping | pd.Series) and not _is_timed_table(value):
            return self._by_label(argument, value, notes, spare)
        if isinstance(value, list | tuple) or np.ndim(value) == 1:
            return self._by_position(argument, list(value))
        if argument == "confounds" and value is not None and len(self.labels) > 1:
            raise InputError(
                f"confounds must hold one table for each {self.unit}, not one for all."
            )
        return [value] * len(self.labels)

    def _by_position(self, argument: str, items: list[Any]) -> list[Any]:
        if len(items) != len(self.labels):
            raise InputError(
                f"{argument} has {len(items)} entries for {len(self.labels)} {self.unit}s."
            )
        return items

    def _by_label(
        self, argument: str, value: Any, notes: list[str], spare: Collection[str]
    ) -> list[Any]:
        items = [item for _, item in value.items()]
        # A column cut from a table has the table's row numbers, which label no one.
        has_row_numbers = isinstance(value, pd.Series) and (
            value.index.name is None and pd.api.types.is_integer_dtype(value.index)
        )
        given = _labels(argument, value, self.unit, may_repeat=True)
        places = [self._places(label, given) for label in self.labels]
        missing = [label for label, own in zip(self.labels, places, strict=True) if not own]
        is_unrelated = has_row_numbers or self.numbered or len(missing) == len(self.labels)
        fits_in_order = isinstance(value, pd.Series) and len(items) == len(self.labels)
        if not (missing and is_unrelated and fits_in_order):
            if needed := [label for label in missing if label not in spare]:
                raise InputError(
                    f"{argument} has no entry for {self.unit} {needed[0] or '(unnamed)'}, "
                    f"only for {listed(given)}."
                )
            return self._matched(argument, items, places, notes)
        if not (has_row_numbers and value.index.is_monotonic_increasing):
            notes.append(
                f"{argument} is taken in order, since its index ({listed(given, 3)}) does not "
                f"name the {self.unit}s ({listed(self.labels, 3)})."
            )
        return items

    def _places(self, label: str, given: list[str]) -> list[int]:
        """Find a label as it is written, or else as a spreadsheet would leave it."""
        if label in given:
            return [k for k, other in enumerate(given) if other == label]
        own = self._loose(label)
        if sum(self._loose(other) == own for other in self.labels) > 1:
            return []
        return [k for k, other in enumerate(given) if self._loose(other) == own]

    def _loose(self, label: str) -> str:
        return without_padding(tidy_label(label, self.unit[:3]) or label)

    def _matched(
        self, argument: str, items: list[Any], places: list[list[int]], notes: list[str]
    ) -> list[Any]:
        for label, own in zip(self.labels, places, strict=True):
            if not all(np.isscalar(items[k]) and items[k] == items[own[0]] for k in own[1:]):
                raise InputError(f"{argument} has several entries for {self.unit} {label}.")
        order = [own[0] for own in places if own]
        if self.numbered and order != sorted(order):
            notes.append(
                f"{argument} is matched by its labels, not its order: the {self.unit}s of a list "
                f"are {listed(self.labels, 3)}. If they are not, give series as a dict."
            )
        return [items[own[0]] if own else None for own in places]


def _way_to_split(series: Any) -> str:
    if isinstance(series, pd.DataFrame):
        refuse_long_table(frame_table(series, "series"))
        return " To split one table by its subjects, pass `dict(list(table.groupby(column)))`."
    if isinstance(series, np.ndarray) and series.ndim == 3:
        return (
            f" This is an array of shape {series.shape}. If its first axis is the subjects, split "
            "it by passing `list(series)`."
        )
    return ""


def given_runs(
    subjects: Roster, series: Any, others: Mapping[str, Any], notes: list[str]
) -> Iterator[RunArguments]:
    """Yield each run. `others` are the further fields of `RunArguments`, as `analyze` got them."""
    by_subject = {name: subjects.spread(name, value, notes) for name, value in others.items()}
    own = list(series) if isinstance(series, pd.Series) else _items(series)
    for index, (subject, tables) in enumerate(zip(subjects.labels, own, strict=True)):
        runs = Roster.of_runs(tables)
        if not runs.labels:
            raise InputError(f"series holds no run for sub-{subject}.")
        try:
            by_run = {name: runs.spread(name, by_subject[name][index], notes) for name in others}
        except InputError as error:
            raise InputError(f"sub-{subject}: {error}") from None
        for place, (label, table) in enumerate(zip(runs.labels, _items(tables), strict=True)):
            shares = {name: items[place] for name, items in by_run.items()}
            yield RunArguments(**_run_name(subject, label).name_fields(), series=table, **shares)


def listed_under_exclude(runs: Sequence[RunName], entries: Collection[str]) -> set[str]:
    """Return the names of the runs that the entries of `exclude` stand for."""
    # A dict's keys need not be BIDS labels, so an entry that is one of them is taken as it is.
    own = {run.name: {run.name, run.subject, f"sub-{run.subject}"} for run in runs}
    exact = {name for name, forms in own.items() if not forms.isdisjoint(entries)}
    known = {form for forms in own.values() for form in forms}
    patterns = Exclusions(entry for entry in entries if entry not in known)
    matched = {
        run.name
        for run in runs
        if patterns.match(
            {"sub": tidy_label(run.subject, "sub") or run.subject}
            | {"ses": run.session, "run": run.run}
        )
    }
    if problems := patterns.problems():
        raise InputError("\n".join(problems))
    return exact | matched


def given_groups(
    subjects: Roster, groups: Any, column: str, runs: Sequence[RunName], notes: list[str]
) -> dict[str, str]:
    """Return the group of each run's subject. A table of participants has them in `column`."""
    spare = set(subjects.labels) - {run.subject for run in runs}
    if not isinstance(groups, pd.DataFrame):
        labels = subjects.spread("groups", groups, notes, spare)
        named = zip(subjects.labels, labels, strict=True)
        return {
            subject: str(label).strip()
            for subject, label in named
            if subject not in spare and not pd.isna(label) and str(label).strip() not in ("", "n/a")
        }
    given = given_table(subjects, groups, "groups", notes, spare)
    given.table.require(column)
    return labels_by_subject(column, of_runs(given.cells(column), runs), notes)


def given_table(
    subjects: Roster, frame: Any, argument: str, notes: list[str], spare: Collection[str]
) -> SubjectTable:
    """Find whose each row of a table of participants is. The `spare` subjects need none."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{argument} must be a DataFrame with a row for each subject.")
    table = frame_table(frame, argument)
    named = table.find(*ID_COLUMNS)
    index = frame.index if named is None else pd.Index(table.text(named), name="subject")
    # Rows that share a subject's label are that subject's sessions. Row numbers may repeat too.
    is_numbered = index.name is None and pd.api.types.is_integer_dtype(index)
    keys = [str(key) for key in (range(len(index)) if is_numbered else index)]
    own = subjects.spread(argument, pd.Series(keys, index, object), notes, spare)
    owners = dict(zip(own, subjects.labels, strict=True))
    return SubjectTable(table, [owners.get(key, "") for key in keys])


def _items(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.values())
    return list(value) if isinstance(value, list | tuple) else [value]


def _labels(argument: str, value: Any, unit: str, may_repeat: bool = False) -> list[str]:
    prefix = "sub-" if unit == "subject" else "run-"
    labels = [str(key).removeprefix(prefix) for key, _ in value.items()]
    repeated = [label for label, count in Counter(labels).items() if count > 1]
    if repeated and not may_repeat:
        raise InputError(f"{argument} has several entries for {unit} {repeated[0]}.")
    return labels


def _is_timed_table(value: Any) -> bool:
    """Whether a dict holds the columns of events or of ratings, and not subjects or runs."""
    return isinstance(value, Mapping) and any(name_key(str(k)) in (*ONSET, *TIME) for k in value)


def _is_bare_series(value: Any) -> bool:
    if isinstance(value, pd.Series | np.ndarray):
        return pd.api.types.is_numeric_dtype(value)
    return isinstance(value, list | tuple) and any(map(np.isscalar, value))


def _run_name(subject: str, label: str) -> RunName:
    parts = _ENTITIES.fullmatch(label)
    session, task, run = parts.groups("") if parts else ("", "", label)
    entities = {"ses": session, "task": task, "run": run}
    name = "_".join([f"sub-{subject}", *(f"{k}-{text}" for k, text in entities.items() if text)])
    return RunName(name, subject, session, run)
