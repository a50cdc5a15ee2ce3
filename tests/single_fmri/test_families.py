import numpy as np
import pandas as pd
import pytest
from scipy import stats

import single
from single_fmri.families import FAMILIES, Family
from single_fmri.files import read_output_table
from single_fmri.report import write_report
from single_fmri.run.summary import results_text
from single_fmri.settings.schema import config_schema
from single_fmri.simulation.cohorts import HUBS, Scenario, draw_cohort
from tests.single_fmri.report.studies import region_table, write_study


@pytest.fixture
def made_up(monkeypatch):
    def degree(network, systems):
        return np.count_nonzero(network, axis=1)

    entry = Family("Neighbour count", "region", True, "condition", degree)
    monkeypatch.setitem(FAMILIES, "degree", entry)
    config_schema.cache_clear()
    yield
    config_schema.cache_clear()


def test_one_entry_takes_a_family_to_the_tables_the_closing_lines_and_the_report(made_up, tmp_path):
    cohort = draw_cohort(Scenario(hubs=True, subjects=16), 0)
    pairs = enumerate(zip(cohort.series, cohort.confounds, strict=True))
    runs = [(f"{k:02d}", "", series, cohort.events, motion) for k, (series, motion) in pairs]
    test = {"families": ["degree"], "groups": "arm", "model": "mean_fd", "permutations": 500}
    settings = {"kernel": {"type": "condition"}, "grid": {"lambda1": 0.3}, "test": test}
    groups = {run[0]: "ab"[k % 2] for k, run in enumerate(runs)}
    write_study(tmp_path, runs, region_table(list(cohort.series[0])), settings, groups=groups)

    tables = {file.stem: read_output_table(file) for file in tmp_path.glob("group/*.tsv")}
    assert {"degree_groups", "degree_model"} <= tables.keys()
    assert tables["degree"].set_index("roi").loc[HUBS, "p_study"].min() < 0.05
    assert "degree" in set(tables["reliability"]["family"])
    found = tables["degree"]["significant"].sum()
    assert f"degree {found} of 18" in " ".join(results_text(tmp_path).split())
    page = write_report(tmp_path, progress=False).read_text(encoding="utf-8")
    expected = ['id="table-degree"', 'id="table-degree_groups"', "Neighbour count rose in ROI"]
    assert all(part in page for part in [*expected, "applied to neighbour count."])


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
