import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import single
from single_fmri.simulation.cohorts import HUBS, Scenario, draw_cohort
from single_fmri.table_names import group_table_names

QUICK = {"grid": {"lambda1": [0.3], "lambda2": [0.05]}, "kernel": {"h": [32]}}
CONDITION = QUICK | {"kernel": {"type": "condition"}}


def cohort(seed=0, **scenario):
    return vars(draw_cohort(Scenario(**{"subjects": 3} | scenario), seed))


def topics(result):
    return set(result.tables["warnings"].query("level == 'warning'")["topic"])


def messages(result):
    return " ".join(result.tables["warnings"]["message"])


@pytest.fixture(scope="module")
def planted():
    return single.analyze(**cohort(hubs=True, subjects=24), groups=["a", "b"] * 12)


def test_defaults_find_the_planted_hubs(planted):
    hubs = planted.table.set_index("roi").loc[HUBS]
    assert hubs["significant"].all()
    assert (hubs["percent_change_low"] > 0).all()
    assert planted.warnings == []


def test_the_table_follows_from_the_networks(planted):
    task, baseline = np.transpose(
        [
            [single.betweenness(run.precision)[run.conditions == c].mean(axis=0) for c in (1, 0)]
            for run in planted.networks.values()
        ],
        (1, 0, 2),
    )
    table, test = planted.table, stats.wilcoxon(task, baseline)
    leading = "roi n mean_task mean_baseline percent_change statistic p p_holm significant"
    assert " ".join(table.columns[:9]) == leading
    # Betweenness is a ratio of counts, so true ties occur, which rounding splits for SciPy.
    tied = stats.wilcoxon((task - baseline).round(10)).statistic
    np.testing.assert_allclose(table["statistic"], tied)
    sizes = np.abs(task - baseline).round(10).T
    unsplit = np.array([len(set(each[each > 0])) == np.count_nonzero(each) for each in sizes])
    unsplit &= tied == test.statistic
    assert unsplit.sum() > len(unsplit) / 2
    np.testing.assert_allclose(table["p"][unsplit], test.pvalue[unsplit])
    np.testing.assert_allclose(table["p_holm"], multipletests(table["p"], method="holm")[1])
    np.testing.assert_allclose(table["percent_change"], 100 * (task.sum(0) / baseline.sum(0) - 1))
    effects = (task - baseline).round(10)
    between = stats.mannwhitneyu(effects[::2], effects[1::2]).pvalue
    np.testing.assert_allclose(planted.tables["betweenness_groups"]["p"], between)


def test_each_family_is_corrected_on_its_own(planted):
    assert sorted(planted.tables) == sorted([*group_table_names(planted.config), "claims"])
    for family, size in [("strength", 18), ("edges", 153)]:
        table = planted.tables[family]
        assert table["p_holm"].min() == pytest.approx(size * table["p"].min())
    edge = planted.tables["edges"].query("roi_a == 'ROI03' and roi_b == 'ROI08'")
    runs = planted.networks.values()
    expected = np.mean([run.partial_correlation[run.conditions == 1, 2, 7].mean() for run in runs])
    assert edge["mean_task"].item() == pytest.approx(expected)


def test_sensitivity_equals_a_study_with_that_cell_alone(planted):
    grid = {"lambda1": [0.2], "lambda2": [0.02]}
    alone = single.analyze(**cohort(hubs=True, subjects=24), config={"grid": grid}).table
    cell = planted.tables["sensitivity"].query("lambda1 == 0.2 and lambda2 == 0.02")
    np.testing.assert_allclose(cell["mean_task"], alone["mean_task"], atol=1e-3)


def test_fdr_decides_when_asked():
    config = QUICK | {"test": {"correction": "fdr", "alpha": 0.2}}
    table = single.analyze(**cohort(hubs=True, subjects=12), config=config).table
    assert table["significant"].equals(table["p_fdr"] <= 0.2)
    assert not table["significant"].equals(table["p_holm"] <= 0.2)


def test_units_and_column_order_do_not_matter():
    data = cohort()
    expected = single.analyze(**data, config=QUICK).table
    data["series"][1] = 1e-12 * data["series"][1].iloc[:, ::-1]
    data["series"][2] = 1e9 * (data["series"][2] + 100)
    pd.testing.assert_frame_equal(single.analyze(**data, config=QUICK).table, expected, atol=1e-4)


@pytest.mark.parametrize("config", [QUICK, CONDITION])
def test_censored_volumes_have_no_influence(config):
    data = cohort(spikes=4, subjects=8)
    before = single.analyze(**data, config=config)
    for series, networks in zip(data["series"], before.networks.values(), strict=True):
        assert len(networks.frames) == 122
        series.iloc[np.setdiff1d(range(126), networks.frames)] = np.nan
    pd.testing.assert_frame_equal(single.analyze(**data, config=config).table, before.table)
    assert "Head motion differs" in messages(before)


@pytest.mark.parametrize("evoked", ["hrf", "fir"])
def test_evoked_regression_removes_shared_activation(evoked):
    def distortion(model):
        config = QUICK | {"cleaning": {"evoked": model}}
        means = [
            single.analyze(**cohort(activation=size), config=config).tables["edges"]["mean_task"]
            for size in (0, 3)
        ]
        return np.abs(means[1] - means[0]).mean()

    assert distortion(evoked) < distortion("none") / 3


def test_a_subject_counts_once_however_many_runs():
    data = cohort()
    (a, _, c), short = data["series"], data["series"][1][:100]
    result = single.analyze({"x": [a, short], "y": c}, data["events"], [[2, 2.5], 2], config=QUICK)
    assert list(result.networks) == ["sub-x_run-1", "sub-x_run-2", "sub-y"]
    assert set(result.table["n"]) == {2}
    runs = [result.betweenness[f"sub-x_run-{n}"].query("condition == 'task'") for n in (1, 2)]
    first = result.tables["subjects"].iloc[0]
    assert first["mean_task"] == pytest.approx(np.mean([run["ROI01"].mean() for run in runs]))
    assert {"sample size", "motion"} <= topics(result)


def test_a_copy_of_another_subject_s_scan_is_noticed():
    data = cohort()
    assert "copies" not in topics(single.analyze(**data, config=QUICK))
    data["series"][2], data["confounds"][2] = 10 * data["series"][0], data["confounds"][0]
    result = single.analyze(**data, config=QUICK)
    assert "copies" in topics(result)
    assert "(sub-01, sub-03)" in messages(result)
    no_edges = QUICK | {"grid": {"lambda1": [5], "lambda2": [0.05]}}
    assert "copies" not in topics(single.analyze(**cohort(), config=no_edges))


def test_excluded_runs_are_listed_with_the_reason():
    data = cohort()
    data["confounds"][0] *= 100
    result = single.analyze(**data, config=QUICK | {"exclude": ["02"]})
    reasons = result.tables["excluded"].set_index("subject")["reason"]
    assert "max_mean_fd_mm" in reasons["01"]
    assert "exclude" in reasons["02"]
    assert list(result.networks) == ["sub-03"]


@pytest.mark.parametrize("kind", ["gaussian", "uniform", "condition"])
def test_a_resting_study_has_networks_and_no_test(kind):
    config = QUICK | {"kernel": {"type": kind}}
    result = single.analyze(**cohort(subjects=1) | {"events": None}, config=config)
    assert result.betweenness["sub-01"].shape == (126, 21)
    assert result.table["p"].isna().all()
    assert "no contrast" in messages(result)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"preset": "paper", "kernel": {}}, "keeps under 20% of the task contrast"),
        ({"grid": {"lambda1": [5], "lambda2": [0.1]}}, "no edge"),
        ({"grid": {"lambda1": [0.2], "lambda2": [500]}}, "constant in time"),
        ({"kernel": {"type": "condition", "h": [100]}}, "finite `kernel.h`"),
        ({"kernel": {"h": [3000]}}, "cut short"),
        ({"cleaning": {"censor_fd_mm": None}}, "no volume is censored"),
    ],
)
def test_doubtful_settings_are_said_plainly(settings, expected):
    result = single.analyze(**cohort(subjects=1), config=QUICK | settings)
    assert expected in " ".join(result.warnings)


def test_many_regions_for_a_narrow_kernel_draw_a_warning():
    data = cohort(subjects=1, regions=60)
    crowded = "regions for each sample in the kernel"
    assert crowded in messages(single.analyze(**data, config=QUICK))
    assert crowded not in messages(single.analyze(**data, config=CONDITION))


def test_a_volume_alone_among_censored_ones_is_fitted():
    data = cohort(subjects=1, volumes=260)
    frames = np.arange(260)
    moving = (abs(frames - 130) < 45) & (frames != 130)
    data["confounds"][0]["framewise_displacement"] = 0.6 * moving
    result = single.analyze(**data, config=QUICK | {"cleaning": {"high_pass_hz": None}})
    assert 130 in result.networks["sub-01"].frames
    assert result.tables["tuning"]["converged"].all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(tr=2000), "sub-01: tr must be in seconds"),
        (lambda d: d.update(series=d["series"][0]), "one table for each subject"),
        (lambda d: d.update(confounds=d["confounds"][:2]), "2 entries for 3 subjects"),
        (lambda d: d.update(confounds=d["confounds"][0]), "not one for all"),
        (lambda d: d["series"][1].pop("ROI04"), "sub-02: .*ROI04"),
        (lambda d: d["series"][2].insert(0, "x", ["?", *range(125)]), "sub-03: .*not a number"),
        (lambda d: d["events"].pop("duration"), "no `duration`"),
        (lambda d: d.update(config={"exclude": ["1"]}), "matches no subject"),
        (lambda d: d.update(config={"contrast": {"task": ["go"]}}), "0 task"),
        (lambda d: d.update(config={"solver": {"max_iter": 1}}), "none of the 6 grid cells"),
        (lambda d: d.update(groups=["a", "b", "c"]), "two groups"),
        (lambda d: d.update(groups=["a", "b", None]), "no `group` for sub-03"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    data = cohort()
    change(data)
    with pytest.raises(single.InputError, match=message):
        single.analyze(**data)


@pytest.mark.slow
def test_defaults_find_half_of_the_hubs_of_the_reference_generator(shared):
    reference = runpy.run_path(str(shared / "tools" / "planted_cohort.py"))
    found = 0
    for seed in range(10):
        drawn = reference["planted_cohort"](seed)
        table = single.analyze(drawn.series, drawn.events, drawn.tr, drawn.confounds).table
        found += table.set_index("roi").loc[reference["HUB_NAMES"], "significant"].sum()
    print(f"{found} of 20 hubs found")
    assert found >= 10
