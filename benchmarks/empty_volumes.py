"""False findings and power when another program has scrubbed more of the task than of the rest.

    python -m benchmarks.empty_volumes [--jobs 2] [--cohorts 200] [TABLE ...]

No confounds say which volumes those are. Outcomes are kept as those of `benchmarks.calibration`
are. Every table needs resting scans.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import single
from benchmarks.added_effects import RestingCohort
from benchmarks.outcomes import ALPHA, Outcome, Row, print_tables
from single_fmri.answers.hubs import new_hubs
from single_fmri.simulation.cohorts import Scenario, draw_cohort
from single_fmri.steps.group.claims import claimed

# Move this on whenever the outcomes lead to a change of method.
FIRST_SEED = 7_200_000
OF_TASK, OF_REST = 0.4, 0.05
_DELAY_S, _BOUT_VOLUMES, _WIDTH_S = 5, 5, 125


def high_pass(n_volumes: int, tr: float) -> np.ndarray:
    """Return FSL's and HALFpipe's filter as a matrix: less a line fitted under a Gaussian."""
    lags = np.arange(n_volumes) - np.arange(n_volumes)[:, None]
    weights = np.exp(-0.5 * (2 * tr * lags / _WIDTH_S) ** 2)
    m0, m1, m2 = ((weights * lags**power).sum(axis=1, keepdims=True) for power in range(3))
    return np.eye(n_volumes) - weights * (m2 - m1 * lags) / (m0 * m2 - m1**2)


def regressed(values: np.ndarray, lost: np.ndarray, matrix: np.ndarray | None = None) -> np.ndarray:
    """Regress a spike for each lost volume out, after `matrix` has filtered series and spikes."""
    matrix = np.eye(len(values)) if matrix is None else matrix
    values, spikes = (x - x.mean(axis=0) for x in (matrix @ values, matrix[:, lost]))
    return 10_000 + 20 * (values - spikes @ np.linalg.lstsq(spikes, values)[0])


WAYS: dict[str, Callable[[np.ndarray, np.ndarray, float], np.ndarray]] = {
    "Zeroed": lambda x, lost, tr: np.where(lost[:, None], 0, x - x[~lost].mean(axis=0)),
    "Scrubbed": lambda x, lost, tr: regressed(x, lost),
    "Filtered and scrubbed": lambda x, lost, tr: regressed(x, lost, high_pass(len(x), tr)),
}


@dataclass(frozen=True)
class Study:
    """With `in_bouts`, volumes are lost five at a time. With a `gain`, there are two hubs.

    With `responds`, a third of the regions have responses that vary from block to block.
    """

    way: str
    real: bool = True
    regions: int = 18
    in_bouts: bool = False
    gain: float = 0.0
    responds: bool = False

    def __call__(self, seed: int) -> Outcome:
        warnings.simplefilter("ignore")
        cohort, rng = self._cohort(seed), np.random.default_rng([seed, 11])
        since = cohort.times[:, None] - _DELAY_S - cohort.events["onset"].to_numpy()
        on_task = ((since >= 0) & (since < cohort.events["duration"].to_numpy())).any(axis=1)
        bouts = np.arange(len(on_task)) // (_BOUT_VOLUMES if self.in_bouts else 1)
        draws = rng.random((len(cohort.series), len(bouts)))[:, bouts]
        lost = draws < np.where(on_task, OF_TASK, OF_REST)
        series = [
            pd.DataFrame(WAYS[self.way](x.to_numpy(), own, cohort.tr), columns=x.columns).round(4)
            for x, own in zip(cohort.series, lost, strict=True)
        ]
        config = {"preset": "auto-2", "test": {"permutations": 1000}}
        tables = single.analyze(
            series, cohort.events, cohort.tr, config=config, progress=False
        ).tables
        if self.gain:
            return {"hubs named": float(np.isin(cohort.hubs, new_hubs(tables, ALPHA).rois).mean())}
        claims = [claimed(x, ALPHA).any() for x in tables.values() if "p_study" in x]
        rows = tables["quality"]["subject"].astype(int) - 1
        missed = np.abs(tables["quality"]["n_censored"] - lost.sum(axis=1)[rows]).sum()
        return {"claim": float(any(claims)), "miscounted_n": float(missed)}

    def _cohort(self, seed: int) -> RestingCohort:
        if self.real:
            cohort = RestingCohort.in_blocks(seed, self.regions).with_hubs(self.gain)
            return cohort.unevenly_activated() if self.responds else cohort
        drawn = draw_cohort(Scenario(hubs=False, regions=self.regions, volumes=200), seed)
        return RestingCohort(drawn.series, drawn.events, drawn.tr, [], np.empty(0), seed)


ZEROED, SCRUBBED, FILTERED = map(Study, WAYS)
TABLES = {
    "nulls": [
        *(Row(way, Study(way)) for way in WAYS),
        Row("Zeroed in bouts", replace(ZEROED, in_bouts=True)),
        Row("Zeroed, with varying responses", replace(ZEROED, responds=True)),
        Row("Simulated: zeroed", replace(ZEROED, real=False)),
        Row("Scrubbed, 60 regions", replace(SCRUBBED, regions=60), 0.5),
    ],
    "power": [Row("Scrubbed", replace(SCRUBBED, gain=0.5), 0.2, is_null=False)],
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, set(TABLES), FIRST_SEED, cohorts=200)
