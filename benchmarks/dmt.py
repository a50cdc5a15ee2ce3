"""The worked example of docs/example.md, through the workflow: `python -m benchmarks.dmt`.

It writes the cohort, the study files and their results under results/dmt, from the copies that
`benchmarks.public_cohorts` describes. Name `periods` or `course` to run one part, or `narrow` for
the course under the default kernel.
"""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from scipy.io import loadmat

from benchmarks.outcomes import ALPHA
from benchmarks.public_cohorts import (
    DMT,
    DMT_CORTEX,
    DMT_MAPS,
    DMT_TR,
    dmt_cortex,
    dmt_runs,
    is_absent,
)
from single_fmri.families import hub_families
from single_fmri.files import write_table, write_text
from single_fmri.report.results import Results
from single_fmri.steps.group.claims import claimed, rises

FOLDER = Path("results/dmt")
# The injection is at the eighth minute.
MINUTES = {"after": (8, 16), "before": (0, 8)}
WHOLE, INJECTION_S = (0, 28), 480
_REGIONS = 112


def regions() -> pd.DataFrame:
    """Name the regions by their side, network and number. Half of the cortex's lie on the left."""
    table = dmt_cortex().reindex(range(_REGIONS)).fillna({"network": "Subcortex"})
    sides = ["L_"] * (DMT_CORTEX // 2) + ["R_"] * (DMT_CORTEX // 2) + [""] * (_REGIONS - DMT_CORTEX)
    stems = sides + table["network"].str.replace(" ", "_")
    names = stems + "_" + (stems.groupby(stems).cumcount() + 1).astype(str)
    return table.set_axis(pd.Index(names, name="name"))


def _volumes(minutes: tuple[int, int]) -> slice:
    return slice(*(round(60 * minute / DMT_TR) for minute in minutes))


def series_of(drug: str, minutes: tuple[int, int]) -> dict[str, pd.DataFrame]:
    names, runs = regions().index.tolist(), dmt_runs(drug).items()
    return {person: pd.DataFrame(x[_volumes(minutes)], columns=names) for person, x in runs}


def analysed(period: str, **settings: Any) -> Results:
    for session, drug in (("dmt", "DMT"), ("placebo", "PCB")):
        for person, series in series_of(drug, MINUTES.get(period, WHOLE)).items():
            write_table(FOLDER / period / f"sub-{person}_ses-{session}_timeseries.tsv", series)
    write_table(FOLDER / "regions.tsv", regions()[["network"]].reset_index())
    study = {
        "cohort": period,
        "output": f"results-{period}",
        "preset": "auto-2",
        "tr": DMT_TR,
        "rois": "regions.tsv",
        "contrast": {"by": "session", "task": ["dmt"], "baseline": ["placebo"]},
        "stimulus": "designed",
        "grid": {"jobs": "batch"},
    }
    write_text(FOLDER / f"{period}.yaml", yaml.safe_dump(study | settings, sort_keys=False))
    command = [sys.executable, "-m", "single", "run", f"{period}.yaml", "--cores", "all"]
    subprocess.run(command, cwd=FOLDER, check=True)
    return Results(FOLDER / f"results-{period}")


def over_time(fwhm_s: float | None) -> None:
    """Compare the whole scans. The analysis is not told when the injection came."""
    course = {"align": "scan", "fwhm_s": fwhm_s, "only": True}
    table = analysed("whole" if fwhm_s else "narrow", course=course).tables["course_contrast"]
    print(f"\n| fwhm_s: {fwhm_s} | Rises | Claimed | Falls | Before the injection | Seconds |")
    print(f"|---{'|--:' * 5}|")
    for name, own in table.groupby("measure", sort=False):
        found = own[own["significant"]]
        up, early = found["difference"] > 0, found["time_s"] < INJECTION_S
        kinds = up & ~early, up & ~early & claimed(found, ALPHA), ~up & ~early, early
        counts = " | ".join(str(found.loc[rows, "roi"].nunique()) for rows in kinds)
        print(f"| `{name}` | {counts} | {found['time_s'].min():g} to {found['time_s'].max():g} |")
        if name == "connectivity":
            risen = regions().loc[found.loc[up, "roi"].unique(), "network"].value_counts()
    print("Rises of connectivity:", *(f"{name} {count};" for name, count in risen.items()))


def by_period() -> None:
    known, motion = regions(), loadmat(DMT_MAPS.folder / "data" / "FDlong.mat")
    for period, results in {period: analysed(period) for period in MINUTES}.items():
        print(f"\n| {period} the injection | Rises | Falls | Halves | With the receptor |")
        print(f"|---{'|--:' * 4}|")
        halves = results.tables["reliability"].set_index("family")["agreement"]
        for name in hub_families(results.tables, _REGIONS):
            table = results.tables[name].set_index("roi")
            sure, up = claimed(table, results.config["test"]["alpha"]), rises(table)
            alike = table["difference"].corr(known["receptor"], method="spearman")
            counts = f"{(sure & up).sum()} | {(sure & ~up).sum()}"
            print(f"| `{name}` | {counts} | {halves[name]:.2f} | {alike:.2f} |")
            if name == "connectivity":
                by_network = (sure & up).groupby(known["network"]).agg(["sum", "size"])
        print(
            "Rises of connectivity:", *(f"{k} {a} of {b};" for k, a, b in by_network.itertuples())
        )
        moved = (motion[name][_volumes(MINUTES[period])].mean() for name in ("FDDMT", "FDPCB"))
        print("Motion of 14 people, in mm: {:.3f} under DMT, {:.3f} under placebo.".format(*moved))


if __name__ == "__main__" and not is_absent("the DMT example", DMT, DMT_MAPS):
    parts: dict[str, Callable[[], None]] = {
        "periods": by_period,
        "course": partial(over_time, 120),
        "narrow": partial(over_time, None),
    }
    for part in sys.argv[1:] or ("periods", "course"):
        parts[part]()
