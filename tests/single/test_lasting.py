import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import label

from single.lasting import enhanced, lasting_statistics
from single.linear_model import UnequalTerm
from single.permutation import Permuted


@given(st.integers(0, 999), st.integers(1, 12), st.sampled_from([0.5, 2.0]), st.booleans())
def test_enhancement_is_the_integral_over_thresholds(seed, moments, power, ties):
    heights = np.abs(np.random.default_rng(seed).normal(size=(3, moments)))
    heights = heights.round() if ties else heights
    expected, levels = np.zeros_like(heights), np.unique(np.append(heights, 0))
    for low, high in itertools.pairwise(levels):
        for row, own in zip(heights, expected, strict=True):
            stretches = label(row >= high)[0]
            lengths = np.bincount(stretches)[stretches] * (stretches > 0)
            own += lengths**power * (high**3 - low**3) / 3
    (found,) = enhanced([heights.reshape(1, -1) ** 2], np.arange(moments + 1.0) ** power)
    np.testing.assert_allclose(found.reshape(3, -1), expected, atol=1e-9)


def p_values(values, seed=0):
    people, regions, moments = values.shape
    term = UnequalTerm(np.ones((people, 1)), [0], values.reshape(people, -1))
    lasting = Permuted.of(lasting_statistics(term, moments, 200, seed))
    return lasting.p_largest.reshape(regions, -1), Permuted.of(term.f_statistics(200, seed))


def test_a_faint_effect_that_lasts_is_found_and_does_not_run_into_the_next_region():
    values = np.random.default_rng(0).normal(size=(16, 5, 40))
    values[:, 1, 10:] += 0.5
    lasting, alone = p_values(values)
    assert (lasting[1, 10:] <= 0.05).sum() > 3 * max((alone.p_largest <= 0.05).sum(), 1)
    assert (np.delete(lasting, 1, axis=0) > 0.05).all()


def test_the_least_p_of_noise_is_uniform():
    noise = np.random.default_rng(1).normal(size=(100, 12, 3, 20)).cumsum(axis=3)
    least = np.array([p_values(values, seed)[0].min() for seed, values in enumerate(noise)])
    assert abs(least.mean() - 0.5) < 0.09 and (least <= 0.05).mean() < 0.11
