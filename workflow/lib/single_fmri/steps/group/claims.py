"""Which rows of a table a study may claim, which way they point, and what it cannot tell."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from single_fmri.tables.text_files import in_words

if TYPE_CHECKING:  # The Snakefile loads this module, and must start quickly.
    import pandas as pd

MOST_NAMED = 4


def claimed(table: pd.DataFrame, alpha: float) -> pd.Series:
    """Mark the rows that pass within their family, and over all families.

    Tables of an earlier release have no `p_study`, and their reports claim what they did then.
    """
    return table["significant"] & (table["p_study"] <= alpha if "p_study" in table else True)


def only_within(table: pd.DataFrame, alpha: float) -> pd.Series:
    return table["significant"] & ~claimed(table, alpha)


def cannot_tell(table: pd.DataFrame, alpha: float) -> bool:
    """Whether no effect, however large, could have been claimed."""
    too_small = "p_study_floor" in table and bool((table["p_study_floor"] > alpha).all())
    return too_small or has_too_few_scenes(table, alpha)


def is_timed(table: pd.DataFrame) -> bool:
    """Whether the rows were tested against labels that are moved in time."""
    return "p_timing" in table and bool(table["p_timing"].notna().any())


def has_too_few_scenes(table: pd.DataFrame, alpha: float) -> bool:
    return "p_timing_floor" in table and bool((table["p_timing_floor"] > alpha).all())


def only_across_people(table: pd.DataFrame, alpha: float) -> int:
    """Count the rows that pass the test across people, but not against moved labels."""
    if "p_timing" not in table:
        return 0
    return int(((table["p_study"] <= alpha) & (table["p_timing"] > alpha)).sum())


def rises(table: pd.DataFrame) -> pd.Series:
    """The test's direction comes first: one outlier can turn the mean the other way."""
    return table["direction" if "direction" in table else "difference"] > 0


def compared_terms(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out a model's terms that only set a mean against zero, and give each a `meaning`."""
    if "meaning" not in table:
        return table[table["term"] != "Intercept"].assign(meaning=lambda rows: rows["term"])
    return table[table["compares_subjects"]]


def first_named(names: list[str], others: Callable[[int], str]) -> str:
    """Join names for a sentence. `others` words the count of those that do not fit."""
    if len(names) > MOST_NAMED:
        names = [*names[: MOST_NAMED - 1], others(len(names) - MOST_NAMED + 1)]
    return in_words(names)


def p_text(p: float) -> str:
    return f"{p:.2g}" if p >= 1e-4 else f"{p:.0e}".replace("-", "−")
