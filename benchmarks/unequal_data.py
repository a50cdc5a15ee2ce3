"""False findings and power between people whose data differ in amount or in noise.

    python -m benchmarks.unequal_data [--jobs 2] [--cohorts 200] [TABLE ...]

Each cohort is compared by its groups, and by the model `mean_fd`. Outcomes are kept as those of
`benchmarks.calibration` are. Every table needs resting scans.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import single
from benchmarks.added_effects import RestingCohort
from benchmarks.outcomes import Outcome, Row, print_tables
from single.measures import MEASURES
from single_fmri.simulation.cohorts import HUBS, Scenario, draw_cohort

# Move these on whenever the outcomes lead to a change of method.
FIRST_SEED, LATER_FOR_STATES = 3_000_000, 100_000
TASK_FAMILIES = (*MEASURES, "overall")
REST_FAMILIES = ("mean_betweenness", "occupancy", "dwell")


@dataclass(frozen=True)
class Study:
    """The first `patients` subjects differ from the rest in their data, and by `extra` in truth.

    Attributes
    ----------
    real : real resting scans, or else unfiltered simulated ones.
    gain, extra : the hubs' gain in everyone, and what the patients have beyond it.
    censored, length : the share of a patient's volumes that is lost, and of the run that is made.
    on_task : those volumes are lost only while the task lasts.
    noise : the deviation of white noise that is added to a patient's series.
    runs : "averaged" or "pooled" cuts each scan into three runs, of which a patient has one.
    by_session : everyone has both halves of a scan as sessions, and is a patient in the later.
    """

    real: bool = True
    regions: int = 18
    subjects: int = 40
    patients: int = 12
    gain: float = 0.0
    extra: float = 0.0
    censored: float = 0.02
    length: float = 1.0
    on_task: bool = False
    noise: float = 0.0
    runs: str | None = None
    by_session: bool = False
    resting: bool = False
    states: int | None = None

    def __call__(self, seed: int) -> Outcome:
        warnings.simplefilter("ignore")
        arguments, hubs = self._arguments(seed + LATER_FOR_STATES * bool(self.states))
        tables = single.analyze(**arguments, progress=False).tables
        outcome, families = Outcome(), REST_FAMILIES if self.resting else TASK_FAMILIES
        for ending in ("_sessions",) if self.by_session else ("_groups", "_model"):
            own = {name: tables[name + ending] for name in families if name + ending in tables}
            own = {
                name: table[table["term"] == "mean_fd"] if "term" in table else table
                for name, table in own.items()
            }
            outcome |= {name + ending: _share(table, hubs) for name, table in own.items()}
            if own and "p_study" in next(iter(own.values())):
                passed = any((table["p_study"] <= 0.05).any() for table in own.values())
                outcome[f"study{ending}"] = float(passed)
        return outcome

    def _arguments(self, seed: int) -> tuple[dict[str, Any], list[str]]:
        rng = np.random.default_rng([seed, 9])
        others, own = (self._cohort(seed, gain) for gain in (self.gain, self.gain + self.extra))
        poor = self.subjects if self.by_session else self.patients
        calm, moved = (others.restless(count, self.censored).confounds for count in (0, poor))
        if self.on_task:
            since = others.tr * np.arange(len(calm[0]))[:, None] - others.events["onset"].to_numpy()
            resting = ~((since > 0) & (since < others.events["duration"].to_numpy())).any(axis=1)
            for still, own_motion in zip(calm, moved, strict=True):
                own_motion[resting] = still[resting]
        runs = []
        for number in range(self.subjects):
            patient = number < self.patients
            series = (own if patient else others).series[number]
            series = series + patient * self.noise * rng.standard_normal(series.shape)
            pieces = self._pieces(len(series), patient)
            runs.append(
                {
                    name: _run(series, (calm if name == "ses-1" else moved)[number], others, piece)
                    for name, piece in pieces.items()
                }
            )
        series, confounds, events = (
            [{name: run[part] for name, run in each.items()} for each in runs] for part in range(3)
        )
        test: dict[str, Any] = {"permutations": 1000}
        groups = None
        if self.by_session:
            test["sessions"] = ["1", "2"]
        else:
            groups = ["patient" if k < self.patients else "control" for k in range(self.subjects)]
            test["model"] = "mean_fd" if self.censored > Study.censored else None
        config = {
            "preset": "auto-2",
            "cleaning": {"confounds": "none"},
            "contrast": {"pool_runs": self.runs == "pooled"},
            "states": {"count": self.states},
            "test": test,
        }
        arguments = {"series": series, "confounds": confounds, "tr": others.tr, "config": config}
        arguments |= {"events": None if self.resting else events, "groups": groups}
        return arguments, own.hubs if self.extra else []

    def _cohort(self, seed: int, gain: float) -> RestingCohort:
        if self.real:
            return RestingCohort.in_blocks(seed, self.regions, self.subjects).with_hubs(gain)
        scenario = replace(Scenario(hubs=gain > 0), regions=self.regions, subjects=self.subjects)
        drawn = draw_cohort(replace(scenario, volumes=200), seed)
        return RestingCohort(drawn.series, drawn.events, drawn.tr, [], np.empty(0), seed, HUBS)

    def _pieces(self, volumes: int, patient: bool) -> dict[str, range]:
        if self.by_session:
            return {"ses-1": range(volumes // 2), "ses-2": range(volumes // 2, volumes)}
        if self.runs:
            third = volumes // 3
            return {str(k + 1): range(k * third, (k + 1) * third) for k in range(3 - 2 * patient)}
        return {"1": range(round(volumes * (self.length if patient else 1)))}


def _run(
    series: pd.DataFrame, confounds: pd.DataFrame, cohort: Any, volumes: range
) -> tuple[pd.DataFrame, ...]:
    """Cut a run out of a scan, with its confounds and its events."""
    events = cohort.events.assign(onset=cohort.events["onset"] - volumes.start * cohort.tr)
    inside = (events["onset"] > -events["duration"]) & (events["onset"] < len(volumes) * cohort.tr)
    return *(x.iloc[volumes].reset_index(drop=True) for x in (series, confounds)), events[inside]


def _share(table: pd.DataFrame, hubs: list[str]) -> float:
    """The share of the hubs that were found, where rows are regions; else any finding."""
    if hubs and "roi" in table:
        return float(table.loc[table["roi"].isin(hubs), "significant"].mean())
    return float(table["significant"].any())


RESTLESS = Study(regions=60, censored=0.2)
SIMULATED = Study(real=False, regions=40, censored=0.2)
REST = Study(real=False, subjects=30, patients=15, censored=0.25, resting=True, states=3)

TABLES = {
    "censoring": [
        Row("Real, 60 regions: patients lose a fifth", RESTLESS),
        Row("Simulated, 40 regions: patients lose a fifth", SIMULATED),
    ],
    "other-nulls": [
        Row(name, study, 0.5)
        for name, study in {
            "Simulated: they lose a fifth, and all have the hubs": replace(
                SIMULATED, regions=18, gain=1
            ),
            "Simulated: runs half as long, and all have the hubs": Study(False, gain=1, length=0.5),
            "Runs half as long, and all have the hubs": Study(gain=0.5, length=0.5),
            "One run against three, averaged": Study(runs="averaged", subjects=24, patients=8),
            "One run against three, pooled, and all have the hubs": Study(
                runs="pooled", gain=0.5, subjects=24, patients=8
            ),
            "They lose two fifths of the task alone, and all have the hubs": Study(
                gain=0.5, censored=0.4, on_task=True
            ),
            "Patients have added noise": Study(noise=0.5),
            "4 patients of 24 lose two fifths": Study(subjects=24, patients=4, censored=0.4),
            "Simulated: a later session loses a fifth, and all have the hubs": Study(
                False, subjects=24, gain=1, censored=0.2, by_session=True
            ),
        }.items()
    ],
    "rest": [
        Row("Simulated: half the people lose a quarter", REST, 0.25),
        Row("Real: half the people lose a quarter", replace(REST, real=True), 0.15),
    ],
    "power": [
        Row("Patients alone have the hubs", Study(extra=0.5), 0.25, is_null=False),
        Row("They lose a fifth too", replace(RESTLESS, extra=0.5), 0.25, is_null=False),
        Row("At rest", replace(REST, real=True, extra=1, states=None), 0.1, is_null=False),
    ],
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, set(TABLES), FIRST_SEED, cohorts=200)
