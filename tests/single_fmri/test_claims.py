"""The tables `scores` and `claims`, and the conditions' names in the answer."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import single
from single.measures import MEASURES
from single_fmri.answers import answer
from single_fmri.answers.brief import brief_answers, leading_claims
from single_fmri.answers.claims_table import selection_threshold
from single_fmri.files import write_table
from tests.single_fmri import rated
from tests.single_fmri.passing_hub import NAMES, TR, passing_hub

PEOPLE = 20
FAMILIES = ["strength", "connectivity", "integration", "links", "correlation_systems", "rewiring"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Everybody has two runs in one session, and one in the other."""
    scans = [passing_hub(PEOPLE, seed=seed) for seed in range(3)]
    series, events = (
        {
            person: {
                run: scan[part][person]
                for run, scan in zip(("ses-a_run-1", "ses-a_run-2", "ses-b"), scans, strict=True)
            }
            for person in scans[0][0]
        }
        for part in range(2)
    )
    regions = pd.DataFrame({"name": NAMES, "x": 10.0 * np.arange(8) - 40, "y": 4, "z": 12})
    file = tmp_path_factory.mktemp("claims") / "regions.tsv"
    write_table(file, regions.assign(network=[*"ABBBCCAA"]))
    test = {"permutations": 500, "families": [*FAMILIES, "correlations"], "model": "age"}
    config = {"preset": "auto-2", "rois": str(file), "test": test | {"sessions": ["a", "b"]}}
    people = pd.DataFrame({"participant_id": list(series), "age": np.arange(PEOPLE) * 7 % 11})
    return single.analyze(series, events, TR, config=config, participants=people)


def test_scores_give_each_table_s_test_again(result):
    scores = result.tables["scores"]
    assert set(scores["measure"]) == {"betweenness", *FAMILIES} - {"rewiring"}
    assert not scores.duplicated(list(scores.columns[:6])).any()
    for measure, own in scores.fillna({"partner": ""}).groupby("measure"):
        table, weighed = result.tables[measure], own.loc[own.index.repeat(own["n_runs"])]
        rows = table.reindex(columns=["roi", "roi_a", "roi_b", "system"], fill_value="")
        keys = list(zip(rows["roi"] + rows["roi_a"], rows["roi_b"] + rows["system"], strict=True))
        task, baseline = (
            weighed[weighed["condition"] == side].pivot_table(
                "value", "participant_id", ["roi", "partner"]
            )[keys]
            for side in ("task", "baseline")
        )
        np.testing.assert_allclose((task - baseline).mean(), table["difference"], atol=1e-12)
        if MEASURES[measure].by_t:
            np.testing.assert_allclose(stats.ttest_rel(task, baseline).pvalue, table["p"])
    means = scores.query("measure == 'strength'").groupby(["session", "condition", "roi"])["value"]
    later = means.mean()["b", "task"] - means.mean()["b", "baseline"]
    np.testing.assert_allclose(later[NAMES], result.tables["strength_sessions"]["effect_later"])


def test_scores_at_rest_are_the_mean_betweenness():
    tables = single.analyze(passing_hub(3)[0], None, TR, config={"preset": "auto-2"}).tables
    np.testing.assert_allclose(tables["scores"]["value"], tables["mean_betweenness"]["betweenness"])
    assert tables["scores"]["condition"].isna().all()


def test_claims_are_the_rows_that_pass_over_all_families_and_no_others(result):
    claims, n_leads = result.tables["claims"], 0
    for name, table in result.tables.items():
        if "p_study" in table:
            passed = table["significant"] & (table["p_study"] <= 0.05)
            n_leads += (table["significant"] & ~passed).sum()
            passed &= table.get("term", "") != "Intercept"
            assert (claims["table"] == name).sum() == passed.sum() == table["claimed"].sum(), name
    assert n_leads and len(claims) > 10


def test_the_hub_leads_with_its_place_its_effect_and_the_people_to_replicate(result):
    first = result.tables["claims"].iloc[0]
    row = result.tables[first["table"]].set_index("roi").loc["hub"]
    assert first[["roi", "system", "x", "y", "z", "n"]].tolist() == ["hub", "A", -40, 4, 12, PEOPLE]
    ours = first[["effect", "effect_low", "effect_high", "cohen_d", "p_corrected"]].tolist()
    assert (
        ours
        == row[["difference", "difference_low", "difference_high", "cohen_d", "p_study"]].tolist()
    )
    sized = result.tables["claims"].query("measure == 'links'")
    assert sized["n_replication"].corr(sized["cohen_d"].abs(), method="spearman") < -0.8


def test_the_first_screen_names_a_region_only_with_its_effect(result):
    said, claims = answer(result.tables, result.config), result.tables["claims"]
    leading = leading_claims(said, claims)
    assert "hub" in said.named_hubs and set(said.named_hubs) <= set(leading["roi"])
    assert leading["effect"].notna().all() and len(leading) <= 5
    briefs = brief_answers(said, claims)
    assert briefs["changed"] == "Yes (p = 0.002)."
    assert briefs["effect_sessions"] == "Not significantly (20 subjects)."


def test_the_threshold_lies_under_the_weakest_claim_and_under_bonferroni_s():
    def threshold(t, p):
        return selection_threshold(
            pd.DataFrame({"t": [9, t], "p_corrected": [0.001, p]}), 500, 23, 0.05
        )

    assert threshold(-4, 0.05) == pytest.approx(4)
    assert 2.07 < threshold(4, 0.005) < 3.2
    assert threshold(8, 0.001) == pytest.approx(stats.t.isf(0.025 / 500, 23))


def test_a_modulator_s_effect_is_for_each_sd():
    ratings = [rated.rating(seed) for seed in range(14)]
    result = rated.analysed(rated.with_hub(ratings), ratings, {"modulator": "fun"})
    first = result.tables["claims"].iloc[0]
    assert (first["roi"], first["comparison"]) == ("R0", "for each SD of fun")
    assert first["effect"] == result.tables[first["table"]]["per_sd"][0]


@pytest.mark.parametrize(
    ("contrast", "stimulus", "types", "words"),
    [
        ({}, None, "task", "during the task"),
        ({}, None, "go | stop", "during “go” or “stop”"),
        ({}, None, "a | b | c | d", "during “a”, “b” or 2 other types"),
        ({}, "shared", "task", "during the labelled scenes"),
        ({"task": ["{0}"], "baseline": ["pain"]}, "shared", "", "from “pain” to “{0}”"),
        ({"by": "drug", "task": ["1"], "baseline": ["0"]}, None, "", "from drug “0” to drug “1”"),
    ],
)
def test_the_headline_has_the_conditions_own_names(result, contrast, stimulus, types, words):
    config = result.config | {"contrast": result.config["contrast"] | contrast}
    tables = result.tables | {"quality": result.tables["quality"].assign(task_types=types)}
    assert f"changed {words}," in answer(tables, config | {"stimulus": stimulus}).headline
