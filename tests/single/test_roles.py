import networkx as nx
import numpy as np
import pytest

from single.roles import current_flow, edge_matrix, participation, system_means, system_pairs


def network(seed, p, density):
    rng = np.random.default_rng(seed)
    n_edges = p * (p - 1) // 2
    return edge_matrix(rng.uniform(0.01, 1, n_edges) * (rng.random(n_edges) < density))


@pytest.mark.parametrize(
    ("p", "density"), [(2, 1), (3, 1), (12, 0), (20, 0.08), (25, 0.3), (9, 1), (70, 0.04)]
)
@pytest.mark.parametrize("seed", range(3))
def test_current_flow_equals_networkx_in_each_component(seed, p, density):
    weights = network(seed, p, density)
    graph, expected = nx.from_numpy_array(weights), np.zeros(p)
    for part in nx.connected_components(graph):
        if len(part) > 2:
            values = nx.current_flow_betweenness_centrality(graph.subgraph(part), weight="weight")
            pairs = (len(part) - 1) * (len(part) - 2) / ((p - 1) * (p - 2))
            expected[list(values)] = pairs * np.array(list(values.values()))
    np.testing.assert_allclose(current_flow(weights), expected, atol=1e-11)


def test_flow_in_a_tree_is_its_betweenness_however_faint_its_edges():
    tree, rng = nx.random_labeled_tree(30, seed=0), np.random.default_rng(0)
    weights = np.triu(nx.to_numpy_array(tree) * 10 ** rng.uniform(-8, 0, (30, 30)))
    expected = list(nx.betweenness_centrality(tree).values())
    np.testing.assert_allclose(current_flow(weights + weights.T), expected, atol=1e-6)


def test_system_measures_equal_their_formulas():
    weights = network(0, 8, 0.7)
    weights[7] = weights[:, 7] = 0
    system = np.array([0, 0, 0, 1, 1, 2, -1, 1])  # One system has one region; one region has none.
    members = system[:, None] == np.arange(3)
    for region, found in enumerate(participation(weights, members)[:7]):
        sums = [weights[region, system == each].sum() for each in range(3)]
        assert found == pytest.approx(1 - sum((each / sum(sums)) ** 2 for each in sums))
    assert participation(weights, members)[7] == 0

    pairs = list(zip(*system_pairs(members), strict=True))
    assert pairs == [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2)]
    between = [
        [
            weights[i, j]
            for i in range(8)
            for j in range(8)
            if i != j and (system[i], system[j]) == ab
        ]
        for ab in pairs
    ]
    np.testing.assert_allclose(system_means(weights, members), list(map(np.mean, between)))
