"""The page as people meet it, for each kind of study: on a laptop, narrow, and on paper."""

import re
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from selenium.webdriver.support.ui import Select

from single_fmri.report import write_report
from single_fmri.report.results import Results
from tests.single_fmri.report.browsing import find, wait_for_run

# Of a screen of 768 pixels, a browser's own bars take about 130.
LAPTOP = 1366, 768 - 130
A4_LESS_MARGINS = round(186 / 25.4 * 96)
KINDS = {
    "task": ("task_study", "during “two-back”"),
    "film": ("film_study", "during “mental”"),
    "groups": ("atlas_study", "during “heat”"),
    "rest": ("followed_study", "changed over time"),
}


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def folder(request, kind):
    study = request.getfixturevalue(KINDS[kind][0])
    folder = study if isinstance(study, Path) else study.output
    if not (folder / "report.html").exists():
        write_report(folder)
    return folder


def every(page, selector):
    return page.find_elements("css selector", selector)


def test_the_first_screen_has_the_answer_its_numbers_and_whether_there_is_a_warning(
    visit, folder, kind
):
    page, results = visit(folder, *LAPTOP), Results(folder)
    header = find(page, "#answer")
    assert header.rect["y"] + header.rect["height"] <= LAPTOP[1]
    assert KINDS[kind][1] in find(page, "h1").text and "the task" not in header.text
    n_warnings = (results.caveats["level"] == "warning").sum()
    expected = f"Read {n_warnings} warning" if n_warnings else "There is no warning."
    assert find(page, "#trust").text.startswith(expected)
    assert all(line.rect["height"] < 70 for line in every(page, "#answers dd"))
    rows = [row.text for row in every(page, "#table-leading tbody tr")]
    assert results.answer.named_hubs or kind in ("groups", "rest")
    for hub in results.answer.named_hubs:
        first = results.claims[results.claims["roi"] == hub].iloc[0]
        row = next(row for row in rows if row.startswith(hub))
        effect, p = re.search(r"\+([\d.]+) \[.*?\] ([\d.]+)", row).groups()
        assert (float(effect), float(p)) == pytest.approx(
            first[["effect", "p_corrected"]].tolist(), 0.05
        )


def assert_links_lead_somewhere(page, folder):
    links = page.execute_script("return [...document.links].map((link) => link.href)")
    places = [urlparse(link) for link in links]
    assert all(every(page, f'[id="{place.fragment}"]') for place in places if place.fragment)
    files = {Path(unquote(place.path)) for place in places if not place.fragment}
    assert len(files) > 15
    assert [file for file in files if not (file.is_file() and file.is_relative_to(folder))] == []
    unlinked = page.execute_script(
        """const copy = document.querySelector("main").cloneNode(true);
        copy.querySelectorAll("a, pre").forEach((part) => part.remove());
        return copy.textContent"""
    )
    assert re.findall(r"\b(?:group|figures|maps|movies)/\S+|`.{0,20}", unlinked) == []
    return files


def test_every_file_that_is_named_is_a_link(visit, folder):
    files = assert_links_lead_somewhere(visit(folder), folder)
    assert {*folder.glob("figures/[!.]*"), folder / "group" / "claims.tsv"} <= files


def test_links_work_from_the_page_of_one_contrast_among_several(visit, film_study):
    contrasts = {"minds": {"task": ["mental"]}, "pain": {"task": ["pain"]}}
    film_study.run(output="two", contrast={}, contrasts=contrasts, course={})
    page = visit(folder := film_study.folder / "two")
    find(page, 'nav [href="#contrast-pain"]').click()
    page.switch_to.frame(find(page, "#contrast-pain"))
    wait_for_run(page, "sub-")
    assert folder / "group/pain/claims.tsv" in assert_links_lead_somewhere(page, folder)
    page.switch_to.default_content()


def test_picking_a_region_marks_its_edges_and_lists_its_partners(visit, folder):
    page, results = visit(folder), Results(folder)
    assert not every(page, "#drawings .picked") and not find(page, "#mean-0 .partners").text
    units = next(iter(results.units_of.values()))
    (networks,) = map(results.networks, units)
    first = networks.conditions == (0 if results.n_tested else networks.conditions)
    mean = networks.partial_correlation[first].mean(axis=0) - np.eye(len(results.roi_names))
    region = int(np.abs(mean).sum(axis=1).argmax())
    Select(find(page, "#region")).select_by_value(str(region))

    ends = page.execute_script(
        """const at = (part, x, y) => `${part.getAttribute(x)} ${part.getAttribute(y)}`;
        const nodes = [...document.querySelectorAll("#mean-0 .node")];
        const regionAt = (place) => +nodes.find((x) => at(x, "cx", "cy") === place).dataset.region;
        return [...document.querySelectorAll("#mean-0 line.picked")]
          .map((line) => [at(line, "x1", "y1"), at(line, "x2", "y2")].map(regionAt))"""
    )
    strongest = np.argsort(-np.abs(mean[region]))[: min(np.count_nonzero(mean[region]), 6)]
    assert {a for a, _ in ends} == {region} and {b for _, b in ends} >= set(strongest)
    assert all(mean[region, b] for _, b in ends)
    listed = find(page, "#mean-0 .partners").text
    assert all(f"{results.roi_names[other]} (" in listed for other in strongest[:3])
    faded = every(page, "#mean-0 line:not(.picked)")
    assert all(float(line.value_of_css_property("opacity")) < 0.3 for line in faded[:5])


def test_on_a4_no_column_is_cut_and_nothing_is_folded(visit, folder):
    page = visit(folder, A4_LESS_MARGINS, 1000, "print")
    page.execute_script("dispatchEvent(new Event('beforeprint'))")
    cut = page.execute_script(
        """return [...document.querySelectorAll("table")].filter((table) => {
          const { right, height } = table.getBoundingClientRect();
          return !table.checkVisibility() || right > document.documentElement.clientWidth + 1
            || height > table.parentElement.clientHeight + 1;
        }).map((table) => table.id)"""
    )
    assert cut == [] and len(every(page, "details table")) > 2
    page.execute_script("dispatchEvent(new Event('afterprint'))")
    assert not every(page, "details[open]")


@pytest.mark.parametrize("width", [900, 420])
def test_a_narrow_window_does_not_scroll_sideways_or_hide_headings(visit, folder, width):
    page = visit(folder, width, 700)
    page.execute_script("document.querySelectorAll('details').forEach((part) => part.open = true)")
    assert page.execute_script(
        "return document.documentElement.scrollWidth <= document.documentElement.clientWidth"
    )
    covered = page.execute_script(
        """return [...document.querySelectorAll("nav a")].filter((link) => {
          link.click();
          const heading = document.querySelector(link.hash).querySelector("h1, h2");
          return heading.getBoundingClientRect().top
            < document.querySelector("nav").getBoundingClientRect().bottom;
        }).map((link) => link.hash)"""
    )
    assert covered == []


def test_captions_speak_of_a_bar_or_a_curve_only_where_one_is_drawn(
    task_study, film_study, resting
):
    task, film, rest = (
        (folder / "report.html").read_text() for folder in (task_study, film_study.output, resting)
    )
    assert "dotted curve" in task and "dotted curve" not in film and "Bars above" in film
    assert "the 5 of its 5 regions" in rest and "The difference is drawn" not in rest
