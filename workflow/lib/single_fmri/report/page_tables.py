"""The group tables as the page shows them: chosen columns, rounded, and bounded in length."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from single.measures import MEASURES
from single_fmri.answers.comparisons import comparisons
from single_fmri.answers.wording import definition, p_text, title
from single_fmri.families import correction_of
from single_fmri.report.marks import CLAIM, LEAD, NOTHING, standing
from single_fmri.report.results import Results
from single_fmri.steps.group.claims import claimed, compared_terms, is_timed, leading_rows
from single_fmri.tables.text_files import counted

MAX_TABLE_ROWS = 250
_MAX_COMPARED_ROWS = 50
_PERCENT = "Change, % [95% CI]"
_ADJUSTED = {"holm": "p (Holm)", "fdr": "p (FDR)", "permutation": "p (permutation)"}

Row = Mapping[str, Any]
Column = Callable[[Row], str]


@dataclass(frozen=True)
class Table:
    """Cells are plain text. Each row's `standing` is from `marks`. The counts are of all rows."""

    stem: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    standing: list[int]
    total: int
    claims: int | None
    leads: int | None
    kept: str


def page_tables(results: Results) -> dict[str, Table]:
    """Return the tables by file stem."""
    tested = [name for name in MEASURES if name in results.tables and results.n_tested]
    tables = {name: _test_table(results, name, "", results.tables[name]) for name in tested}
    for each in comparisons(results.tables):
        for name, table in each.tables.items():
            if "term" in table and name != "overall":
                table = compared_terms(table)  # An intercept's findings would crowd out the rest.
            tables[name + each.ending] = _test_table(results, name, each.ending, table)
    if results.has_own_systems:
        tables["region_systems"] = _systems_table(results.tables["region_systems"])
    return {
        name: replace(table, headings=[results.labels(x) for x in table.headings])
        for name, table in (tables | _run_tables(results.tables)).items()
    }


def _systems_table(regions: pd.DataFrame) -> Table:
    central_first = regions.sort_values("within", ascending=False, kind="stable")
    systems = central_first.groupby("system")["roi"].agg([", ".join, "size"]).reset_index()
    words = {"System": itemgetter("system"), "Regions, the most central first": itemgetter("join")}
    return page_table("region_systems", systems, systems, words, {"Size": number("size", "d")})


def family_rows(results: Results) -> list[dict[str, Any]]:
    """Sum up each family: its findings, its best corrected p, and its agreement between halves."""
    reliability = results.tables.get("reliability", pd.DataFrame({"family": []}))
    agreements = {row["family"]: row for row in reliability.dropna().to_dict("records")}
    rows, alpha = [], results.config["test"]["alpha"]
    for name, family in MEASURES.items():
        if (table := results.tables.get(name)) is not None:
            adjusted = table[f"p_{correction_of(name, results.config['test'])}"]
            rows.append(
                {
                    "name": name,
                    "title": title(name),
                    "about": definition(name).get("about", ""),
                    "tests": counted(len(table), family.row),
                    "found": int(table["significant"].sum()),
                    "claimed": int(claimed(table, alpha).sum()) if "p_study" in table else None,
                    "best_p": p_text(adjusted.min()),
                    "halves": agreements.get(name),
                }
            )
    return rows


def _test_table(results: Results, family: str, ending: str, table: pd.DataFrame) -> Table:
    """Show any family's tests, of any question, by the columns that they have."""
    words, most = dict[str, Column](), _MAX_COMPARED_ROWS
    if "term" in table:
        words["Term"] = lambda row: row.get("meaning", row["term"])
    if "roi" in table:
        places = {roi: place for place, roi in enumerate(results.roi_names, 1)}
        words["Region"] = lambda row: f"{places[row['roi']]}. {row['roi']}"
        if results.systems:
            words["System"] = lambda row: results.systems.get(row["roi"], "")
        if "system" in table:
            words["With"] = lambda row: row["system"]
        most = most if ending or "system" in table else MAX_TABLE_ROWS
    elif "roi_a" in table:
        words[MEASURES[family].row.capitalize()] = lambda row: f"{row['roi_a']} – {row['roi_b']}"
    elif "state" in table:
        words["State"] = lambda row: str(row["state"])
    if "direct" in table:
        words["Direct link"] = lambda row: "yes" if row["direct"] else "no"
    shown = leading_rows(table, most)
    if not ("roi_a" in table or "term" in table or results.is_whole_brain):
        shown = shown.sort_index()
    # Betweenness shrinks as regions multiply, and so does the mean of sparse edges.
    is_plain = family in MEASURES and MEASURES[family].by_t
    numbers = _effect_columns(table, 3 if is_plain or len(results.roi_names) <= 50 else 4)
    if is_plain or "roi" not in table:  # A percentage of a signed correlation means little.
        numbers.pop(_PERCENT, None)
    correction = correction_of(family, results.config["test"], "term" in table)
    headings = {"p": "p", f"p_{correction}": _ADJUSTED[correction], "p_study": "p (all families)"}
    headings |= {"p_timing": "p (timing)"} if is_timed(table) else {}
    numbers |= {heading: number(name, ".2g") for name, heading in headings.items() if name in table}
    return page_table(family + ending, table, shown, words, numbers)


def _effect_columns(table: pd.DataFrame, digits: int) -> dict[str, Column]:
    if "term" in table:
        statistic = number("statistic", "+.1f")
        effect = ("For each SD", "per_sd") if "per_sd" in table else ("Estimate", "estimate")
        return {
            f"{effect[0]} [95% CI]": interval(effect[1], "+.2g"),
            "Statistic": lambda row: f"{row['test']} = {statistic(row)}",
        }
    if "difference" not in table:
        partner = {"Most changed edge, to": _partner} if "partner" in table else {}
        return {"z": number("statistic", "+.1f"), **partner}
    sides = {side: side.title() for side in ("baseline", "task", "earlier", "later")}
    if "per_sd" in table:
        sides |= {"baseline": "Lower", "task": "Higher"}
    if "group_a" in table:
        sides = {k: f"{table[f'group_{k}'].iloc[0]} (n = {table[f'n_{k}'].iloc[0]})" for k in "ab"}
    columns = {
        heading: number(f"{kind}_{side}", f"{sign}.{digits}f")
        for side, heading in sides.items()
        for kind, sign in (("mean", ""), ("effect", "+"))
        if f"{kind}_{side}" in table
    }
    if "between_difference" in table:
        parts = {"Outward": "between_difference", "Within": "within_difference"}
        columns = {heading: number(name, f"+.{digits}f") for heading, name in parts.items()}
    if "per_sd" in table:
        columns["For each SD [95% CI]"] = interval("per_sd", f"+.{digits}f")
        columns["For each unit"] = number("per_unit", "+.2g")
    else:
        if "percent_change" in table:
            columns[_PERCENT] = interval("percent_change", "+.0f")
        columns["Difference [95% CI]"] = interval("difference", f"+.{digits}f")
    return columns | {"d": number("cohen_d", "+.2f")}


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
    quality, excluded = tables["quality"], tables["excluded"]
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
    censored = quality.sort_values("n_censored", ascending=False, kind="stable")

    def first(table: pd.DataFrame) -> pd.DataFrame:
        return table.head(MAX_TABLE_ROWS).sort_index()

    why = run | {"Reason": lambda row: row["reason"]}
    shown = {
        "quality": page_table("quality", quality, first(censored), run, volumes, "most censored"),
        "excluded": page_table("excluded", excluded, first(excluded), why, {}, "listed first"),
    }
    if (tuning := tables.get("tuning")) is not None:
        doubtful = first(tuning.sort_values(["converged", "contrast_kept"], kind="stable"))
        shown["tuning"] = page_table("tuning", tuning, doubtful, run, fits, "most in doubt")
    return shown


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
    stem: str,
    whole: pd.DataFrame,
    shown: pd.DataFrame,
    words: Mapping[str, Column],
    numbers: Mapping[str, Column],
    kept: str = "with the smallest p",
) -> Table:
    columns, records = {**words, **numbers}, shown.to_dict("records")
    is_tested = "significant" in whole
    return Table(
        stem=stem,
        headings=list(columns),
        numeric=[heading in numbers for heading in columns],
        rows=[[cell(row) for cell in columns.values()] for row in records],
        standing=standing(shown).tolist() if is_tested else [NOTHING] * len(shown),
        total=len(whole),
        claims=(standing(whole) == CLAIM).sum() if is_tested else None,
        leads=(standing(whole) == LEAD).sum() if is_tested else None,
        kept=kept,
    )
