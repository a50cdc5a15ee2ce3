import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from single.measures import MEASURES, Graphs, without_diagonal
from single.systems import find_systems, has_company, link_pairs, system_count


def correlations(labels, rng, volumes=400, shared=0.8):
    series = rng.normal(size=(volumes, len(labels)))
    series += shared * rng.normal(size=(volumes, max(labels) + 1))[:, labels]
    return without_diagonal(np.corrcoef(series.T)[None])[0]


def labels_of(systems):
    return np.repeat(np.arange(len(systems)), list(map(len, systems)))[
        np.argsort(np.hstack(systems))
    ]


@pytest.mark.parametrize("seed", range(5))
def test_the_measures_are_the_means_written_naively(seed):
    rng = np.random.default_rng(seed)
    labels = rng.permutation([0] * 5 + [1] * 3 + [2] * 2 + [3] + [4] * 2)  # 3 is alone, 4 is none.
    r, members = correlations(labels, rng, 30), labels[:, None] == np.arange(4)
    measured = {name: MEASURES[name].of(Graphs(r[None], members))[0] for name in MEASURES}

    def mean(region, systems):
        return np.mean([r[region, k] for k in range(13) if k != region and labels[k] in systems])

    np.testing.assert_allclose(measured["connectivity"], [mean(k, range(5)) for k in range(13)])
    kept = np.flatnonzero(labels < 3)
    assert np.flatnonzero(has_company(members)).tolist() == kept.tolist()
    parts = [mean(k, {0, 1, 2, 3} - {labels[k]}) - mean(k, {labels[k]}) for k in kept]
    np.testing.assert_allclose(measured["integration"], parts)
    pairs = [(k, s) for k in range(13) for s in range(4) if (labels[k], s) != (3, 3)]
    assert list(zip(*link_pairs(members), strict=True)) == pairs
    np.testing.assert_allclose(measured["links"], [mean(k, {s}) for k, s in pairs])
    blocks = [(a, b) for a in range(4) for b in range(a, 4) if a != 3]
    means = [np.mean([mean(k, {b}) for k in np.flatnonzero(labels == a)]) for a, b in blocks]
    np.testing.assert_allclose(measured["correlation_systems"], means)


@pytest.mark.parametrize("regions", [4, 18, 60])
def test_planted_systems_are_found_in_any_order_of_the_regions(regions):
    rng = np.random.default_rng(regions)
    labels = rng.permutation(np.arange(regions) % system_count(regions))
    r = correlations(labels, rng)
    found = find_systems(r)
    assert adjusted_rand_score(labels, labels_of(found)) == 1
    for own in found:
        assert own[0] == own[r[np.ix_(own, own)].sum(axis=0).argmax()]
    order = rng.permutation(regions)
    again = find_systems(r[np.ix_(order, order)])
    assert {tuple(order[own]) for own in again} == set(map(tuple, found))


@pytest.mark.parametrize("regions", [4, 5, 7, 19, 44])
def test_even_noise_gives_two_systems_or_more_and_leaves_no_region_alone(regions):
    rng = np.random.default_rng(regions)
    noise = correlations([0] * regions, rng, shared=0)
    outcast = correlations([1] + [0] * (regions - 1), rng)
    outcast[0, 1:] = outcast[1:, 0] = -0.2
    for r in (noise, outcast, -np.abs(noise)):
        found = find_systems(r)
        assert sorted(np.hstack(found)) == list(range(regions))
        assert len(found) > 1 and min(map(len, found)) > 1
