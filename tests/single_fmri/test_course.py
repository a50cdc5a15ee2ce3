"""The cohort's course through `analyze`: what it finds, what it says, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import single
from single_fmri.answers.course import When
from tests.single_fmri.passing_hub import SETTINGS, TR, VOLUMES, passing_hub

pytestmark = pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")


def analysed(series, events, tr=TR, confounds=None, **course):
    settings = SETTINGS | {"course": SETTINGS["course"] | course}
    return single.analyze(series, events, tr, confounds, settings)


def peak(result):
    return result.tables["course"].query("measure == 'strength'").nlargest(1, "z").iloc[0]


def test_the_hub_is_named_with_its_seconds():
    result = analysed(*passing_hub())
    found, times = peak(result), result.course.times
    assert found["roi"] == "hub" and 15 <= found["time_s"] <= 25 and found["significant"]
    assert found["value_low"] < found["value"] < found["value_high"] and found["change_low"] > 0
    assert (times[0], times[-1]) == (-5, 40) and result.course.precision.shape == (len(times), 8, 8)
    strength = np.abs(result.course.partial_correlation[times == found["time_s"], 0]).sum() - 1
    assert found["value"] == pytest.approx(strength, rel=1e-5)
    assert result.tables["course_overall"]["significant"].item()
    assert result.tables["course_choices"]["reason"].str.len().min() > 20
    when = When(result.tables, result.course, result.config)
    assert when.headline.startswith("hub was a stronger hub") and "“task”" in when.headline


def test_other_trs_censoring_and_the_order_of_subjects_leave_it_so():
    series, events = passing_hub()
    trs = dict.fromkeys(series, TR) | {"01": 2 * TR}
    series["01"] = series["01"][::2].reset_index(drop=True)
    motion = {
        name: pd.DataFrame({"framewise_displacement": np.where(np.arange(len(x)) % 9, 0.1, 0.9)})
        for name, x in series.items()
    }
    result = analysed(series, events, trs, motion)
    assert peak(result)["roi"] == "hub" and 15 <= peak(result)["time_s"] <= 25
    backwards = analysed(dict(reversed(series.items())), events, trs, motion)
    pd.testing.assert_frame_equal(result.tables["course"], backwards.tables["course"])


def test_a_film_needs_no_events_and_says_what_puts_it_in_doubt():
    series, _ = passing_hub(subjects=12, jitter=0)
    rng, startle = np.random.default_rng(0), 0.2 * (np.abs(np.arange(VOLUMES) - 50) < 4)
    motion = {
        name: pd.DataFrame({"framewise_displacement": rng.uniform(0.1, 0.12, VOLUMES) + startle})
        for name in series
    }
    result = analysed(series, None, confounds=motion, align="scan", activation="keep", fwhm_s=12)
    assert result.course.times[-1] > 310 and result.tables["course_overall"]["p"].item() < 0.05
    said = " ".join(result.warnings)
    assert "keeps shared activation" in said and "Head motion follows the course's clock" in said


def test_empty_networks_draw_a_warning():
    result = analysed(*passing_hub(subjects=4), lambda1=0.9)
    assert not result.tables["course"]["significant"].any()
    assert "have no edge" in " ".join(result.warnings)
    assert "No change" in When(result.tables, result.course, result.config).headline


@pytest.mark.parametrize(
    ("course", "message"),
    [
        ({"align": ["tsak"]}, "trial type `tsak`, which no run has. Did you mean `task`"),
        ({"align": "Scan"}, "Did you mean `scan`"),
        ({"align": "scan"}, "has other events, or has them at other times"),
        ({"window_s": [0, 3]}, "too few samples"),
        ({"window_s": [400, 500]}, "too few samples"),
        ({"window_s": [20, 0]}, "must end after it starts"),
        ({"align": None, "fwhm_s": 10}, "`course` needs `align`"),
    ],
)
def test_bad_settings_are_refused(course, message):
    with pytest.raises(single.InputError, match=message):
        analysed(*passing_hub(subjects=4), **course)
