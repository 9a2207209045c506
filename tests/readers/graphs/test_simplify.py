import networkx as nx
import numpy as np
import pytest

from launcher.errors import InputError
from launcher.readers.graphs.graph_file import simplify


def test_directed_multigraph():
    graph = nx.MultiDiGraph([((0, 0), 1), (1, (0, 0)), (1, (0, 0)), (1, 1)])
    result = simplify(graph)
    assert type(result.graph) is nx.Graph
    assert list(result.graph.edges) == [("(0, 0)", "1")]
    assert len(result.notes) == 4
    assert graph.number_of_edges() == 4


def test_nodes_that_print_alike_stay_apart():
    result = simplify(nx.path_graph([1, "1", "1#2", " 1"]))
    assert list(result.graph) == ["1", "1#3", "1#2", "1#4"]
    assert result.graph.number_of_edges() == 3


def test_numpy_attributes_become_plain_numbers():
    graph = nx.Graph([(0, 1, {"ms": np.float32(1.5), "hops": np.int64(2), "path": [1]})])
    assert repr(simplify(graph).graph["0"]["1"]) == "{'ms': 1.5, 'hops': 2}"


def test_empty_graph():
    with pytest.raises(InputError, match="no nodes"):
        simplify(nx.Graph())
