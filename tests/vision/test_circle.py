import numpy as np
import pytest

from flocking import vision
from flocking.vision import _network
from tests.vision.oracles import circle_share, flocks, polar, rotation, seen_from

ORIGIN = [[0.0, 0.0]]


@pytest.fixture(autouse=True, params=["network", "bins"])
def kernel(request, monkeypatch):
    """Small flocks go through each kernel in turn."""
    if request.param == "bins":
        monkeypatch.setattr(_network, "MOST_BIRDS", 0)


def from_origin(bodies):
    return vision.opacity(bodies, viewpoints=ORIGIN)[0]


@pytest.mark.parametrize("n", [2, 16, 17, 33, 65, 100, 129, 256, 257, 1500])
@pytest.mark.parametrize("name", flocks(2, 2))
def test_matches_sort_and_merge(name, n):
    points = flocks(n, 2, seed=n)[name]
    birds = range(0, n, 1 + n // 12)
    expected = [circle_share(seen_from(points, bird)) for bird in birds]
    np.testing.assert_allclose(vision.opacity(points)[birds], expected, rtol=0, atol=1e-10)


def test_one_body_at_every_bearing_and_distance():
    rng = np.random.default_rng(1)
    distances = np.concatenate([rng.uniform(1, 4, 2000), 10 ** rng.uniform(0, 12, 2000)])
    angles = np.concatenate([np.arange(2000) * np.pi / 8, rng.uniform(-np.pi, np.pi, 2000)])
    seen = vision.opacity(ORIGIN, viewpoints=polar(distances, angles))
    np.testing.assert_allclose(seen, np.arcsin(1 / distances) / np.pi, rtol=0, atol=1e-12)


@pytest.mark.parametrize("seam", np.arange(8) * np.pi / 4)
def test_arcs_across_a_seam(seam):
    bodies = polar(np.array([5, 9, 30]), seam + np.array([-0.1, 0.15, 0]))
    assert from_origin(bodies) == pytest.approx((0.25 + np.arcsin(0.2) + np.arcsin(1 / 9)) / (2 * np.pi))


def test_nested_arcs_count_once():
    assert from_origin(polar(np.array([2, 5, 50, 5000, 2]), 1.0)) == pytest.approx(1 / 6, abs=1e-12)


def test_touching_arcs_add_up():
    ring = polar(2.0, np.arange(6) * np.pi / 3)
    assert from_origin(ring[:4]) == pytest.approx(4 / 6, abs=1e-11)
    assert from_origin(ring) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("distance", [0, 1e-300, 0.3, 1])
def test_a_body_over_the_eye_darkens_half(distance):
    np.testing.assert_allclose(vision.opacity([[0, 0], [0, distance]]), 0.5, rtol=0, atol=1e-15)


def test_a_body_on_the_eye_lies_along_x():
    assert from_origin([[0, 0], [2, 0]]) == pytest.approx(1 / 2)
    assert from_origin([[0, 0], [-2, 0]]) == pytest.approx(1 / 2 + 1 / 6)


def test_a_fully_dark_view_is_exactly_one():
    assert from_origin(polar(3.0, np.arange(20) * np.pi / 10)) == 1
    assert from_origin([[0.3, 0.4], [-0.3, -0.4]]) == 1


def test_turning_shifting_scaling_and_renumbering_change_nothing():
    rng = np.random.default_rng(2)
    points, order = flocks(200, 2)["half dark"], rng.permutation(200)
    moved = 7 * (points[order] @ rotation(rng, 2) + [300, -40])
    np.testing.assert_allclose(vision.opacity(moved, 7), vision.opacity(points)[order], rtol=0, atol=1e-10)
