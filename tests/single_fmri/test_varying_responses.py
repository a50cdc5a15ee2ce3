"""Responses that vary in size change no connection, and must not be called a change."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt
from scipy.stats import gamma

import single
from single_fmri.inputs.events import Events
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.run.regressors import block_response, trial_responses
from tests.single_fmri.films import warned

pytestmark = pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")
TIMES = 2.0 * np.arange(240)
DESIGNS = {"blocks": (30, 60), "slow": (2, 14), "rapid": (1, 5.3)}


def activated(design, kind, people=10):
    """Four of ten independent regions respond, and under `two networks` four others too."""
    rng, (duration, spacing) = np.random.default_rng(0), DESIGNS[design]
    onsets = np.arange(15, 450, spacing)
    since = TIMES[:, None] - onsets
    responses = gamma.cdf(since, 6) - gamma.cdf(since - (2 if kind == "burst" else duration), 6)
    series = gaussian_filter1d(rng.normal(0, 2, (people, 240, 10)), 1, axis=1)
    series += rng.normal(0, 0.1, series.shape)
    for x in series:
        for first in (0, 4) if kind == "two networks" else (0,):
            sizes = {"fading": np.linspace(1.7, 0.3, len(onsets)), "burst": np.ones(len(onsets))}
            own = sizes.get(kind, 1 + 0.4 * rng.normal(size=len(onsets)))
            x[:, first : first + 4] += 5 * (responses @ own)[:, None] / responses.max()
    events = pd.DataFrame({"onset": onsets, "duration": duration, "trial_type": "task"})
    return [pd.DataFrame(x).add_prefix("R") for x in series], events, 2.0


def analysed(study, preset, **settings):
    settings.setdefault("cleaning", {"high_pass_hz": None})
    config = {"preset": preset, "test": {"permutations": 100, "families": ["correlations"]}}
    return single.analyze(*study, config=config | settings)


def among_the_responding(result, column):
    pairs = result.tables["correlations"].query("roi_a < 'R4' and roi_b < 'R4'")
    return pairs[column].mean()


@pytest.mark.parametrize(
    ("design", "kind"),
    [("blocks", "varying"), ("blocks", "fading"), ("slow", "varying"), ("blocks", "two networks")],
)
def test_auto_2_removes_the_variation_of_which_auto_warns(design, kind):
    old, new = (analysed(activated(design, kind), preset) for preset in ("auto", "auto-2"))
    assert (false := among_the_responding(old, "difference")) > 0.2
    assert "vary in size from trial to trial" in warned(old, "validity")
    assert abs(among_the_responding(new, "difference")) < false / (4 if "two" in kind else 8)
    assert "vary in size" not in warned(new, "validity") and not warned(new, "stimulus")
    assert "auto-2" in warned(old, "preset", "note") and not warned(new, "preset", "note")


@pytest.mark.parametrize(
    ("design", "hz", "kind"),
    [("blocks", 0.01, "highpass"), ("slow", 0.08, "lowpass"), ("blocks", (0.01, 0.08), "band")],
)
def test_responses_are_modelled_as_a_filter_left_them(design, hz, kind):
    series, events, tr = activated(design, "varying", people=20)
    band = butter(5, hz, kind, fs=1 / tr, output="sos")
    filtered = [x.apply(lambda region: sosfiltfilt(band, region)) for x in series]
    result = analysed((filtered, events, tr), "auto-2")
    # Regressors that ignored the filter would leave more than 0.2.
    assert abs(among_the_responding(result, "difference")) < 0.1


def test_a_burst_at_each_onset_is_removed():
    old, new = (analysed(activated("blocks", "burst"), preset) for preset in ("auto", "auto-2"))
    assert among_the_responding(old, "mean_task") > 0.2
    assert abs(among_the_responding(new, "mean_task")) < 0.07
    assert "vary in size" not in warned(old, "validity")


def test_rapid_trials_that_fade_connect_nothing():
    series, events, tr = activated("rapid", "fading")
    events["trial_type"] = np.random.default_rng(0).choice(["a", "b"], len(events))
    contrast = {"task": ["a"], "baseline": ["b"]}
    old, new = (
        analysed((series, events, tr), preset, contrast=contrast) for preset in ("auto", "auto-2")
    )
    assert among_the_responding(old, "mean_task") > 0.15
    assert abs(among_the_responding(new, "mean_task")) < 0.07


def test_the_course_does_not_follow_the_variation():
    study, course = activated("blocks", "varying"), {"align": "task"}
    old, new = (analysed(study, preset, course=course).tables for preset in ("auto", "auto-2"))
    assert old["course"]["z"].max() > 5 and old["course"]["p_course"].min() <= 0.05
    assert new["course"]["p_course"].min() > 0.05


@pytest.mark.parametrize(
    ("onsets", "duration", "parts"),
    [
        (np.arange(15, 450, 60), 30, 8),
        (np.arange(15, 450, 14), 0, 32),
        (np.add.outer(np.arange(15, 450, 60), np.arange(0, 24, 2)).ravel(), 0.5, 8),
        (np.arange(15, 450, 6), 1, 5),
        (np.arange(15, 450, 3), 1, 5),
    ],
    ids=["blocks", "slow", "blocks trial by trial", "rapid", "without a pause"],
)
def test_the_parts_that_may_vary_add_up_to_the_response(onsets, duration, parts):
    events = Events.from_table(pd.DataFrame({"onset": onsets, "duration": duration}))
    (own,) = trial_responses(events, TIMES, 2.0, resolve_config()["contrast"], any_shape=True)
    assert own.shape[1] == parts
    whole = block_response(np.column_stack([onsets, onsets + duration]), TIMES)
    np.testing.assert_allclose(own[..., 0].sum(axis=1), whole, atol=1e-12)


def test_analyze_gets_the_choices_that_init_used_to_make():
    series, _, tr = activated("blocks", "varying", people=2)
    events = pd.DataFrame({"onset": np.arange(0, 480, 60), "duration": 48, "trial_type": "task"})
    old, new = (analysed((series, events, tr), preset).config for preset in ("auto", "auto-2"))
    assert (old["cleaning"]["evoked"], old["kernel"]["weights"]) == ("hrf", "labels")
    assert (new["cleaning"]["evoked"], new["kernel"]["weights"]) == ("fir", "response")
