"""A model's columns as amounts or as categories, and the doubts that their values raise."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from single.errors import InputError
from single_fmri.steps.group.formula_text import Factor
from single_fmri.tables.text_files import listed

_AMOUNT = r"\W*\d"  # Such as 21y, 45% or (2.5).
_MOST_CODES = 5
_LABEL_NAME = re.compile(r"(?<![a-z])(site|scanner|cent(er|re)|group|arm|batch|id|code)s?$")
# What people type for a missing value. No measurement is likely to end on the first kind.
_SURE_CODE = re.compile(r"-?9{3,}|-([678])\1{2,}")
_LIKELY_CODE = re.compile(r"0|-\d|-?([6-9])\1+|-?9{2,}\d")
# How many times the range of the others a value must lie from them, to be doubted whatever it is.
_FAR = 10
_FEWEST_FOR_RANGE = 5


def factor_values(factor: Factor, cells: pd.Series, warnings: list[str]) -> pd.Series:
    """Return a factor's values, as numbers or as categories. `cells` are indexed by subject."""
    column, is_text = factor.column, cells.map(lambda cell: isinstance(cell, str)).astype(bool)
    is_plain = factor == Factor(None, column)
    if cells.nunique() < 2:
        raise InputError(f"`test.model`: every subject has the same `{column}`, {cells.iloc[0]}.")
    if factor.function == "C" or (is_text.all() and is_plain):
        if is_plain and cells.nunique() > 2 and cells.str.match(_AMOUNT).all():
            warnings.append(
                f"`test.model` takes `{column}` as {cells.nunique()} categories, since a value "
                f"such as `{cells.iloc[0]}` is text. For a slope, write plain numbers; if they are "
                f"categories, write C({column})."
            )
        categories = _categories(column, cells)
        warnings += _doubtful_levels(column, categories)
        return categories
    if is_text.any():
        subject = is_text.idxmax()
        raise InputError(
            f"`test.model`: `{column}` of sub-{subject} is `{cells[subject]}`, where a number is "
            f"needed. Mend it, or write C({column}) if the values are categories."
        )
    numbers = cells.astype(float)
    if not np.isfinite(numbers).all() or (factor.function == "log" and numbers.min() <= 0):
        subject = (~np.isfinite(numbers) | (numbers <= 0)).idxmax()
        raise InputError(f"`test.model`: {factor} is not finite for sub-{subject}.")
    warnings += _stray_values(factor, numbers)
    if is_plain and _look_like_labels(column, numbers):
        warnings.append(
            f"`test.model` takes `{column}` as an amount, with one slope. If "
            f"{listed(f'{code:g}' for code in sorted(set(numbers)))} name groups, "
            f"write C({column})."
        )
    centred = numbers - numbers.mean()
    forms = {"center": centred, "scale": centred / numbers.std(), None: numbers}
    return (np.log(numbers) if factor.function == "log" else forms[factor.function]) ** factor.power


def is_categorical(values: pd.Series) -> bool:
    return isinstance(values.dtype, pd.CategoricalDtype)


def factor_line(factor: Factor, cells: pd.Series, values: pd.Series) -> str:
    """Say how a factor was read."""
    if not is_categorical(values):
        return f"{factor}: an amount; {factor.column} runs from {cells.min():g} to {cells.max():g}"
    counts = listed((f"{level} ({n})" for level, n in values.value_counts(sort=False).items()), 20)
    return f"{factor}: categories {counts}; the reference is {values.cat.categories[0]}"


def subjects_named(subjects: Iterable[str]) -> str:
    return ", ".join(f"sub-{subject}" for subject in subjects)


def _look_like_labels(column: str, numbers: pd.Series) -> bool:
    named = _LABEL_NAME.search(re.sub("(?<=[a-z])(?=[A-Z])", "_", column).lower())
    most = len(numbers) if named else min(_MOST_CODES, len(numbers) / 3)
    return 2 < numbers.nunique() <= most and bool((numbers % 1 == 0).all())


def _stray_values(factor: Factor, numbers: pd.Series) -> Iterator[str]:
    """Look for codes of missing values, and for slips such as a year of birth among ages."""
    written = numbers.map("{:.15g}".format)
    is_code = written.str.fullmatch(_LIKELY_CODE)
    extremes = () if factor.function == "log" else (numbers.min(), numbers.max())
    for value in sorted({*numbers[is_code], *extremes}):
        own, text = numbers == value, f"{value:.15g}"
        others = numbers[~own & ~(is_code & (numbers != 0))]
        if others.nunique() < (2 if _SURE_CODE.fullmatch(text) else _FEWEST_FOR_RANGE):
            continue
        low, high = others.min(), others.max()
        apart = max(low - value, value - high) / (high - low)
        said = (
            f"`{factor.column}` is {text} for {subjects_named(numbers.index[own])}, and {low:g} to "
            f"{high:g} for the others. If that stands for a missing value, write n/a."
        )
        if apart > 1 and _SURE_CODE.fullmatch(text):
            raise InputError(f"`test.model`: {said} If it is a measurement, use another unit.")
        alone_below_zero = (
            value < 0 <= low and (others % 1 == 0).all() and not (numbers[~own] < 0).any()
        )
        if apart > _FAR or (_LIKELY_CODE.fullmatch(text) and (apart > 1 or alone_below_zero)):
            yield f"{said} As it is, `test.model` fits it like any other."


def _categories(column: str, cells: pd.Series) -> pd.Series:
    order = sorted(set(cells), key=lambda cell: (isinstance(cell, str), cell))
    levels = {cell: cell if isinstance(cell, str) else f"{cell:.15g}" for cell in order}
    spellings: dict[str, float | str] = {}
    for cell, level in levels.items():
        if (other := spellings.setdefault(_spelling_key(level), cell)) != cell:
            rarer = min(cell, other, key=lambda each: (cells == each).sum())
            raise InputError(
                f"`test.model`: `{column}` has both `{levels[other]}` and `{level}`. Use one: "
                f"`{levels[rarer]}` is that of {subjects_named(cells.index[cells == rarer])}."
            )
    return cells.map(levels).astype(pd.CategoricalDtype(list(levels.values())))


def _spelling_key(level: str) -> str:
    """Return what `Left-handed.` shares with `left handed`. `A-` and `1.5` keep their signs."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", level.casefold()))
    return re.sub(r"""[\s'"’]|(?<!\d)[.,;:_]|[.,;:_](?!\d)|(?<=\w)[-–](?=[^\W\d])""", "", plain)


def _doubtful_levels(column: str, categories: pd.Series) -> Iterator[str]:
    counts = categories.value_counts(sort=False)
    if lone := [f"`{level}` (sub-{s})" for s, level in categories.items() if counts[level] == 1]:
        yield (
            f"`{column}` has a category of one person: {listed(lone)}. The model fits that person "
            "exactly, so they inform no other term. Look for a slip, or merge categories."
        )
    for level in filter(_SURE_CODE.fullmatch, counts.index):
        yield (
            f"`{column}` is {level} for {subjects_named(categories.index[categories == level])}, "
            "which `test.model` takes as a category. If it stands for a missing value, write n/a."
        )
