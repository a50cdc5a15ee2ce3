"""The tables of the simulation study."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from single_fmri.files import atomic_path, write_table
from single_fmri.report.style import render
from single_fmri.simulation.design import LENGTH_STUDIES
from single_fmri.simulation.study_plots import study_figures

CASE = ["model", "study", "length"]
TUNED_METHOD = ["method", "criterion"]

# Mean F at 10, 20, ... 90 volumes a segment, from the tables of Monti et al. (2014).
PAPER_F = {
    ("IIIa", "single"): (0.54, 0.78, 0.85, 0.87, 0.87, 0.88, 0.89, 0.89, 0.89),
    ("IIIa", "gaussian-kernel"): (0.53, 0.67, 0.72, 0.74, 0.75, 0.76, 0.77, 0.77, 0.77),
    ("IIIa", "sliding-window"): (0.41, 0.49, 0.55, 0.61, 0.65, 0.67, 0.68, 0.69, 0.69),
    ("IIIa", "dcr"): (0.28, 0.36, 0.55, 0.70, 0.76, 0.78, 0.78, 0.79, 0.79),
    ("IIIb", "single"): (0.37, 0.49, 0.56, 0.59, 0.61, 0.62, 0.64, 0.65, 0.65),
    ("IIIb", "gaussian-kernel"): (0.40, 0.48, 0.52, 0.54, 0.56, 0.57, 0.58, 0.58, 0.58),
    ("IIIb", "sliding-window"): (0.35, 0.39, 0.44, 0.49, 0.52, 0.55, 0.57, 0.59, 0.60),
    ("IIIb", "dcr"): (0.31, 0.32, 0.33, 0.35, 0.36, 0.40, 0.42, 0.45, 0.46),
}


def write_results(folder: Path, scores: pd.DataFrame, times: pd.DataFrame | None) -> None:
    """Write every table and figure, from the rows of `score_repeats` and `time_methods`."""
    tables = {
        "scores": scores.drop(columns="f_by_volume"),
        "summary": summary_table(scores),
        "by_volume": volume_table(scores),
        "differences": difference_table(scores),
    }
    if times is not None:
        tables["run_time"] = times
    for name, table in tables.items():
        write_table(folder / f"{name}.tsv", table)
    for name, figure in study_figures(tables):
        for kind in ("png", "svg"):
            with atomic_path(folder / f"{name}.{kind}") as path:
                path.write_bytes(render(figure, kind, dpi=130))


def summary_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Return mean scores over data sets, with the paper's F where it gives one."""
    keys = CASE + TUNED_METHOD
    table = _mean_with_interval(scores, keys, "f")
    table = table.join(scores.groupby(keys)[["precision", "recall"]].mean(), on=keys)
    paper = {
        (*key, "aic", 10 * step): f for key, fs in PAPER_F.items() for step, f in enumerate(fs, 1)
    }
    rows = table[["study", *TUNED_METHOD, "length"]].itertuples(index=False, name=None)
    return table.assign(f_paper=[paper.get(row, np.nan) for row in rows])


def volume_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the mean F of each volume in studies I and II."""
    keys = CASE + TUNED_METHOD
    long = scores.loc[~scores["study"].isin(LENGTH_STUDIES), [*keys, "f_by_volume"]]
    long = long.reset_index(drop=True).explode("f_by_volume")
    long = long.assign(volume=long.groupby(level=0).cumcount(), f=long["f_by_volume"].astype(float))
    return _mean_with_interval(long, [*keys, "volume"], "f")


def difference_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the F of SINGLE under each criterion less that of each rival, paired by data set."""
    keys = [*CASE, "criterion", "rival_method", "rival_criterion"]
    return _mean_with_interval(pd.concat(_pairs(scores)), keys, "difference")


def _pairs(scores: pd.DataFrame) -> Iterator[pd.DataFrame]:
    scores = scores.set_index([*CASE, "repeat"])[[*TUNED_METHOD, "f"]]
    tuned = (scores["method"] == "single") & ~scores["criterion"].str.startswith("hindsight")
    for criterion, own in scores[tuned].groupby("criterion", sort=False):
        rivals = scores[~tuned | (scores["criterion"] != criterion)].add_prefix("rival_")
        pairs = own.join(rivals, how="inner").reset_index()
        yield pairs.assign(difference=pairs["f"] - pairs["rival_f"])


def _mean_with_interval(rows: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    """Return the mean of `column` in each group, and Student's 95% interval for it."""
    table = rows.groupby(keys, sort=False)[column].agg(repeats="size", mean="mean", sd="std")
    half = stats.t.ppf(0.975, table["repeats"] - 1) * table["sd"] / np.sqrt(table["repeats"])
    table = table.assign(low=table["mean"] - half, high=table["mean"] + half)
    return table.rename(columns={"mean": column}).reset_index()
