import numpy as np
import pytest
from matplotlib.collections import EllipseCollection, PathCollection
from matplotlib.colors import to_hex

from single import report
from single.errors import InputError
from single_fmri.report.group_plots import NOT_SIGNIFICANT, draw_change
from single_fmri.report.results import Results
from tests.single_fmri.report.test_plots import assert_legible, atlas_names, group_table


@pytest.fixture(scope="module")
def results(atlas_study):
    return Results(atlas_study)


def test_they_are_legible(results):
    assert_legible(report.plot_rewiring(results.tables["rewiring"], results.systems))
    assert_legible(report.plot_rewiring(results.tables["rewiring"].head(8)))
    assert_legible(report.plot_systems(results.tables["systems"]))
    assert_legible(report.plot_edges(results.tables["edges"], results.systems))
    assert_legible(report.plot_hubs(results.tables))


def test_many_systems_of_uneven_size_are_legible():
    sizes = [2, 2, 3, 58, 30, 5, 4, 13, 31, 25, 18, 5, 2, 2]
    names = np.repeat([f"Sensory/somatomotor {k:02}" for k in range(len(sizes))], sizes)
    assert_legible(draw_change(group_table(200), dict(zip(atlas_names(200), names, strict=True))))


def test_edges_are_ordered_by_system(results):
    table = results.tables["edges"]
    baseline, change = report.plot_edges(table, results.systems).axes[:2]
    order = sorted(results.roi_names, key=lambda roi: results.systems.get(roi, "~"))
    a, b = (table[end].map(order.index).to_numpy() for end in ("roi_a", "roi_b"))
    np.testing.assert_allclose(baseline.images[0].get_array()[a, b], table["mean_baseline"])
    np.testing.assert_allclose(change.images[0].get_array()[b, a], table["difference"])
    found = np.column_stack([a, b])[table["significant"]] + 1
    assert len(found)
    marks = [each for each in change.collections if isinstance(each, PathCollection)]
    ringed = {tuple(point) for each in marks for point in each.get_offsets().tolist()}
    assert ringed == {tuple(pair) for pair in np.vstack([found, found[:, ::-1]]).tolist()}
    names = [label.get_text() for label in baseline.get_yticklabels()]
    assert names == ["<i>visual</i>", "Somatomotor_hand", "default", "no system"]


def test_systems_show_their_table(results):
    table = results.tables["systems"]
    baseline, change = report.plot_systems(table).axes[:2]
    names = [label.get_text() for label in baseline.get_yticklabels()]
    a, b = (table[end].map(names.index).to_numpy() for end in ("roi_a", "roi_b"))
    np.testing.assert_allclose(change.collections[0].get_array()[b, a], table["cohen_d"])


def test_hubs_show_each_measure(results):
    axes = report.plot_hubs(results.tables).axes[0]
    rows = [label.get_text() for label in axes.get_yticklabels()]
    for column, family in enumerate(["flow", "integration", "betweenness", "strength"]):
        effects = results.tables[family].set_index("roi")["cohen_d"].reindex(rows)
        drawn = np.ma.filled(axes.collections[0].get_array()[:, column], np.nan)
        np.testing.assert_allclose(drawn, effects)
    assert "r30" in rows


def test_the_brain_colours_the_findings_at_their_places(results):
    table = results.tables["rewiring"]
    above = report.plot_brain({"rewiring": table}, results.regions).axes[0]
    (discs,) = (each for each in above.collections if isinstance(each, EllipseCollection))
    assert len(discs.get_offsets()) == 35
    coloured = [to_hex(colour) != NOT_SIGNIFICANT for colour in discs.get_facecolor()]
    expected = results.regions.loc[table["significant"], ["x", "y"]].to_numpy()
    assert len(expected) >= 5
    assert sorted(discs.get_offsets()[coloured].tolist()) == sorted(expected.tolist())


def test_wrong_tables_are_named(results):
    calls = {
        "lacks the columns roi_a": lambda: report.plot_edges(results.tables["flow"]),
        "must be a dict": lambda: report.plot_hubs(results.tables["flow"]),
        "no region with x": lambda: report.plot_brain(results.tables, None),
    }
    for message, call in calls.items():
        with pytest.raises(InputError, match=message):
            call()
