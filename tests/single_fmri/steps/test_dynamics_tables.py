import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import signal, stats
from sklearn.metrics import adjusted_rand_score

import single
from single.errors import InputError
from single_fmri.answers import answer
from single_fmri.cohort.runs import RunName
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.run.clean import clean_run
from single_fmri.steps.run.raw import RawRun
from single_fmri.steps.time import states as state_steps
from single_fmri.steps.time.change import assess_change
from single_fmri.table_names import dynamics_table_names
from tests.single_fmri.switching import GROUPS, SETTINGS, TR, switching_cohort

PEOPLE = pd.DataFrame({"participant_id": list(GROUPS), "age": [31, 24, 45, 52, 38, 29, 60, 41]})
QUICK = {"kernel": {"h": 50, "step": 4}, "grid": {"lambda1": 0.3, "lambda2": 0}}


@pytest.fixture(scope="module")
def cohort():
    return switching_cohort()


@pytest.fixture(scope="module")
def result(cohort):
    series, motion, _ = cohort
    config = SETTINGS | {"test": {"model": "age + mean_fd", "permutations": 199}}
    return single.analyze(series, None, TR, motion, config, groups=GROUPS, participants=PEOPLE)


def test_auto_follows_a_resting_study_with_one_tuning_for_all(result):
    assert result.config["criterion"] == "samples"
    assert (result.tables["tuning"][["h", "lambda1", "lambda2"]].nunique() == 1).all()
    assert set(dynamics_table_names(result.config)) <= set(result.tables)
    assert result.tables["dynamics"]["significant"].all()


def test_volumes_get_their_true_states(result, cohort):
    volumes = result.tables["state_volumes"]
    rows = zip(volumes["subject"], volumes["frame"], strict=True)
    truth = [cohort[2][subject][frame] for subject, frame in rows]
    assert adjusted_rand_score(truth, volumes["state"]) > 0.8
    assert len(volumes) == sum(len(each.frames) for each in result.networks.values())
    assert result.tables["state_summary"]["stability"].min() > 0.9


def test_occupancy_dwell_and_transitions_follow_from_the_volumes(result):
    stays, moves = result.tables["states"], result.tables["state_transitions"]
    for subject, volumes in result.tables["state_volumes"].groupby("subject"):
        labels = volumes["state"].tolist()
        visits = [state for state, _ in itertools.groupby(labels)]
        own = stays[stays["subject"] == subject]
        assert own["occupancy"].tolist() == [labels.count(k) / len(labels) for k in (1, 2)]
        assert own["n_visits"].tolist() == [visits.count(k) for k in (1, 2)]
        assert own["dwell_s"] @ own["n_visits"] == pytest.approx(160 * TR)  # With the gaps.
        for row in moves[moves["subject"] == subject].to_dict("records"):
            pair = row["from_state"], row["to_state"]
            assert row["count"] == list(itertools.pairwise(visits)).count(pair)


def test_a_state_s_network_and_hubs_are_the_means_of_its_volumes(result):
    labels = result.tables["state_volumes"]["state"].to_numpy()
    precision = np.concatenate([each.distinct[each.index] for each in result.networks.values()])
    correlations = single.graph.partial_correlation(precision)[:, *np.triu_indices(8, 1)]
    hubs = set()
    for state in 1, 2:
        edges, own = (
            result.tables[name].query(f"state == {state}") for name in ("state_edges", "state_hubs")
        )
        inside = labels == state
        np.testing.assert_allclose(edges["partial_correlation"], correlations[inside].mean(axis=0))
        np.testing.assert_allclose(edges["presence"], (correlations[inside] != 0).mean(axis=0))
        np.testing.assert_allclose(
            own["betweenness"], single.betweenness(precision[inside]).mean(0)
        )
        hubs.add(own.set_index("rank")["roi"][1])
    assert hubs == {"r0", "r7"}


@pytest.mark.parametrize(
    ("family", "source", "column", "feature"),
    [
        ("occupancy", "states", "occupancy", "state"),
        ("dwell", "states", "dwell_s", "state"),
        ("mean_betweenness", "mean_betweenness", "betweenness", "roi"),
    ],
)
def test_groups_and_models_equal_scipy_and_statsmodels(result, family, source, column, feature):
    values = result.tables[source].pivot(index="subject", columns=feature, values=column).iloc[:, 0]
    a, b = (values[values.index.map(GROUPS) == group] for group in ("a", "b"))
    compared = result.tables[f"{family}_groups"].iloc[0]
    assert compared["p"] == pytest.approx(stats.mannwhitneyu(a, b).pvalue)
    assert compared["mean_a"] == pytest.approx(a.mean())
    data = PEOPLE.assign(y=values.to_numpy(), mean_fd=result.tables["quality"]["mean_fd"])
    fitted = smf.ols("y ~ age + mean_fd", data).fit()
    model = result.tables[f"{family}_model"].groupby("term").first()
    np.testing.assert_allclose(model["statistic"][fitted.tvalues.index], fitted.tvalues, rtol=1e-5)


def test_the_groups_differ_as_they_were_made_to(result):
    assert result.tables["occupancy_groups"]["significant"].all()


def test_a_cohort_too_large_to_hold_is_sampled_and_still_labelled_whole(cohort, monkeypatch):
    series = dict(list(cohort[0].items())[2:6])
    config = QUICK | {"states": {"count": 2}}
    whole = single.analyze(series, None, TR, config=config).tables["state_volumes"]
    sizes, find = [], state_steps.States.find
    monkeypatch.setattr(state_steps, "_MOST_EDGES_HELD", 600)
    monkeypatch.setattr(
        state_steps.States, "find", lambda rows, *rest: sizes.append(rows.nnz) or find(rows, *rest)
    )
    sampled = single.analyze(series, None, TR, config=config).tables["state_volumes"]
    assert max(sizes) <= 600
    assert adjusted_rand_score(whole["state"], sampled["state"]) > 0.8


def test_no_visit_or_transition_spans_two_runs_and_one_subject_has_no_halves(cohort):
    runs = [cohort[0]["01"], cohort[0]["05"]]
    tables = single.analyze([runs], None, TR, config=QUICK | {"states": {"count": 2}}).tables
    assert tables["states"]["n_visits"].sum() == tables["state_transitions"]["count"].sum() + 2
    assert len(tables["dynamics"]) == 2
    assert tables["state_summary"]["stability"].isna().all()


def test_empty_networks_are_refused_by_the_key(cohort):
    config = QUICK | {"states": {"count": 2}, "grid": {"lambda1": 2, "lambda2": 0}}
    with pytest.raises(InputError, match=r"`states\.count`: .* too much alike"):
        single.analyze([cohort[0]["01"]], None, TR, config=config)


def test_a_study_with_events_is_followed_only_if_it_asks_for_states(cohort):
    events = pd.DataFrame({"onset": [60, 200], "duration": 60, "trial_type": "task"})
    series = [cohort[0]["01"]]
    assert "dynamics" not in single.analyze(series, events, TR, config=QUICK).tables
    asked = single.analyze(series, events, TR, config=QUICK | {"states": {"count": 2}}).tables
    assert {"dynamics", "states", "betweenness"} <= set(asked)


def test_the_workflow_s_adaptive_warns_of_band_passed_series(cohort):
    smooth = cohort[0]["01"].rolling(5).mean().rolling(5).mean().dropna()
    config = QUICK | {"criterion": "adaptive"}
    for series, warned in (smooth, True), (cohort[0]["01"], False):
        said = single.analyze([series], None, TR, config=config).warnings
        assert any("too smooth" in message for message in said) == warned


@pytest.mark.parametrize("prewhiten", [True, "spectrum"])
def test_cleaning_beside_censored_volumes_does_not_pass_for_a_change(prewhiten):
    rng, band = np.random.default_rng(0), signal.butter(4, (0.04, 0.35), "bandpass", output="sos")
    config, scores = resolve_config({"cleaning": {"confounds": "none", "prewhiten": prewhiten}}), []
    identity = {"name": "sub-01", "subject": "01", "session": "", "run": ""}
    for _ in range(12):
        series = pd.DataFrame(signal.sosfilt(band, rng.standard_normal((540, 20)), axis=0)[300:])
        motion = pd.DataFrame({"framewise_displacement": np.repeat(rng.random(60) < 0.2, 4) * 0.6})
        run, _ = clean_run(RawRun(RunName(**identity), series, None, motion, TR), config)
        scores.append(assess_change(run, 19)["z"])
    assert abs(np.mean(scores)) < 1


def test_resting_sessions_are_compared_within_subjects():
    """Each subject of group a is paired with one of b, who stays longer in the second state."""
    series, _, _ = switching_cohort()
    rng, names = np.random.default_rng(1), list(series)

    def visit(name):
        return series[name] + 0.1 * rng.standard_normal(series[name].shape)

    pairs = [(names[k % 4], names[4 + k // 4]) for k in range(10)]
    runs = [{"ses-pre": visit(a), "ses-post": visit(b)} for a, b in pairs]
    runs.append({"ses-pre": visit(names[0])})
    test = {"sessions": ["pre", "post"], "permutations": 1100}
    tables = single.analyze(
        runs,
        None,
        TR,
        config=SETTINGS | {"test": test},
        groups=[*"xy" * 5, "x"],
        progress=False,
    ).tables
    volumes = tables["state_volumes"].query("subject != '11'")
    shares = (volumes["state"] == 1).groupby([volumes["name"].str[-4:], volumes["subject"]]).mean()
    later, earlier = shares["post"], shares["-pre"]
    row = tables["occupancy_sessions"].iloc[0]
    assert (row["n"], row["significant"]) == (10, True)
    assert row["difference"] == pytest.approx((later - earlier).mean())
    assert row["p"] == pytest.approx(stats.wilcoxon(later, earlier).pvalue)
    assert {"dwell_sessions", "mean_betweenness_sessions_groups"} <= tables.keys()
    assert tables["warnings"]["message"].str.contains("comparison: sub-11").any()
    said = answer(tables, resolve_config({"test": test})).said("runs_sessions")
    assert said.startswith("Yes") and "occupancy in state" in said
