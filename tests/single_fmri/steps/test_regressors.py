import numpy as np
import pandas as pd
import pytest
from nilearn.glm.first_level import make_first_level_design_matrix

from single_fmri.inputs.events import Events
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.run.regressors import block_response, evoked_regressors

TIMES = 2.0 * np.arange(200)
CONTRAST = resolve_config({"contrast": {"task": ["a"], "baseline": ["b"]}})["contrast"]


def trials(duration, types="ab", seed=0):
    rng = np.random.default_rng(seed)
    onsets = np.cumsum(rng.uniform(2, 6, 90)).round(1)
    durations = rng.uniform(0.5, 5, 90).round(1) if duration is None else duration
    kinds = rng.choice(list(types), 90)
    return pd.DataFrame({"onset": onsets, "duration": durations, "trial_type": kinds})


def ours(events, model="hrf", contrast=CONTRAST):
    return evoked_regressors(Events.from_table(events), TIMES, 2.0, model, contrast)


def unexplained(theirs, regressors):
    design = np.column_stack([np.ones(len(TIMES)), regressors])
    return (theirs - design @ np.linalg.lstsq(design, theirs)[0]).var(axis=0) / theirs.var(axis=0)


@pytest.mark.filterwarnings("ignore:.*null duration")
@pytest.mark.parametrize("duration", [0.0, 1.0, None])
@pytest.mark.parametrize(
    ("model", "theirs", "columns"),
    [("hrf", "spm + derivative + dispersion", 6), ("fir", "fir", 22)],
)
def test_regressors_span_nilearns_design_matrix(duration, model, theirs, columns):
    events = trials(duration)
    matrix = make_first_level_design_matrix(
        TIMES, events, theirs, drift_model=None, fir_delays=[*range(1, 9)], oversampling=400
    )
    regressors, shared = ours(events, model)
    assert regressors.shape[1] == columns and not shared
    assert unexplained(matrix.drop(columns="constant").to_numpy(), regressors).max() < 0.003


def test_merging_trials_into_blocks_plays_no_part():
    merged, apart = ({**CONTRAST, "merge_gap_s": gap} for gap in (30, 0))
    np.testing.assert_array_equal(
        ours(trials(1), "hrf", merged)[0], ours(trials(1), "hrf", apart)[0]
    )


def test_a_block_is_the_sum_of_its_parts_and_an_instant_weighs_a_second():
    parts = np.array([[10, 20], [20, 150.0]])
    np.testing.assert_allclose(
        block_response(parts, TIMES), block_response(np.array([[10, 150.0]]), TIMES), atol=1e-12
    )
    instant, second = (block_response(np.array([each]), TIMES) for each in ([9.5, 9.5], [9, 10.0]))
    np.testing.assert_allclose(instant, second, atol=0.003)


def test_too_many_types_share_a_response_on_each_side_of_the_contrast():
    events = trials(1.0, "abcdefg")
    regressors, shared = ours(events, "fir")
    assert shared and regressors.shape[1] == 3 * 11
    assert unexplained(ours(events.query("trial_type == 'a'"))[0], regressors).max() < 1e-12


def test_trials_after_the_scan_and_rest_get_no_regressor():
    events = pd.DataFrame({"onset": [5, 500], "duration": 9.0, "trial_type": ["rest", "a"]})
    assert ours(events)[0].shape == (200, 0)
