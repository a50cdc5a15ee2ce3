import numpy as np
import pytest
import statsmodels.api as sm
from nilearn.glm.first_level import compute_regressor, make_first_level_design_matrix
from scipy.signal import lfilter

from single import InputError
from single_fmri.steps.run.regression import check_series, clean_series, fitted_exactly
from single_fmri.steps.run.regressors import block_response, drift_regressors

NAMES = list("abc")
FRAMES = np.delete(np.arange(130), [0, 1, 40, 41, 42, 77])


def noise(rho, p=3, seed=0):
    white = np.random.default_rng(seed).standard_normal((180, p))
    return lfilter([1], [1, -rho], white, axis=0)[50:][FRAMES]


def design():
    motion = np.random.default_rng(1).standard_normal((130, 6)).cumsum(axis=0)
    return np.hstack([drift_regressors(130, 2.0, 0.02), motion])[FRAMES]


@pytest.mark.parametrize("prewhiten", [True, False])
def test_cleaning_equals_studentised_generalised_least_squares(prewhiten):
    series = noise(0.6)
    cleaned, rhos, _ = clean_series(series, FRAMES, design(), NAMES, prewhiten, 2.0)
    assert rhos.any() == prewhiten
    for raw, found, rho in zip(series.T, cleaned.T, rhos, strict=True):
        model = sm.GLS(raw, design(), sigma=rho ** np.abs(FRAMES[:, None] - FRAMES))
        white = sm.OLS(model.wendog, model.wexog).fit().get_influence().resid_studentized_internal
        np.testing.assert_allclose(found, (white - white.mean()) / white.std(), atol=1e-8)


@pytest.mark.parametrize("rho", [0.0, 0.4, 0.8])
def test_autocorrelation_is_recovered_despite_the_regressors(rho):
    found = clean_series(noise(rho, 200), FRAMES, design(), [], True, 2.0).autocorrelation
    assert np.median(found) == pytest.approx(rho, abs=0.051)


@pytest.mark.parametrize("prewhiten", [True, "spectrum"])
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_and_repeated_regressors_do_not_matter(unit, prewhiten):
    expected = clean_series(noise(0.3), FRAMES, design(), NAMES, prewhiten, 2.0).series
    padded = np.hstack([design(), design()[:, -2:] * unit, np.zeros((len(FRAMES), 1))])
    assert check_series(noise(0.3) * unit, FRAMES, NAMES) == []
    found = clean_series((noise(0.3) + 100) * unit, FRAMES, padded, NAMES, prewhiten, 2.0).series
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_drifts_equal_nilearns():
    theirs = make_first_level_design_matrix(2.0 * np.arange(126), high_pass=0.02).to_numpy()
    ours = drift_regressors(126, 2.0, 0.02)
    np.testing.assert_allclose(
        ours @ np.linalg.pinv(ours), theirs @ np.linalg.pinv(theirs), atol=1e-9
    )


def test_evoked_response_follows_nilearns():
    times, blocks = 2.0 * np.arange(80), np.array([[11.0, 35.5], [70, 75]])
    theirs = compute_regressor((blocks[:, 0], np.diff(blocks)[:, 0], [1, 1]), "spm", times)[0]
    assert np.corrcoef(block_response(blocks, times), theirs[:, 0])[0, 1] > 0.9999


def test_a_spike_regressor_marks_its_volume():
    assert FRAMES[fitted_exactly(np.column_stack([design(), FRAMES == 60]))].tolist() == [60]


def test_faulty_regions_are_named():
    series = noise(0)
    series[:, 2] = 5 - 2 * series[:, 0]
    assert '"a" and "c"' in check_series(series, FRAMES, NAMES)[0]
    series[:, 1] = design()[:, -1]
    with pytest.raises(InputError, match='"b": nothing is left'):
        clean_series(series, FRAMES, design(), NAMES, True, 2.0)
    series[:, 1] = 700.1
    with pytest.raises(InputError, match='"b": constant'):
        check_series(series, FRAMES, NAMES)
    series[0, 0] = np.nan
    with pytest.raises(InputError, match='"a" has no finite value in volume 3'):
        check_series(series, FRAMES, NAMES)


def test_too_many_regressors_are_refused():
    with pytest.raises(InputError, match="degrees of freedom"):
        clean_series(noise(0), FRAMES, drift_regressors(130, 2.0, 0.24)[FRAMES], NAMES, True, 2.0)
