"""The claims as the page shows them: the leading ones on its first screen, and then all."""

import math

import pandas as pd

from single.replication import MOST_PEOPLE
from single_fmri.answers.wording import title
from single_fmri.report.page_tables import Column, Row, Table, interval, number, page_table
from single_fmri.report.results import Results
from single_fmri.table_names import CLAIMS

_MOST_OF_A_TABLE, _DIGITS = 60, 2


def claims_page_tables(results: Results) -> dict[str, Table]:
    claims = results.claims
    if claims.empty:
        return {}
    shown = claims.groupby("table", sort=False).head(_MOST_OF_A_TABLE)
    tables = {CLAIMS: _table(claims, shown, in_full=True)}
    if len(leading := results.leading_claims):
        tables["leading"] = _table(leading, leading, in_full=False)
    return tables


def _table(claims: pd.DataFrame, shown: pd.DataFrame, in_full: bool) -> Table:
    words: dict[str, Column] = {"Region": _place}
    if in_full and shown["system"].notna().any():
        words["System"] = lambda row: "" if pd.isna(row["system"]) else row["system"]
    words |= {"Measure": lambda row: title(row["measure"]), "Comparison": _comparison}
    numbers: dict[str, Column] = {}
    if in_full and shown["x"].notna().any():
        numbers["MNI x, y, z"] = _centre
    numbers["Effect [95% CI]"] = _effect
    if in_full and shown["cohen_d"].notna().any():
        numbers["d"] = number("cohen_d", "+.2f")
    numbers["Corrected p"] = number("p_corrected", ".2g")
    if shown["p_timing"].notna().any():
        numbers["p (timing)"] = number("p_timing", ".2g")
    if in_full:
        numbers["People to replicate"] = _people
    return page_table(CLAIMS, claims, shown, words, numbers, "that lead their tables")


def _place(row: Row) -> str:
    return " – ".join(row[key] for key in ("roi", "partner") if pd.notna(row[key])) or "All"


def _comparison(row: Row) -> str:
    at = f", at {number('time_s', 'g')(row)} s" if pd.notna(row["time_s"]) else ""
    return row["comparison"] + at


def _centre(row: Row) -> str:
    return (
        "" if pd.isna(row["x"]) else ", ".join(str(round(row[k])) for k in "xyz").replace("-", "−")
    )


def _effect(row: Row) -> str:
    if pd.isna(row["effect"]):
        return "" if pd.isna(row["statistic"]) else f"statistic {number('statistic', '.1f')(row)}"
    leading = math.floor(math.log10(abs(row["effect"]) or 1))
    return interval("effect", f"+.{max(_DIGITS - 1 - leading, _DIGITS)}f")(row)


def _people(row: Row) -> str:
    beyond = pd.isna(row["n_replication"]) and row["effect_high"] > row["effect_low"]
    return f"over {MOST_PEOPLE:,}" if beyond else number("n_replication", ",.0f")(row)
