"""The flock's axes, its clusters, and what changes with depth."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from flocking import measure, neighbours
from tests.measure.flocks import ball, shortest

dims = pytest.mark.parametrize("dim", [2, 3])


@pytest.mark.parametrize("box", [None, 30])
def test_axes_of_an_ellipsoid(box):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    points = (ball(10, 2000, 3) * (5, 3, 1)) @ turn
    found = measure.axes(points, np.broadcast_to(turn[1], points.shape), box)
    assert found.spread == pytest.approx(np.array([5, 3, 1]) / 5**0.5, rel=0.02)
    assert found.alignment == pytest.approx([0, 1, 0], abs=0.05)
    assert abs(found.directions @ turn.T) == pytest.approx(np.eye(3), abs=0.06)


@dims
@pytest.mark.parametrize("box", [None, 1.0])
@pytest.mark.parametrize("link", [0.05, 0.15, 0.7])
def test_clusters_equal_brute_force(dim, box, link):
    points = np.random.default_rng(dim).random((120, dim))
    near = np.linalg.norm(shortest(points[:, None] - points, box), axis=2) <= link
    count, labels = connected_components(near)
    found = measure.clusters(points, link, box)
    assert found.count.value == count == found.frequency.sum()
    assert found.size @ found.frequency == 120
    assert found.largest.value == np.bincount(labels).max() / 120 == np.mean(found.labels == 0)
    np.testing.assert_array_equal(found.labels[:, None] == found.labels, labels[:, None] == labels)


def test_clusters_choose_a_link_and_mark_missing_birds():
    found = measure.clusters([[50, 0], [0, 0], [1, 0], [2, 0], [51, 0], [np.nan, 0]])
    assert (found.link, found.labels.tolist()) == (3, [1, 0, 0, 0, 1, -1])


@dims
def test_depth_and_visual_anisotropy_follow_their_formulas(dim):
    frames = ball(3, 400, dim)
    shells = np.array([neighbours.shells(neighbours.voronoi(points)) for points in frames])
    distance = np.linalg.norm(frames - frames.mean(axis=1, keepdims=True), axis=2)
    distance /= np.mean(distance, axis=1, where=shells == 0, keepdims=True)
    means = np.array([distance[shells == shell].mean() for shell in range(shells.max() + 1)])
    found = measure.depth_profile(frames)
    assert found.distance == pytest.approx(means)
    assert found.birds.sum() == pytest.approx(400)
    line = np.polyfit(shells.ravel(), distance.ravel(), 1)
    assert (found.slope.value, found.intercept.value) == pytest.approx(line)
    anisotropy = measure.visual_anisotropy(frames).anisotropy
    assert anisotropy == pytest.approx((1 - means) ** dim / (1 + means) ** dim)
    assert (np.diff(anisotropy) > 0).all()


def test_neighbours_of_a_hexagons_corners_lie_inward():
    angles = np.arange(6) * np.pi / 3
    found = measure.neighbour_anisotropy([(0, 0), *zip(np.cos(angles), np.sin(angles), strict=True)])
    assert found.distance == pytest.approx([0, 1])
    assert found.magnitude == pytest.approx([0, 2 / 3])
    assert found.inward == pytest.approx([0, 2 / 3])
    assert found.hull_inward == pytest.approx([np.nan, 2 / 3], nan_ok=True)
    assert found.bulk_magnitude == pytest.approx([0, np.nan], nan_ok=True)


@pytest.mark.parametrize(("power", "cohesive"), [(0, True), (-0.2, True), (-1, False)])
def test_cohesion_recovers_a_power_law(power, cohesive):
    times = np.arange(100.0)
    density = 3 * np.maximum(times, 1) ** power
    density[40] = np.inf
    found = measure.cohesion(times, density)
    assert (found.exponent.value, found.final_density) == pytest.approx((power, density[-1]))
    assert found.density == pytest.approx(3 * found.time**power)
    assert found.cohesive is cohesive
