import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from single.balance import with_equal_counts, with_equal_gaps, without_ends
from single.covariance import Kernel


@given(st.lists(st.sampled_from([-1, 0, 1]), max_size=60), st.integers(0, 99))
def test_pooled_conditions_rest_on_equally_many_of_their_own_volumes(labels, seed):
    conditions = np.array([0, 0, *labels, 1, 1])
    X = np.random.default_rng(seed).standard_normal((len(conditions), 2))
    kernel = Kernel.build(len(X), math.inf, "condition", conditions=conditions)
    kernel = with_equal_counts(kernel, conditions)
    S = kernel.covariances(X)[kernel.index]
    for condition in (0, 1):
        used = X[kernel.sources & (conditions == condition)]
        assert len(used) == min((conditions == 0).sum(), (conditions == 1).sum())
        assert np.allclose(S[conditions == condition], np.cov(used.T, bias=True))
        assert np.allclose(kernel.effective_samples()[conditions == condition], len(used))
    assert (np.diagonal(S, 0, 1, 2) > 0).all()


def test_censoring_on_task_is_matched_at_baseline():
    frames = np.delete(np.arange(120), [14, 17, 20, 40, 43, 64, 66, 90, 112, 116])
    conditions = frames // 12 % 2
    plain = Kernel.build(len(frames), 32, times=frames)
    balanced = with_equal_gaps(plain, conditions)
    assert conditions[~balanced.sources].tolist() == [0] * 10

    def shortfall(kernel):
        sizes, inner = kernel.effective_samples(), without_ends(kernel, conditions)
        return sizes[inner == 0].mean() - sizes[inner == 1].mean()

    assert shortfall(plain) > 1
    assert abs(shortfall(balanced)) < shortfall(plain) / 3


def test_nothing_is_skipped_without_gaps():
    conditions = (np.arange(80) % 20 > 4) * 1
    assert with_equal_gaps(Kernel.build(80, 32), conditions).sources.all()


def test_ends_are_left_out_unless_that_would_erase_a_condition():
    conditions = np.arange(60) // 10 % 2
    trimmed = without_ends(Kernel.build(60, 32), conditions)
    assert np.flatnonzero(trimmed == -1).tolist() == [*range(8), *range(52, 60)]
    assert (without_ends(Kernel.build(60, 6400), conditions) == conditions).all()
