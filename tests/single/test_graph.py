import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from single import InputError, betweenness
from single.graph import partial_correlation


@given(st.integers(0, 999), st.integers(1, 25), st.floats(0, 1), st.booleans(), st.booleans())
def test_betweenness_equals_networkx(seed, p, density, weighted, ties):
    rng = np.random.default_rng(seed)
    values = rng.choice([-0.5, 0.25, 0.5], (2, p, p)) if ties else rng.uniform(-1, 1, (2, p, p))
    upper = np.triu(values * (rng.random((2, p, p)) < density), 1)
    diagonal = 16.0 if ties else rng.uniform(p, 2 * p, p)
    precision = upper + upper.transpose(0, 2, 1) + diagonal * np.eye(p)
    for matrix, found in zip(precision, betweenness(precision, weighted), strict=True):
        graph = nx.empty_graph(p)
        for a, b in zip(*np.nonzero(np.triu(matrix, 1)), strict=True):
            graph.add_edge(a, b, length=np.sqrt(matrix[a, a] * matrix[b, b]) / abs(matrix[a, b]))
        expected = nx.betweenness_centrality(graph, weight="length" if weighted else None)
        np.testing.assert_allclose(found, [expected[roi] for roi in range(p)], atol=1e-12)


@pytest.mark.parametrize("tied", [False, True])
def test_a_large_sparse_graph_in_several_parts_equals_networkx(tied):
    graph, rng = nx.gnp_random_graph(110, 0.03, seed=0), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: 10 ** rng.uniform(1, 6) for edge in graph.edges}, "length")
    if tied:  # The tie lies among the last sources, after the others were counted.
        nx.add_cycle(graph, range(110, 114), length=16)
    lengths = nx.to_numpy_array(graph, weight="length", nonedge=np.inf)
    expected = nx.betweenness_centrality(graph, weight="length")
    found = betweenness(np.eye(len(graph)) - 1 / lengths)
    np.testing.assert_allclose(found, list(expected.values()), atol=1e-12)


def test_strong_edges_are_short_whatever_their_sign():
    precision = np.array([[1, 0.5, -0.05], [0.5, 1, -0.5], [-0.05, -0.5, 1]])
    assert betweenness(precision).tolist() == [0, 1, 0]
    assert betweenness(precision, weighted=False).tolist() == [0, 0, 0]


def test_partial_correlation_is_the_correlation_of_residuals():
    X = np.random.default_rng(0).standard_normal((50, 3)) @ np.triu(np.ones((3, 3)))
    X -= X.mean(axis=0)
    residuals = X[:, :2] - X[:, 2:] @ np.linalg.lstsq(X[:, 2:], X[:, :2])[0]
    found = partial_correlation(np.linalg.inv(np.cov(X.T)))
    assert found[0, 1] == pytest.approx(np.corrcoef(residuals.T)[0, 1])


@pytest.mark.parametrize("bad", [np.zeros((2, 2)), np.ones((2, 3)), [[1, np.nan], [np.nan, 1]]])
def test_a_matrix_that_is_no_precision_is_refused(bad):
    with pytest.raises(InputError, match="precision must be"):
        betweenness(bad)
