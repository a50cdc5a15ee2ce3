"""Hubs that are made by whole systems moving, as in real experiments."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import single
from single import report
from single.errors import InputError
from single_fmri.answers import answer
from single_fmri.report.results import Results
from single_fmri.run.summary import results_text
from single_fmri.settings.schema import resolve_config
from single_fmri.study.auto import settle
from tests.single_fmri.report.studies import region_table, write_study
from tests.single_fmri.report.test_plots import assert_legible
from tests.single_fmri.steps.test_auto import facts

NEW = ["connectivity", "integration", "links", "correlation_systems"]
NAMES = [f"{system}{k}" for system in "abc" for k in range(6)]
ATLAS = {name: name[0].upper() for name in NAMES}
EVENTS = pd.DataFrame({"onset": np.arange(0, 320, 40), "duration": 40, "trial_type": [*"xy" * 4]})
ON_TASK = ((2 * np.arange(164) - 5) % 80 < 40)[:, None]
QUICK = {"kernel": {"type": "condition"}, "grid": {"lambda1": 0.2, "lambda2": 0}}


def people(count=14, seed=0, hubs=1.0, common=0.0):
    """On task, a0 also follows the system C, and b0 leaves B. `common` adds a global signal."""
    rng, series = np.random.default_rng(seed), []
    for _ in range(count):
        sources = rng.normal(size=(164, 4))
        x = rng.normal(size=(164, 18)) + sources[:, :3].repeat(6, axis=1)
        x[:, [0]] += hubs * ON_TASK * (1.6 * sources[:, [2]] + sources[:, [0]])
        x[:, [6]] -= hubs * ON_TASK * sources[:, [1]]
        x += common * rng.uniform(0.3, 1.7) * ON_TASK * sources[:, [3]]
        series.append(pd.DataFrame(x, columns=NAMES))
    return series


def settings(task="x", baseline="y", **test):
    test = {"families": NEW, "correction": "permutation", "permutations": 500} | test
    contrast = {"task": [task], "baseline": [baseline]}
    return QUICK | {"contrast": contrast, "test": test, "cleaning": {"confounds": "none"}}


def analysed(series, config, **more):
    return single.analyze(series, EVENTS, 2, config=config, progress=False, **more)


@pytest.fixture(scope="module")
def found():
    return analysed(people(), settings(families=[*NEW, "correlations"]), groups=[*"ab" * 7])


def test_systems_are_found_saved_and_named_by_their_regions(found):
    table = found.tables["region_systems"]
    assert set(table["source"]) == {"data"} and (table["within"] > table["between"]).all()
    for name, own in table.groupby("system"):
        assert own["roi"].str[0].nunique() == 1 and len(own) == 6
        assert name == "/".join(own.nlargest(2, "within")["roi"])


def test_no_swap_of_conditions_or_groups_moves_the_systems():
    """Without any systems in the data, the smallest preference would change the clusters."""
    rng = np.random.default_rng(1)
    noise = [pd.DataFrame(rng.normal(size=(164, 18)), columns=NAMES) for _ in range(6)]
    first = analysed(noise, settings(), groups=[*"aabbbb"]).tables
    second = analysed(noise[::-1], settings("y", "x"), groups=[*"ababab"]).tables
    pd.testing.assert_frame_equal(first["region_systems"], second["region_systems"])
    for name in NEW:
        np.testing.assert_allclose(first[name]["difference"], -second[name]["difference"])


def test_the_table_has_both_parts_which_are_means_of_the_correlations(found):
    table, pairs = found.tables["integration"].set_index("roi"), found.tables["correlations"]
    for roi, row in table.iterrows():
        own = pairs[(pairs["roi_a"] == roi) | (pairs["roi_b"] == roi)]
        inside = own["roi_a"].str[0] == own["roi_b"].str[0]
        for part, rows in (("within", own[inside]), ("between", own[~inside])):
            assert row[f"{part}_task"] == pytest.approx(rows["mean_task"].mean())
            assert row[f"{part}_difference"] == pytest.approx(rows["difference"].mean())
    np.testing.assert_allclose(
        table["difference"], table.eval("between_difference - within_difference")
    )
    np.testing.assert_allclose(table["p"], 2 * stats.t.sf(table["statistic"].abs(), 13))


def test_the_answer_says_which_hub_gained_outward_and_which_left_its_system(found):
    said, systems = answer(found.tables, found.config), found.tables["region_systems"]["system"]
    assert "a0 and b0 became stronger hubs by integration, global connectivity" in said.headline
    assert f"a0 gained links outward, most with the system {systems[12]} (+0." in said.said("kind")
    assert f"b0 lost links within its own system, {systems[6]} (−0." in said.said("kind")
    assert f"a0 – {systems[12]}" in said.said("where")
    assert said.said("effect_groups").startswith("Not significantly")
    assert "global signal" not in set(found.tables["warnings"].query("level == 'warning'")["topic"])


def test_they_have_every_comparison():
    """Only the second group has the hubs, and only in its second session."""
    changed = people(7, 2, hubs=0) + people(7, 3)
    series = [{"ses-1": a, "ses-2": b} for a, b in zip(people(hubs=0), changed, strict=True)]
    table = pd.DataFrame({"group": [*"a" * 7, *"b" * 7]})
    config = settings(groups="group", model="group", sessions=["1", "2"])
    tables = analysed(series, config, participants=table, systems=ATLAS).tables
    assert set(tables["region_systems"]["system"]) == {*"ABC"}
    for ending in ("_groups", "_model", "_sessions", "_sessions_groups", "_sessions_model"):
        assert all("p_study" in tables[name + ending] for name in NEW)
        links = tables[f"links{ending}"]
        links = links[links["compares_subjects"]] if "term" in links else links
        assert links.query("roi == 'a0' and system == 'C'")["p"].item() < 0.05


def test_a_global_signal_on_task_is_measured_and_warned_of():
    tables = analysed(people(hubs=0, common=1), settings()).tables
    assert tables["connectivity"]["significant"].all()
    (said,) = tables["warnings"].query("topic == 'global signal' and level == 'warning'")["message"]
    assert f"was {tables['connectivity']['mean_task'].mean():.3f} on task" in said
    assert int(re.search(r"(\d+)% of the claimed change in `connectivity`", said)[1]) < 10


def test_the_share_that_goes_with_motion_is_measured():
    sizes = np.linspace(0.2, 1, 14)
    series = [people(1, k, hubs=size)[0] for k, size in enumerate(sizes)]

    def left(tremors):
        moved = [{"framewise_displacement": 0.1 + size * ON_TASK[:, 0]} for size in tremors]
        tables = analysed(series, settings(), confounds=list(map(pd.DataFrame, moved))).tables
        said = " ".join(tables["warnings"].query("topic == 'motion'")["message"])
        return int(re.search(r"Had heads moved.*?(\d+)%", said)[1])

    assert left(0.3 * sizes) < 35 and left(0.5 * np.abs(sizes - sizes.mean())) > 65


def test_regions_without_company_have_no_integration_and_are_named(tmp_path):
    regions = region_table(NAMES)
    regions["network"] = [*"1" * 6, *"2" * 6, *"3333", "4", None]
    runs = [(f"{k:02}", "", x, EVENTS, None) for k, x in enumerate(people())]
    tables = Results(write_study(tmp_path, runs, regions, settings())).tables
    assert re.search(r"most with the system [34]", " ".join(results_text(tmp_path).split()))
    assert tables["integration"]["roi"].tolist() == NAMES[:16]
    assert len(tables["links"]) == 18 * 4 - 1 and len(tables["connectivity"]) == 18
    assert "c4, c5." in tables["warnings"].query("topic == 'systems'")["message"].item()
    axes = report.plot_hubs(tables).axes[0]
    effects = axes.collections[0].get_array()[:, 0]
    np.testing.assert_allclose(effects[:16], tables["integration"]["cohen_d"])
    assert effects.mask[16:].all()


def test_a_resting_study_seeks_no_systems():
    config = QUICK | {"kernel": {"h": 200}, "test": {"families": NEW}}
    with pytest.warns(match="`test.families` has no effect"):
        tables = single.analyze(people(2), None, 2, config=config, progress=False).tables
    assert tables["region_systems"]["system"].isna().all() and tables["links"].empty
    assert (tables["connectivity"]["n"] == 0).all()


def test_moved_labels_test_them_too():
    tables = analysed(people(8), settings() | {"stimulus": "shared"}).tables
    for name in NEW:  # Such regular blocks cannot be told from their own shifts.
        assert tables[name]["p_timing"].between(0.05, 1).all()
        assert not tables[name]["significant"].any()


def test_regions_that_cannot_form_systems_are_refused():
    with pytest.raises(InputError, match=r"lists integration, but no two regions share"):
        analysed(people(4), settings(), systems=dict(zip(NAMES, NAMES, strict=True)))


def test_the_report_draws_and_lists_the_systems_that_were_found(tmp_path):
    regions = region_table(NAMES, np.random.default_rng(0).normal(0, 25, (18, 3)))
    runs = [(f"{k:02}", "", x, EVENTS, None) for k, x in enumerate(people())]
    results = Results(write_study(tmp_path, runs, regions, settings()))
    page = report.write_report(tmp_path, progress=False).read_text(encoding="utf-8")
    for name in ("region_systems", "systems_on_brain", *NEW[1:]):
        assert f'id="figure-{name}"' in page
    assert all(f'id="table-{name}"' in page for name in ("region_systems", *NEW))
    assert "3 systems came from spectral clustering" in page
    assert "What kind of hub? a0 gained" in " ".join(results_text(tmp_path).split())

    links, figure = results.tables["links"], report.plot_links(results.tables["links"])
    drawn = links.pivot(index="system", columns="roi", values="cohen_d")[NAMES]
    np.testing.assert_allclose(figure.axes[0].images[0].get_array(), drawn)
    assert_legible(figure)
    figure = report.plot_integration(table := results.tables["integration"])
    rows = table.set_index("roi").loc[[x.get_text() for x in figure.axes[0].get_yticklabels()]]
    outward, inward = (x.get_offsets()[:, 0] for x in figure.axes[1].collections[1:])
    np.testing.assert_allclose(
        [outward, inward], rows[["between_difference", "within_difference"]].T
    )
    assert_legible(figure)


@pytest.mark.parametrize(
    ("regions", "systems", "families"),
    [
        (9, {}, "connectivity strength flow correlations"),
        (9, ATLAS, "integration connectivity strength flow correlations"),
        (18, {}, "integration connectivity strength flow correlations"),
        (100, {}, "integration connectivity strength links correlation_systems"),
        (100, {"a": "A", "b": "B"}, "connectivity strength links correlation_systems"),
    ],
)
def test_auto_2_lists_few_families_by_the_size_of_the_atlas(regions, systems, families):
    runs = [replace(run, n_regions=regions) for run in facts()]
    lists = {
        preset: settle(resolve_config({"preset": preset}), runs, systems)["test"]["families"]
        for preset in ("auto", "auto-2")
    }
    assert lists["auto-2"] == families.split()
    assert len(lists["auto"]) == (8 if systems else 6) and not set(NEW) & set(lists["auto"])
