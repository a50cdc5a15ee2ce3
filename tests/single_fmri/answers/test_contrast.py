import numpy as np
import pandas as pd
import pytest

from single_fmri.answers import answer
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.rank_tests import contrast_test
from single_fmri.steps.group.verdicts import over_families


def family(differences, significant, n=24):
    table = pd.DataFrame({"difference": differences, "significant": np.array(significant, bool)})
    return table.assign(n=n, roi=list("ABCDE")[: len(table)], p=0.01)


def overall(p):
    return pd.DataFrame({"statistic": [1.5], "p": p, "significant": p < 0.05})


def said(warned=(), level="warning", **tables):
    tables = {
        "betweenness": family([1, 2, 3], [0, 0, 0]),
        "tuning": pd.DataFrame(index=[0, 1]),
        "warnings": pd.DataFrame({"topic": list(warned)}).assign(level=level),
    } | tables
    return answer(tables, resolve_config())


@pytest.mark.parametrize(
    ("differences", "significant", "headline", "hubs"),
    [
        ([1, 3, 0], [1, 1, 0], "B and A became stronger hubs during the task.", "rose in B and A."),
        ([1, -3, 2], [1, 1, 0], "A became a stronger hub during the task.", "in A; it fell in B."),
        ([1, -3, 2], [0, 1, 0], "Parts of the network changed", "Betweenness fell in B."),
        ([1, 2, 3], [0, 0, 0], "No significant change", "No region's betweenness changed"),
        ([6, 5, 4, 3, 2], [1] * 5, "A, B, C and 2 other regions became", "rose in A, B, C and 2"),
    ],
)
def test_betweenness_alone(differences, significant, headline, hubs):
    result = said(betweenness=family(differences, significant))
    assert result.headline.startswith(headline)
    assert hubs in result.said("group")
    assert list(result.questions) == ["group"]


def test_without_events():
    result = said(betweenness=family([np.nan] * 3, [0] * 3, n=0))
    assert result.headline.startswith("This study has no events")
    assert "2 runs" in result.details[0]


def test_a_changed_network_is_not_a_new_hub():
    rewiring = family([1, 2, 3], [0, 1, 0]).rename(columns={"difference": "statistic"})
    result = said(overall=overall(0.001), rewiring=rewiring)
    assert result.headline.startswith("The network changed during the task, but no region")
    assert result.said("changed").startswith("Yes.")
    assert result.said("where") == "The connections of B changed."


def test_a_hub_by_another_measure_names_it():
    result = said(overall=overall(0.4), flow=family([1, 2, 3], [0, 1, 0]))
    assert result.headline == "B became a stronger hub by current-flow betweenness during the task."
    assert "can miss a change in a few" in result.said("changed")
    assert (
        result.questions["group"].sentences[1] == "No region's betweenness changed significantly."
    )


def test_finding_nothing_is_no_evidence_without_power():
    result = said(["power"], overall=overall(0.4))
    assert result.headline.endswith("cannot tell whether the network changed.")
    assert result.said("changed").startswith("This study cannot tell.")
    assert "no evidence" in result.details[-1]
    assert "cannot tell which regions" in said(["power"], overall=overall(0.001)).headline
    assert said(["power"], "note", overall=overall(0.4)).headline.startswith("No significant")
    assert "A became" in said(["power"], betweenness=family([1, 2], [1, 0])).headline


@pytest.mark.parametrize(("n", "headline"), [(6, "With 6 subjects, this"), (7, "No significant")])
def test_too_few_subjects_is_told_from_too_small_groups(n, headline):
    result = said(["sample size"], betweenness=family([1, 2, 3], [0, 0, 0], n))
    assert result.headline.startswith(headline)


def test_only_what_passes_over_all_families_is_claimed():
    betweenness = family([1, 2, 3], [1, 1, 0]).assign(p_study=[0.2, 0.3, 0.9])
    result = said(betweenness=betweenness, overall=overall(0.02).assign(p_study=0.1))
    assert result.headline.startswith("No significant change")
    assert result.said("changed").startswith("Not detectably") and "on its own" in result.said(
        "changed"
    )
    assert (
        result.questions["group"].sentences[1]
        == "Passing only within its family: betweenness in B and A."
    )
    result = said(betweenness=betweenness.assign(p_study=[0.01, 0.3, 0.9]))
    assert result.headline == "A became a stronger hub during the task."
    assert (
        result.questions["group"].sentences[1]
        == "Passing only within its family: betweenness in B."
    )


def test_measures_that_find_the_same_hubs_share_a_sentence():
    result = said(
        flow=family([1, -2, 3], [1, 1, 0]),
        betweenness=family([1, 2, 3], [1, 0, 1]),
        strength=family([1, -2, 3], [1, 1, 0]),
    )
    assert result.questions["group"].sentences == [
        "Current-flow betweenness rose in A; it fell in B.",
        "The same holds for node strength.",
        "Betweenness rose in C and A.",
    ]


def test_a_measure_in_which_regions_fell_is_not_said_to_have_only_risen():
    both, rose = family([1, -2, 3], [1, 1, 0]), family([1, -2, 3], [1, 0, 0])
    assert "rose in A; it fell in B. The same holds" in said(betweenness=both, strength=both).said(
        "group"
    )
    assert said(betweenness=both, strength=rose).said("group").endswith("Node strength rose in A.")
    assert said(betweenness=rose, strength=both).said("group").endswith("A; it fell in B.")


def test_one_outlier_does_not_turn_a_fall_into_a_hub():
    means = np.random.default_rng(0).uniform(0.2, 0.21, (24, 2, 3))
    means[:, 0, 0] += [0.7] + [-0.02] * 23
    tested = contrast_test({"roi": list("ABC")}, means, resolve_config()["test"])
    table = over_families({"betweenness": tested})["betweenness"]
    assert table["difference"][0] > 0 and table["direction"][0] == -1
    result = said(betweenness=table)
    assert (
        "no region became" in result.headline
        and result.questions["group"].sentences[0] == "Betweenness fell in A."
    )
