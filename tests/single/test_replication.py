import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower, TTestPower

from single.replication import people_needed, replication_power


@pytest.mark.parametrize("d", [0.2, 0.35, 0.5])
def test_a_result_far_past_its_threshold_needs_the_textbook_number(d):
    n = 20_000
    (paired,) = people_needed(np.array([d * n**0.5]), 4, n, n - 1, 0.05)
    assert paired == pytest.approx(TTestPower().solve_power(d, alpha=0.05, power=0.8), rel=0.05)
    (groups,) = people_needed(np.array([-d * n**0.5 / 2]), 4, n, n - 2, 0.01)
    each = TTestIndPower().solve_power(d, alpha=0.01, power=0.8)
    assert groups == pytest.approx(2 * each, rel=0.05)


def test_the_nearer_to_its_threshold_the_more_people():
    needed = people_needed(np.array([4.0, 4.5, 5, 6, 9]), 4, 24, 23, 0.05)
    assert (np.diff(needed) < 0).all()
    assert needed[0] > 10 * people_needed(np.array([4.0]), 0, 24, 23, 0.05)[0]


def test_replications_of_that_size_mostly_pass_and_those_of_the_plain_size_do_not():
    rng, n, threshold = np.random.default_rng(0), 24, 4.5
    true = rng.normal(0, 0.35, 60_000)
    t = stats.nct.rvs(n - 1, true * n**0.5, random_state=rng)
    true, t = (np.sign(t) * true)[abs(t) > threshold], abs(t[abs(t) > threshold])

    def power(sizes):
        return stats.nct.sf(stats.t.isf(0.025, sizes - 1), sizes - 1, true * sizes**0.5).mean()

    assert 0.75 < power(people_needed(t, threshold, n, n - 1, 0.05)) < 0.9
    assert power(people_needed(t, 0, n, n - 1, 0.05)) < 0.6


def test_power_grows_with_the_people_even_for_a_z():
    power = replication_power(np.array([4.2, 7]), 4, 30, np.inf, np.array([10, 30, 90]), 0.05)
    assert (np.diff(power, axis=0) > 0).all() and (np.diff(power, axis=1) > 0).all()
