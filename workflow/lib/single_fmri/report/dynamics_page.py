"""The report's sections on change over time: which figures and tables a study gets."""

import pandas as pd

from single_fmri.report import dynamics_plots
from single_fmri.report.dynamics_answer import measures
from single_fmri.report.figures import Drawn, Maker, evenly_spaced, some_runs
from single_fmri.report.page_tables import (
    MAX_TABLE_ROWS,
    Column,
    Table,
    interval,
    number,
    p_columns,
    page_table,
)
from single_fmri.report.results import Results
from single_fmri.steps.group.claims import compared_terms

_NO_STATES = "No states were sought. `states: {count: 4}` would find four."


def dynamics_makers() -> dict[str, Maker]:
    return {
        "stationarity": _stationarity,
        "states": _states,
        "sequences": _sequences,
        "stays": _stays,
    }


def dynamics_page_tables(results: Results) -> dict[str, Table]:
    tables, shown = results.tables, {}
    if "dynamics" in tables:
        columns = {"z": number("z", "+.1f"), "p": number("p", ".2g")}
        columns["p (FDR)"] = number("p_fdr", ".2g")
        # The page's mark stands for a corrected finding, and this verdict is each run's own.
        runs = tables["dynamics"].drop(columns="significant")
        shown["dynamics"] = _smallest_p("dynamics", runs, {"Run": lambda row: row["name"]}, columns)
    if "states" in tables:
        summary = tables["state_summary"]
        columns = {
            "Occupancy": number("occupancy", ".0%"),
            "Dwell time (s)": number("dwell_s", ".0f"),
            "Subjects who entered it": number("n_subjects", ".0f"),
            "Agreement of halves [range]": interval("stability", ".2f"),
        }
        if summary["dwell_s"].isna().all():
            del columns["Dwell time (s)"]
        shown["state_summary"] = page_table(
            "state_summary", summary, summary, _feature(summary), columns, ""
        )
    correction = results.config["test"]["correction"]
    makers = {"groups": _groups, "model": _model, "sessions": _sessions}
    makers |= {"sessions_groups": _groups, "sessions_model": _model}
    for family in measures(tables):
        for kind, make in makers.items():
            if (name := f"{family}_{kind}") in tables:
                shown[name] = make(name, tables[name], correction)
    return shown


def _sessions(name: str, table: pd.DataFrame, correction: str) -> Table:
    columns = {"Earlier": number("mean_earlier", ".3g"), "Later": number("mean_later", ".3g")}
    columns["Difference [95% CI]"] = interval("difference", "+.2g")
    return _smallest_p(name, table, _feature(table), columns | p_columns(table, correction))


def _groups(name: str, table: pd.DataFrame, correction: str) -> Table:
    first = table.iloc[0]
    columns = {
        f"{first[f'group_{k}']} (n = {first[f'n_{k}']})": number(f"mean_{k}", ".3g") for k in "ab"
    }
    columns["Difference [95% CI]"] = interval("difference", "+.2g")
    return _smallest_p(name, table, _feature(table), columns | p_columns(table, correction))


def _model(name: str, table: pd.DataFrame, correction: str) -> Table:
    words = _feature(table) | {"Term": lambda row: row["meaning"]}
    columns = {"Estimate [95% CI]": interval("estimate", "+.2g")}
    columns |= p_columns(table, "fdr" if correction == "fdr" else "permutation")
    # That occupancy or betweenness is above zero is no finding.
    return _smallest_p(name, compared_terms(table), words, columns)


def _feature(table: pd.DataFrame) -> dict[str, Column]:
    heading, column = ("Region", "roi") if "roi" in table else ("State", "state")
    return {heading: lambda row: str(row[column])}


def _smallest_p(
    name: str, table: pd.DataFrame, words: dict[str, Column], numbers: dict[str, Column]
) -> Table:
    shown = table if "state" in table else table.nsmallest(MAX_TABLE_ROWS, "p")
    return page_table(name, table, shown, words, numbers, "with the smallest p")


def _stationarity(results: Results) -> Drawn | str:
    if "dynamics" not in results.tables:
        return "Change over time is tested in resting studies, and wherever states are sought."
    return Drawn(dynamics_plots.plot_stationarity(results.tables["dynamics"]))


def _states(results: Results) -> Drawn | str:
    if "states" not in results.tables:
        return _NO_STATES
    unordered = results.is_whole_brain and not results.systems
    remark = "A `network` column in `rois` would order the regions by system." if unordered else ""
    return Drawn(dynamics_plots.plot_states(results.tables, results.systems), remark)


def _sequences(results: Results) -> Drawn | str:
    if "states" not in results.tables:
        return _NO_STATES
    volumes, runs = results.tables["state_volumes"], evenly_spaced(results.runs)
    count = len(results.tables["state_summary"])
    figure = dynamics_plots.plot_sequences(volumes[volumes["name"].isin(runs)], count)
    remark = some_runs(results, len(runs))
    if not results.model.has_time_courses:
        remark += " The kernel pools by condition, so the states can change only where that does."
    return Drawn(figure, remark)


def _stays(results: Results) -> Drawn | str:
    has_states = "states" in results.tables
    return Drawn(dynamics_plots.plot_stays(results.tables)) if has_states else _NO_STATES
