"""Do replications of the size in `claims.tsv` pass? `python -m benchmarks.replication`.

The people of a real study stand for a population. Studies are drawn from it with replacement, each
score gets the product's test, and each claim is then tried on new draws of the size that it asks.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import single
from benchmarks import dmt, example, public_cohorts
from benchmarks.outcomes import ALPHA
from benchmarks.real_data import is_absent
from single.measures import MEASURES
from single.replication import people_needed
from single_fmri.analysis import Result
from single_fmri.answers import answer
from single_fmri.answers.claims_table import selection_threshold
from single_fmri.answers.effects import all_effects
from single_fmri.steps.group.across_people import Scores, paired_tests

SEED, STUDIES, REPLICATIONS, PEOPLE = 35_000_000, 100, 40, 24


def share_passed(
    changes: np.ndarray, sign: float, people: float, rng: np.random.Generator
) -> float:
    drawn = rng.choice(changes, (REPLICATIONS, int(people)))
    test = stats.ttest_1samp(drawn, 0, axis=1)
    return float(((test.pvalue <= ALPHA) & (sign * test.statistic > 0)).mean())


def replicated(result: Result) -> pd.DataFrame:
    """Return a row for each regional claim of each study that is drawn."""
    scores, rng = result.tables["scores"], np.random.default_rng(SEED)
    scores = scores.fillna({"partner": ""}).pivot_table(
        "value", ["condition", "participant_id"], ["measure", "roi", "partner"], sort=False
    )
    measures = scores.columns.unique("measure")
    names = {x: {"roi": list(scores[x].columns.get_level_values("roi"))} for x in measures}
    sides = [{x: scores.loc[side, x].to_numpy() for x in measures} for side in ("task", "baseline")]
    test, rows = result.config["test"].copy(), []
    test["permutations"], said = 1000, answer(result.tables, result.config)
    for study in range(STUDIES):
        who = rng.integers(len(scores) // 2, size=PEOPLE)
        task, baseline = (Scores({x: own[x][who] for x in own}, names) for own in sides)
        tables = paired_tests(task, baseline, [], None, test)
        for each in all_effects(tables, result.config, said):
            found = each.rows[each.rows["claimed"]]
            if found.empty or MEASURES[each.measure].row != "region":
                continue
            changes = sides[0][each.measure] - sides[1][each.measure]
            threshold = selection_threshold(found, each.n_tests, each.freedom, ALPHA)
            t = found["t"].to_numpy()
            sizes = [people_needed(t, x, PEOPLE, each.freedom, ALPHA) for x in (threshold, 0)]
            for column, sign, *own in zip(found.index, np.sign(t), *sizes, strict=True):
                passed = [share_passed(changes[:, column], sign, n, rng) for n in own]
                rows.append([study, own[0], passed[0], own[1], passed[1]])
    return pd.DataFrame(rows, columns=["study", "people", "pass", "plain people", "plain pass"])


def studies() -> dict[str, Result]:
    found = {}
    if not is_absent("heat"):
        series, events, confounds = example.read_runs(example.ALL_RUNS)
        found["Heat"] = single.analyze(series, events, example.TR, confounds, example.CONFIG)
    if not public_cohorts.is_absent("DMT", public_cohorts.DMT, public_cohorts.DMT_MAPS):
        drug, placebo = (dmt.series_of(name, dmt.MINUTES["after"]) for name in ("DMT", "PCB"))
        sessions = {x: {"ses-dmt": drug[x], "ses-placebo": placebo[x]} for x in drug}
        contrast = {"by": "session", "task": ["dmt"], "baseline": ["placebo"]}
        config = {"preset": "auto-2", "contrast": contrast, "stimulus": "designed"}
        systems = {str(roi): name for roi, name in dmt.regions()["network"].items()}
        found["DMT"] = single.analyze(sessions, None, dmt.DMT_TR, None, config, systems=systems)
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Population | Claims | People | Pass, % | Plain: people | Plain: pass, % |")
    print(f"|---{'|--:' * 5}|")
    for name, result in studies().items():
        rows = replicated(result)
        # Studies weigh alike, or the luckiest would supply most of the claims.
        people, passed = rows.median(), 100 * rows.groupby("study").mean().mean()
        cells = (f"{people[x + 'people']:.0f} | {passed[x + 'pass']:.0f}" for x in ("", "plain "))
        print(f"| {name} | {len(rows):,} | {' | '.join(cells)} |")
