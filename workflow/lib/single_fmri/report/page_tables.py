"""The group tables as the page shows them: chosen columns, rounded, and bounded in length."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from single_fmri.families import FAMILIES, correction_of
from single_fmri.report.results import Results
from single_fmri.steps.group.claims import claimed, is_timed, p_text
from single_fmri.steps.group.leading import leading_rows
from single_fmri.tables.text_files import counted

MAX_TABLE_ROWS = 250
_MAX_EDGE_ROWS = 50
_ADJUSTED = {"holm": "p (Holm)", "fdr": "p (FDR)", "permutation": "p (permutation)"}

Row = Mapping[str, Any]
Column = Callable[[Row], str]


@dataclass(frozen=True)
class Table:
    """Cells are plain text. `marked` rows are significant; `total` counts the rows of the file."""

    file: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    marked: list[bool]
    total: int
    kept: str


def page_tables(results: Results) -> dict[str, Table]:
    """Return the tables by file stem."""
    tables = {
        name: _family_table(results, name, family)
        for family in FAMILIES
        for name in (family, f"{family}_groups")
        if name in results.tables
    }
    return tables | _run_tables(results.tables)


def family_rows(results: Results) -> list[dict[str, Any]]:
    """Sum up each family: its findings, its best corrected p, and its agreement between halves."""
    reliability = results.tables.get("reliability", pd.DataFrame({"family": []}))
    agreements = {row["family"]: row for row in reliability.dropna().to_dict("records")}
    rows, alpha = [], results.config["test"]["alpha"]
    for name, family in FAMILIES.items():
        if (table := results.tables.get(name)) is not None:
            adjusted = table[f"p_{correction_of(name, results.config['test'])}"]
            rows.append(
                {
                    "title": family.title,
                    "tests": counted(len(table), family.row),
                    "found": int(table["significant"].sum()),
                    "claimed": int(claimed(table, alpha).sum()) if "p_study" in table else None,
                    "best_p": p_text(adjusted.min()),
                    "halves": agreements.get(name),
                }
            )
    return rows


def _family_table(results: Results, name: str, family: str) -> Table:
    table = results.tables[name]
    # Betweenness shrinks as regions multiply, and so does the mean of sparse edges.
    digits = 3 if len(results.roi_names) <= 50 else 4
    if FAMILIES[family].graph == "changes":
        columns = {"z": number("statistic", "+.1f"), "Most changed edge, to": _partner}
    else:
        columns = _compared(table, digits) if "group_a" in table else _paired(table, digits)
        columns["Difference [95% CI]"] = interval("difference", f"+.{digits}f")
        columns["d"] = number("cohen_d", "+.2f")
    columns |= p_columns(table, correction_of(family, results.config["test"]))
    words: dict[str, Column]
    if "roi" in table:
        words = {"Region": lambda row: f"{row['number']}. {row['roi']}"}
        if results.systems:
            words["System"] = lambda row: results.systems.get(row["roi"], "")
        shown = leading_rows(table.assign(number=table.index + 1), MAX_TABLE_ROWS)
        shown = shown if results.is_whole_brain else shown.sort_index()
    else:
        words = {FAMILIES[family].row.capitalize(): lambda row: f"{row['roi_a']} – {row['roi_b']}"}
        if "direct" in table:
            words["Direct link"] = lambda row: "yes" if row["direct"] else "no"
        shown = leading_rows(table, _MAX_EDGE_ROWS)
    return page_table(name, table, shown, words, columns, "with the smallest p")


def p_columns(table: pd.DataFrame, correction: str) -> dict[str, Column]:
    headings = {"p": "p", f"p_{correction}": _ADJUSTED[correction], "p_study": "p (all families)"}
    if is_timed(table):
        headings["p_timing"] = "p (timing)"
    return {heading: number(name, ".2g") for name, heading in headings.items() if name in table}


def _partner(row: Row) -> str:
    t = number("partner_t", "+.1f")(row)
    return "none" if pd.isna(row["partner"]) else f"{row['partner']} (t = {t})"


def range_edges(results: Results) -> list[dict[str, Any]]:
    """Count, for each tuned value, the runs that chose the smallest or the largest offered."""
    tuning = results.tables["tuning"]
    flags = tuning["warnings"].map(str)
    labels = {"h": "Kernel width h", "lambda1": "Sparsity λ₁", "lambda2": "Fusion λ₂"}
    grid, widths = results.config["grid"], results.config["kernel"]["h"] or []
    offered = {"h": widths, "lambda1": grid["lambda1"], "lambda2": grid["lambda2"]}
    return [
        {
            "name": label,
            "chosen": spread(values),
            "edges": [
                int(flags.str.contains(rf"\b{name} is the {side} offered").sum())
                for side in ("smallest", "largest")
            ],
        }
        for name, label in labels.items()
        if (values := tuning[name][np.isfinite(tuning[name])]).any()
        and len(set(offered[name])) != 1
    ]


def spread(values: pd.Series, unit: str = "") -> str:
    """Describe values by their median and range, or by the one value that they all have."""
    low, median, high = (
        f"{value:.3g}" if value < 100 else f"{value:.0f}" for value in values.quantile([0, 0.5, 1])
    )
    return median + unit + ("" if low == high else f" (median; range {low} to {high})")


def _run_tables(tables: Mapping[str, pd.DataFrame]) -> dict[str, Table]:
    tuning, quality, excluded = (tables[name] for name in ("tuning", "quality", "excluded"))
    fits = {
        "h": number("h", "g"),
        "FWHM (s)": number("fwhm_s", ".1f"),
        "Contrast kept": number("contrast_kept", ".0%"),
        "λ₁": number("lambda1", "g"),
        "λ₂": number("lambda2", "g"),
        "Density": number("density", ".0%"),
        "Duality gap": number("gap", ".0e"),
        "Converged": lambda row: "yes" if row["converged"] else "no",
    }
    volumes = {
        "Volumes": number("n_volumes", ".0f"),
        "Censored": number("n_censored", ".0f"),
        "Task": number("n_task", ".0f"),
        "Baseline": number("n_baseline", ".0f"),
        "FD (mm)": number("mean_fd", ".3f"),
        "FD, task": number("mean_fd_task", ".3f"),
        "FD, baseline": number("mean_fd_baseline", ".3f"),
    }
    run: dict[str, Column] = {"Run": lambda row: row["name"]}
    doubtful = tuning.sort_values(["converged", "contrast_kept"], kind="stable")
    censored = quality.sort_values("n_censored", ascending=False, kind="stable")

    def first(table: pd.DataFrame) -> pd.DataFrame:
        return table.head(MAX_TABLE_ROWS).sort_index()

    why = run | {"Reason": lambda row: row["reason"]}
    return {
        "tuning": page_table("tuning", tuning, first(doubtful), run, fits, "most in doubt"),
        "quality": page_table("quality", quality, first(censored), run, volumes, "most censored"),
        "excluded": page_table("excluded", excluded, first(excluded), why, {}, "listed first"),
    }


def _paired(table: pd.DataFrame, digits: int) -> dict[str, Column]:
    columns = {name.title(): number(f"mean_{name}", f".{digits}f") for name in ("baseline", "task")}
    if "roi" in table:  # A percentage of a signed correlation near zero means little.
        columns["Change, % [95% CI]"] = interval("percent_change", "+.0f")
    return columns


def _compared(table: pd.DataFrame, digits: int) -> dict[str, Column]:
    first = table.iloc[0]
    return {
        f"{first[f'group_{k}']} (n = {first[f'n_{k}']})": number(f"effect_{k}", f"+.{digits}f")
        for k in "ab"
    }


def number(column: str, form: str) -> Column:
    def cell(row: Row) -> str:
        return (
            "n/a"
            if pd.isna(row[column])
            else format(row[column], form).replace("-", "−").replace("inf", "∞")
        )

    return cell


def interval(column: str, form: str) -> Column:
    value, low, high = (number(column + end, form) for end in ("", "_low", "_high"))
    return lambda row: value(row) + (f" [{low(row)}, {high(row)}]" if low(row) != "n/a" else "")


def page_table(
    file: str,
    whole: pd.DataFrame,
    shown: pd.DataFrame,
    words: Mapping[str, Column],
    numbers: Mapping[str, Column],
    kept: str,
) -> Table:
    columns, records = {**words, **numbers}, shown.to_dict("records")
    return Table(
        file=f"{file}.tsv",
        headings=list(columns),
        numeric=[heading in numbers for heading in columns],
        rows=[[cell(row) for cell in columns.values()] for row in records],
        marked=[bool(row.get("significant")) for row in records],
        total=len(whole),
        kept=kept,
    )
