from dataclasses import dataclass

import numpy as np
import pytest

import flocking
from flocking import vision
from flocking.vectors import unit
from tests.vision.oracles import flocks, merged, polar, seen_from, visible_birds

ORIGIN = [[0.0, 0.0]]


def joined(offsets):
    """The oracle's arcs, with the two halves of one across ±π made whole."""
    arcs = merged(offsets, 1.0)
    if len(arcs) > 1 and arcs[0, 0] == -np.pi and arcs[-1, 1] == np.pi:
        arcs[-1, 1] = arcs[0, 1] + 2 * np.pi
        return arcs[1:]
    return arcs


def edges_of(arcs):
    return polar(1.0, arcs[np.diff(arcs)[:, 0] < 2 * np.pi].ravel())


@pytest.mark.parametrize("n", [2, 90])
@pytest.mark.parametrize("name", [name for name in flocks(2, 2) if name != "lattice"])
def test_arcs_and_edges_match_sort_and_merge(name, n):
    points = flocks(n, 2)[name]
    arcs = vision.arcs(points)
    found, means = np.stack([arcs.starts, arcs.ends], axis=1), arcs.mean_edge_direction()
    for bird in range(0, n, 5):
        expected = joined(seen_from(points, bird))
        edges = edges_of(expected)
        np.testing.assert_allclose(found[arcs.indptr[bird] : arcs.indptr[bird + 1]], expected, atol=1e-10)
        np.testing.assert_allclose(arcs.edges[arcs.edge_owners == bird], edges, atol=1e-10)
        np.testing.assert_allclose(means[bird], edges.sum(axis=0) / max(len(edges), 1), atol=1e-10)


@pytest.mark.parametrize("name", flocks(2, 2))
def test_arcs_add_up_to_the_opacity_of_every_eye(name):
    points = flocks(400, 2)[name]
    eyes = points[:, None] + np.random.default_rng(1).normal(size=(400, 2, 2))
    arcs = vision.arcs(points, eyes=eyes)
    shares = np.bincount(arcs.owners, arcs.ends - arcs.starts) / (2 * np.pi)
    np.testing.assert_allclose(shares, vision.opacity(points, eyes=eyes).ravel(), rtol=0, atol=1e-10)
    assert -np.pi <= arcs.starts.min() <= arcs.starts.max() < np.pi


def test_an_arc_across_pi_is_one_arc():
    arcs = vision.arcs([[-2, 0]], viewpoints=ORIGIN)
    np.testing.assert_allclose([arcs.starts[0], arcs.ends[0]], [5 * np.pi / 6, 7 * np.pi / 6])
    assert arcs.indptr.tolist() == [0, 1]


@pytest.mark.parametrize("turned", [0, 0.3, np.pi / 6])
def test_touching_arcs_merge_and_a_dark_view_has_no_edges(turned):
    ring = polar(2.0, turned + np.arange(6) * np.pi / 3)
    open_ring, closed = vision.arcs(ring[:5], viewpoints=ORIGIN), vision.arcs(ring, viewpoints=ORIGIN)
    np.testing.assert_allclose(open_ring.ends - open_ring.starts, [5 * np.pi / 3])
    assert (closed.starts.tolist(), closed.ends.tolist()) == ([-np.pi], [np.pi])
    assert closed.edges.shape == (0, 2)
    assert closed.mean_edge_direction().tolist() == [[0, 0]]


def test_a_bird_alone_sees_nothing():
    arcs = vision.arcs(ORIGIN)
    assert arcs.indptr.tolist() == vision.visible(ORIGIN).indptr.tolist() == [0, 0]
    assert arcs.mean_edge_direction().tolist() == [[0, 0]]


@pytest.mark.parametrize("name", flocks(2, 2))
def test_visible_birds_match_ray_casting(name):
    points = flocks(70, 2)[name]
    every, four = vision.visible(points), vision.visible(points, k=4)
    for bird in range(0, 70, 6):
        expected = visible_birds(points, bird, 1.0)
        assert every.indices[every.owners == bird].tolist() == expected
        assert four.indices[four.owners == bird].tolist() == expected[:4]


def test_in_a_row_only_the_next_birds_show_and_of_twins_the_first():
    graph = vision.visible([[0, 0], [5, 0], [10, 0], [15, 0], [15, 0]], k=10**12)
    assert [row.tolist() for row in np.split(graph.indices, graph.indptr[1:3])[:2]] == [[1], [0, 2]]
    assert graph.indices[graph.owners == 2].tolist() == [1, 3]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("quarters", range(4))
def test_a_bird_that_shares_a_tangent_with_a_nearer_one_is_hidden(side, quarters):
    row = np.array([0, *(np.arange(3, 40) + 1j * side)]) * 1j**quarters
    graph = vision.visible(np.stack([row.real, row.imag], axis=1))
    assert graph.indices[graph.owners == 0].tolist() == [1]


def test_the_graph_keeps_its_own_copy_of_the_points():
    points = np.array([[0.0, 0], [3, 4]])
    graph = vision.visible(points)
    points[1] = 9
    assert graph.distances.tolist() == [5, 5]


@dataclass(frozen=True, kw_only=True)
class HybridProjection(flocking.SteeringRule):
    def steer(self, flock):
        align = unit(flock.visible(k=4).sum(flock.headings))
        return 0.2 * flock.arcs().mean_edge_direction() + 0.8 * align


def test_the_hybrid_projection_rule_needs_only_public_names():
    points = flocks(30, 2)["half dark"]
    sim = flocking.Simulation(HybridProjection, positions=points, seed=1)
    headings = sim.velocities
    sim.run(1)
    for bird in range(30):
        align = headings[visible_birds(points, bird, 1.0)[:4]].sum(axis=0)
        edges = edges_of(joined(seen_from(points, bird)))
        wish = 0.2 * edges.mean(axis=0) + 0.8 * align / np.linalg.norm(align)
        np.testing.assert_allclose(sim.velocities[bird], wish / np.linalg.norm(wish), atol=1e-9)
