"""Layouts, against the shapes that the graphs are known to have."""

import networkx as nx
import numpy as np
import pytest

from launcher.analysis.layout import is_located, positions, pushed_apart


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.mark.parametrize("nodes", [4, 16, 750, 1200])
def test_a_ring_is_a_circle(nodes):
    points = positions(nx.cycle_graph(nodes))
    radii = np.linalg.norm(points - points.mean(axis=0), axis=1)
    assert radii.min() > 0.9 * radii.max()


def test_a_grid_is_square_to_the_page_and_lies_flat():
    points = positions(nx.grid_2d_graph(4, 9)).reshape(4, 9, 2)
    assert np.ptp(points[..., 1], axis=1).max() < 0.5
    assert np.ptp(points[..., 0], axis=0).max() < 0.5


@pytest.mark.parametrize(
    "graph", [nx.star_graph(12), nx.complete_graph(9), nx.path_graph(2), nx.balanced_tree(2, 3)]
)
def test_nodes_with_the_same_neighbours_are_apart(graph):
    apart = distances(positions(graph))[~np.eye(len(graph), dtype=bool)]
    assert apart.min() > apart.max() / 30


def test_a_square_grid_does_not_stand_on_a_corner():
    points = positions(nx.grid_2d_graph(10, 10))
    side = np.linalg.norm(points[0] - points[9])
    assert np.ptp(points, axis=0) == pytest.approx([side, side], rel=0.05)


def test_only_crowded_nodes_are_pushed_apart():
    points = pushed_apart(np.array([[0.0, 0], [0, 0], [1, 0], [100, 0]]), 10)
    assert distances(points)[np.triu_indices(4, 1)].min() > 9.5
    assert points[3] == pytest.approx([100, 0], abs=0.1)


def test_a_layout_is_the_same_each_time():
    assert (positions(nx.karate_club_graph()) == positions(nx.karate_club_graph())).all()


def located(places):
    graph = nx.path_graph(len(places))
    for node, place in enumerate(places):
        if place is not None:
            graph.nodes[node].update(latitude=place[0], longitude=place[1])
    return graph


def test_a_degree_of_longitude_is_half_as_long_at_sixty_north():
    points = positions(located([(59, 0), (61, 0), (60, 4)]))
    assert points - points[0] == pytest.approx(np.array([[0, 0], [0, 2], [2, 1]]))


def test_neighbours_across_the_date_line_stay_neighbours():
    assert np.diff(positions(located([(0, 170), (0, 179), (0, -179)]))[:, 0]).tolist() == [9, 2]


def test_a_node_without_a_place_lies_between_its_neighbours():
    places = [None if k == 5 else (0, k) for k in range(10)]
    assert positions(located(places))[5] == pytest.approx([5, 0], abs=0.3)


def test_places_are_not_used_if_many_are_missing_or_alike():
    assert not is_located(located([(0, 0), (1, 1), None, None]))
    assert not is_located(located([(0, 0)] * 4))
