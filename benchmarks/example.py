"""Heat in docs/example.md: `python -m benchmarks.example`. It needs ../shared/data/heat."""

import warnings
from typing import Any

import pandas as pd

import single
from benchmarks.real_data import DATA, is_absent
from single.errors import SingleWarning
from single.measures import MEASURES

HEAT = DATA / "heat"
TR = 2.0
CONFIG: dict[str, Any] = {
    "preset": "auto-2",
    "rois": str(HEAT / "regions.tsv"),
    "contrast": {"task": ["heat"], "baseline": ["rating"]},
    "extraction": {"drop_rois": ["CER7b_l", "CER7b_m", "CER9_v"]},  # Constant in some runs.
    "cleaning": {"confounds": "none"},
}
ALL_RUNS = "137"

Tables = dict[str, pd.DataFrame]


def read_runs(runs: str) -> list[dict[str, dict[str, pd.DataFrame]]]:
    """Return series, events and confounds, each by subject and by run."""

    def read(ending: str) -> dict[str, dict[str, pd.DataFrame]]:
        return {
            folder.name: {
                run: pd.read_csv(file, sep="\t")
                for run in runs
                for file in folder.glob(f"func/*_run-{run}_{ending}.tsv")
            }
            for folder in sorted(HEAT.glob("sub-*"))
        }

    return [read(ending) for ending in ("timeseries", "events", "desc-confounds_timeseries")]


def analysed(runs: str, **settings: Any) -> Tables:
    series, events, confounds = read_runs(runs)
    return single.analyze(series, events, TR, confounds, CONFIG | settings, progress=False).tables


def effects(table: pd.DataFrame) -> pd.Series:
    return table["difference" if "difference" in table else "statistic"]


def main() -> None:
    if is_absent("the example"):
        return
    warnings.simplefilter("ignore", SingleWarning)
    whole = analysed(ALL_RUNS, test={"model": "fd_difference"})
    families = [name for name in MEASURES if name in whole]
    at_equal_motion = {
        name: whole[f"{name}_model"].query("term == 'Intercept'") for name in ("overall", *families)
    }
    fixed_sizes = analysed(ALL_RUNS, cleaning={"confounds": "none", "evoked_sizes": "fixed"})
    third, seventh = analysed("3"), analysed("7")
    versions = (whole, at_equal_motion, fixed_sizes, third, seventh)

    print(
        "| Family | All runs | Equal motion | Variation kept | Run 3 | Run 7 | Halves | 3 and 7 |"
    )
    print(f"|---{'|--:' * 7}|")
    chances = (f"p = {each['overall']['p'].item():.2g}" for each in versions)
    print(f"| `overall` | {' | '.join(chances)} | | |")
    halves = whole["reliability"].set_index("family")["agreement"]
    for name in families:
        counts = " | ".join(str(each[name]["significant"].sum()) for each in versions)
        between_runs = effects(third[name]).corr(effects(seventh[name]))
        title = f"`{name}`, of {len(whole[name]):,}"
        print(f"| {title} | {counts} | {halves[name]:.2f} | {between_runs:.2f} |")


if __name__ == "__main__":
    main()
