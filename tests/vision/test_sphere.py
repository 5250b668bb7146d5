import numpy as np
import pytest

from flocking import vision
from tests.vision.oracles import flocks, polar, rotation, seen_from, sphere_share

ORIGIN = [[0.0, 0.0, 0.0]]
GRID_POLE = np.array([120, 836, 600]) / 1036


def from_origin(bodies, **options):
    return vision.opacity(bodies, viewpoints=ORIGIN, **options)[0]


def directions(count, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    vectors = np.concatenate([np.eye(3), -np.eye(3), [GRID_POLE, -GRID_POLE], vectors])
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def cap(distance):
    return np.sin(np.arcsin(1 / np.maximum(distance, 1)) / 2) ** 2


def two_caps(first, second, apart):
    """The share of two caps of these half-angles, by the Gauss–Bonnet theorem."""
    shares = np.sin(np.array([first, second]) / 2) ** 2
    if apart >= first + second:
        return shares.sum()
    if apart <= abs(first - second):
        return shares.max()

    def corner(opposite, a, b):
        return np.arccos((np.cos(opposite) - np.cos(a) * np.cos(b)) / (np.sin(a) * np.sin(b)))

    rims = corner(second, first, apart) * np.cos(first) + corner(first, second, apart) * np.cos(second)
    return shares.sum() - (np.pi - corner(apart, first, second) - rims) / (2 * np.pi)


@pytest.mark.parametrize("distance", [3, 10, 30, 60, 67, 69, 100, 1e3, 1e6, 1e12])
def test_a_lone_cap_is_never_lost_in_any_direction(distance):
    seen = vision.opacity(ORIGIN, viewpoints=distance * directions(500))
    np.testing.assert_allclose(seen, cap(distance), rtol=1e-5)


@pytest.mark.parametrize("distance", [0, 1e-300, 0.5, 1, 1.0001, 1.01, 1.5])
def test_a_cap_near_or_over_the_eye(distance):
    seen = vision.opacity(ORIGIN, viewpoints=distance * directions(200))
    np.testing.assert_allclose(seen, cap(distance), rtol=0, atol=0.0025)


@pytest.mark.parametrize("tolerance", [0.05, 0.005, 0.001])
def test_two_caps_match_their_closed_form(tolerance):
    rng = np.random.default_rng(3)
    for _ in range(150):
        distances = np.maximum(10 ** rng.uniform(-0.2, 1.3, 2), 1)
        halves = np.arcsin(1 / distances)
        apart = min(rng.uniform(0, 1.2) * halves.sum(), 3.1)
        bodies = np.pad(polar(distances, np.array([0, apart])), ((0, 0), (0, 1))) @ rotation(rng, 3)
        assert abs(from_origin(bodies, tolerance=tolerance) - two_caps(*halves, apart)) < tolerance


def test_a_light_wedge_between_two_meridians_is_within_the_tolerance():
    east, north = np.linalg.svd(GRID_POLE[None])[2][1:]
    for width in np.linspace(0.02, 0.07, 15):
        for longitude in np.linspace(0, 0.04, 9):
            bodies = polar(0.5, longitude + np.array([0, np.pi - width])) @ [east, north]
            assert abs(from_origin(bodies) - (1 - width / (2 * np.pi))) < 0.005


def test_opposite_hemispheres_darken_everything():
    assert min(from_origin([0.5 * way, -0.5 * way]) for way in directions(30)) > 0.9999
    assert from_origin(1.1 * directions(30)) == 1


@pytest.mark.parametrize("name", flocks(2, 3))
def test_matches_ray_sampling(name):
    points = flocks(400, 3)[name]
    birds = [0] if name in ("heap", "dense") else [0, 133, 399]
    expected = [sphere_share(seen_from(points, bird)) for bird in birds]
    np.testing.assert_allclose(vision.opacity(points)[birds], expected, rtol=0, atol=0.002)


@pytest.mark.parametrize("name", ["dense", "half dark", "two clumps", "flat", "lattice"])
def test_a_coarse_grid_keeps_its_tolerance_for_every_bird(name):
    points = flocks(200, 3)[name]
    errors = np.abs(vision.opacity(points, tolerance=0.02) - vision.opacity(points, tolerance=0.002))
    assert 0 < errors.max() < 0.02


@pytest.mark.parametrize("distance", [80, 300, 1e5])
def test_small_distant_bodies_all_count(distance):
    bodies = distance * directions(3000)
    total = len(bodies) * cap(distance)
    assert from_origin(bodies) == pytest.approx(-np.expm1(-total), rel=0.02)


def test_small_bodies_hide_behind_each_other_and_behind_large_ones():
    way = directions(1)[-1]
    assert from_origin(np.linspace(120, 900, 500)[:, None] * way) == pytest.approx(cap(120), rel=1e-5)
    # Painted caps in a row all miscount alike, and only the limit on the correction holds their error.
    assert from_origin(np.linspace(60, 100, 500)[:, None] * way) == pytest.approx(cap(60), abs=0.001)
    clump = 500 * way + 20 * directions(300)
    assert from_origin([4 * way, *clump]) == pytest.approx(cap(4), rel=1e-5)


def test_a_distant_clump_hides_most_of_itself():
    clump = 12 * np.random.default_rng(4).uniform(-1, 1, (1000, 3))
    seen = vision.opacity(clump, viewpoints=[[0, 0, 400], [0, 0, 4000]])
    # From afar it is a square a little over 24 wide, and opaque.
    np.testing.assert_allclose(seen, 25**2 / (4 * np.pi * np.array([400, 4000]) ** 2), rtol=0.25)


def test_no_plane_is_favoured():
    ring = np.pad(polar(45.0, np.arange(400) * np.pi / 200), ((0, 0), (0, 1)))
    normals = [*directions(40), *np.cross(GRID_POLE, directions(100)[8:])]
    frames = [np.linalg.svd(normal[None])[2][::-1] for normal in normals]
    errors = np.array([from_origin(ring @ frame) for frame in frames]) - sphere_share(ring)
    assert np.abs(errors).max() < 0.005
    assert np.abs(errors[:6]).max() < 0.001
