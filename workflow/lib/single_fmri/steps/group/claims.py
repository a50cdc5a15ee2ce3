"""The one rule for which rows of a table a study may claim, and for when it cannot tell."""

from collections.abc import Mapping

import numpy as np
import pandas as pd


def claimed(table: pd.DataFrame, alpha: float) -> pd.Series:
    """Mark the rows that pass within their family, and over all families.

    Tables of an earlier release have no `p_study`, and their reports claim what they did then.
    """
    return table["significant"] & (table["p_study"] <= alpha if "p_study" in table else True)


def with_claims(tables: Mapping[str, pd.DataFrame], alpha: float) -> dict[str, pd.DataFrame]:
    """Give each table of a family's tests the column `claimed`."""

    def marked(table: pd.DataFrame) -> pd.DataFrame:
        own = table.assign(p_study=table["p_course"]) if "p_course" in table else table
        if "p_study" not in own:
            return table
        return table.assign(claimed=claimed(own, alpha) & table.get("compares_subjects", True))

    return {name: marked(table) for name, table in tables.items()}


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


def as_family(course: pd.DataFrame, shifts: int) -> pd.DataFrame:
    """Give a table of the course the columns that the rule goes by. No p lies below one shift."""
    return course.assign(p_study=course["p_course"], p_study_floor=1 / shifts)


def leading_rows(table: pd.DataFrame, most: int | None = None) -> pd.DataFrame:
    """Return the `most` rows with the smallest p, then the largest change, the best first.

    Findings come first: under permutation, one need not have a smaller p than every other row.
    """
    size = table["difference"].abs() if "difference" in table else table["statistic"]
    missed = ~table["significant"] if "significant" in table else np.zeros(len(table))
    unclaimed = table["claimed"].ne(True) if "claimed" in table else missed
    return table.iloc[np.lexsort((-size.fillna(0), table["p"].fillna(1), missed, unclaimed))[:most]]
