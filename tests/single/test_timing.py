import numpy as np
import pytest

from single import timing
from single.sharing import SharedSignal, intersubject_correlations


def test_weighted_products_are_the_naive_sums(monkeypatch):
    monkeypatch.setattr(timing, "_PRODUCTS_AT_ONCE", 500)
    rng = np.random.default_rng(0)
    series, weights = rng.normal(size=(30, 7)), rng.normal(size=(4, 30))
    naive = np.einsum("kt,ta,tb->kab", weights, series, series)[:, *np.triu_indices(7)]
    np.testing.assert_allclose(timing.weighted_products(series, weights), naive, atol=1e-4)


def test_any_move_is_as_likely_to_pass_as_the_true_labels():
    rng, likeness = np.random.default_rng(0), np.eye(100)[0]
    statistics = {"few": rng.normal(size=(100, 3)), "many": rng.exponential(size=(100, 40))}
    smallest = []
    for move in range(100):
        moved = {name: np.roll(each, move, axis=0) for name, each in statistics.items()}
        smallest.append(min(p.min() for p in timing.timing_p(moved, likeness).values()))
    np.testing.assert_allclose(np.sort(smallest), np.arange(1, 101) / 100)


def test_moves_that_resemble_the_labels_or_their_opposite_are_ties():
    statistics, likeness = np.random.default_rng(0).normal(size=(100, 2)), np.zeros(100)
    statistics[0, 0], likeness[[0, 1, 50, 99]] = 100, [1, 0.8, -0.9, 0.6]
    assert timing.timing_p({"": statistics}, likeness)[""][0] == 0.03
    assert timing.timing_floor(likeness) == 0.03


def test_the_shared_signal_is_the_mean_of_those_who_have_a_volume():
    series, times = np.random.default_rng(0).normal(size=(4, 20, 3)), 0.7 + 1.3 * np.arange(20)
    present = np.ones((4, 20), dtype=bool)
    present[0, 5:9] = present[1, 8] = False
    shared = SharedSignal.of([(times[k], x[k]) for x, k in zip(series, present, strict=True)])
    expected = np.nanmean(np.where(present[..., None], series, np.nan), axis=0)
    expected[8] = 0  # Two people are too few.
    np.testing.assert_allclose(shared.at(times), expected)
    np.testing.assert_allclose(shared.at(times[:1] + 0.65)[0], expected[:2].mean(axis=0))


def test_intersubject_correlations_are_the_mean_over_pairs():
    rng = np.random.default_rng(0)
    series = rng.normal(size=(6, 300, 2)) + rng.normal(size=(300, 1)) * [1, 0]
    shared, by_chance = intersubject_correlations((np.arange(300), x) for x in series)
    naive = [np.corrcoef(series[..., k])[np.triu_indices(6, 1)].mean() for k in (0, 1)]
    assert shared == pytest.approx(naive) and shared[0] > by_chance > shared[1]
