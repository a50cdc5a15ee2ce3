"""Separate runs, pooled runs, several contrasts, sessions and models, from files and in memory."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import single
from single.errors import SingleWarning
from single.information import Dependence, JoinedDependence
from single_fmri.settings.schema import resolve_config
from single_fmri.study.printing import render
from tests.single_fmri.cohorts import check, motion, write, write_frame

QUICK = {
    "kernel": {"type": "condition"},
    "grid": {"lambda1": [0.1], "lambda2": [0]},
    "test": {"permutations": 500},
}
BLOCKS = pd.DataFrame({"onset": [10, 70, 130], "duration": 30, "trial_type": "go"})
ON_TASK = np.array([any(0 <= 2 * t - 5 - o < 30 for o in BLOCKS["onset"]) for t in range(90)])


def scan(seed, volumes=90, coupling=0.0):
    """White noise, in which B follows A by `coupling`: a number, or one for each volume."""
    X = np.random.default_rng(seed).standard_normal((volumes, 4))
    X[:, 1] += coupling * X[:, 0]
    return pd.DataFrame(X, columns=list("ABCD"))


def analyze(series, events=None, test=None, **config):
    others = {key: config.pop(key) for key in ("participants", "groups") if key in config}
    settings = QUICK | config | {"test": QUICK["test"] | (test or {})}
    return single.analyze(series, events, 2.0, None, settings, **others)


def found(table):
    return table.loc[table["significant"], ["roi_a", "roi_b"]].sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("by", "labels"),
    [
        ("task", ("task-drug", "task-sham")),
        ("session", ("ses-drug", "ses-sham")),
        ("run", ("drug", "sham")),
    ],
)
def test_runs_of_unequal_length_are_compared_on_equal_information(by, labels):
    series = [
        dict(zip(labels, (scan(k, 60, 1.0), scan(100 + k, 200)), strict=True)) for k in range(10)
    ]
    contrast = {"by": by, "task": ["drug"], "baseline": ["sham"]}
    result = analyze(series, contrast=contrast)
    assert found(result.tables["edges"]) == ["AB"]
    assert result.tables["quality"][
        ["n_task", "n_baseline"]
    ].drop_duplicates().to_numpy().tolist() == [[60, 200]]
    assert any("is confounded with the contrast" in text for text in result.warnings)
    assert not any("biased" in text for text in result.warnings)
    networks = result.networks["sub-01_runs-pooled"]
    assert len(networks.distinct) == 2 and networks.frames.tolist() == list(range(260))


def test_a_subject_with_one_side_is_excluded_and_other_runs_are_named():
    series = [{"1": scan(k), "2": scan(10 + k), "3": scan(20 + k)} for k in range(3)]
    del series[1]["2"]
    with pytest.warns(SingleWarning, match="3 runs hold neither side"):
        result = analyze(series, contrast={"by": "run", "task": ["01"], "baseline": ["run-2"]})
    assert result.table["n"].iloc[0] == 2
    (reason,) = result.tables["excluded"]["reason"]
    assert "sub-02_run-1, 90 task and 0 baseline" in reason


def test_pooled_runs_give_the_networks_of_all_their_volumes():
    brief = pd.DataFrame({"onset": [40], "duration": 12, "trial_type": "go"})
    series = [[scan(10 * k + run) for run in range(4)] for k in range(2)]
    with pytest.raises(single.InputError, match="6 task and 84 baseline"):
        analyze(series, brief)
    plain = {"prewhiten": False, "high_pass_hz": None, "evoked": "none", "standardize": "run"}
    kernel = {"type": "condition", "balance": False}
    result = analyze(series, brief, contrast={"pool_runs": True}, cleaning=plain, kernel=kernel)
    networks = result.networks["sub-01_runs-pooled"]
    X = np.vstack([stats.zscore(run) for run in series[0]])
    task = networks.conditions == 1
    assert task.sum() == 24
    expected = single.solve(np.corrcoef(X[task].T)[None], 0.1, 0, tol=1e-8).precision[0]
    np.testing.assert_allclose(networks.precision[task][0], expected, atol=5e-3)


def test_independent_runs_add_their_samples():
    runs = [Dependence(np.arange(n), 0.6 ** np.arange(n), np.empty((n, 0))) for n in (30, 30, 50)]
    joined, one = JoinedDependence(runs), runs[0].independent_samples(np.ones(30))
    assert joined.independent_samples(1.0 * (np.arange(110) < 60)) == pytest.approx(2 * one)
    order = np.random.default_rng(0).permutation(110)
    for count in (1, 20, 110):
        weights = np.bincount(order[:count], minlength=110).astype(float)
        assert joined.running_samples(order)[count - 1] == pytest.approx(
            joined.independent_samples(weights)
        )


def test_each_of_several_contrasts_gives_what_it_gives_alone():
    events = pd.DataFrame({"onset": np.arange(0, 170, 30), "duration": 24})
    events = events.assign(trial_type=["go", "stop"] * 3, load=[*"hhllhl"])
    series = [scan(k) for k in range(6)]
    contrasts = {
        "go": {"task": ["go"], "baseline": ["stop"]},
        "load": {"by": "load", "task": "h", "baseline": "l", "pool_runs": False},
    }
    both = analyze(series, events, contrast={"delay_s": 2}, contrasts=contrasts)
    for name, contrast in contrasts.items():
        alone = analyze(series, events, contrast=contrast | {"delay_s": 2})
        pd.testing.assert_frame_equal(both.tables[f"{name}/edges"], alone.tables["edges"])
        assert both.contrasts[name].tables["edges"] is both.tables[f"{name}/edges"]
    assert both.table["contrast"].tolist() == ["go"] * 4 + ["load"] * 4
    assert not both.tables["go/edges"].equals(both.tables["load/edges"])
    # Both columns shape the evoked regressors: four kinds of event, three each, against two.
    assert (
        both.tables["load/quality"]["n_regressors"][0]
        == both.tables["go/quality"]["n_regressors"][0] + 6
    )


def test_sessions_and_models_equal_scipy_and_statsmodels():
    people = pd.DataFrame({"arm": ["a", "b"] * 8, "age": np.linspace(20, 60, 16)})
    people["participant_id"] = [f"sub-{k:02d}" for k in range(1, 17)]
    people.loc[4, "age"] = math.nan
    series = [
        {"ses-pre": scan(k), "ses-post": scan(50 + k, coupling=2.0 * (k % 2) * ON_TASK)}
        for k in range(16)
    ]
    del series[0]["ses-post"]
    test = {"sessions": ["pre", "post"], "groups": "arm", "model": "age + arm"}
    with pytest.warns(SingleWarning, match="No `age` for sub-05"):
        result = analyze(series, BLOCKS, test, participants=people[::-1])
    assert any("not in their comparison: sub-01." in text for text in result.warnings)

    def effect(name):
        networks = result.networks[name]
        edge = networks.partial_correlation[:, 0, 1]
        return edge[networks.conditions == 1].mean() - edge[networks.conditions == 0].mean()

    rows = people[1:].copy()
    rows["y"] = [effect(f"{s}_ses-post") - effect(f"{s}_ses-pre") for s in rows["participant_id"]]
    first = result.tables["edges_sessions"].iloc[0]
    assert first["effect_later"] - first["effect_earlier"] == pytest.approx(rows["y"].mean())
    assert first["p"] == pytest.approx(stats.wilcoxon(rows["y"]).pvalue)
    assert found(result.tables["edges_sessions_groups"]) == ["AB"]
    model = result.tables["edges_sessions_model"].query("roi_a == 'A' and roi_b == 'B'")
    fit = smf.ols("y ~ age + arm", rows)
    # The coupling makes one arm's changes more variable.
    assert set(model["relabelling"]) == {"sign flips"}
    fit = fit.fit(cov_type="HC2")
    np.testing.assert_allclose(
        model.set_index("term")["statistic"][fit.params.index], fit.tvalues, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"contrast": {"by": "task", "task": ["a"]}}, "needs both"),
        ({"contrast": {"pool_runs": True}, "kernel": {"h": 30}}, "no common clock"),
        ({"contrasts": {"a/b": {}}}, "the name `a/b`"),
        ({"contrasts": {"a": {"tsak": ["x"]}}}, "`contrasts.a.tsak`. Did you mean `task`"),
        ({"contrasts": {"a": {}}, "states": {"count": 3}}, "`states` follow single runs"),
    ],
)
def test_contradictions_are_refused(settings, cause):
    with pytest.raises(single.InputError, match=cause):
        resolve_config(settings)


def test_the_check_pairs_a_task_with_a_resting_run_that_has_no_events(tmp_path):
    for subject in ("01", "02"):
        for task in ("nback", "rest", "other"):
            stem = tmp_path / f"sub-{subject}" / "func" / f"sub-{subject}_task-{task}"
            write_frame(stem.with_name(f"{stem.name}_timeseries.tsv"), scan(len(str(stem))))
    write_frame(tmp_path / "task-nback_events.tsv", BLOCKS)
    contrast = {"by": "task", "task": ["nback"], "baseline": ["rest"]}
    checked = check(tmp_path, tr=2, contrast=contrast)
    assert not checked.problems and "pooled into 2 fits" in render(checked)
    assert sorted(checked.contrasts[""].units[1].runs) == ["sub-02_task-nback", "sub-02_task-rest"]
    (problem, *_) = check(tmp_path, tr=2, contrast=contrast | {"task": ["nbak"]}).problems
    assert "nbak" in problem and "nback" in problem


def test_a_run_sheet_gives_conditions_and_covariates(tmp_path):
    lines = ["subject;run;timeseries;confounds;drug;age"]
    for k in range(12):
        write_frame(tmp_path / f"{k}.tsv", scan(k))
        write_frame(tmp_path / f"c{k}.tsv", motion(k, 90))
        age = "n/a" if k < 2 else f"2{k // 2},5"
        lines.append(f"{k // 2};{k % 2 + 1};{k}.tsv;c{k}.tsv;{['Placebo', 'LSD'][k % 2]};{age}")
    sheet = write(tmp_path / "runs.csv", "\n".join(lines))
    settings = {"tr": 2, "contrast": {"by": "drug", "task": ["LSD"], "baseline": ["placebo"]}}
    checked = check(sheet, test={"model": "age + fd_difference"}, **settings)
    assert not checked.problems and not any("not used" in text for text in checked.warnings)
    assert checked.covariates["age"]["3"] == 23.5 and "No `age` for sub-0" in render(checked)
    assert [each["whole_run"] for each in checked.contrasts[""].units[0].runs.values()] == [
        "baseline",
        "task",
    ]
    assert "is both Placebo and LSD" in check(sheet, test={"model": "drug"}, **settings).problems[0]
    write(sheet, sheet.read_text().replace("25,5", "25y"))
    assert '"25y" is not a number' in check(sheet, test={"model": "age"}, **settings).problems[0]
