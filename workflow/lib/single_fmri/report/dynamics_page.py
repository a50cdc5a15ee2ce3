"""The report's sections on change over time: which figures and tables a study gets."""

from single_fmri.report import dynamics_plots
from single_fmri.report.figures import Drawn, Maker, evenly_spaced, some_runs
from single_fmri.report.page_tables import MAX_TABLE_ROWS, Table, interval, number, page_table
from single_fmri.report.results import Results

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
        best, words = runs.nsmallest(MAX_TABLE_ROWS, "p"), {"Run": lambda row: row["name"]}
        shown["dynamics"] = page_table("dynamics", runs, best, words, columns)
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
        words = {"State": lambda row: str(row["state"])}
        shown["state_summary"] = page_table("state_summary", summary, summary, words, columns)
    return shown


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
    volumes, runs = results.tables["state_volumes"], evenly_spaced(results.units)
    count = len(results.tables["state_summary"])
    figure = dynamics_plots.plot_sequences(volumes[volumes["name"].isin(runs)], count)
    remark = some_runs(results, len(runs))
    if not results.model.has_time_courses:
        remark += " The kernel pools by condition, so the states can change only where that does."
    return Drawn(figure, remark)


def _stays(results: Results) -> Drawn | str:
    if "states" not in results.tables:
        return _NO_STATES
    has_dwell = results.tables["states"]["dwell_s"].notna().any()
    remark = "Dwell time is the mean length of a subject's visits." if has_dwell else ""
    return Drawn(dynamics_plots.plot_stays(results.tables), remark)
