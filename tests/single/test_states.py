import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from single.errors import InputError
from single.states import States, halves_agreement, visits


def noisy_states(edges, size, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.choice(3, 240, p=[0.2, 0.5, 0.3])
    rows = 5 + size * rng.standard_normal((3, edges))[truth] + rng.standard_normal((240, edges))
    return sparse.csr_array(rows), truth


@pytest.mark.parametrize("edges", [6, 200])
def test_planted_states_are_found_the_commonest_first(edges):
    rows, truth = noisy_states(edges, 5.0)
    states = States.find(rows, 3, 0)
    labels = states.assign(rows)
    assert adjusted_rand_score(truth, labels) == 1
    assert (np.diff(np.bincount(labels)) < 0).all()
    means = [rows.toarray()[labels == state].mean(axis=0) for state in range(3)]
    np.testing.assert_allclose(states.mean + states.centres, means, atol=0.1)


def test_a_network_goes_to_the_nearest_centre():
    rows, _ = noisy_states(50, 0.0)
    states = States.find(rows, 4, 0)
    nearest = cdist(rows.toarray(), states.mean + states.centres).argmin(axis=1)
    np.testing.assert_array_equal(states.assign(rows), nearest)


def test_halves_agree_on_real_states_and_not_on_noise_around_a_strong_mean():
    first = np.arange(240) < 120
    (real, real_index), (noise, noise_index) = (
        halves_agreement(States.find(rows, 3, 0), rows, first, 0)
        for rows, _ in (noisy_states(200, 1.0), noisy_states(200, 0.0))
    )
    assert real.min() > 0.9 and real_index == 1
    assert noise.max() < 0.3 and noise_index < 0.1


@pytest.mark.parametrize("rows", [np.zeros((30, 40)), np.eye(3), np.tile(np.eye(2, 40), (15, 1))])
def test_too_few_different_networks_are_refused(rows):
    with pytest.raises(InputError, match="to form 3 states"):
        States.find(sparse.csr_array(rows), 3, 0)


def test_a_visit_lasts_through_a_gap_and_a_gap_between_visits_is_shared():
    states, spans = visits(np.array([1, 1, 1, 0, 0, 1]), np.array([2, 3, 7, 8, 9, 14]))
    assert states.tolist() == [1, 0, 1]
    assert spans.tolist() == [6, 4, 3]
