"""The words that all parts of an answer share: for measures, for rows, and for p values."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd
import yaml

from single.measures import MEASURES
from single_fmri.steps.group.claims import leading_rows, only_within, rises
from single_fmri.tables.text_files import counted, in_words

Tables = Mapping[str, pd.DataFrame]

MOST_NAMED = 4


class Question(NamedTuple):
    title: str
    sentences: list[str]


@cache
def definition(measure: str) -> dict[str, Any]:
    """Return a measure's `title`, and its `words` and `references` for the methods."""
    text = (files("single_fmri.answers") / "assets" / "measures.yaml").read_text(encoding="utf-8")
    own = {"title": measure.replace("_", " ").capitalize()} | yaml.safe_load(text).get(measure, {})
    return {"words": own["title"].lower(), "references": []} | own


def title(measure: str) -> str:
    return definition(measure)["title"]


def row_labels(rows: pd.DataFrame) -> pd.Series:
    if "state" in rows:
        return "state " + rows["state"].astype(str)
    if "system" in rows:
        return rows["roi"] + " – " + rows["system"]
    return rows["roi"] if "roi" in rows else rows["roi_a"] + " – " + rows["roi_b"]


def named(rows: pd.DataFrame, noun: str) -> str:
    """Name the first rows, and count the others."""
    names = those_named(row_labels(rows).tolist())
    others = len(rows) - len(names)
    return in_words([*names, counted(others, f"other {noun}")] if others else names)


def those_named(names: list[str]) -> list[str]:
    return names if len(names) <= MOST_NAMED else names[: MOST_NAMED - 1]


def directions(found: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rises and the falls, the largest first."""
    found = found.sort_values("difference", key=abs, ascending=False)
    return found[rises(found)], found[~rises(found)]


def listing(found: Tables) -> str:
    """List each family's rows. Only the first family of regions has them named."""
    parts, has_named = list[str](), False
    for name, rows in ((name, leading_rows(rows)) for name, rows in found.items() if len(rows)):
        words, noun = title(name).lower(), "state" if "state" in rows else "region"
        if "roi_a" in rows or "system" in rows:
            parts.append(counted(len(rows), MEASURES[name].row))
        elif name == "overall":
            parts.append(words)
        else:
            parts.append(
                f"{words} in {counted(len(rows), noun) if has_named else named(rows, noun)}"
            )
            has_named = has_named or noun == "region"
    return "; ".join(parts)


def leads(tables: Tables, alpha: float, about: str = "") -> list[str]:
    """Say what passes within its family, but not over all of them."""
    found = listing({name: table[only_within(table, alpha)] for name, table in tables.items()})
    return [f"Passing only within its family{about}: {found}."] if found else []


def p_text(p: float) -> str:
    return f"{p:.2g}" if p >= 1e-4 else f"{p:.0e}".replace("-", "−")
