import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from single.conditions import BASELINE, NEITHER, TASK
from single.grading import convolved, graded_design, graded_labels, slow_drift, squared_response
from single.modulation import slope_weights

TIMES = 0.3 + 1.7 * np.arange(200)


@pytest.mark.parametrize("seed", range(4))
def test_boxes_are_convolved_as_in_closed_form(seed):
    rng = np.random.default_rng(seed)
    starts, heights = rng.uniform(-90, 360, 30), rng.normal(size=30)
    lengths = rng.choice([0, 0.03, 1, 25], 30)
    since, blood = TIMES[:, None] - starts, stats.gamma(11, scale=0.5)
    each = np.where(lengths, blood.cdf(since) - blood.cdf(since - lengths), blood.pdf(since))
    found = convolved(
        np.column_stack([starts, starts + lengths]), heights, TIMES, [squared_response]
    )
    np.testing.assert_allclose(found[:, 0], each @ heights, atol=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_slope_is_that_of_a_regression_which_holds_the_rest_constant(seed):
    rng = np.random.default_rng(seed)
    value, counted, other, products = rng.uniform(size=(4, 200))
    columns = np.column_stack([value + TIMES / 200, counted, other, slow_drift(counted, TIMES)])
    design, step = graded_design(columns)
    expected = sm.OLS(products, columns).fit().params[0]
    assert 2 * slope_weights(design) @ products / step == pytest.approx(expected)


def test_the_difference_of_the_conditions_is_as_noisy_as_their_sum():
    counted = 1.0 * (np.arange(200) % 10 < 3)
    value = counted * np.random.default_rng(0).normal(size=200)
    design, step = graded_design(np.column_stack([value, counted]))
    assert np.square(slope_weights(design)).sum() == pytest.approx(1 / counted.sum())
    assert step == pytest.approx(2 * value[counted > 0].std())
    labels = graded_labels(design)
    assert (labels[counted == 0] == NEITHER).all()
    assert (labels == TASK).sum() == (labels == BASELINE).sum() == 30
    assert value[labels == TASK].min() > value[labels == BASELINE].max()
