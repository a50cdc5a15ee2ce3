import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from single.errors import InputError
from single_fmri.inputs.screening import screen_run
from single_fmri.settings.choices import choice_line
from single_fmri.settings.schema import resolve_config
from single_fmri.simulation.cohorts import Scenario, draw_cohort
from single_fmri.study.auto import settle
from single_fmri.study.profiles import power_warnings, run_profile

BAND = signal.butter(4, [0.01, 0.08], "bandpass", fs=0.5, output="sos")


def facts(*, filtered=False, resting=False, read=True, band_hz=None, confounds=None, **scenario):
    cohort = draw_cohort(Scenario(subjects=3, **scenario), 0)
    events, runs = None if resting else cohort.events, []
    for table, motion in zip(cohort.series, cohort.confounds, strict=True):
        series = signal.sosfiltfilt(BAND, table, axis=0) if filtered else table.to_numpy()
        screening = screen_run(events, motion, len(series), 2.0, 0.0, resolve_config())
        known = (series if read else None, band_hz, motion if confounds is None else confounds)
        runs.append(run_profile(screening, 2.0, series.shape[1], *known))
    return runs


def settled(runs, systems=None, **settings):
    return settle(resolve_config({"preset": "auto", **settings}), runs, systems or {})


def test_every_open_key_gets_a_reason_and_settling_again_changes_nothing():
    config = settled(facts())
    assert len(config["choices"]) > 5 and all(each["reason"] for each in config["choices"])
    assert choice_line(config["choices"][0]).startswith("cleaning.confounds: motion. The six")
    assert (config["kernel"]["type"], config["kernel"]["balance"]) == ("condition", "information")
    recorded = resolve_config(json.loads(json.dumps(config)))
    assert settle(recorded, facts(regions=40, filtered=True), {}) == config


@pytest.mark.parametrize("preset", ["design", "paper"])
def test_other_presets_are_left_alone(preset):
    config = resolve_config({"preset": preset})
    assert settle(config, facts(), {}) == config
    assert config["choices"] == []


def test_the_users_keys_win_even_at_their_defaults_or_set_after_resolving():
    config = resolve_config({"preset": "auto", "kernel": {"type": "gaussian"}})
    config["cleaning"]["high_pass_hz"] = 0.03
    config = settle(resolve_config(config), facts(), {})
    assert (config["kernel"]["type"], config["cleaning"]["high_pass_hz"]) == ("gaussian", 0.03)
    assert not {"kernel.type", "cleaning.high_pass_hz"} & {c["key"] for c in config["choices"]}
    assert settled(facts(), method="sliding-window")["kernel"]["type"] == "gaussian"


def test_the_penalty_rises_with_regions_and_with_fewer_independent_samples():
    def penalty(**options):
        return settled(facts(volumes=300, **options))["grid"]["lambda1"]

    assert penalty() < penalty(regions=100) < penalty(regions=100, filtered=True)
    assert penalty(read=False, band_hz=[0.01, 0.08]) == pytest.approx(
        penalty(filtered=True), abs=0.03
    )


def test_choices_do_not_depend_on_the_effect():
    assert settled(facts(hubs=True))["grid"] == settled(facts())["grid"]


def test_filtered_series_are_not_filtered_again():
    for runs in (facts(filtered=True, volumes=300), facts(read=False, band_hz=[0.01, None])):
        assert settled(runs)["cleaning"]["high_pass_hz"] is None
    for runs in (facts(), facts(read=False)):
        assert settled(runs)["cleaning"]["high_pass_hz"] == 0.008


def test_motion_is_regressed_out_of_all_runs_or_none():
    runs = facts(confounds=pd.DataFrame({"framewise_displacement": np.zeros(126)}))
    assert settled(runs)["cleaning"]["confounds"] == "none"
    with pytest.raises(InputError, match="2 of 3 runs lack the six motion"):
        settled([replace(runs[0], has_motion=True), *runs[1:]])


def test_systems_bring_their_families_and_rest_brings_a_gaussian_kernel():
    assert "systems" not in settled(facts())["test"]["families"]
    assert "systems" in settled(facts(), {"ROI01": "a", "ROI02": "b"})["test"]["families"]
    assert settled(facts(resting=True))["kernel"]["type"] == "gaussian"


def test_the_check_warns_only_where_the_kernel_is_blind():
    design, smooth = resolve_config(), facts(filtered=True)
    assert power_warnings(design, facts()) == power_warnings(settled(smooth), smooth) == []
    assert power_warnings(design, facts(resting=True)) == []
    for runs in (smooth, facts(read=False, band_hz=[0.01, 0.08]), facts(regions=200)):
        (message,) = power_warnings(design, runs)
        assert "no evidence" in message and "`preset: auto-2`" in message
