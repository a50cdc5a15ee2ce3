import numpy as np
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import single
from single_fmri.report import write_report
from single_fmri.run.paths import run_file
from tests.single_fmri.passing_hub import passing_hub
from tests.single_fmri.report.browsing import drawing, find, wait_for_run
from tests.single_fmri.report.studies import CENTRES, NAMES, region_table, write_study


def test_slider_and_subject_change_the_drawing(visit, study):
    page = visit(study)
    now, mean, pixels = drawing(page, "now"), drawing(page, "mean-1"), picture(page)
    find(page, "#volume").send_keys(Keys.ARROW_RIGHT * 25)
    assert drawing(page, "now") != now
    assert picture(page) != pixels
    assert drawing(page, "mean-1") == mean

    now = drawing(page, "now")
    Select(find(page, "#run")).select_by_index(1)
    wait_for_run(page, "sub-01_task-test_run-2")
    assert drawing(page, "now") != now
    assert drawing(page, "mean-1") == mean

    now = drawing(page, "now")
    Select(find(page, "#subject")).select_by_visible_text("sub-04")
    wait_for_run(page, "sub-04")
    assert drawing(page, "now") != now
    assert drawing(page, "mean-1") != mean


def picture(page):
    return find(page, "#now svg").screenshot_as_png


def test_the_drawing_is_the_stored_network(visit, study):
    page = visit(study)
    Select(find(page, "#subject")).select_by_visible_text("sub-03")
    wait_for_run(page, "sub-03")
    find(page, "#volume").send_keys(Keys.END, Keys.ARROW_LEFT * 20)
    networks = single.load(run_file(study, "03", "sub-03_task-test", "networks"))
    assert find(page, "#now h4").text.startswith(f"Volume {networks.frames[-21] + 1} ·")

    lines = page.execute_script(
        """return [...document.querySelectorAll("#now line")].map((line) =>
        ["x1", "y1", "x2", "y2", "stroke-width", "class"].map((key) => line.getAttribute(key)))"""
    )
    region_at = {(x, y): region for region, (x, y, _) in enumerate(CENTRES)}
    drawn = np.zeros((len(NAMES), len(NAMES)))
    for *ends, width, sign in lines:
        x1, y1, x2, y2 = map(float, ends)
        drawn[region_at[x1, y1], region_at[x2, y2]] = float(width) * (1 - 2 * (sign == "negative"))
    stored = np.triu(networks.partial_correlation[-21], 1)
    assert stored.any()
    np.testing.assert_array_equal(np.sign(drawn), np.sign(stored))
    np.testing.assert_allclose(drawn / abs(drawn).max(), stored / abs(stored).max(), atol=0.03)


def test_play_view_and_trace(visit, study):
    page = visit(study)
    find(page, "#play").click()
    WebDriverWait(page, 30, 0.05).until(
        lambda _: find(page, "#volume").get_property("value") != "0"
    )
    find(page, "#play").click()
    assert find(page, "#play").text == "Play"

    find(page, '#mean-0 [data-region="0"]').click()
    assert find(page, "#trace text").text == "Betweenness of <script>alert(1)</script>"
    above = drawing(page, "mean-0")
    Select(find(page, "#view")).select_by_visible_text("From the side")
    assert drawing(page, "mean-0") != above


def test_names_stay_text_and_everything_fits(visit, study):
    page = visit(study)
    expected = [f"{number}. {name}" for number, name in enumerate(NAMES, 1)]
    cells = page.find_elements("css selector", "#table-betweenness td:first-child")
    assert [cell.text for cell in cells] == expected
    assert [option.text for option in Select(find(page, "#region")).options] == ["None", *expected]
    assert len(page.find_elements("css selector", "script")) == 2
    assert not page.find_elements("css selector", "b, i")
    assert page.execute_script("return [...document.images].every((image) => image.naturalWidth)")
    assert page.execute_script("return document.documentElement.scrollWidth <= window.innerWidth")


def test_pooled_conditions_show_means_and_nothing_to_play(visit, atlas_study):
    page = visit(atlas_study)
    assert find(page, "#mean-1 h4").text == "heat mean"
    for hidden in ("#playback", "#run"):
        assert not find(page, hidden).is_displayed()
    assert not page.find_elements("css selector", "#now, i")
    assert page.execute_script("return document.documentElement.scrollWidth <= window.innerWidth")


def test_resting_study_on_a_circle(visit, resting):
    page = visit(resting)
    assert find(page, "#mean-0 h4").text == "Whole run mean"
    labels = page.find_elements("css selector", "#now text")
    assert [label.text for label in labels] == ["a", "$x_$", "=1+1", "d", "e"]
    assert not find(page, "#view").is_displayed()


def test_the_slider_plays_the_cohorts_course(visit, tmp_path):
    series, events = passing_hub(subjects=5)
    runs = [(name, "", x.iloc[:, :7], events[name], None) for name, x in series.items()]
    settings = {"kernel": {"type": "condition"}, "course": {"align": "task"}}
    settings |= {"cleaning": {"confounds": "none"}, "test": {"permutations": 100}}
    write_report(write_study(tmp_path, runs, region_table(NAMES, np.array(CENTRES)), settings))
    page = visit(tmp_path)
    assert NAMES[0] in find(page, "#when p").text
    assert find(page, '#course-change [data-region="0"]').get_attribute("class") == "node above"
    find(page, "#moment").send_keys(Keys.HOME)
    assert find(page, "#course-now h4").text.startswith("The network at −5 s")
    assert find(page, '#course-change [data-region="0"]').get_attribute("class") == "node below"
    find(page, "#course-play").click()
    WebDriverWait(page, 10).until(lambda _: "−5" not in find(page, "#course-now h4").text)


def test_the_player_names_its_regions_shows_the_stimulus_and_pauses_when_dragged(visit, task_study):
    page = visit(task_study)
    assert f"1 {NAMES[-1]}" in find(page, "#course-key").text
    assert NAMES[-1] in find(page, "#course-status").text
    ticks = {tick.text: tick.rect for tick in page.find_elements("css selector", "#timeline text")}
    bar, slider = find(page, "#timeline rect").rect, find(page, "#moment")
    for time, x in (("0 s", bar["x"]), ("25 s", bar["x"] + bar["width"])):
        assert abs(ticks[time]["x"] + ticks[time]["width"] / 2 - x) < 2
    assert 0 <= bar["y"] - slider.rect["y"] - slider.rect["height"] < 30

    find(page, "#course-play").click()
    to_the_end = bar["x"] + bar["width"] - slider.rect["x"] - slider.rect["width"] / 2
    ActionChains(page).click_and_hold(slider).move_by_offset(
        round(to_the_end), 0
    ).release().perform()
    ActionChains(page).pause(0.9).perform()  # Two frames, if it still played.
    assert find(page, "#course-play").text == "Play"
    assert find(page, "#course-now h4").text == "The network at 25 s"
