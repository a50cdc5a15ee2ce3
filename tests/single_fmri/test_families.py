import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import single
from single.measures import MEASURES, Measure
from single_fmri.files import read_output_table
from single_fmri.report import write_report
from single_fmri.run.summary import results_text
from single_fmri.settings.schema import config_schema
from tests.single_fmri.passing_hub import NAMES, passing_hub
from tests.single_fmri.report.studies import region_table, write_study


@pytest.fixture
def made_up(monkeypatch):
    def weight(graphs):
        return np.square(graphs.edges).sum(axis=2)

    entry = Measure("region", True, "condition", weight, over_time=4)
    monkeypatch.setitem(MEASURES, "heft", entry)
    config_schema.cache_clear()
    yield
    config_schema.cache_clear()


def test_one_entry_takes_a_measure_to_every_question_the_terminal_and_the_report(made_up, tmp_path):
    series, events = passing_hub(subjects=20)
    for subject, other in zip(list(series)[1::2], passing_hub(10, seed=1)[0].values(), strict=True):
        series[subject]["hub"] = other["g"]  # Only one group has the hub.
    runs = [(subject, "", series[subject], events[subject], None) for subject in series]
    test = {"families": ["heft"], "groups": "arm", "permutations": 200}
    settings = {"kernel": {"type": "condition"}, "grid": {"lambda1": 0.1, "lambda2": 0}}
    settings |= {"test": test, "course": {"align": ["task"], "measures": ["strength", "heft"]}}
    groups = {subject: "ab"[k % 2] for k, subject in enumerate(series)}
    write_study(tmp_path, runs, region_table(NAMES), settings, groups=groups)

    tables = {file.stem: read_output_table(file) for file in tmp_path.glob("group/*.tsv")}
    assert len(tables["heft"]) == 8 and "heft" in set(tables["reliability"]["family"])
    assert tables["heft_groups"].set_index("roi").loc["hub", "p_study"] < 0.05
    course = tables["course"].query("measure == 'heft' and roi == 'hub'")
    weights = single.load(tmp_path / "group" / "course_networks.npz").partial_correlation[:, 0, 1:]
    np.testing.assert_allclose(course["value"], np.square(weights).sum(axis=1), atol=1e-6)
    page = write_report(tmp_path, progress=False).read_text(encoding="utf-8")
    for text in (" ".join(results_text(tmp_path).split()), page):
        assert re.search(r"When\?.*?changes of [^.]*heft in \d+ region", text, re.DOTALL)
        assert re.search(r"groups a and b\?.*?Yes \(20 subjects\): [^.]*heft in", text, re.DOTALL)
    assert f"heft {tables['heft']['significant'].sum()} of 8" in " ".join(
        results_text(tmp_path).split()
    )
    assert all(x in page for x in ('id="table-heft"', 'id="table-heft_groups"', "gave heft."))


@pytest.fixture(scope="module")
def chain():
    """During the task a drives b, and b drives c: a and c correlate, but have no direct link."""
    rng, events = np.random.default_rng(0), pd.DataFrame({"onset": range(20, 580, 80)})
    on = np.isin((np.arange(300) * 2 - 25) // 40, range(0, 14, 2))
    series = rng.standard_normal((14, 300, 8))
    series[:, on, 1] += 0.9 * series[:, on, 0]
    series[:, on, 2] += 0.5 * series[:, on, 1]
    frames = [pd.DataFrame(each, columns=list("abcdefgh")) for each in series]

    def analysed(**settings):
        config = {"preset": "auto", "test": {"permutations": 1000}} | settings
        return single.analyze(frames, events.assign(duration=40), 2, config=config).tables

    return analysed


def test_changed_correlations_are_told_from_direct_links(chain):
    table = chain()["correlations"]
    found = table[table["significant"] & (table["roi_b"] <= "c")].set_index(["roi_a", "roi_b"])
    assert found["direct"].to_dict() == {("a", "b"): True, ("a", "c"): False, ("b", "c"): True}
    np.testing.assert_allclose(table["p"], 2 * stats.t.sf(table["statistic"].abs(), 13))


def test_weights_by_response_change_the_sparse_networks_and_no_correlation(chain):
    by_label, by_response = chain(), chain(kernel={"weights": "response"})
    pd.testing.assert_series_equal(*(each["correlations"]["p"] for each in (by_label, by_response)))
    assert not by_label["edges"]["difference"].equals(by_response["edges"]["difference"])
    assert by_response["edges"].set_index(["roi_a", "roi_b"]).loc[("a", "b"), "significant"]
