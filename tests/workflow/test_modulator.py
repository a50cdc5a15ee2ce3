"""A rating, through the workflow and into the report."""

import re

import pandas as pd
import pytest

from single_fmri.files import read_json, read_output_table, write_table
from tests.single_fmri.rated import TR, analysed, rating, with_hub, write_cohort
from tests.workflow.studies import Study

SETTINGS = {
    "preset": "auto-2",
    "course": {"align": "scan", "fwhm_s": 60, "measures": ["strength"]},
    "test": {"permutations": 500},
}


@pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")
def test_a_rating_is_followed_as_in_memory_reported_in_its_words_and_kept_fresh(tmp_path):
    scans, contrast = with_hub([rating(0)] * 9, 0.4), {"modulator": "fun"}
    contrast["hold_constant"] = ["loud"]
    ratings = rating(0).assign(loud=rating(5)["fun"])
    write_cohort(tmp_path / "cohort", scans)
    write_table(tmp_path / "fun.tsv", ratings)
    files = {"cohort": "cohort", "output": "out", "ratings": "fun.tsv"}
    files["grid"] = {"jobs": "subject"}  # These jobs too must wait for what people share.
    study = Study(tmp_path, files | SETTINGS | {"tr": TR, "contrast": contrast})
    printed = " ".join(study.run().split())
    assert "with higher fun" in printed and "per_unit" in printed

    written = read_output_table(study.output / "group/connectivity.tsv")
    expected = analysed(scans, ratings, contrast, SETTINGS)
    columns = ["difference", "per_sd", "per_unit", "p_timing"]
    pd.testing.assert_frame_equal(written[columns], expected.tables["connectivity"][columns])
    assert max(expected.course.parameters["rating"]["values"][1:]) > 8

    page = (study.output / "report.html").read_text(encoding="utf-8")
    page = re.sub(r"(?s)<(script|style|pre)\b.*?</\1>|<[^>]*>", " ", page)
    drawn = {
        file.stem: " ".join(re.findall(r">([^<>]+)</text>", file.read_text(encoding="utf-8")))
        for file in study.output.glob("figures/*.svg")
    }
    assert "Higher fun means" in page and "fun" in drawn["course"] and "modulator" in drawn
    assert "the continuous rating “fun”" in page and "gaps in the rating and “loud”" in page
    for text in (page, *drawn.values()):
        assert not re.findall(r"(?i).{0,30}\b(?:task|baseline)\b(?!-).{0,30}", text)

    described = read_json(study.output / "dataset_description.json")
    assert str(tmp_path / "fun.tsv") in described["Checksums"]
    assert not study.pending()
    write_table(tmp_path / "fun.tsv", ratings.assign(loud=rating(6)["fun"]))
    assert {"share", "group_test", "align_course"} <= study.pending().keys()
