"""Films as they come: each is laid on the film's own clock, or refused."""

import numpy as np
import pandas as pd
import pytest

import single
from tests.single_fmri.films import TR, film

pytestmark = pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")
VOLUMES, HUB = 180, pd.DataFrame({"onset": [160.0], "duration": 30.0})


def viewers():
    return film(people=12, volumes=VOLUMES, hub_in=HUB)


def analysed(series, events=None, start_time=None, **course):
    course = {"align": "scan", "only": True, "fwhm_s": 18, "measures": ["strength"]} | course
    settings = {"preset": "auto-2", "course": course, "test": {"permutations": 100}}
    return single.analyze(series, events, TR, None, settings, start_time=start_time)


def likeness(result):
    """Correlate the changes with those of the film that everybody saw whole, and on time."""
    plain = analysed(viewers()).tables["course"]
    both = plain.merge(result.tables["course"], on=["roi", "time_s"])
    assert len(both) > 0.9 * len(plain)
    return both["change_x"].corr(both["change_y"])


def said(result):
    return " ".join(result.tables["course_warnings"]["message"])


def after_a_wait():
    series, events, rng = viewers(), {}, np.random.default_rng(1)
    for k, (name, own) in enumerate(series.items()):
        wait = pd.DataFrame(rng.normal(size=(3 * k + 2, 8)), columns=own.columns)
        series[name] = pd.concat([wait, own], ignore_index=True)
        events[name] = pd.DataFrame({"onset": [TR * len(wait)], "duration": 0, "trial_type": "go"})
    return series, events


def test_an_event_gives_each_person_s_start():
    series, events = after_a_wait()
    assert likeness(analysed(series, events, start="go")) > 0.85
    with pytest.raises(single.InputError, match=r"name its type under `course.start`"):
        analysed(series, events)
    events["03"] = pd.concat([events["03"], events["03"].assign(onset=99.0)])
    with pytest.raises(single.InputError, match=r"one event of type `go`.*sub-03 has 2"):
        analysed(series, events, start="go")


def test_a_few_volumes_more_or_less_are_noted_and_many_are_refused():
    series = viewers()
    series["04"] = series["04"][:-3]
    result = analysed(series)
    assert likeness(result) > 0.99 and "unlike sub-04 (354 s)" in said(result)
    assert "out of step" not in said(result)
    series["04"] = series["04"][:-20]
    with pytest.raises(single.InputError, match=r"lasts 360 s.*sub-04 \(lasts 314 s"):
        analysed(series)


def test_a_run_that_lacks_its_first_volumes_is_named_until_its_start_is_given():
    series = viewers()
    series["04"] = series["04"][4:].reset_index(drop=True)
    assert "sub-04 (8 s early)" in " ".join(analysed(series).warnings)
    mended = analysed(series, start_time=dict.fromkeys(series, 0) | {"04": 8})
    assert "out of step" not in said(mended) and likeness(mended) > 0.99
    with pytest.raises(single.InputError, match=r"sub-02 \(starts at 30 s"):
        analysed(viewers(), start_time=dict.fromkeys(series, 0) | {"02": 30})


def test_parts_are_laid_end_to_end_unless_they_are_repeats():
    series = {x: [own[:90], own[90:].reset_index(drop=True)] for x, own in viewers().items()}
    result = analysed(series)
    assert likeness(result) > 0.9 and "part 2 from 180 s" in said(result)
    repeats = analysed(series, runs="repeats")
    assert repeats.course.times[-1] < 180 and "laid on one clock" in " ".join(repeats.warnings)


def test_clips_are_put_in_one_order_by_their_files():
    series, events = viewers(), {}
    for k, (name, own) in enumerate(series.items()):
        order = np.roll(np.arange(3), k)
        series[name] = pd.concat([own[60 * c : 60 * c + 60] for c in order], ignore_index=True)
        clips = {"duration": 120.0, "trial_type": "clip", "stim_file": [f"{c}.mp4" for c in order]}
        events[name] = pd.DataFrame({"onset": [0.0, 120, 240], **clips})
    result = analysed(series, events)
    assert likeness(result) > 0.9 and "1.mp4 from 120 s" in said(result)
    events["05"] = events["05"].replace("1.mp4", "1.MP4")
    with pytest.raises(single.InputError, match=r"only sub-05 had 1.MP4"):
        analysed(series, events)
