"""Saying what a model's coefficient is. Beside an interaction, it holds in one place only."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_ALIAS = r"_\d\d_"
_PART = re.compile(rf"(?P<alias>{_ALIAS})(?:\[(?P<contrast>T\.)?(?P<level>.*)\])?", re.DOTALL)


class FactorWords(NamedTuple):
    """`origin` is where a factor's columns are zero: its reference category, or a number."""

    name: str
    origin: str


class _Column(NamedTuple):
    """By alias: the factors that change along a column, and the categories that it lies within."""

    changes: dict[str, str | None]
    within: dict[str, str]


class TermWords:
    """`columns` are formulaic's names, written with the aliases that are the keys of `factors`."""

    def __init__(self, columns: Sequence[str], factors: Mapping[str, FactorWords]) -> None:
        self._columns, self._factors = [_read(name) for name in columns], factors

    def meaning(self, numbers: Sequence[int]) -> str:
        """Describe the test of these columns, such as `the slope of age where arm is drug`."""
        column, whole = self._columns[numbers[0]], len(numbers) > 1
        places = {alias: self._factors[alias].origin for alias in self._held(column)}
        places = places if whole else column.within | places
        changes = [self._change(alias, level, whole) for alias, level in column.changes.items()]
        subject = changes[0] if changes else "the mean"
        if len(changes) > 1:
            subject = f"the interaction of {' with '.join(changes)}"
        if whole and column.within:
            names = " and ".join(self._factors[alias].name for alias in column.within)
            subject += f" within any {names}"
        where = " and ".join(f"{self._factors[alias].name} is {at}" for alias, at in places.items())
        return f"{subject} where {where}" if where else subject

    def _held(self, column: _Column) -> list[str]:
        """Return the factors at whose origin alone the coefficient holds."""
        own = column.changes.keys()
        wider = [changes for changes, within in self._columns if {*changes, *within} >= set(own)]
        return [
            alias
            for alias in self._factors
            if alias not in own | column.within.keys() and any(alias in each for each in wider)
        ]

    def _change(self, alias: str, level: str | None, whole: bool) -> str:
        name, origin = self._factors[alias]
        if level is None:
            return f"the slope of {name}"
        return f"any difference by {name}" if whole else f"{name} {level} against {origin}"


def _read(name: str) -> _Column:
    column = _Column({}, {})
    for part in filter(None, map(_PART.fullmatch, re.split(rf":(?={_ALIAS})", name))):
        if part["level"] is None or part["contrast"]:
            column.changes[part["alias"]] = part["level"]
        else:
            column.within[part["alias"]] = part["level"]
    return column
