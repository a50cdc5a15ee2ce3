import html
import re

import pandas as pd
import pytest

from single.errors import InputError
from single_fmri.answers import answer
from single_fmri.report import plot_sequences, plot_states, plot_stays, write_report
from single_fmri.report.results import Results
from single_fmri.run.summary import results_text
from tests.single_fmri.report.test_methods import written


@pytest.fixture(scope="module")
def results(followed_study):
    return Results(followed_study)


def test_the_page_opens_with_change_and_states_and_draws_them(followed_study):
    page = write_report(followed_study).read_text(encoding="utf-8")
    opening = page[page.index("<header") : page.index("</header>")]
    assert "changed over time in 8 of 8 runs, and 2 of 2 states recurred" in opening
    assert re.search(
        r"the groups a and b\?</a></dt><dd>[^<]*Occupancy differed in 2 states", opening
    )
    assert "<script>alert" not in page
    drawn = re.findall(r'id="figure-(\w+)"', page)
    assert drawn[:4] == ["stationarity", "states", "sequences", "stays"]


def test_the_terminal_gives_the_answer_of_the_page(followed_study, results):
    terminal = " ".join(results_text(followed_study).split())
    page = html.unescape(write_report(followed_study).read_text(encoding="utf-8"))
    assert {"over-time", "states", "runs_groups", "runs_model"} <= results.answer.questions.keys()
    for text in (results.answer.headline, *map(results.answer.said, results.answer.questions)):
        assert text in terminal and text in page


def test_states_are_not_passed_off_as_change_where_the_test_finds_none(results):
    runs = results.tables["dynamics"].assign(significant=[True] + [False] * 7)
    said = answer(results.tables | {"dynamics": runs}, results.config)
    assert said.headline.endswith("beyond chance, so the 2 states may be noise.")
    assert f"p = {1 - 0.95**8:.2g}" in said.said("over-time")


def test_unstable_states_and_states_that_sort_people_are_named(results):
    changed = {
        "state_summary": results.tables["state_summary"].assign(stability=[0.9, 0.2]),
        "states": results.tables["states"].assign(occupancy=[0.95, 0.05] * 8),
    }
    said = answer(results.tables | changed, results.config).said("states")
    assert "do not rely on state 2." in said
    assert "8 of 8 subjects hardly left one state" in said


def test_the_sequences_leave_censored_volumes_blank(results):
    volumes = results.tables["state_volumes"]
    strips = [image.get_array()[0] for image in plot_sequences(volumes).axes[0].images]
    assert [strip.count() for strip in strips] == volumes.groupby("name").size().tolist()
    assert {len(strip) for strip in strips} == {160}
    assert strips[0].compressed().tolist() == volumes["state"][: strips[0].count()].tolist()


@pytest.mark.parametrize("plot", [plot_states, plot_stays])
def test_a_study_without_states_is_told_the_key(plot):
    with pytest.raises(InputError, match=r"states\.count"):
        plot({"dynamics": pd.DataFrame()})


def test_the_methods_give_the_test_the_states_and_the_comparisons(results):
    text, references = written(results)
    for fact in ("199 surrogates", "2 recurring states", "arm groups", "as mean_fd", "imputed"):
        assert fact in text
    assert any(entry.startswith("Prichard") for entry in references)
