"""What figures mark, and the fonts that they use."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.text import Text

from single import report
from single.errors import SingleWarning
from single_fmri.report import fonts, marks, style
from single_fmri.report.movie import _draw_clock
from single_fmri.report.results import Results
from single_fmri.run.summary import results_text
from single_fmri.steps.group.claims import with_claims


@pytest.fixture(scope="module")
def results(atlas_study):
    return Results(atlas_study)


def marked(table, alpha=0.05):
    """The first region is a claim at 5%, and the second passes only within its family."""
    rest = len(table) - 2
    own = table.assign(significant=[True, True] + [False] * rest, p_study=[0.03, 0.28] + [1] * rest)
    return with_claims({"": own.assign(direction=1, p=own["p_study"])}, alpha)[""]


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize(("alpha", "claims"), [(0.05, 1), (0.01, 0)])
def test_a_rise_at_a_p_study_of_0_28_is_drawn_as_a_lead(results, alpha, claims):
    figure = report.plot_change(marked(results.tables["betweenness"], alpha))
    bars = [to_hex(bar.get_facecolor()) for bar in figure.axes[-1].patches]
    assert bars.count(style.UP) == claims and bars[1] not in (style.UP, marks.NOT_SIGNIFICANT)
    signs = [text.get_text() for text in figure.axes[-1].texts]
    assert (signs.count("✱"), signs.count("○")) == (claims, 2 - claims)
    assert ("✱ rise, significant" in texts(figure)) == bool(claims)
    assert "○ rise, only a lead" in texts(figure)


def test_a_table_of_an_earlier_release_is_marked_by_what_it_has(results):
    table = marked(results.tables["betweenness"]).drop(columns="claimed")
    assert marks.standing(table)[:3].tolist() == [marks.CLAIM, marks.LEAD, marks.NOTHING]
    assert marks.standing(table.drop(columns="p_study"))[1] == marks.CLAIM


def test_cells_get_a_dot_for_a_claim_and_a_ring_for_a_lead(results):
    axes = report.plot_hubs({"strength": marked(results.tables["strength"])}).axes[0]
    ring, dot = axes.collections[-2:]
    assert (dot.get_offsets().tolist(), ring.get_offsets().tolist()) == ([[0, 0]], [[0, 1]])
    assert to_hex(ring.get_facecolor()[0]) == "#ffffff" != to_hex(dot.get_facecolor()[0])


@pytest.mark.parametrize("count", [4, 6, 7])
def test_the_titles_of_many_families_stand_clear_of_each_other(results, count):
    names = ["flow", "correlation_flow", "connectivity", "participation", "strength", "integration"]
    table = marked(results.tables["strength"])
    figure = report.plot_brain(
        dict.fromkeys([*names, "betweenness"][:count], table), results.regions
    )
    FigureCanvasAgg(figure).draw()
    boxes = [axes.title.get_window_extent() for axes in figure.axes if axes.get_title()]
    assert len(boxes) == count
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)


def test_a_name_that_no_font_has_draws_a_warning_and_a_note(results, study, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    monkeypatch.setattr(fonts, "_family_of", fonts._family_of.__wrapped__)
    table = results.tables["betweenness"].head(3).assign(roi=["海馬", "Müller", "Кора"])
    with pytest.warns(SingleWarning, match="No installed font can draw 海馬, so"):
        report.plot_change(table)
    assert "Note: No installed font can draw 海馬" in results_text(study)


def test_an_installed_font_draws_what_our_own_lacks(results, monkeypatch):
    # Matplotlib brings a font of mathematics, which has this letter.
    other = fonts.FT2Font(fonts.font_manager.findfont("STIXGeneral"))
    monkeypatch.setattr(fonts, "_installed", lambda: [other])
    monkeypatch.setattr(fonts, "_family_of", fonts._family_of.__wrapped__)
    figure = report.plot_change(results.tables["betweenness"].head(2).assign(roi=["𝒜", "B"]))
    first, second = figure.axes[0].get_yticklabels()
    assert first.get_fontfamily() == [fonts.OWN_FONT, "STIXGeneral"] != second.get_fontfamily()


def test_the_course_s_movie_shades_the_stimulus_and_not_its_delayed_labels(task_study):
    course, axes = Results(task_study).course, style.new_figure(1).add_subplot()
    _draw_clock(axes, course)
    (bar,) = axes.collections[0].get_paths()
    np.testing.assert_allclose([bar.vertices[:, 0].min(), bar.vertices[:, 0].max()], [0, 25])
    assert course.times[course.conditions == 1].min() >= 5


def test_a_region_that_the_headline_names_is_among_the_hubs_drawn(results):
    table = results.tables["strength"]
    last = table["roi"][table["p"].idxmax()]
    assert last not in texts(report.plot_hubs({"strength": table}))
    assert last in texts(report.plot_hubs({"strength": table}, keep=[last]))
