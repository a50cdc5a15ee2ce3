import math

import numpy as np
import pytest
from scipy.linalg import toeplitz

from single.balance import samples_by_condition, with_equal_counts, with_equal_information
from single.covariance import Kernel
from single.information import Dependence

FRAMES = np.delete(np.arange(3, 153), [20, 21, 90])
AUTOCORRELATION = np.sinc(0.4 * np.arange(150)) * np.exp(-((np.arange(150) / 30) ** 2))
COVARIANCE = toeplitz(AUTOCORRELATION)[np.ix_(FRAMES - 3, FRAMES - 3)]
SHORT_BLOCKS = (FRAMES % 15 < 4).astype(int)
REMOVED = np.linalg.qr(np.column_stack([np.ones(len(FRAMES)), SHORT_BLOCKS, FRAMES]))[0]
DEPENDENCE = Dependence(FRAMES, AUTOCORRELATION, REMOVED)


def test_correlations_equal_those_of_the_residuals():
    residual = np.eye(len(FRAMES)) - REMOVED @ REMOVED.T
    expected = residual @ COVARIANCE @ residual
    np.testing.assert_allclose(DEPENDENCE.variances, expected.diagonal())
    expected /= np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    np.testing.assert_allclose(DEPENDENCE.correlations(np.arange(147)), expected, atol=1e-12)


def test_running_counts_equal_those_of_each_set():
    volumes = np.random.default_rng(0).permutation(147)[:40]
    sets = [np.bincount(volumes[:size], minlength=147) for size in range(1, 41)]
    expected = [DEPENDENCE.independent_samples(1.0 * each) for each in sets]
    np.testing.assert_allclose(DEPENDENCE.running_samples(volumes), expected)


def test_independent_volumes_count_as_one_less_than_their_number():
    white = Dependence(FRAMES, np.eye(150)[0], np.empty((len(FRAMES), 0)))
    assert white.independent_samples(1.0 * SHORT_BLOCKS) == pytest.approx(SHORT_BLOCKS.sum() - 1)
    assert white.independent_samples(np.eye(147)[5]) == 0


@pytest.mark.parametrize("condition", [0, 1])
def test_the_count_predicts_the_scatter_of_simulated_correlations(condition):
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(147), COVARIANCE, 400).T
    noise -= REMOVED @ (REMOVED.T @ noise)
    r = np.corrcoef(noise[condition == SHORT_BLOCKS].T)[np.triu_indices(400, 1)]
    predicted = DEPENDENCE.independent_samples(1.0 * (condition == SHORT_BLOCKS))
    assert 1 / r.var() == pytest.approx(predicted, rel=0.06)


@pytest.mark.parametrize("conditions", [SHORT_BLOCKS, 1 - SHORT_BLOCKS])
def test_equal_counts_are_unequal_information_and_trimming_mends_it(conditions):
    kernel = Kernel.build(len(FRAMES), math.inf, "condition", FRAMES, conditions)
    counted = samples_by_condition(with_equal_counts(kernel, conditions), conditions, DEPENDENCE)
    assert max(counted) > 1.05 * min(counted)
    trimmed = with_equal_information(kernel, conditions, DEPENDENCE)
    task, baseline = samples_by_condition(trimmed, conditions, DEPENDENCE)
    assert task == pytest.approx(baseline, rel=0.02)
    assert trimmed.sources[SHORT_BLOCKS == 1].all()
    assert not trimmed.sources[(FRAMES % 15 == 4) & (FRAMES > 15)].any()
