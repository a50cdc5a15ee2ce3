import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import precision_recall_fscore_support

from single.errors import InputError
from single_fmri.simulation.generators import GRAPHS, MODELS, simulate
from single_fmri.simulation.scores import edge_scores

seeds = st.integers(0, 10**6)


def graph_of(network):
    return nx.from_numpy_array(network - np.eye(len(network)))


@given(st.sampled_from(GRAPHS), st.sampled_from(MODELS), st.integers(5, 30), seeds)
def test_networks_are_positive_definite_and_constant_within_segments(graph, model, regions, seed):
    networks = simulate(graph, model, length=4, regions=regions, seed=seed).networks
    assert np.linalg.eigvalsh(networks).min() > 0.199
    assert (networks == networks.mT).all()
    assert (networks == np.repeat(networks[::4], 4, axis=0)).all()


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize(("model", "power", "lag_one"), [("authors", 2, 0), ("precision", 1, 0.5)])
def test_series_have_the_stated_precision_and_autocorrelation(graph, model, power, lag_one):
    data = simulate(graph, model, length=20_000, seed=1)
    for series, network in zip(np.split(data.series, 3), data.networks[::20_000], strict=True):
        expected = np.linalg.matrix_power(network, power)
        np.testing.assert_allclose(np.linalg.inv(np.cov(series.T)), expected, atol=0.06, rtol=0.05)
        lagged = np.corrcoef(series[1:, 0], series[:-1, 0])[0, 1]
        assert lagged == pytest.approx(lag_one, abs=0.03)


@given(seeds)
def test_graph_families(seed):
    tree, ring, cliques = (
        simulate(graph, length=1, seed=seed).networks[0]
        for graph in ("scale-free", "small-world", "erdos-renyi")
    )
    assert nx.is_tree(graph_of(tree))
    assert graph_of(ring).number_of_edges() == 20
    for network in (tree, ring):
        sizes = np.abs([weight for *_, weight in graph_of(network).edges(data="weight")])
        assert sizes.max() <= min(0.5, 2 * sizes.min())
    for nodes in map(list, nx.connected_components(graph_of(cliques))):
        np.testing.assert_allclose(cliques[np.ix_(nodes, nodes)], 0.6 + 0.4 * np.eye(len(nodes)))


def test_erdos_renyi_edge_probability():
    networks = simulate("erdos-renyi", "precision", length=1, regions=100).networks
    assert nx.density(graph_of(networks[0])) == pytest.approx(0.1, abs=0.015)


def test_cyclic_and_seeded():
    first, again = (simulate("scale-free", length=1, cyclic=True, seed=3) for _ in range(2))
    assert (first.series == again.series).all()
    assert (first.networks[0] == first.networks[2]).all()
    assert (first.networks[0] != first.networks[1]).any()
    assert (first.series != simulate("scale-free", length=1, cyclic=True, seed=4).series).all()


@pytest.mark.parametrize("bad", [{"graph": "ring"}, {"model": "var"}, {"regions": 4}])
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        simulate(**{"graph": "small-world"} | bad)


@given(seeds, st.sampled_from([0, 0.1, 0.5]), st.sampled_from([0, 0.3, 1]))
def test_scores_equal_scikit_learn(seed, reported, true):
    rng = np.random.default_rng(seed)
    estimate, truth = (rng.random((1, 5, 5)) < share for share in (reported, true))
    upper = np.triu_indices(5, 1)
    expected = precision_recall_fscore_support(
        truth[0][upper], estimate[0][upper], average="binary", zero_division=1
    )
    np.testing.assert_allclose(np.ravel(edge_scores(estimate, truth)), expected[:3])
